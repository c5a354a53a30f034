"""From a logical circuit to its plan."""

from __future__ import annotations

from dataclasses import dataclass, field

from rm_hw.logical.cut import place_conversions
from rm_hw.logical.gates import CONVERSIONS, Step
from rm_hw.logical.merge import merge as merge_gates
from rm_hw.logical.reading import CircuitLike, read_circuit


@dataclass(frozen=True)
class Placed:
    """A logical circuit with its conversions placed.

    Attributes:
        qubits: the name of each logical qubit.
        steps: (word, qubit numbers) for each gate, "forward" and "backward", in order.
        measured: the numbers of the qubits that give the result's bits, from left to right.
        written: the gates before merging.
        checked: whether CS and CCZ run in CNOT and T form with checks, or purely transversally.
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


def placed(circuit: CircuitLike, merge: bool = True, checked: bool = True) -> Placed:
    """Reads a circuit, merges its gates and places its conversions, as `rm_hw.plan` describes."""
    logical = read_circuit(circuit)
    count = len(logical.qubits)
    gates = merge_gates(logical.gates, count) if merge else logical.gates
    steps = tuple(place_conversions(gates, count))
    return Placed(logical.name, logical.qubits, steps, logical.measured, logical.gates, checked)
