"""A native circuit as a `cirq.Circuit`, and back."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache

import cirq
import numpy as np

from rm_hw.base.errors import InputError
from rm_hw.bits.conditions import from_condition, to_condition
from rm_hw.bits.formulas import Netlist, all_of
from rm_hw.circuits import cliffords
from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.circuits.operations import (
    CZ,
    Clifford,
    Echo,
    Fix,
    FixGate,
    Measure,
    Moment,
    Operation,
    Phase,
    Reset,
)

REMEMBERED = 8
"""How many circuits `from_cirq` caches. Comparing two schemes in three bases needs six."""

_FIX_GATES: dict[FixGate, cirq.Gate] = {"X": cirq.X, "Y": cirq.Y, "Z": cirq.Z, "S_DAG": cirq.S**-1}
_PAULIS: tuple[FixGate, ...] = ("X", "Y", "Z")


@lru_cache(maxsize=1024)
def _echo(qubit: cirq.Qid, nanos: float) -> cirq.Operation:
    pulse, short, long = cirq.X(qubit), *(cirq.wait(qubit, nanos=n * nanos) for n in (1, 2))
    return cirq.CircuitOperation(cirq.FrozenCircuit(short, pulse, long, pulse, short))


def _cirq_operation(op: Operation) -> cirq.Operation:
    match op:
        case Clifford():
            return cliffords.cirq_gates()[op.gate].on(op.qubit)
        case CZ():
            return cirq.CZ(*op.qubits)
        case Phase():
            return cirq.ZPowGate(exponent=op.exponent).on(op.qubit)
        case Measure():
            return cirq.measure(op.qubit, key=op.key)
        case Reset():
            return cirq.reset(op.qubit)
        case Echo():
            return _echo(op.qubit, op.nanos)
        case Fix():
            gate = _FIX_GATES[op.gate].on(op.qubit)
            return gate.with_classical_controls(to_condition(op.condition))


def to_cirq(circuit: NativeCircuit) -> cirq.Circuit:
    """The native circuit as a Cirq circuit.

    Each moment is sorted by qubit, except that a layer of T keeps the order of its block.
    """

    def ordered(moment: Moment) -> Moment:
        if any(isinstance(op, Phase) for op in moment):
            return moment
        return tuple(sorted(moment, key=lambda op: op.qubits))

    return cirq.Circuit.from_moments(
        *(cirq.Moment(map(_cirq_operation, ordered(moment))) for moment in circuit.moments)
    )


@lru_cache(maxsize=1024)
def _clifford_or_exponent(gate: cirq.Gate) -> str | float | None:
    """A Clifford gate's name, another Z rotation's exponent, or None for any other gate."""
    matrix = cirq.unitary(gate, None)
    if matrix is None:
        return None
    if (name := cliffords.name_of(matrix)) or abs(matrix[0, 1]) >= 1e-9:
        return name
    return round(float(np.angle(matrix[1, 1] / matrix[0, 0]) / np.pi), 14)


def one_qubit_operation(gate: cirq.Gate, qubit: cirq.Qid) -> Clifford | Phase | None:
    if (name_or_exponent := _clifford_or_exponent(gate)) is None:
        return None
    return (
        Clifford(qubit, name_or_exponent)
        if isinstance(name_or_exponent, str)
        else Phase(qubit, name_or_exponent)
    )


def _native_operation(operation: cirq.Operation) -> Operation | None:
    gate, qubits = operation.gate, operation.qubits
    if operation.classical_controls:
        inner = _native_operation(operation.without_classical_controls())
        for pauli in _PAULIS:
            if isinstance(inner, Clifford) and inner.gate == pauli:
                condition = all_of(map(from_condition, operation.classical_controls))
                return Fix(inner.qubit, pauli, condition)
        return None
    if isinstance(operation, cirq.CircuitOperation) and len(qubits) == 1:
        first = next(operation.circuit.all_operations()).gate
        nanos = first.duration.total_nanos() if isinstance(first, cirq.WaitGate) else None
        is_echo = isinstance(nanos, int | float) and operation == _echo(qubits[0], nanos)
        return Echo(qubits[0], float(nanos or 0)) if is_echo else None
    if gate is None or len(qubits) != 1:
        return CZ(qubits) if gate == cirq.CZ else None
    if isinstance(gate, cirq.MeasurementGate):
        return None if any(gate.invert_mask) or gate.confusion_map else Measure(qubits[0], gate.key)
    if isinstance(gate, cirq.ResetChannel):
        return Reset(qubits[0])
    return one_qubit_operation(gate, qubits[0])


@dataclass(frozen=True)
class _TheseMoments:
    """A cache key that is equal only for the very same moment objects, which it keeps alive.

    A `cirq.Circuit` can be edited, so it cannot be a cache's key. Its moments cannot be edited.
    """

    identities: tuple[int, ...]
    moments: tuple[cirq.Moment, ...] = field(compare=False)


def from_cirq(circuit: cirq.AbstractCircuit) -> NativeCircuit:
    """The native form of a Cirq circuit. An unchanged circuit gives the same object again."""
    moments = tuple(circuit.moments)
    return _remembered(_TheseMoments(tuple(map(id, moments)), moments))


@lru_cache(maxsize=REMEMBERED)
def _remembered(given: _TheseMoments) -> NativeCircuit:
    return read_once(given.moments)


def read_once(circuit: Iterable[cirq.Moment]) -> NativeCircuit:
    """The native form of a circuit that is needed only once, and so is kept out of the cache."""
    moments, keys = [], set[str]()
    for number, moment in enumerate(circuit):
        ops = []
        for operation in moment:
            if (native := _native_operation(operation)) is None:
                raise InputError(
                    f"Cannot simulate {operation} in moment {number}. The simulator takes CZ, "
                    "one-qubit Cliffords, Z rotations, reset, plain one-qubit measurements "
                    "and classically controlled Paulis."
                )
            ops.append(native)
        read = Netlist([op.condition for op in ops if isinstance(op, Fix)]).keys
        if early := sorted(read - keys):
            raise InputError(f"Moment {number} depends on {early[0]!r} before it is measured.")
        for key in (op.key for op in ops if isinstance(op, Measure)):
            if key in keys:
                raise InputError(f"The key {key!r} is measured twice. Give each a key of its own.")
            keys.add(key)
        moments.append(tuple(ops))
    return NativeCircuit(tuple(moments))
