"""Whether checks fire in crowds or in rare patterns more often than in simulated shots."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from rm_hw.analysis.misfits.evidence import Test

_TAILS = (0.03, 0.003, 0.0003)
"""The shares of the simulated shots that count as extreme. Each is tried."""

ByShot = NDArray[Any]
MeasuredAndSimulated = Sequence[tuple[ByShot, ByShot]]
"""For each circuit, a value for each of its measured shots and for each of its simulated ones."""
HitCounts = tuple[int, int, int, int]
"""The hits and shots that were measured, and those that were simulated."""


def _excess(counts: Sequence[HitCounts]) -> tuple[float, float, float]:
    """The p-value of so many measured hits, and their share and the simulated one.

    The simulated device was itself corrected by a simulation, so their errors count twice.
    """
    hits, shots, expected, simulated = np.array(counts, float).T
    pooled = (hits + expected + 1) / (shots + simulated + 2)
    variance = (shots * pooled * (1 - pooled) * (1 + 2 * shots / simulated)).sum()
    wanted = (expected * shots / simulated).sum()
    sigmas = (hits.sum() - wanted - 1) / math.sqrt(variance)
    return float(ndtr(-sigmas)), hits.sum() / shots.sum(), wanted / shots.sum()


def _crowded(measured: ByShot, simulated: ByShot, tail: float) -> HitCounts:
    """Counts the shots in which more detectors fire than in all but a `tail` of simulated ones."""
    most = np.quantile(simulated, 1 - tail)
    hits, expected = (int((fired > most).sum()) for fired in (measured, simulated))
    return hits, len(measured), expected, len(simulated)


def _unusual(measured: ByShot, simulated: ByShot, tail: float) -> HitCounts:
    """Counts the shots with a rare pattern of detectors.

    Half of the simulated shots say which patterns are usual. The others are a control.
    """
    first, control = np.array_split(simulated, 2)
    known, counts = np.unique(first, return_counts=True)
    rising = np.sort(counts)
    usual = known[counts >= rising[np.searchsorted(np.cumsum(rising), tail * len(first))]]
    hits, expected = (int((~np.isin(hashes, usual)).sum()) for hashes in (measured, control))
    return hits, len(measured), expected, max(1, len(control))


def _worst_tail(
    pairs: MeasuredAndSimulated, count: Callable[[ByShot, ByShot, float], HitCounts]
) -> tuple[float, str]:
    """The least p-value of any tail, corrected for trying several, and its shares in words."""
    p_value, seen, expected = min(
        _excess([count(*pair, tail) for pair in pairs]) for tail in _TAILS
    )
    shares = f"{100 * seen:.3g}% of the shots, against {100 * expected:.3g}% in the model"
    return min(1.0, len(_TAILS) * p_value), shares


def many_checks(fired: MeasuredAndSimulated) -> Test:
    """Tests the number of detectors that fire in a shot."""
    p_value, shares = _worst_tail(fired, _crowded)
    evidence = f"Many checks fire at once in {shares}."
    return Test("many checks", p_value, evidence, "leakage or bursts")


def rare_patterns(hashes: MeasuredAndSimulated) -> Test:
    """Tests which detectors fire in a shot, as told by a hash of their set."""
    p_value, shares = _worst_tail(hashes, _unusual)
    evidence = f"A rare set of checks fires in {shares}."
    return Test("rare patterns", p_value, evidence, "leakage or crosstalk")
