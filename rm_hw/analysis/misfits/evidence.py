"""What every test of shots shares: its outcome, and the statistics that judge a count."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import bdtr, bdtrc, chdtrc

FAILING = 1e-3
"""How rarely a chip that does follow the model may fail one `Test`."""
BEYOND_DOUBT = 1e-6
"""How rarely sampling alone may make one count look wrong. Hundreds are looked at in a run."""


class Test(NamedTuple):
    """One test's outcome.

    Attributes:
        p_value: the chance of such evidence if the model holds.
        cause: what could make the test fail.
    """

    name: str
    p_value: float
    evidence: str
    cause: str

    @property
    def failed(self) -> bool:
        return self.p_value < FAILING


def exceeds(hits: ArrayLike, trials: float, share: ArrayLike) -> Any:
    """Whether each count is beyond doubt more than this share of the trials would give."""
    return bdtrc(np.asarray(hits) - 1, int(trials), np.minimum(share, 1)) < BEYOND_DOUBT


def falls_short(hits: float, trials: float, share: float) -> bool:
    """Whether the count is beyond doubt less than this share of the trials would give."""
    return bool(bdtr(hits, int(trials), max(share, 0)) < BEYOND_DOUBT)


def steadiness(excess: NDArray[np.float64], variance: NDArray[np.float64] | float) -> float:
    """The chance that a steady chip differs so much between the stretches of a run.

    Args:
        excess, variance: each stretch's sum less its share of the whole run's, and its variance.
    """
    return float(chdtrc(len(excess) - 1, np.sum(excess**2 / variance)))
