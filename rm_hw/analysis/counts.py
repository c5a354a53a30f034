"""What the shots of a circuit with a certain result come to."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

NEVER = 1e-9
"""A result with a smaller ideal chance than this never comes."""


class Counts(NamedTuple):
    """`wrong` are kept shots with a result that the ideal circuit never gives.

    Where the ideal circuit gives both results, they are those with a 1.
    They need not be whole: a simulation knows each shot's own chance, and a forecast scales them.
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
    never = np.array(ideal) < NEVER
    return never if never.any() else np.bitwise_count(np.arange(len(never))) % 2 == 1
