"""Regenerates the six tables of Quan, Zhu, Pei and Sanders, arXiv:1703.03860."""

import argparse
from itertools import product

import numpy as np

from rm_hw.codes.conversion import conversion, syndrome_checks
from rm_hw.codes.single_step import single_step
from rm_hw.report.text import t_cost_table, table
from rm_hw.studies.resources import t_cost, t_cost_by_stage


def fix_table(direction: str) -> str:
    (checks,), pauli = conversion(direction, 3), "X" if direction == "forward" else "Z"
    rows = [
        [" ".join(map(str, gauge)), " ".join(f"{pauli}{j}" for j in checks.fix(gauge)) or "I"]
        for gauge in product((0, 1), repeat=3)
    ]
    return table(["gauge", "fix"], rows)


def error_table() -> str:
    syndromes = np.array(list(product((False, True), repeat=4)))
    flips = np.array(single_step(syndrome_checks("Z", 4), list(syndromes.T)).flips).T
    rows = [
        [" ".join(map(str, syndrome.astype(int))), row.argmax() + 1 if row.any() else "none"]
        for syndrome, row in zip(syndromes, flips)
    ]
    return table(["syndrome", "error on qubit"], rows)


def stage_table(scheme: str, gadget: str) -> str:
    stages = t_cost_by_stage(scheme, gadget)
    return table(["part", "operations"], [*stages.items(), ("total", sum(stages.values()))])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gadget", choices=("shor", "flag"), default="shor", help="for the costs")
    gadget = parser.parse_args().gadget
    tables = {
        "I. Fixes of the forward conversion": fix_table("forward"),
        "II. Syndromes of single errors": error_table(),
        "III. Fixes of the backward conversion": fix_table("backward"),
        "IV. Parts of a logical T by ADP14": stage_table("adp14", gadget),
        "V. Parts of a logical T by the paper's method": stage_table("minimal", gadget),
        "VI. Average cost of a logical T": t_cost_table(t_cost(gadget)),
    }
    print("\n\n".join(f"Table {title}\n\n{text}" for title, text in tables.items()))


if __name__ == "__main__":
    main()
