"""Verifies the coherent scheme on many programs, inputs and devices, and on damaged Willows."""

import argparse
import random
import sys
import time
from collections.abc import Sequence

import rm_hw
from rm_hw.base.options import CHOICES
from rm_hw.compiler.pipeline import compile_bases
from rm_hw.report.text import table

DEVICES = ("willow_pink", "grid-12x12", "all-to-all")
PROGRAMS = ("T", "T H T", "T H T H T")


def random_program(seed: int) -> str:
    """A walk between the Steane and the 15-qubit code, which may end in either."""
    rng, words, large = random.Random(seed), list[str](), False
    for _ in range(rng.randint(4, 16)):
        own = ["T", "T", "Tdg", "backward", "backward"] if large else ["H", "H", *["forward"] * 4]
        words.append(rng.choice([*own, rng.choice("XYZ"), rng.choice(("S", "Sdg"))]))
        large ^= words[-1] in ("forward", "backward")
    return " ".join(words)


def verdicts(program: str, **options: object) -> list[rm_hw.Verdict]:
    return list(map(rm_hw.verify, compile_bases(program, scheme="coherent", **options).values()))


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--programs", type=int, default=20, help="random ones (default: 20)")
    parser.add_argument("--chips", type=int, default=20, help="with 3 dead qubits (default: 20)")
    options = parser.parse_args(arguments)
    programs, rows = [*PROGRAMS, *map(random_program, range(options.programs))], []

    def add_row(name: str, cases: Sequence[dict]) -> None:
        found, longest = [], 0.0
        for case in cases:
            began = time.process_time()
            found += verdicts(**case)
            longest = max(longest, time.process_time() - began)
        faults = f"{sum(verdict.faults for verdict in found):,}"
        rows.append([name, len(found), faults, sum(not v for v in found), f"{longest:.1f}"])

    for device in DEVICES:
        cases = [{"program": p, "state": s} for p in programs for s in CHOICES["state"]]
        add_row(device, [case | {"device": device} for case in cases])
    qubits = rm_hw.load_device("willow_pink").qubits
    dead = [random.Random(seed).sample(qubits, 3) for seed in range(options.chips)]
    add_row("damaged willow_pink", [{"program": p, "exclude": d} for d in dead for p in PROGRAMS])
    print(table(["device", "circuits", "single faults", "circuits that fail", "longest (s)"], rows))
    return int(any(row[3] for row in rows))


if __name__ == "__main__":
    sys.exit(main())
