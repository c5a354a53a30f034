"""Logical gates, done qubit by qubit."""

from rm_hw.codes.reed_muller import transversal_exponent
from rm_hw.layout.request import BlockGate
from rm_hw.logical.gates import PHASES, Step, is_clifford
from rm_hw.scheduler.writer import Writer


def physical(word: str) -> str:
    """The gate on each qubit that does this logical Clifford gate. S on all is logical S dagger."""
    return {"S": "Sdg", "Sdg": "S"}.get(word, word)


def apply_gate(writer: Writer, step: Step) -> None:
    """Writes a logical gate on one block."""
    (block,) = (writer.blocks[number] for number in step.qubits)
    if is_clifford(step.word):
        writer.timeline.gate(physical(step.word), block.qubits)
    else:
        writer.begin(step.word.lower())
        exponent = transversal_exponent(block.m, PHASES[step.word])
        assert exponent is not None
        writer.timeline.phase(block.qubits, exponent)
    writer.tracker.gate(block.number, step.word)


def join_blocks(writer: Writer, step: Step) -> None:
    """Writes a CNOT or CZ, as far as the smaller block goes. No checks are needed around it.

    One fault's error is copied to the same qubit numbers of the other block, and the flags that
    explain it are copied with it. A fault on a link's relays reaches only the link's two ends.
    """
    name, (first, second) = writer.begin(step.word.lower()), step.qubits
    width = min(len(writer.blocks[number].qubits) for number in step.qubits)
    mapper, links = writer.mapper, BlockGate(step.word, step.qubits, width).links
    paths = [mapper.path(link, mapper.data) for link in links]
    paths = [path if first < second else path[::-1] for path in paths]
    for flag in writer.gadgets.bridges(step.word, paths, name, writer.options.mode == "detect"):
        writer.tracker.expect_zero(flag)
    writer.tracker.couple(step.word, step.qubits)
