"""The native circuit: what a scheme writes, and what noise, simulation and export read."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import cirq

from rm_hw.circuits.operations import Measure, Moment, Operation

Stages = tuple[tuple[str, int], ...]
"""Each stage's name and first moment."""
Strays = Mapping[tuple[int, cirq.Qid], str]
"""By moment and qubit, the stage of each gate that was packed into another stage's moment."""


@dataclass(frozen=True, eq=False)
class NativeCircuit:
    """A chip's operations, in moments. A circuit that was read from Cirq has no `stages`."""

    moments: tuple[Moment, ...]
    stages: Stages = ()
    strays: Strays = field(default_factory=dict)

    def operations(self) -> Iterator[Operation]:
        return (operation for moment in self.moments for operation in moment)

    @cached_property
    def qubits(self) -> tuple[cirq.Qid, ...]:
        return tuple(sorted({qubit for op in self.operations() for qubit in op.qubits}))

    @cached_property
    def position(self) -> dict[cirq.Qid, int]:
        """Each qubit's place in `qubits`, which is its number in a simulation or an export."""
        return {qubit: i for i, qubit in enumerate(self.qubits)}

    @cached_property
    def keys(self) -> tuple[str, ...]:
        return tuple(op.key for op in self.operations() if isinstance(op, Measure))

    def idle_in(self, moment: Moment) -> list[cirq.Qid]:
        busy = {qubit for op in moment for qubit in op.qubits}
        return [qubit for qubit in self.qubits if qubit not in busy]

    def positions(self, operation: Operation) -> list[int]:
        return [self.position[qubit] for qubit in operation.qubits]


def stage_at(stages: Stages, moment: int) -> str:
    return next((name for name, first in reversed(stages) if first <= moment), "")
