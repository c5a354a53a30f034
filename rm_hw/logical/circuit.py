"""A logical circuit, whatever it was read from."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from rm_hw.base.errors import InputError
from rm_hw.logical.gates import Step

MAX_QUBITS = 10_000
MAX_GATES = 200_000
LATE_RESET = "resets a qubit that is already in use. Reset a qubit only before its first gate."


class Unreadable(Exception):
    """A statement that cannot be read as part of a logical circuit.

    The message is the end of a sentence. The reader puts the statement and its position in front.
    """


@dataclass(frozen=True)
class LogicalCircuit:
    """Gates on numbered qubits.

    Attributes:
        qubits: each qubit's name.
        measured: the qubits that give the result's bits, from left to right.
    """

    name: str
    qubits: tuple[str, ...]
    gates: tuple[Step, ...] = field(repr=False)
    measured: tuple[int, ...]


def check_size(what: str, qubits: int = 0, gates: int = 0) -> None:
    for count, most, noun in ((qubits, MAX_QUBITS, "qubits"), (gates, MAX_GATES, "gates")):
        if count > most:
            raise InputError(f"{what} has more than {most:,} {noun}. Plan it in smaller parts.")


def assemble(
    name: str, qubits: Sequence[str], gates: Sequence[Step], measured: Sequence[int]
) -> LogicalCircuit:
    """The logical circuit of these gates, without the qubits that are neither used nor measured.

    If `measured` is empty, all qubits are measured.
    """
    if not qubits:
        raise InputError(f"{name} has no qubits, so there is nothing to plan.")
    measured = measured or range(len(qubits))
    used = sorted({qubit for gate in gates for qubit in gate.qubits}.union(measured))
    number = [0] * len(qubits)
    for new, old in enumerate(used):
        number[old] = new
    return LogicalCircuit(
        name,
        tuple(qubits[old] for old in used),
        tuple(gates if len(used) == len(qubits) else (gate.on(number) for gate in gates)),
        tuple(number[old] for old in measured),
    )
