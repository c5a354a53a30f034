"""From a logical circuit to its plan."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import Any

import cirq

from rm_hw.base import storage
from rm_hw.base.errors import InputError
from rm_hw.logical.circuit import LogicalCircuit
from rm_hw.logical.cut import place_conversions
from rm_hw.logical.from_cirq import from_cirq
from rm_hw.logical.gates import CONVERSIONS, Step
from rm_hw.logical.merge import merge as merge_gates

CircuitLike = cirq.AbstractCircuit | str | os.PathLike[str]


@dataclass(frozen=True)
class Plan:
    """A logical circuit with its conversions placed. `compile` and `run` take it as a program.

    Attributes:
        qubits: the name of each logical qubit.
        steps: (word, qubit numbers) for each gate, "forward" and "backward", in order.
        measured: the numbers of the qubits that give the result's bits, from left to right.
        written: the gates before merging.
        checked: see `rm_hw.plan`.
    """

    name: str
    qubits: tuple[str, ...]
    steps: tuple[Step, ...] = field(repr=False)
    measured: tuple[int, ...]
    written: tuple[Step, ...] = field(repr=False)
    checked: bool = True

    @property
    def conversions(self) -> int:
        return sum(step.word in CONVERSIONS for step in self.steps)

    def to_json(self) -> dict[str, Any]:
        from rm_hw.report.plan import plan_json

        return plan_json(self)

    def __str__(self) -> str:
        from rm_hw.report.plan import plan_report

        return plan_report(self)


def read_circuit(circuit: CircuitLike) -> LogicalCircuit:
    if isinstance(circuit, cirq.AbstractCircuit):
        return from_cirq(circuit)
    if not isinstance(circuit, str | os.PathLike):
        raise InputError(
            f"Cannot read a {type(circuit).__name__} as a logical circuit. Give a cirq.Circuit, "
            "OpenQASM text, or the path of an OpenQASM file."
        )
    from rm_hw.logical.qasm import MAX_BYTES, from_qasm  # The parser is slow to import.

    if isinstance(circuit, str) and ";" in circuit and not os.path.isfile(circuit):
        if len(circuit) > MAX_BYTES:
            raise InputError(f"OpenQASM text is limited to {MAX_BYTES:,} characters.")
        return from_qasm(circuit, "OpenQASM text")
    return from_qasm(storage.read_text(circuit, MAX_BYTES), os.path.basename(circuit))


def plan(circuit: CircuitLike, *, merge: bool = True, checked: bool = True) -> Plan:
    """Chooses each gate's code so that conversions are fewest. Qubits start and end in Steane.

    Args:
        circuit: a `cirq.Circuit`, OpenQASM 2 or 3 text, or the path of such a file.
        merge: first merge and cancel gates. Barriers do not stop that.
        checked: compile CS and CCZ in their CNOT and T form, with X checks between the T layers.
            Without the checks they are purely transversal and shorter, but only a noiseless run
            can be simulated exactly.
    """
    logical = read_circuit(circuit)
    count = len(logical.qubits)
    gates = merge_gates(logical.gates, count) if merge else logical.gates
    steps = tuple(place_conversions(gates, count))
    return Plan(logical.name, logical.qubits, steps, logical.measured, logical.gates, checked)
