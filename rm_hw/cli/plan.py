"""Place the fewest conversions in a logical circuit, and compare what it costs."""

import argparse
import gc
from pathlib import Path

from rm_hw.base.arguments import DEFAULT_DEVICE
from rm_hw.base.errors import InputError
from rm_hw.base.options import CHOICES
from rm_hw.cli.arguments import Output, add_noise, given

EXAMPLE = f"rm-hw plan circuit.qasm --device {DEFAULT_DEVICE}"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a logical circuit in OpenQASM 2, 3 or .qc")
    parser.add_argument("--no-merge", action="store_true", help="keep every gate as it is written")
    group = parser.add_argument_group("the cost on a chip")
    group.add_argument("--device", help="a name from `rm-hw devices`, grid-RxC, or a file")
    group.add_argument("--exclude", metavar="LIST", help="qubits and couplers, as in 4_5,6_7-6_8")
    group.add_argument("--layout", metavar="FILE", help="from `rm-hw layout`, edited or not")
    group.add_argument(
        "--scheme", metavar="|".join(CHOICES["scheme"]), help="how to convert (default: coherent)"
    )
    add_noise(group, "device where there is a calibration, else uniform:0.001")


def execute(options: argparse.Namespace) -> Output:
    chip_options = given(options, "device", "exclude", "layout", "scheme", "noise")
    if chip_options and "device" not in chip_options:
        raise InputError(
            f"--{next(iter(chip_options))} is for the cost on a chip. Name one with --device."
        )
    gc.disable()  # A syntax tree has many objects and no garbage; collecting would scan it often.
    try:
        from rm_hw.studies.planning import plan

        planned = plan(Path(options.file), merge=not options.no_merge)
        data, text = (planned.to_json(), "") if options.json else ({}, str(planned))
    finally:
        gc.enable()
    if not chip_options:
        return Output(data, text)
    from rm_hw.report.plan import device_report
    from rm_hw.studies.device_cost import cost_on

    cost = cost_on(planned, **chip_options)
    return Output(data | {"device": cost.to_json()}, f"{text}\n\n{device_report(cost)}")
