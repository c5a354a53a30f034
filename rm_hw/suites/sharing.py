"""Sharing shots among a suite's circuits, and putting them in an order that evens out drift.

A service gives every circuit of a job the same number of shots. So a job is a list of equal
*parts*, and a circuit that needs more shots has more parts.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rm_hw.suites.figures import Figures
from rm_hw.suites.suite import COMPARED, EMPTY, MAIN, Suite

MOST_PARTS = 300
_ROUNDS = 8
"""The most parts that a circuit has, in a suite whose circuits all get the same shots."""
_FEWEST_SHOTS_IN_A_PART = 100
ASIDE = {
    "checked_readout": 0.10,
    "unencoded": 0.02,
    "one_t": 0.003,
    "two_copies": 0.03,
    "sequence": 0.05,
}
"""The shares of the time that do not go into the error for each T. Long sequences split theirs."""
_TIGHT_MARGIN = 0.2
"""If the error for each T would have a wider relative margin, those shares are halved."""
_CHEAPEST = 0.2
_GOLDEN = (math.sqrt(5) - 1) / 2

Floats = NDArray[np.float64]


class Order(NamedTuple):
    """The order in which a suite's circuits run.

    Attributes:
        parts: the number of each part's circuit. A lone circuit has no parts.
        each: the shots in one part, or all those of a lone circuit.
    """

    parts: tuple[int, ...]
    each: int

    @property
    def shots(self) -> int:
        return max(1, len(self.parts)) * self.each

    def by_name(self, suite: Suite) -> dict[str, int]:
        """Each circuit's shots in all its parts, by its name."""
        times = Counter(self.parts or [0])
        return {member.name: times[i] * self.each for i, member in enumerate(suite.members)}


def _best_shares(suite: Suite, costs: Floats, shots: float) -> Floats:
    """Each circuit's share of the shots, chosen to measure the error for each T most precisely.

    Within a group that is Neyman's rule. Between no T and two it is found by trying, since the
    interval of a few errors is wider than their variance says.
    """
    groups, names = [m.group for m in suite.members], [m.name for m in suite.members]
    simulated, kept, wrong = np.array([m.predicted for m in suite.members], float).T
    errors, within = (wrong + 1) / (kept + 1), {}
    for group in suite.groups:
        in_group = np.array([other == group for other in groups])
        # An input that should do well is not starved, since the chip may think otherwise.
        spread = np.maximum(errors, errors[in_group].mean() / 4) * simulated / (kept + 1)
        times = np.sqrt(spread * costs) * in_group
        within[group] = times / times.sum()
    long = sum(group.role == "sequence" and group.t_gates > COMPARED for group in within)
    aside = np.sum(
        [
            times * ASIDE[group.role] / (long if group.role == "sequence" else 1)
            for group, times in within.items()
            if group not in (EMPTY, MAIN)
        ],
        axis=0,
    )

    def shares(scale: float, empty: float) -> Floats:
        main = empty * within[EMPTY] + (1 - empty) * within[MAIN]
        times = scale * aside + (1 - scale * aside.sum()) * main
        return np.asarray(times / costs / (times / costs).sum())

    def width(candidate: Floats) -> float:
        """The width of the error's interval, as a share of the error if that is above 0."""
        estimate = Figures.expected(suite, dict(zip(names, candidate * shots))).error_per_t
        if estimate is None:
            return math.inf
        return (estimate.high - estimate.low) / (estimate.value if estimate.value > 0 else 1e-12)

    for scale in (1, 0.5):
        best = min((shares(scale, empty) for empty in np.linspace(0.03, 0.5, 48)), key=width)
        if width(best) <= 2 * _TIGHT_MARGIN:
            break
    return best


def _interleaved(shares: Floats, parts: int) -> tuple[int, ...]:
    """The circuit of each part, in the order in which they run.

    Each circuit has at least one part, and its parts are evenly spaced from start to end.
    """
    times = np.ones(len(shares), int)
    for _ in range(parts - len(shares)):
        times[np.argmax(shares**2 / (times * (times + 1)))] += 1
    places = [
        ((turn + number * _GOLDEN % 1) / count, number)
        for number, count in enumerate(times.tolist())
        for turn in range(count)
    ]
    return tuple(number for _, number in sorted(places))


def _parts(suite: Suite, shots: int, costs: Floats, most: int) -> tuple[int, ...]:
    """The suite's parts in order. If possible, their number divides the shots evenly."""
    size = len(suite.members)
    step, top = (1, MOST_PARTS) if suite.is_benchmark else (size, min(_ROUNDS * size, MOST_PARTS))
    top = max(size, min(top, most, shots // _FEWEST_SHOTS_IN_A_PART)) // step * step
    even = (n for n in range(top, max(size, top // 2) - 1, -step) if shots % n == 0)
    shares = _best_shares(suite, costs, shots) if suite.is_benchmark else np.ones(size)
    return _interleaved(shares, next(even, top))


def for_shots(suite: Suite, shots: int, most: int = MOST_PARTS) -> Order:
    """An order of at most `most` parts for these shots, rounded up if they cannot be divided."""
    if suite.is_lone:
        return Order((), shots)
    parts = _parts(suite, shots, np.ones(len(suite.members)), most)
    return Order(parts, -(-shots // len(parts)))


def for_budget(
    suite: Suite, budget: float, costs: Sequence[float], most: int = MOST_PARTS
) -> Order:
    """An order that the budget pays for, where `costs` are the prices of a shot of each circuit."""
    if suite.is_lone:
        return Order((), int(budget / costs[0]))
    prices = np.array(costs)
    # Otherwise circuits that cost next to nothing would take nearly all the parts.
    weights = np.maximum(prices, _CHEAPEST * prices.max())
    about = max(1, int(budget / weights.mean()))
    round_number = math.lcm(MOST_PARTS, _ROUNDS * len(costs))
    parts = _parts(suite, about // round_number * round_number or about, weights, most)
    return Order(parts, int(budget / prices[list(parts)].sum()))
