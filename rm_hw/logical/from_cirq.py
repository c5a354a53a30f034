"""Reading a logical circuit from a `cirq.Circuit`."""

from collections.abc import Hashable, Iterator

import cirq

from rm_hw.base.errors import InputError
from rm_hw.logical.circuit import LATE_RESET, LogicalCircuit, assemble, check_size
from rm_hw.logical.gates import Step
from rm_hw.logical.recognize import GATE_SET, WIDEST, recognize

_NAME = "Cirq circuit"


def from_cirq(circuit: cirq.AbstractCircuit) -> LogicalCircuit:
    """The logical circuit of a Cirq circuit, with its qubits numbered in Cirq's order.

    Each measurement gives its bits in its own order, and measurements follow one another in the
    order of their lowest qubits, whichever moments they slid into.
    """
    qubits = sorted(circuit.all_qubits())
    check_size(_NAME, qubits=len(qubits))
    if qudit := next((qubit for qubit in qubits if qubit.dimension != 2), None):
        raise InputError(f"{qudit} is not a qubit. A logical circuit has two-level qubits only.")
    number = {qubit: i for i, qubit in enumerate(qubits)}
    known: dict[cirq.Gate, tuple[Step, ...] | None] = {}
    gates: list[Step] = []
    measurements: list[list[int]] = []
    started, finished = set[int](), set[int]()
    for moment, operation in _operations(circuit):
        gate, wires = operation.gate, [number[qubit] for qubit in operation.qubits]
        if not finished.isdisjoint(wires):
            raise InputError(
                f"{operation} in moment {moment} acts on a qubit that is already measured. "
                "Measure each qubit once, at the end."
            )
        if isinstance(gate, cirq.MeasurementGate) and not gate.confusion_map:
            gates += [Step("X", (q,)) for q, flip in zip(wires, gate.invert_mask) if flip]
            measurements.append(wires)
            finished.update(wires)
            continue
        if isinstance(gate, cirq.ResetChannel):
            if not started.isdisjoint(wires):
                raise InputError(f"{operation} in moment {moment} {LATE_RESET}")
            continue
        if gate is None or not isinstance(gate, Hashable):
            steps = _steps(operation)
        elif (steps := known.get(gate)) is None:
            steps = known[gate] = _steps(operation)
        if steps is None:
            mend = f"Use {GATE_SET}, with measurements at the end"
            if cirq.is_parameterized(operation):
                mend = "Give its parameters values with cirq.resolve_parameters"
            raise InputError(f"{operation} in moment {moment} is outside the gate set. {mend}.")
        if steps:
            started.update(wires)
        gates += [step.on(wires) for step in steps]
        check_size(_NAME, gates=len(gates))
    measured = [qubit for wires in sorted(measurements, key=min) for qubit in wires]
    return assemble(_NAME, list(map(str, qubits)), gates, measured)


def _operations(circuit: cirq.AbstractCircuit) -> Iterator[tuple[int, cirq.Operation]]:
    """Yields each operation with its moment. A subcircuit's operations share its outer moment."""
    for number, moment in enumerate(circuit):
        for operation in moment:
            inner = operation.untagged
            if isinstance(inner, cirq.CircuitOperation) and _is_plain(inner):
                check_size(_NAME, gates=abs(int(inner.repetitions)) * len(inner.circuit))
                yield from ((number, op) for _, op in _operations(inner.mapped_circuit()))
            else:
                yield number, operation


def _is_plain(subcircuit: cirq.CircuitOperation) -> bool:
    return subcircuit.repeat_until is None and not cirq.is_parameterized(subcircuit.repetitions)


def _steps(operation: cirq.Operation) -> tuple[Step, ...] | None:
    if not operation.qubits or isinstance(operation.gate, cirq.IdentityGate):
        return ()
    matrix = cirq.unitary(operation, None) if len(operation.qubits) <= WIDEST else None
    return None if matrix is None else recognize(matrix)
