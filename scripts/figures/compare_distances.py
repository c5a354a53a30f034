"""One logical T at distance 2 and at distance 3, with three ways to end it.

The block is read with noise, and a shot is discarded if that shows an error; or it gets one perfect
round of checks that discards; or one that corrects, which gives the state that is left behind.
"""

import argparse
from collections.abc import Sequence
from typing import Any

import comparison
from page import Table, with_margin

from rm_hw.cli.arguments import count
from rm_hw.compiler.pipeline import compile_bases
from rm_hw.logical.program import read
from rm_hw.report.figures import percent
from rm_hw.studies.left_behind import error_of
from rm_hw.studies.perfect_ending import with_perfect_ending

CIRCUITS: dict[str, dict[str, Any]] = {
    "distance 3": {"distance": 3},
    "distance 3, 32 ancillas": {"distance": 3, "ancillas": 32},
    "minimal": {},
    "lean": {"scheme": "lean"},
    "coherent": {"scheme": "coherent"},
}
USUAL = "distance 3", "minimal", "coherent"
SETTINGS = {
    "all-to-all uniform:0.001": (*USUAL, "lean"),
    "all-to-all uniform-idle:0.001": ("distance 3, 32 ancillas",),
    "grid-12x12 uniform:0.001": ("distance 3",),
    "grid-12x12 uniform-idle:0.001": ("distance 3", "coherent"),
    "grid-12x12 si1000:0.001": USUAL,
    "willow_pink device": USUAL,
}
PROGRAM = read("T", 3)


def main(arguments: Sequence[str] | None = None) -> Table:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--settings", nargs="+", default=SETTINGS, help='each as "DEVICE NOISE"')
    parser.add_argument("--circuits", nargs="+", choices=CIRCUITS)
    parser.add_argument("--shots", type=count, default=10**6, help="as for `run --left-behind`")
    options = parser.parse_args(arguments)
    rows = []
    for setting in options.settings:
        device, noise = setting.split()
        for name in options.circuits or SETTINGS.get(setting, USUAL):
            experiments = compile_bases(PROGRAM, device=device, noise=noise, **CIRCUITS[name])
            in_z, gates = experiments["Z"], experiments["X"].size()["two_qubit_gates"]
            endings = (with_perfect_ending(PROGRAM, in_z, discard) for discard in (True, False))
            errors = [
                error_of(*each, options.shots) for each in ((experiments, in_z.noise()), *endings)
            ]
            cells = (with_margin(error.infidelity) for error in errors)
            rows.append([f"{device}, {noise}", name, gates, percent(errors[0].kept_share), *cells])
    endings_named = "as read", "perfect ending", "left behind"
    table = Table(["device, noise", "circuit", "CZ gates", "kept share", *endings_named], rows)
    print(table)
    return table


if __name__ == "__main__":
    comparison.run(main)
