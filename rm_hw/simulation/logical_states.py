"""The logical state of each shot in a batch. Shots with the same history share one vector."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from rm_hw.simulation.layers import Odds
from rm_hw.simulation.reference import Pauli, times_pauli

_FEW = 256


class Chooser(Protocol):
    def __call__(self, odds: Odds, rows: NDArray[np.intp], /) -> NDArray[np.uint8]:
        """For each shot, an option from its row of `odds`."""


def rotated(vectors: np.ndarray, logical_z: Pauli, phases: np.ndarray) -> np.ndarray:
    """Each row with its logical one multiplied by its phase."""
    phase = phases[:, None]
    return np.asarray(((1 + phase) * vectors + (1 - phase) * times_pauli(vectors, logical_z)) / 2)


def expectation(vectors: np.ndarray, observable: Pauli) -> np.ndarray:
    return np.asarray((times_pauli(vectors, observable) * vectors.conj()).sum(axis=1).real)


def projected(
    vectors: np.ndarray, results: np.ndarray, observable: Pauli, kick: Pauli
) -> np.ndarray:
    """Each row after its result. The kick takes a 1 back to the reference run's 0."""
    vectors = vectors + (1 - 2 * results[:, None]) * times_pauli(vectors, observable)
    vectors[results == 1] = times_pauli(vectors[results == 1], kick)
    norm = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.asarray(vectors / np.where(norm > 0, norm, 1))


class LogicalStates:
    def __init__(self, shadows: int, shots: int) -> None:
        self.vectors = np.eye(1, 2**shadows, dtype=complex)
        self.index: NDArray[np.intp] = np.zeros(shots, np.intp)

    def _branch(self, option: NDArray[np.integer], options: int) -> tuple[np.ndarray, np.ndarray]:
        """Splits the vectors by each shot's option. Returns each new one's parent and option."""
        self.index = self.index * options + option if len(self.vectors) > 1 else option.astype(int)
        if len(self.vectors) * options <= _FEW:
            kept = np.arange(len(self.vectors) * options)
        else:
            kept, self.index = np.unique(self.index, return_inverse=True)
        return self.vectors[kept // options], kept % options

    def rotate(self, logical_z: Pauli, phases: np.ndarray, which: NDArray[np.integer]) -> None:
        """Multiplies each shot's logical one by `phases[which]`."""
        vectors, option = self._branch(which, len(phases))
        self.vectors = rotated(vectors, logical_z, phases[option])

    def measure(self, observable: Pauli, kick: Pauli, choose: Chooser) -> NDArray[np.uint8]:
        mean = expectation(self.vectors, observable)
        results = choose(Odds(np.stack([1 + mean, 1 - mean], axis=1) / 2), self.index)
        self.vectors = projected(*self._branch(results, 2), observable, kick)
        return results
