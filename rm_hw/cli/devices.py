"""List the devices; or check and show one, from a name or a file."""

import argparse

import rm_hw
from rm_hw.base import storage
from rm_hw.base.arguments import DEFAULT_DEVICE
from rm_hw.base.errors import InputError
from rm_hw.cli.arguments import Output

EXAMPLE = f"rm-hw devices {DEFAULT_DEVICE}+today.csv --exclude 4_5 --check --out my-chip.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "device",
        nargs="?",
        metavar="DEVICE",
        help="a name, a device file, Cirq's JSON of a device or a calibration, or a calibration "
        "table; DEVICE+FILE puts a calibration on a device",
    )
    parser.add_argument(
        "--backend",
        metavar="NAME",
        help="in place of DEVICE: the chip of this backend of `submit`, as it is calibrated now",
    )
    parser.add_argument("--exclude", metavar="LIST", help="qubits and couplers, as in 4_5,6_7-6_8")
    parser.add_argument(
        "--check",
        action="store_true",
        help="also compile and verify one T in the minimal scheme on it; exit 1 if that fails",
    )
    parser.add_argument(
        "--out", metavar="FILE", help="write it as a device file, or as a table if FILE is a .csv"
    )


def execute(options: argparse.Namespace) -> Output:
    named = options.backend or options.device
    if options.backend is not None and options.device is not None:
        raise InputError("--backend takes the place of DEVICE. Give one of them.")
    if named is None and (options.exclude or options.check or options.out):
        raise InputError(f"--exclude, --check and --out need a device, such as {DEFAULT_DEVICE}.")
    if options.out:
        storage.refuse_existing(options.out)
    from rm_hw.backends.backend import backend_class
    from rm_hw.devices.catalog import device_names, load_device
    from rm_hw.devices.files import write_device
    from rm_hw.report.device import catalog_report, device_report, summary

    if named is None:
        summaries = [summary(load_device(name)) for name in [*device_names(), "grid-12x12"]]
        return Output({"devices": summaries}, catalog_report(summaries))
    chip = backend_class(named).device_now(named) if options.backend else named
    if chip is None:
        raise InputError(f"The backend {named} has no calibration to ask for. Name a DEVICE.")
    device = load_device(chip, options.exclude or ())
    data, text, status = summary(device) | {"spec": device.to_json()}, device_report(device), 0
    if options.check:
        try:
            verdict = rm_hw.verify(rm_hw.compile(device=device))
            data["check"], outcome = verdict.to_json(), str(verdict)
        except InputError as error:
            outcome = f"cannot be compiled. {error}"
            data["check"] = {"fault_tolerant": False, "reason": str(error)}
        text += f"\n\nOne T in the minimal scheme: {outcome}"
        status = 0 if data["check"]["fault_tolerant"] else 1
    if options.out:
        write_device(device, options.out)
        data["out"], text = options.out, f"{text}\n\nWrote {options.out}"
    return Output(data, text, status)
