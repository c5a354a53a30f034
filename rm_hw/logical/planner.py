"""From a logical circuit to its plan."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from rm_hw.logical.cut import place_conversions
from rm_hw.logical.gates import CONVERSIONS, Step
from rm_hw.logical.merge import merge as merge_gates
from rm_hw.logical.reading import CircuitLike, read_circuit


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


def plan(circuit: CircuitLike, *, merge: bool = True, checked: bool = True) -> Plan:
    """Chooses each gate's code so that conversions are fewest. Qubits start and end in Steane.

    Args:
        circuit: a `cirq.Circuit`, text in OpenQASM 2, 3 or .qc, or the path of such a file.
        merge: first merge and cancel gates. Barriers do not stop that.
        checked: compile CS and CCZ in their CNOT and T form, with X checks between the T layers.
            Without the checks they are purely transversal and shorter.
    """
    logical = read_circuit(circuit)
    count = len(logical.qubits)
    gates = merge_gates(logical.gates, count) if merge else logical.gates
    steps = tuple(place_conversions(gates, count))
    return Plan(logical.name, logical.qubits, steps, logical.measured, logical.gates, checked)
