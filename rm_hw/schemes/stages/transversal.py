"""Logical gates, done qubit by qubit."""

from rm_hw.codes.reed_muller import transversal_exponent
from rm_hw.logical.gates import PHASES, Step, is_clifford
from rm_hw.schemes.stages.writer import Block, Writer

_PHYSICAL = {"S": "Sdg", "Sdg": "S"}
"""S on every qubit is logical S dagger."""


def apply_gate(writer: Writer, step: Step) -> None:
    block, *others = (writer.blocks[number] for number in step.qubits)
    if others:
        _couple(writer, step.word, block, *others)
        return
    if is_clifford(step.word):
        writer.timeline.gate(_PHYSICAL.get(step.word, step.word), block.qubits)
    else:
        writer.begin(step.word.lower())
        exponent = transversal_exponent(block.m, PHASES[step.word])
        assert exponent is not None
        writer.timeline.phase(block.qubits, exponent)
    writer.tracker.gate(block.number, step.word)


def _couple(writer: Writer, word: str, first: Block, second: Block) -> None:
    """CNOT or CZ, as far as the smaller block goes. No checks are needed around it.

    One fault's error is copied to the same qubit numbers of the other block, and the flags that
    explain it are copied with it.
    """
    writer.begin(word.lower())
    for pair in zip(first.qubits, second.qubits):
        (writer.timeline.cnot if word == "CNOT" else writer.timeline.cz)(*pair)
    writer.tracker.couple(word, (first.number, second.number))
