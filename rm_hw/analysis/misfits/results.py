"""Logical results that noise cannot account for, as those of a wrong gate or another circuit."""

import numpy as np

from rm_hw.analysis.counts import Counts
from rm_hw.analysis.decoders.tally import Analysis
from rm_hw.analysis.misfits.evidence import exceeds, falls_short

_UNMODELLED, _SHARPER = 0.05, 0.02
"""By how much a result's share may be blunter than predicted, or sharper than ideal, unremarked."""
_FAR_MORE = 5
"""Beyond this many times the predicted error, a chip is not merely noisier than its model."""
_UNSEEN = 3
"""A simulation that met no event leaves room for about this many."""


def unexplained_result(
    analysis: Analysis, predicted: Analysis, ratio: float
) -> tuple[float, float] | None:
    """The ideal and the measured mean of a parity of the result that noise cannot account for.

    Another state, basis or logical gate leaves every check as it is, and shows only here. Noise
    pulls a mean towards 0: about as far as predicted, unless `ratio` says there is more. It never
    makes one sharper.
    """
    kept, results = analysis.kept, np.arange(len(analysis.counts))
    if not kept:
        return None
    for mask in reversed(results[1:]):
        even = np.bitwise_count(results & mask) % 2 == 0
        hits, ideal = np.dot(analysis.counts, even), np.dot(analysis.ideal_probabilities, even)
        end, slack = 0.5, _UNMODELLED
        if ratio < 1.25 and predicted.kept:
            end = np.dot(predicted.counts, even) / predicted.kept
            slack += 2.5 / predicted.kept**0.5
        low = min(ideal - _SHARPER, end - (slack if ideal > 0.5 else 0))
        high = max(ideal + _SHARPER, end + (slack if ideal < 0.5 else 0))
        if falls_short(hits, kept, low) or exceeds(hits, kept, high):
            return round(2 * ideal - 1, 12) + 0.0, 2 * hits / kept - 1
    return None


def mostly_wrong(measured: Counts) -> bool:
    """Whether over half of the kept shots are wrong, which no noise can cause."""
    return bool(exceeds(measured.wrong, measured.kept, 0.5))


def far_too_wrong(measured: Counts, predicted: Counts) -> bool:
    """Whether a result that should be certain is wrong far more often than noise would make it."""
    allowed = max(_UNMODELLED, _FAR_MORE * predicted.wrong / max(1, predicted.kept))
    return bool(exceeds(measured.wrong, measured.kept, min(0.5, allowed)))


def worse_than(measured: Counts, predicted: Counts, times: float) -> bool:
    """Whether shots are discarded, or are wrong, over so many times as often as predicted."""
    discards = (predicted.shots - predicted.kept + _UNSEEN) / predicted.shots
    errors = (predicted.wrong + _UNSEEN) / max(1, predicted.kept)
    return bool(
        exceeds(measured.shots - measured.kept, measured.shots, times * discards)
        or exceeds(measured.wrong, measured.kept, times * errors)
    )
