"""Whether the chip changed during a run. Each circuit's shots are cut into stretches, in order.

Interleaving makes those the stretches of the whole run too. A suite looks at its kept shots and
its results by quarter. A fit may not see the results, and looks at the checks by eighth.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from rm_hw.analysis.counts import Counts
from rm_hw.analysis.misfits.evidence import Test, steadiness
from rm_hw.bits.decoding import DISCARDED

_QUARTERS, _EIGHTHS, _MOST_BLOCKS = 4, 8, 1024
_FEWEST_EXPECTED, _FEWEST_KEPT, _DEALS = 5, 25, 20_000
_CHANCE = 0.01


class ShotHistory:
    """One circuit's shots, kept shots and marked results in blocks, in memory that does not grow.

    Args:
        marked: for each logical result, whether to count it.
    """

    def __init__(self, marked: NDArray[np.bool_]) -> None:
        self._marked, self._size = np.append(marked, False), 1
        self._blocks = np.zeros((0, 3), np.int64)

    def add(self, outcomes: NDArray[np.int16]) -> None:
        total = int(self.totals.shots) + len(outcomes)
        self._size = max(self._size, total // _MOST_BLOCKS)
        rows = np.ones(len(outcomes), bool), outcomes != DISCARDED, self._marked[outcomes]
        starts = np.arange(0, len(outcomes), self._size)
        new = np.array([np.add.reduceat(row, starts, dtype=np.int64) for row in rows]).T
        self._blocks = self._pooled(np.vstack([self._blocks, new]), _MOST_BLOCKS)

    @staticmethod
    def _pooled(blocks: NDArray[np.int64], pools: int) -> NDArray[np.int64]:
        """The blocks, added up in order into so many pools of about equal numbers of shots."""
        middles = np.cumsum(blocks[:, 0]) - blocks[:, 0] / 2
        pooled = np.zeros((pools, 3), np.int64)
        places = (middles * pools / max(1, blocks[:, 0].sum())).astype(int)
        np.add.at(pooled, np.minimum(places, pools - 1), blocks)
        return pooled

    @property
    def totals(self) -> Counts:
        return Counts(*self._blocks.sum(axis=0).tolist())

    @property
    def quarters(self) -> NDArray[np.int64]:
        return self._pooled(self._blocks, _QUARTERS)


class Drift(NamedTuple):
    """How the chip changed over a run: means over some circuits, in each quarter of it.

    Attributes:
        marked_shares: the share of the kept shots with a marked result. In a benchmark, the marked
            results are the wrong ones.
        p_value: how often a steady chip would show such differences in either share.
        elsewhere: other circuits that drifted, whose shares are not these.
    """

    kept_shares: list[float]
    marked_shares: list[float]
    p_value: float
    elsewhere: Sequence[str] = ()

    @property
    def found(self) -> bool:
        return self.p_value < _CHANCE

    def beside(self, others: Mapping[str, "Drift"]) -> "Drift":
        """This drift with further tests, by name, which share half the chance of a false alarm."""
        scaled = {name: 2 * len(others) * other.p_value for name, other in others.items()}
        least = min(1.0, (2 if others else 1) * self.p_value, *scaled.values())
        return self._replace(p_value=least, elsewhere=[n for n, p in scaled.items() if p < _CHANCE])

    def to_json(self) -> dict[str, Any]:
        names = "found", "p_value", "kept_shares", "elsewhere"
        return {name: getattr(self, name) for name in names}


def _test(hits: NDArray[np.int64], trials: NDArray[np.int64]) -> tuple[list[float], float]:
    """The mean share of hits in each quarter, and the chance of such changes on a steady chip.

    The counts are by circuit and quarter. Each circuit is compared with its own mean.
    """
    rates = hits.sum(axis=1, keepdims=True) / np.maximum(1, trials.sum(axis=1, keepdims=True))
    expected, variance = (trials * rates).sum(axis=0), (trials * rates * (1 - rates)).sum(axis=0)
    excess = hits.sum(axis=0) - expected
    shares = np.where(trials, hits / np.maximum(1, trials), rates).mean(axis=0)
    if variance.min() >= _FEWEST_EXPECTED:
        return shares.tolist(), steadiness(excess, variance)
    # Too few for a bell curve, so the hits, or the misses if they are fewer, are dealt out anew.
    seen, total = hits.sum(axis=0), trials.sum(axis=0)
    if 2 * seen.sum() > total.sum():
        seen, expected = total - seen, total - expected
    if not seen.any():
        return shares.tolist(), 1.0
    expected = np.maximum(expected, 1e-9)
    dealt = np.random.default_rng(0).multinomial(seen.sum(), expected / expected.sum(), _DEALS)
    scores, score = (((counts - expected) ** 2 / expected).sum(axis=-1) for counts in (dealt, seen))
    as_bad = np.count_nonzero(scores >= 0.97 * score)  # quarters differ a little, which splits ties
    return shares.tolist(), float(1 + as_bad) / (1 + _DEALS)


def drift_in(histories: Sequence[ShotHistory]) -> Drift | None:
    """Tests these circuits for drift. It gives None if too few shots are kept to tell."""
    if not histories:
        return None
    shots, kept, marked = np.array([history.quarters for history in histories]).transpose(2, 0, 1)
    if kept.sum() < _QUARTERS * _FEWEST_KEPT or not shots.sum(axis=0).all():
        return None
    (kept_shares, p_kept), (marked_shares, p_marked) = _test(kept, shots), _test(marked, kept)
    return Drift(kept_shares, marked_shares, min(1.0, 2 * min(p_kept, p_marked)))


def firing_in_time(circuits: Sequence[NDArray[np.uint8]]) -> Iterator[Test]:
    """Tests for drift and for bursts, from the number of detectors that fire in each shot."""
    sums, weight, neighbours, shots = np.zeros(_EIGHTHS), 0.0, 0.0, 0
    for fired in circuits:
        mean, variance = fired.mean(), fired.var()
        if not variance:
            continue
        stretches = [stretch - mean for stretch in np.array_split(fired, _EIGHTHS)]
        sums += [stretch.sum() * mean / variance for stretch in stretches]
        weight += len(fired) * mean**2 / variance / _EIGHTHS
        for stretch in (stretch - stretch.mean() for stretch in stretches):
            neighbours += stretch[1:] @ stretch[:-1] / variance
        shots += len(fired)
    if not shots:
        return
    changes = ", ".join(f"{change:+.1%}" for change in sums / weight)
    evidence = f"By eighth of the run, checks fired more than on average by {changes}."
    yield Test("drift", steadiness(sums, weight), evidence, "drift")
    evidence = (
        f"The checks of one shot and the next have a correlation of {neighbours / shots:.2g}."
    )
    cause = "bursts, or leakage that outlasts a shot"
    yield Test("bursts", float(ndtr(-neighbours / math.sqrt(shots))), evidence, cause)
