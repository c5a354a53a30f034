"""Simulates the T gate by conversion on each device with each gadget: a table and a plot."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import comparison
from comparison import Row

from rm_hw.analysis.verification.verifier import verify
from rm_hw.base.errors import InputError
from rm_hw.compiler import compile_bases
from rm_hw.devices.catalog import load_device
from rm_hw.report.picture import BLUE, GREEN, ORANGE, PURPLE, RED

DEVICES = ("all-to-all", "grid-12x12", "willow_pink", "weber", "rainbow")
UNIFORM = "uniform:0.001"
VARIANTS: dict[str, tuple[str, dict[str, Any]]] = {
    "bare": (RED, {"gadget": "bare"}),
    "shor": (PURPLE, {"gadget": "shor"}),
    "flag": (BLUE, {"gadget": "flag"}),
    "lean": (GREEN, {"scheme": "lean"}),
    "coherent": (ORANGE, {"scheme": "coherent"}),
}


def main(arguments: Sequence[str] | None = None) -> None:
    parser = comparison.parser(__doc__, "devices.svg", 2_000_000)
    parser.add_argument("--devices", nargs="+", default=DEVICES, help="names or device files")
    parser.add_argument("--variants", nargs="+", default=list(VARIANTS), choices=VARIANTS)
    options = parser.parse_args(arguments)
    rows: dict[str, list[Row]] = {UNIFORM: [], "device": []}
    refusals: dict[str, list[str]] = defaultdict(list)
    for device in list(map(load_device, options.devices)):
        for variant in options.variants:
            (colour, choices), name = VARIANTS[variant], f"{device.name}, {variant}"
            try:
                experiments = compile_bases(device=device, **choices)
            except InputError as error:
                refusals[str(error)].append(variant)
                continue
            remark = "yes" if all(map(verify, experiments.values())) else "no"
            for noise in rows if device.calibration and device.durations else [UNIFORM]:
                label = f"{name}, {noise}"
                rows[noise].append(Row.simulate(label, colour, remark, experiments, noise, options))
    if not (measured := [*rows[UNIFORM], *rows["device"]]):
        raise InputError(f"Nothing could be compiled. {next(iter(refusals))}")
    title = "forward T backward on |+>, detect mode (simulated)"
    print(f"{title}\n\n{comparison.table_of(measured, 'fault tolerant')}")
    for reason, variants in refusals.items():
        print(f"\nNo {', '.join(variants)}: {reason}")
    comparison.plot_of(measured, title).save(options.plot, replace=True)
    print(f"\nWrote {options.plot}")


if __name__ == "__main__":
    comparison.run(main)
