"""The kinds of operation that a native circuit is made of."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import cirq

from rm_hw.bits.formulas import Bit

Kind = Literal["reset", "clifford", "cz", "phase", "measure", "fix", "echo"]
FixGate = Literal["X", "Y", "Z", "S_DAG"]


@dataclass(frozen=True, slots=True)
class _OnOneQubit:
    qubit: cirq.Qid

    @property
    def qubits(self) -> tuple[cirq.Qid, ...]:
        return (self.qubit,)


@dataclass(frozen=True, slots=True)
class Reset(_OnOneQubit):
    kind: ClassVar[Kind] = "reset"


@dataclass(frozen=True, slots=True)
class Clifford(_OnOneQubit):
    """One of the 24 one-qubit Clifford gates, by Stim's name for it."""

    kind: ClassVar[Kind] = "clifford"
    gate: str


@dataclass(frozen=True, slots=True)
class CZ:
    kind: ClassVar[Kind] = "cz"
    qubits: tuple[cirq.Qid, ...]


@dataclass(frozen=True, slots=True)
class Phase(_OnOneQubit):
    """Z to a power that is not Clifford. T has the exponent 0.25."""

    kind: ClassVar[Kind] = "phase"
    exponent: float


@dataclass(frozen=True, slots=True)
class Measure(_OnOneQubit):
    kind: ClassVar[Kind] = "measure"
    key: str


@dataclass(frozen=True, slots=True)
class Fix(_OnOneQubit):
    """Feed-forward: a gate that acts only in the shots where `condition` holds."""

    kind: ClassVar[Kind] = "fix"
    gate: FixGate
    condition: Bit


@dataclass(frozen=True, slots=True)
class Echo(_OnOneQubit):
    """Two X pulses inside one long moment, between waits of `nanos`, 2 `nanos` and `nanos`.

    It leaves the state as it was, and cancels a steady detuning.
    """

    kind: ClassVar[Kind] = "echo"
    nanos: float


Operation = Reset | Clifford | CZ | Phase | Measure | Fix | Echo
Moment = tuple[Operation, ...]


def is_z_rotation(operation: Operation) -> bool:
    """Whether the operation is a Z rotation, which most chips do in software with no pulse."""
    if isinstance(operation, Clifford | Fix):
        return operation.gate in ("I", "Z", "S", "S_DAG")
    return isinstance(operation, Phase)


def stim_name(operation: Reset | Clifford | CZ | Measure | Echo) -> str:
    if isinstance(operation, Clifford):
        return operation.gate
    return {"reset": "R", "cz": "CZ", "measure": "M", "echo": "I"}[operation.kind]
