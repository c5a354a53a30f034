"""The order in which a program's steps are written, and what each block holds meanwhile."""

from collections import Counter
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from rm_hw.layout.request import BlockGate
from rm_hw.logical.gates import MEASURE, Step, in_cnot_and_t, is_clifford
from rm_hw.logical.program import Program

STEANE, WAITING, LARGE = "steane", "waiting", "large"
"""Beside a Steane block the extension is in |0>, or waits as a GHZ state for another trip."""


@lru_cache(maxsize=64)
def in_order(program: Program) -> list[Step]:
    """The steps in the order of writing. All blocks wait for a T, so T gates are put together."""
    left = [step for step in in_cnot_and_t(program.steps) if step.word != MEASURE]
    ordered: list[Step] = []
    while left:
        waiting, layer, later = set[int](), list[Step](), list[Step]()
        for step in left:
            if waiting.isdisjoint(step.qubits) and is_clifford(step.word):
                ordered.append(step)
            else:
                (layer if waiting.isdisjoint(step.qubits) else later).append(step)
                waiting.update(step.qubits)
        ordered += layer
        left = later
    return ordered


def trips(program: Program, block: int) -> int:
    """How many times the block leaves the Steane code. A start in a larger code counts."""
    return sum(a == 3 < b for a, b in pairwise([3, *program.codes_of(block)]))


class Meeting(NamedTuple):
    """A gate between blocks, with what each block then holds."""

    block_gate: BlockGate
    forms: tuple[str, ...]


@lru_cache(maxsize=64)
def meetings(program: Program) -> list[Meeting]:
    """The gates between blocks. A CZ needs only qubits 1 to 7, which hold the logical Z."""
    forms, made, found = [STEANE] * program.qubits, Counter[int](), []
    for word, qubits in in_order(program):
        first = qubits[0]
        if word == "forward":
            forms[first] = LARGE
            made[first] += 1
        elif word == "backward":
            forms[first] = WAITING if made[first] < trips(program, first) else STEANE
        elif len(qubits) == 2:
            wide = word == "CNOT" and forms[qubits[1]] == LARGE
            found.append(Meeting(BlockGate(word, qubits, 15 if wide else 7), tuple(forms)))
    return found
