"""The annealer."""

import random
from collections.abc import Callable, Iterable
from typing import Protocol, Self, TypeVar

_COOLING = 10
"""How many times colder an anneal ends than it starts."""


class Candidate(Protocol):
    @property
    def score(self) -> float:
        """Lower is better."""

    @property
    def usable(self) -> bool:
        """The way to the best state may lead through some that are not."""

    def is_within(self, slack: float, of: Self) -> bool:
        """Whether this scores at most `slack` worse. A rough estimate may be enough to say no."""


S = TypeVar("S", bound=Candidate)


def in_steps(steps: int) -> Iterable[float]:
    return (step / steps for step in range(steps))


def annealed(
    start: S,
    varied: Callable[[S], S | None],
    progress: Iterable[float],
    heat: float,
    rng: random.Random,
) -> S:
    """The best state that the anneal meets, and a usable one if it meets any.

    Args:
        varied: gives a random neighbour, or None if the change drawn is not possible.
        progress: for each step, the share of the budget that is spent.
    """
    current = best = start
    for spent in progress:
        slack = heat * _COOLING**-spent * rng.expovariate(1)
        if (new := varied(current)) is not None and new.is_within(slack, current):
            current = new
            if (not new.usable, new.score) < (not best.usable, best.score):
                best = new
    return best
