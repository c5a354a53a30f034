"""The Pauli channels that a noise model can put on a circuit. Each acts as its moment ends."""

from dataclasses import dataclass

import cirq

from rm_hw.native.operations import CZ, Echo, Measure, Operation, Reset

ONE_QUBIT_GATE, TWO_QUBIT_GATE, RESET, READOUT, DECAY = SOURCES = (
    "one-qubit gate",
    "two-qubit gate",
    "reset",
    "readout",
    "decay",
)
"""The usual lines of an error budget. A model may name others."""


@dataclass(frozen=True, slots=True)
class _Located:
    moment: int
    source: str
    qubits: tuple[cirq.Qid, ...]


@dataclass(frozen=True, slots=True)
class Depolarizing(_Located):
    """With this chance, one of the 3 Paulis on a qubit or the 15 on a pair, all alike."""

    chance: float


@dataclass(frozen=True, slots=True)
class BitFlip(_Located):
    chance: float


@dataclass(frozen=True, slots=True)
class WrongResult(_Located):
    """The measurement in this moment reports the other value. The qubit is left alone."""

    zero_as_one: float
    one_as_zero: float

    @property
    def chance(self) -> float:
        """For a qubit that is as likely 0 as 1."""
        return (self.zero_as_one + self.one_as_zero) / 2


@dataclass(frozen=True, slots=True)
class PauliNoise(_Located):
    """The chances of X, Y and Z on one qubit."""

    x: float
    y: float
    z: float


Channel = Depolarizing | BitFlip | WrongResult | PauliNoise


def source_of(op: Operation) -> str:
    if isinstance(op, CZ):
        return TWO_QUBIT_GATE
    if isinstance(op, Measure):
        return READOUT
    return RESET if isinstance(op, Reset) else ONE_QUBIT_GATE


def failure_of(op: Operation, moment: int, chance: float) -> Channel:
    """How an operation usually fails: a gate depolarizes, and a reset or a result flips."""
    if isinstance(op, Measure):
        return WrongResult(moment, READOUT, op.qubits, chance, chance)
    if isinstance(op, Reset):
        return BitFlip(moment, RESET, op.qubits, chance)
    if isinstance(op, Echo):  # two pulses
        chance = 2 * chance - 4 / 3 * chance**2
    return Depolarizing(moment, source_of(op), op.qubits, chance)
