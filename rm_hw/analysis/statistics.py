"""Intervals for counted shots."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import scipy.special

Z_95 = 1.959964
NEGLIGIBLE = 1e-9
"""A chance or an expectation that is smaller than this is 0 but for rounding."""


class Estimate(NamedTuple):
    """A value with its 95% interval."""

    value: float
    low: float
    high: float


def interval_of(estimate: Estimate | None) -> list[float] | None:
    """The estimate's interval, as JSON gives it."""
    return None if estimate is None else [estimate.low, estimate.high]


def estimate_json(name: str, estimate: Estimate | None) -> dict[str, Any]:
    return {name: estimate and estimate.value, f"{name}_interval": interval_of(estimate)}


def standing(error: Estimate | None, baseline: float) -> str:
    """Whether the error is "better" or "worse" than a baseline's exact one, by its interval."""
    if error is None or error.low <= baseline <= error.high:
        return "not resolved"
    return "better" if error.high < baseline else "worse"


def relative_reach(estimate: Estimate | None) -> float:
    """The longer side of the interval, as a share of the value. It is infinite with no value."""
    if estimate is None or estimate.value <= 0:
        return math.inf
    return max(estimate.high - estimate.value, estimate.value - estimate.low) / estimate.value


def share_of(hits: int, trials: int) -> Estimate | None:
    """The `proportion` of hits, or None if there were no trials."""
    return proportion(hits, trials) if trials else None


def parity_expectation(weights: Sequence[float]) -> float:
    """The mean of +1 for even and -1 for odd logical results."""
    signed = sum(-w if index.bit_count() % 2 else w for index, w in enumerate(weights))
    return signed / sum(weights)


def _low_end(hits: float, trials: float) -> float:
    """The lower end of the interval that `proportion` gives."""
    if not hits:
        return 0.0
    share, pull = hits / trials, Z_95**2 / trials
    wilson = (share + pull / 2 - math.sqrt(pull * share * (1 - share) + pull**2 / 4)) / (1 + pull)
    if hits < min(trials, 3 if trials <= 50 else 4):
        return min(wilson, float(scipy.special.gammaincinv(hits, 0.05)) / trials)
    return wilson


def proportion(hits: float, trials: float) -> Estimate:
    """The share of hits with Wilson's interval, which stays honest with no hits or few.

    With one to three hits, or misses, Wilson's nearer end covers too little. Poisson's takes its
    place there, as Brown, Cai and DasGupta advise (Statistical Science 16, 101).
    """
    return Estimate(hits / trials, _low_end(hits, trials), 1 - _low_end(trials - hits, trials))


def expectation(counts: Sequence[float]) -> Estimate:
    """The mean of +1 for even and -1 for odd logical results."""
    even = sum(count for index, count in enumerate(counts) if not index.bit_count() % 2)
    _, low, high = proportion(even, sum(counts))
    return Estimate(parity_expectation(counts), 2 * low - 1, 2 * high - 1)


def standard_error(mean: float, shots: float) -> float:
    """The standard error of a mean of +1 and -1.

    Shots that all agree count as if one more of each had been seen.
    """
    return math.sqrt((1 - min(abs(mean), shots / (shots + 2)) ** 2) / shots)


def distance(counts: Sequence[int], ideal: Sequence[float]) -> Estimate:
    """The total variation distance from the ideal distribution.

    Sampling raises it, so its margin is a bound on how far counts stray from their own
    distribution: Hoeffding's, for each set of results.
    """
    shots = sum(counts)
    value = sum(abs(count / shots - chance) for count, chance in zip(counts, ideal)) / 2
    margin = math.sqrt(math.log((2 ** len(counts) - 2) / 0.05) / (2 * shots))
    return Estimate(value, max(0.0, value - margin), min(1.0, value + margin))


def shots_to_resolve(error: float, ideals: Sequence[float], kept_share: float) -> int:
    """The shots in each basis that bring the measured error's 95% margin down to half of it.

    Args:
        error: the chance of a flipped logical result, which is the infidelity if the bases fix the
            state.
        ideals: the noiseless expectation in each basis.
    """
    weights = [ideal**2 for ideal in ideals]
    spread = sum(w * (1 - w * (1 - 2 * error) ** 2) for w in weights) / (2 * sum(weights)) ** 2
    return math.ceil(spread * (2 * Z_95 / error) ** 2 / kept_share)


def fidelity(bloch: Sequence[float], counts: Sequence[Sequence[int]]) -> Estimate | None:
    """The overlap with the pure state of Bloch vector `bloch`, from counts of 0 and 1 by axis.

    The axes' Wilson intervals are added in quadrature, each side by itself. There is no estimate if
    an axis that matters has no shots.
    """
    terms = []
    for component, (zeros, ones) in zip(bloch, counts):
        if abs(component) < 1e-9:
            continue
        if not zeros + ones:
            return None
        along = proportion(zeros if component > 0 else ones, zeros + ones)
        terms.append((abs(component), Estimate(*(end - 0.5 for end in along))))
    return as_share(weighted_sum([(0.5, Estimate(1, 1, 1)), *terms]))


def weighted_sum(terms: Iterable[tuple[float, Estimate]]) -> Estimate:
    """The sum of independent estimates with positive weights.

    The margins on each side add in quadrature.
    """
    values, lows, highs = zip(*([weight * end for end in term] for weight, term in terms))
    total = sum(values)
    return Estimate(total, total - math.dist(values, lows), total + math.dist(values, highs))


def as_share(estimate: Estimate) -> Estimate:
    """The estimate, moved back between 0 and 1 if sampling error has carried it outside.

    It keeps its inner margin.
    """
    shift = min(1.0, max(0.0, estimate.value)) - estimate.value
    return Estimate(*(min(1.0, max(0.0, end + shift)) for end in estimate))


def _reach_down(values: Sequence[float], counts: Sequence[float]) -> float:
    """How far below the mean of these values its interval reaches. For two, it is Wilson's.

    The counts are mixed with the lowest value until they lie 1.96 standard errors from the mix.
    """
    shots = sum(counts)
    mean = sum(value * count for value, count in zip(values, counts)) / shots
    if (gap := mean - min(values)) < 1e-12:
        return 0.0
    spread = sum((value - mean) ** 2 * count for value, count in zip(values, counts)) / shots
    a, b = gap**2 * (1 + shots / Z_95**2), spread - gap**2
    return gap * (math.sqrt(b**2 + 4 * a * spread) - b) / (2 * a)


def sum_of_means(samples: Iterable[tuple[Sequence[float], Sequence[float]]]) -> Estimate:
    """The sum of the means of independent samples, each given as its values and their counts."""
    total = below = above = 0.0
    for values, counts in samples:
        total += sum(value * count for value, count in zip(values, counts)) / sum(counts)
        below = math.hypot(below, _reach_down(values, counts))
        above = math.hypot(above, _reach_down([-value for value in values], counts))
    return Estimate(total, total - below, total + above)


def mean_of_rare(samples: Sequence[tuple[float, float]]) -> Estimate | None:
    """The mean of several small shares, each given as its hits and its trials.

    The interval is the gamma interval of Tiwari, Clegg and Zou (Statistical Methods in Medical
    Research 15, 547), which holds with few hits or none. It gives None if a share has no trials.
    """
    if not all(trials for _, trials in samples):
        return None
    weights = [1 / (len(samples) * trials) for _, trials in samples]

    def end(more: float, level: float) -> float:
        mean = sum(w * (hits + more) for w, (hits, _) in zip(weights, samples))
        variance = sum(w**2 * (hits + more) for w, (hits, _) in zip(weights, samples))
        return mean and variance / mean * float(
            scipy.special.gammaincinv(mean**2 / variance, level)
        )

    value = sum(w * hits for w, (hits, _) in zip(weights, samples))
    return Estimate(value, end(0, 0.025), min(1.0, end(1 / len(samples), 0.975)))


def difference(first: Estimate, second: Estimate) -> Estimate:
    """The difference of two independent estimates. Each side's margins add in quadrature."""
    value = first.value - second.value
    below = math.hypot(first.value - first.low, second.high - second.value)
    above = math.hypot(first.high - first.value, second.value - second.low)
    return Estimate(value, value - below, value + above)
