"""Searches for better bundled layouts, and replaces those in device_specs/layouts.

Each search starts from the bundled layout, and keeps it unless it finds a better one.
"""

import argparse
from typing import Any

import rm_hw
from rm_hw.base import storage
from rm_hw.report.figures import error_rate, percent

PAIR = "OPENQASM 3; qubit[2] q; h q; {} cx q[0], q[1];"
KINDS = {
    "flag": {"rounds": 2},
    "shor": {"gadget": "shor"},
    "lean": {"scheme": "lean"},
    "lean-sequence": {"scheme": "lean", "mode": "correct"},
    "lean-apart": {"scheme": "lean", "program": "T H T"},
    "coherent": {"scheme": "coherent"},
    "coherent-twice": {"scheme": "coherent", "program": "T H T"},
    "coherent-long": {"scheme": "coherent", "program": "T H T H T"},
    "coherent-steane": {"scheme": "coherent", "program": "H"},
    "coherent-pair": {"scheme": "coherent", "program": PAIR.format("t q[0];")},
    "coherent-pair-steane": {"scheme": "coherent", "program": PAIR.format("")},
    "coherent-pair-both": {"scheme": "coherent", "program": PAIR.format("t q;")},
    "flag-correct": {"mode": "correct"},
    "flag-last": {},
    "flag-compact": {"ancillas": 31},
    "flag-apart": {"rounds": 2},
    "shor-apart": {"gadget": "shor"},
    "distance3": {"distance": 3, "noise": "uniform-idle:0.001"},
    "distance3-apart": {"distance": 3},
}
"""For each kind of layout, the experiment that it is searched for."""
FOLDER = storage.bundled() / "layouts"


def options_of(target: str) -> dict[str, Any]:
    device, kind = target.split(".")
    return {"device": device, **KINDS[kind], **({"ancillas": 32} if device == "all-to-all" else {})}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    bundled = sorted(path.stem for path in FOLDER.glob("*.json"))
    parser.add_argument("targets", nargs="*", default=bundled, help="each as DEVICE.KIND")
    parser.add_argument("--steps", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    for target in options.targets:
        found = rm_hw.search_layout(
            steps=options.steps, seed=options.seed, progress=True, **options_of(target)
        )
        path = FOLDER / f"{target}.json"
        storage.write_text(path, storage.dump_json(found.layout.to_json()), replace=True)
        print(
            f"{target}: kept {percent(found.kept_share)}, logical error "
            f"{error_rate(found.infidelity)}, {found.experiment.size()}"
        )


if __name__ == "__main__":
    main()
