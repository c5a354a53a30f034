"""Reading data qubits: a block for its logical result, or an extension to convert backward."""

from collections.abc import Sequence

from rm_hw.bits.formulas import ZERO, Bit
from rm_hw.logical.gates import Step
from rm_hw.logical.program import TO_Z_BASIS, letter_of, measured
from rm_hw.scheduler import copies
from rm_hw.scheduler.writer import Block, Writer

READOUT = "readout"
"""The mark on the gates that turn a block to the basis in which it is read."""


def read_out(writer: Writer, steps: Sequence[Step]) -> None:
    """Reads every block, those that give the program's results first."""
    wanted = measured(steps, len(writer.blocks))
    for number in dict.fromkeys((*wanted, *range(len(writer.blocks)))):
        name, block = writer.begin("readout"), writer.blocks[number]
        basis = letter_of(writer.options.basis, number)
        writer.timeline.marked(READOUT, TO_Z_BASIS[basis], block.qubits)
        bits = copies.read(writer, name, dict(enumerate(block.qubits, 1)), last=True)
        writer.tracker.readout(number, block.m, basis, bits, name, number in wanted)


def read_extension(writer: Writer, block: Block) -> tuple[list[Bit], Bit]:
    """Converts backward with no ancilla, by reading the extension in X. The fix stays in software.

    Returns each qubit's result, with 0 for those that are not read, and whether the results' total
    parity is wrong. The tracker's frame keeps its size.
    """
    name = writer.begin("backward")
    block.m -= 1
    writer.timeline.gate("H", block.extension)
    bits = [ZERO] * len(block.qubits)
    bits += copies.read(writer, name, dict(enumerate(block.extension, 2**block.m)), last=False)
    return bits, writer.tracker.extension_read(block.number, block.m, bits, name)


def backward_by_readout(writer: Writer, block: Block) -> list[Bit]:
    """Converts backward in `detect` mode, where a wrong parity discards. Returns the results."""
    bits, _ = read_extension(writer, block)
    writer.tracker.resize(block.number, block.m)
    return bits
