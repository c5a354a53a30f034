"""Reading back what `to_qiskit` wrote, from the gates' own matrices."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, cast

import cirq
import numpy as np

from rm_hw.bits.formulas import ONE, ZERO, Bit
from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.circuits.cirq_form import one_qubit_operation
from rm_hw.circuits.operations import CZ, Clifford, Echo, Fix, FixGate, Measure, Operation, Reset


def to_native(circuit: Any, keys: Sequence[str], dt_seconds: float) -> NativeCircuit:
    """A Qiskit circuit in native form. Each barrier ends a moment; qubits keep their numbers."""
    qubits = {qubit: cirq.LineQubit(number) for number, qubit in enumerate(circuit.qubits)}
    bits, moments, waiting = dict(zip(circuit.clbits, keys)), [], list[Any]()
    for step in circuit.data:
        if step.name == "barrier":
            moments.append(tuple(_moment(waiting, qubits, bits, dt_seconds * 1e9)))
            waiting = []
        else:
            waiting.append(step)
    return NativeCircuit(tuple(moments))


def _moment(
    steps: Sequence[Any], qubits: Mapping[Any, cirq.Qid], bits: Mapping[Any, str], clock: float
) -> Iterator[Operation]:
    singles = defaultdict(list)
    for step in steps:
        on = tuple(qubits[qubit] for qubit in step.qubits)
        if step.name == "cz":
            yield CZ(on)
        elif step.name == "measure":
            yield Measure(on[0], bits[step.clbits[0]])
        elif step.name == "reset":
            yield Reset(on[0])
        elif step.name == "if_else":
            (body,), condition = step.operation.blocks, _formula(step.operation.condition, bits)
            for op in _moment(body.data, dict(zip(body.qubits, on)), bits, clock):
                assert isinstance(op, Clifford)
                yield Fix(op.qubit, cast(FixGate, op.gate), condition)
        else:
            singles[on[0]].append(step.operation)
    for qubit, gates in singles.items():
        if [gate.name for gate in gates] == ["delay", "x", "delay", "x", "delay"]:
            yield Echo(qubit, round(gates[0].duration * clock, 6))
        else:
            matrix = np.linalg.multi_dot([np.eye(2), *(gate.to_matrix() for gate in gates[::-1])])
            operation = one_qubit_operation(cirq.MatrixGate(matrix), qubit)
            assert operation
            yield operation


def _formula(node: Any, bits: Mapping[Any, str]) -> Bit:
    if hasattr(node, "var"):
        return Bit.key(bits[node.var])
    if hasattr(node, "value"):
        return ONE if node.value else ZERO
    if node.op.name == "LOGIC_NOT":
        return ~_formula(node.operand, bits)
    left, right = _formula(node.left, bits), _formula(node.right, bits)
    return {"BIT_XOR": left ^ right, "LOGIC_AND": left & right}[node.op.name]
