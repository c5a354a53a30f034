"""A Cirq circuit as plain operations on numbered qubits."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import cirq
import numpy as np
import stim

from rm_hw.base.errors import InputError
from rm_hw.bits.conditions import from_condition
from rm_hw.bits.formulas import Netlist, all_of


class Op(NamedTuple):
    """`detail` is, by kind: "clifford", a Stim gate name; "phase", a non-Clifford power of Z;
    "measure", the key; "fix", a Pauli's name and its condition; nothing for "cz" and "reset"."""

    kind: str
    qubits: tuple[int, ...]
    detail: Any = None

    @property
    def is_z_rotation(self) -> bool:
        return self.kind == "phase" or (self.kind == "clifford" and self.detail in _DIAGONAL)


_DIAGONAL = ("I", "Z", "S", "S_DAG")


@lru_cache(maxsize=1024)
def _one_qubit_gate(gate: cirq.Gate) -> tuple[str, Any] | None:
    matrix = cirq.unitary(gate, None)
    if matrix is None:
        return None
    for name, data in stim.gate_data().items():
        if data.is_unitary and data.is_single_qubit_gate:
            known = np.asarray(data.unitary_matrix)
            if cirq.allclose_up_to_global_phase(matrix, known, atol=1e-7, rtol=0):
                return "clifford", name
    if abs(matrix[0, 1]) < 1e-9:
        return "phase", round(float(np.angle(matrix[1, 1] / matrix[0, 0]) / np.pi), 14)
    return None


def _read(operation: cirq.Operation) -> tuple[str, Any] | None:
    gate = operation.gate
    if operation.classical_controls:
        inner = _read(operation.without_classical_controls())
        if inner is None or inner[0] != "clifford" or inner[1] not in ("X", "Y", "Z"):
            return None
        return "fix", (inner[1], all_of(map(from_condition, operation.classical_controls)))
    if gate is None:
        return None
    if len(operation.qubits) != 1:
        return ("cz", None) if gate == cirq.CZ else None
    if isinstance(gate, cirq.MeasurementGate):
        return None if any(gate.invert_mask) or gate.confusion_map else ("measure", gate.key)
    return ("reset", None) if isinstance(gate, cirq.ResetChannel) else _one_qubit_gate(gate)


@dataclass(frozen=True)
class Tape:
    qubits: tuple[cirq.Qid, ...]
    moments: tuple[tuple[Op, ...], ...]

    @staticmethod
    def from_circuit(circuit: cirq.AbstractCircuit) -> "Tape":
        qubits = tuple(sorted(circuit.all_qubits()))
        index = {qubit: i for i, qubit in enumerate(qubits)}
        moments, keys = [], set[str]()
        for number, moment in enumerate(circuit):
            ops = []
            for operation in moment:
                if (found := _read(operation)) is None:
                    raise InputError(
                        f"Cannot simulate {operation} in moment {number}. The simulator takes CZ, "
                        "one-qubit Cliffords, Z rotations, reset, plain one-qubit measurements "
                        "and classically controlled Paulis."
                    )
                ops.append(Op(found[0], tuple(index[q] for q in operation.qubits), found[1]))
            read = Netlist([op.detail[1] for op in ops if op.kind == "fix"]).keys
            if early := sorted(read - keys):
                raise InputError(f"Moment {number} depends on {early[0]!r} before it is measured.")
            for key in (op.detail for op in ops if op.kind == "measure"):
                if key in keys:
                    raise InputError(
                        f"The key {key!r} is measured twice. Give each a key of its own."
                    )
                keys.add(key)
            moments.append(tuple(ops))
        return Tape(qubits, tuple(moments))

    @cached_property
    def keys(self) -> tuple[str, ...]:
        return tuple(op.detail for moment in self.moments for op in moment if op.kind == "measure")
