"""The order in which a program's steps are written, and what each block holds meanwhile."""

from collections import Counter
from itertools import pairwise

from rm_hw.layout.need import BlockNeed, Joint, Need
from rm_hw.logical.gates import MEASURE, Step, in_cnot_and_t, is_clifford
from rm_hw.logical.program import Program

STEANE, WAITING, LARGE = "steane", "waiting", "large"
"""Beside a Steane block the extension is in |0>, or waits as a GHZ state for another trip."""


def in_order(program: Program) -> list[Step]:
    """All blocks wait for each T, so those that can come together do."""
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


def _block_need(codes: list[int]) -> BlockNeed:
    """A start in a larger code is a trip too."""
    return BlockNeed(3, max(codes), sum(a == 3 < b for a, b in pairwise([3, *codes])))


def need_of(program: Program) -> Need:
    """The first seven qubits hold the logical Z in either code, so a CZ needs no more."""
    blocks = tuple(_block_need(program.codes_of(qubit)) for qubit in range(program.qubits))
    forms, made, joints = [STEANE] * program.qubits, Counter[int](), []
    for word, qubits in in_order(program):
        first = qubits[0]
        if word == "forward":
            forms[first] = LARGE
            made[first] += 1
        elif word == "backward":
            forms[first] = WAITING if made[first] < blocks[first].trips else STEANE
        elif len(qubits) == 2:
            wide = word == "CNOT" and forms[qubits[1]] == LARGE
            joints.append(Joint(word, qubits, 15 if wide else 7, tuple(forms)))
    return Need(blocks, "flag", tuple(joints))
