"""The counts of a circuit's shots: how many were taken, were kept, and came out wrong."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rm_hw.analysis.statistics import NEGLIGIBLE


class Counts(NamedTuple):
    """The numbers of one circuit's shots.

    They need not be whole: a simulation knows each shot's own chance, and a forecast scales them.

    Attributes:
        wrong: the kept shots with a result that the ideal circuit never gives. If it gives every
            result, they are those with an odd number of ones.
    """

    shots: float = 0
    kept: float = 0
    wrong: float = 0

    def scaled_to(self, shots: float) -> "Counts":
        return Counts(*(count * shots / self.shots for count in self))


def total(counts: Iterable[Counts]) -> Counts:
    return Counts(*map(sum, zip(*counts)))


def marked(ideal: Sequence[float]) -> NDArray[np.bool_]:
    """The results that count as `wrong`: those that should never come, or else the odd ones."""
    never = np.array(ideal) < NEGLIGIBLE
    return never if never.any() else np.bitwise_count(np.arange(len(never))) % 2 == 1
