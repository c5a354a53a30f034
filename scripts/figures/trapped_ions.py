"""One T in every scheme and mode on Quantinuum's machines, as a table in Markdown."""

import argparse
from collections.abc import Sequence
from typing import Any

import comparison

from rm_hw.analysis.estimators.unencoded import baselines
from rm_hw.base.errors import InputError
from rm_hw.compiler import compile_bases
from rm_hw.studies.inputs import verify
from rm_hw.studies.left_behind import error_of
from rm_hw.vendors.quantinuum.credits import credits_a_shot
from rm_hw.vendors.quantinuum.devices import MACHINES

WIDE: dict[str, Any] = {"ancillas": 32}
CIRCUITS: dict[str, dict[str, Any]] = {
    "minimal, narrow": {},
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
    sizes, cells = [], []
    for device in MACHINES:
        experiments = compile_bases(device=device, **options)
        if not all(map(verify, experiments.values())):
            raise InputError(f"{options} is not fault tolerant on {device}.")
        first = experiments["X"]
        found = error_of(experiments, first.noise(), 1, 10**6)
        assert found.infidelity
        value, _, high = found.infidelity
        sizes.append(first.size())
        cells += [f"{value:.1e}", f"{found.kept_share:.0%}", f"{credits_a_shot(first):.2f}"]
        if high > 1.25 * value:
            cells[-3] += f" (below {high:.1e})"
    flags = " ".join(f"--{name} {value}" for name, value in options.items())
    return [
        f"`{flags or '--scheme minimal'}`",
        sizes[0]["qubits"],
        sizes[0]["two_qubit_gates"],
        *cells,
    ]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--circuits", nargs="+", choices=CIRCUITS, default=list(CIRCUITS))
    options = parser.parse_args(arguments)

    def show(cells: Sequence[object]) -> None:
        print(f"| {' | '.join(map(str, cells)).replace('e-0', 'e-')} |", flush=True)

    show(
        [
            "options",
            "qubits",
            "CZ",
            *(c for m in MACHINES for c in (f"{m}: error", "kept", "credits")),
        ]
    )
    show(["---", *["--:"] * 8])
    for name in options.circuits:
        show(row(CIRCUITS[name]))
    bare = [baselines(device, None, "T", "+") for device in MACHINES]
    for gates, (name, own) in enumerate(zip(("unencoded", "checked readout"), zip(*bare))):
        cells = (cell for error, kept, _ in own for cell in (f"{error:.1e}", f"{kept:.1%}", ""))
        show([name, gates + 1, gates, *cells])


if __name__ == "__main__":
    comparison.run(main)
