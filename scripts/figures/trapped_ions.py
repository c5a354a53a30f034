"""One T in every scheme and mode on Quantinuum's machines."""

import argparse
from collections.abc import Sequence
from typing import Any

import comparison
from page import Table, rate, with_margin

from rm_hw.base.errors import InputError
from rm_hw.compiler.pipeline import compile_bases
from rm_hw.report.baselines import NAMES
from rm_hw.studies.inputs import verify
from rm_hw.studies.left_behind import error_of
from rm_hw.suites.baselines import baselines
from rm_hw.vendors.quantinuum.credits import credits_a_shot
from rm_hw.vendors.quantinuum.devices import MACHINES

WIDE: dict[str, Any] = {"ancillas": 32}
CIRCUITS: dict[str, dict[str, Any]] = {
    "minimal, 2 ancillas": {},
    "minimal": WIDE,
    "minimal, shor": {"gadget": "shor", "ancillas": 40},
    "full": {"scheme": "full", **WIDE},
    "adp14": {"scheme": "adp14", **WIDE},
    "minimal, distance 3": {"distance": 3, **WIDE},
    "lean": {"scheme": "lean"},
    "coherent": {"scheme": "coherent"},
    **{
        f"{scheme}, correct": {"scheme": scheme, "mode": "correct", **WIDE}
        for scheme in ("minimal", "full", "adp14", "lean")
    },
}


def row(options: dict[str, Any]) -> list[object]:
    """The credits are those of the first machine. The others' differ by little."""
    cells: list[object] = []
    for device in MACHINES:
        experiments = compile_bases(device=device, **options)
        if not all(map(verify, experiments.values())):
            raise InputError(f"{options} is not fault tolerant on {device}.")
        first = experiments["X"]
        found = error_of(experiments, first.noise())
        cells = cells or [f"{credits_a_shot(first):.2f}"]
        cells += [f"{found.kept_share:.1%}", with_margin(found.infidelity)]
    return cells


def main(arguments: Sequence[str] | None = None) -> Table:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--circuits", nargs="+", choices=CIRCUITS, default=list(CIRCUITS))
    rows = [[name, *row(CIRCUITS[name])] for name in parser.parse_args(arguments).circuits]
    for name, own in zip(NAMES, zip(*(baselines(device, None, "T", "+") for device in MACHINES))):
        rows.append(
            [name, "-", *(c for error, kept, _ in own for c in (f"{kept:.1%}", rate(error)))]
        )
    figures = (f"{machine}: {name}" for machine in MACHINES for name in ("kept", "error"))
    print(table := Table(["circuit", "credits", *figures], rows))
    return table


if __name__ == "__main__":
    comparison.run(main)
