"""Intervals for counted shots."""

import math
from collections.abc import Sequence
from typing import NamedTuple

_Z_95 = 1.959964


class Estimate(NamedTuple):
    """A value with its 95% interval."""

    value: float
    low: float
    high: float


def parity_expectation(weights: Sequence[float]) -> float:
    """The mean of +1 for even and -1 for odd logical results."""
    signed = sum(-w if index.bit_count() % 2 else w for index, w in enumerate(weights))
    return signed / sum(weights)


def proportion(hits: int, trials: int) -> Estimate:
    """Wilson's interval, which stays honest when there are no hits or few."""
    share, pull = hits / trials, _Z_95**2 / trials
    centre = (share + pull / 2) / (1 + pull)
    half = math.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return Estimate(share, max(0.0, min(share, centre - half)), min(1.0, max(share, centre + half)))


def fidelity(bloch: Sequence[float], counts: Sequence[Sequence[int]]) -> Estimate | None:
    """Overlap with the pure state whose Bloch vector is `bloch`, from counts of 0 and 1 by axis.

    The axes' Wilson intervals are added in quadrature, each side by itself. Sampling error can
    carry the sum past 0 or 1; it is cut there. None if an axis that matters has no shots.
    """
    value, below, above = 0.5, 0.0, 0.0
    for component, (zeros, ones) in zip(bloch, counts):
        if abs(component) < 1e-9:
            continue
        if not zeros + ones:
            return None
        along = proportion(zeros if component > 0 else ones, zeros + ones)
        value += abs(component) * (along.value - 0.5)
        below += (component * (along.value - along.low)) ** 2
        above += (component * (along.high - along.value)) ** 2
    ends = value, value - math.sqrt(below), value + math.sqrt(above)
    return Estimate(*(min(1.0, max(0.0, end)) for end in ends))
