"""Faults that a circuit and its decoder cannot tell apart, and what becomes of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rm_hw.annotated import AnnotatedCircuit
from rm_hw.bits.formulas import Bit, alternatives
from rm_hw.simulation.faults import Faults
from rm_hw.simulation.parities import Parities
from rm_hw.simulation.propagation import Propagator
from rm_hw.simulation.simulator import simulator_of


def propagator_of(annotated: AnnotatedCircuit, outputs: Sequence[Bit] = ()) -> Propagator:
    """A propagator from faults to the discards and the `outputs`, by default the results."""
    decoding = annotated.decoding
    discards = [term for bit in decoding.discards.values() for term in alternatives(bit)]
    return Propagator(
        Parities(simulator_of(annotated.circuit), discards, outputs or decoding.results)
    )


def stage_of_each(
    annotated: AnnotatedCircuit, faults: Faults
) -> tuple[list[str], NDArray[np.intp]]:
    """The names of the stages that have faults, and each fault's index among those names.

    The stages come in the order of their first faults.
    """
    qubits, numbers = simulator_of(annotated.circuit).circuit.qubits, dict[str, int]()
    places, of_fault = np.unique(
        faults.moment * len(qubits) + faults.qubits[:, 0], return_inverse=True
    )
    names = (annotated.stage_at(p // len(qubits), qubits[p % len(qubits)]) for p in places.tolist())
    of_place = [numbers.setdefault(name, len(numbers)) for name in names]
    return list(numbers), np.array(of_place, np.intp)[of_fault]


class Classes(NamedTuple):
    """Faults with one effect form a class. Class 0 is those that do nothing, and may be empty."""

    effects: list[int]
    of_fault: NDArray[np.intp]

    @staticmethod
    def of(propagator: Propagator, faults: Faults, known: Sequence[int] = (0,)) -> "Classes":
        """Sorts the faults into classes. The `known` effects keep their numbers.

        A fault that sets a result is taken as a flip.
        """
        numbers = {effect: number for number, effect in enumerate(known)}
        effects = propagator.parities.effects(
            propagator.parities.simulator.rows_of(faults, as_flips=True)
        )
        of_fault = [numbers.setdefault(effect, len(numbers)) for effect in effects]
        return Classes(list(numbers), np.array(of_fault, np.intp))

    def total(self, by_fault: NDArray[np.float64]) -> NDArray[np.float64]:
        """For each class, the sum of its faults' values."""
        return np.bincount(self.of_fault, by_fault, len(self.effects)).astype(float)

    def first(self, number: int) -> int:
        """The first fault of the class with this number."""
        return int(np.argmax(self.of_fault == number))
