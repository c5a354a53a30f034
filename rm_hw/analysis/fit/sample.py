"""What is kept of a design's shots, be they measured or simulated."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rm_hw.analysis.fit.design import Design, Floats
from rm_hw.bits import packed
from rm_hw.bits.packed import Words

_MOST_HASHED, _MOST_KEPT = 2**21, 2**17


class Sample:
    """The statistics of a design's shots. Past the first shots, it grows by a byte for each.

    Attributes:
        batches: each batch's number of shots, and in how many of them each feature is 1.
    """

    def __init__(self, design: Design) -> None:
        self.design, self.shots, self.in_order = design, 0, True
        self.batches: list[tuple[int, NDArray[np.int64]]] = []
        self._words = np.random.default_rng(0).integers(2**63, size=len(design.names))
        self._fired, self._hashes = [np.zeros(0, np.uint8)], [np.zeros(0, np.int64)]
        self._first: list[tuple[Words, int]] = []

    def add(self, records: Mapping[str, Words], size: int) -> None:
        rows, shots = self.design.rows(records, size)
        if not shots:
            return
        self.batches.append((shots, packed.count(self.design.features(rows), shots)))
        fired, hashes = np.zeros(shots, np.uint16), np.zeros(shots, np.int64)
        for row, word in zip(rows, self._words):
            which = np.flatnonzero(packed.unpack(row, shots))
            fired[which] += 1
            hashes[which] ^= word
        self._fired.append(fired.clip(max=255).astype(np.uint8))
        if self.shots < _MOST_HASHED:
            self._hashes.append(hashes)
        if self.shots < _MOST_KEPT:
            self._first.append((rows, shots))
        self.shots += shots

    @cached_property
    def means(self) -> Floats:
        """The mean of each feature, as +1 or -1."""
        return np.asarray(1 - 2 * sum(ones for _, ones in self.batches) / self.shots)

    @cached_property
    def fired(self) -> NDArray[np.uint8]:
        """The number of detectors that fired in each shot."""
        return np.concatenate(self._fired)

    @property
    def hashes(self) -> NDArray[np.int64]:
        """A hash of which detectors fired, for each of the first shots."""
        return np.concatenate(self._hashes)

    def correlations(self) -> Floats:
        """Pearson's correlations between the detectors, in the first shots."""
        shots = sum(size for _, size in self._first)
        together = sum(
            np.array([packed.count(rows & row, size) for row in rows]) for rows, size in self._first
        )
        both = np.asarray(together) / shots
        alone = both.diagonal()
        spread = np.sqrt(alone * (1 - alone)).clip(1e-9)
        return np.asarray((both - np.outer(alone, alone)) / np.outer(spread, spread))
