"""One T on each device, in each scheme and with each gadget, beside the two baselines."""

from collections.abc import Sequence
from typing import Any

import comparison
from comparison import Row
from page import Table, rate

from rm_hw.analysis.verification.verifier import verify
from rm_hw.base.errors import InputError
from rm_hw.compiler.pipeline import compile_bases
from rm_hw.devices.catalog import load_device
from rm_hw.report.baselines import NAMES
from rm_hw.report.figures import percent
from rm_hw.report.picture import BLUE, GREEN, ORANGE, PURPLE, RED
from rm_hw.suites.baselines import baselines

DEVICES = ("all-to-all", "grid-12x12", "willow_pink", "weber", "rainbow")
CIRCUITS: dict[str, tuple[str, dict[str, Any]]] = {
    "coherent": (ORANGE, {"scheme": "coherent"}),
    "lean": (GREEN, {"scheme": "lean"}),
    "minimal": (BLUE, {}),
    "minimal, shor": (PURPLE, {"gadget": "shor"}),
    "minimal, bare": (RED, {"gadget": "bare"}),
}


def main(arguments: Sequence[str] | None = None) -> Table:
    parser = comparison.parser(__doc__, 5_000_000)
    parser.add_argument("--devices", nargs="+", default=DEVICES, help="names or device files")
    parser.add_argument("--circuits", nargs="+", default=list(CIRCUITS), choices=CIRCUITS)
    parser.add_argument("--noise", help="(default: as for rm-hw run)")
    options = parser.parse_args(arguments)
    measured, rows, refusals = list[Row](), [], []
    for device in list(map(load_device, options.devices)):
        for circuit in options.circuits:
            (colour, choices), name = CIRCUITS[circuit], f"{device.name}, {circuit}"
            try:
                experiments = compile_bases(device=device, noise=options.noise, **choices)
            except InputError as error:
                refusals.append(f"No {name}: {error}")
                continue
            safe = "yes" if all(map(verify, experiments.values())) else "no"
            measured.append(Row.simulate(name, colour, experiments, options))
            rows.append([device.name, circuit, *measured[-1].cells(), safe])
        for gates, (error, kept, _) in enumerate(baselines(device, options.noise, "T", "+")):
            figures = percent(kept), rate(error), "no"
            rows.append([device.name, NAMES[gates], gates + 1, gates, "-", *figures])
    if not measured:
        raise InputError(f"Nothing could be compiled. {refusals[0]}")
    title = "forward T backward on |+>, detect mode (simulated)"
    table = Table(["device", "circuit", *comparison.HEADER, "fault tolerant"], rows)
    print(title, table, *refusals, sep="\n\n")
    comparison.save(comparison.plot_of(measured, title), options)
    return table


if __name__ == "__main__":
    comparison.run(main)
