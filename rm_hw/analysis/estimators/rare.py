"""Logical errors too rare to wait for, estimated by their number of faults.

Up to two faults can be followed exactly, so a curve that starts at three spends no shot on fewer.
Under uniform noise one set of shots gives the whole curve. The points whose intervals are too wide
take turns, and each spends its shots on the k that narrows it most.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy.optimize
import scipy.special
from tqdm import tqdm

from rm_hw.analysis.estimators.logical_error import LogicalError, bases_that_matter
from rm_hw.analysis.estimators.strata import SamplePlainly, Strata, Stratum
from rm_hw.analysis.statistics import Estimate, relative_reach
from rm_hw.annotated import AnnotatedCircuit
from rm_hw.base.arguments import MAX_SHOTS, check_seed, whole_number
from rm_hw.base.errors import InputError
from rm_hw.noise.model import LARGEST_STRENGTH, NoiseModel

MOST_FAULTS = 25
"""The largest mean number of faults in a shot. Plain sampling is the better tool long before."""
_WEAKEST = 1e-15
_FIRST_SHOTS = 2**14
_LEFT_OUT = 0.02
"""The share of the precision that the strata not begun may add, even if all their shots fail."""
_CHEAP = 2**24
"""Pairs are enumerated once sampling them has cost as much, or sooner if they cost under this."""


@dataclass(frozen=True)
class Curve:
    """The logical error for each P that was asked for.

    Attributes:
        crossings: for each baseline, the lowest P in that range at which the error rises past it,
            with the P at which each end of its interval does, cut at the ends of the range.
        shots: the shots that were sampled, plus the cost of enumerating, counted in shots.
        exact: the numbers of faults that were enumerated in every basis, and not sampled.
        converged: whether each interval is as narrow as was asked.
    """

    points: Mapping[float, LogicalError]
    crossings: Sequence[Estimate | None]
    shots: int
    exact: tuple[int, ...]
    converged: bool


class _Uncertainty(NamedTuple):
    """The part of an estimate's margin that is due to one sampled stratum.

    With no `stratum`, it is the part due to all the strata that are not yet begun.
    """

    margin: float
    basis: Strata
    stratum: Stratum | None

    @property
    def worth(self) -> float:
        """The variance that more shots would remove, for their cost."""
        faults = self.stratum.faults if self.stratum else len(self.basis.strata)
        shots = self.stratum.shots if self.stratum else _FIRST_SHOTS // 16
        return self.margin**2 / (shots * (2 + faults))


class _PointEstimate(NamedTuple):
    """The estimate at one P, and the sources of its margin."""

    error: LogicalError
    uncertainties: list[_Uncertainty]

    @property
    def tails(self) -> list[_Uncertainty]:
        """The uncertainties that stand for the strata not yet begun."""
        return [source for source in self.uncertainties if source.stratum is None]

    def is_narrow(self, precision: float) -> bool:
        return relative_reach(self.error.infidelity) <= precision

    def is_settled(self, precision: float) -> bool:
        """Whether the interval is narrow, and the strata not begun are too rare to bias it."""
        if not (self.error.infidelity and self.is_narrow(precision)):
            return False
        left_out = sum(tail.margin for tail in self.tails)
        return left_out <= _LEFT_OUT * precision * self.error.infidelity.value


def _point(bases: Sequence[Strata], p: float) -> _PointEstimate:
    """The estimate at one P, from the strata as they stand.

    Sampling margins add in quadrature. Strata not begun count as failing in every shot.
    """
    rates, uncertainties, shares = bases[0].rates(p), [], []
    value = below = above = unknown = 0.0
    for basis in bases:
        terms = [basis.term(stratum, rates) for stratum in basis.strata]
        if not (kept := sum(term.kept for term in terms)):
            return _PointEstimate(LogicalError(Estimate(0.0, 0.0, 1.0), None), [])
        error = sum(term.loss for term in terms) / kept
        value += error
        for stratum, term in zip(basis.strata, terms):
            through_kept = error * term.kept_margin
            down, up = (math.hypot(side, through_kept) / kept for side in (term.below, term.above))
            below, above = math.hypot(below, down), math.hypot(above, up)
            if not stratum.exact:
                uncertainties.append(_Uncertainty(up, basis, stratum))
        tail = float(scipy.special.pdtrc(len(terms) - 1, basis.locations @ rates))
        uncertainties.append(_Uncertainty(tail * basis.largest_loss / kept, basis, None))
        unknown += uncertainties[-1].margin
        share = kept / max(kept, 1 - tail)
        margin = math.hypot(*(term.kept_margin for term in terms))
        shares.append((share, min(share, max(0.0, kept - margin)), min(1.0, share + margin + tail)))
    ends = value, value - below - unknown, value + above + unknown
    estimate = Estimate(*(min(1.0, max(0.0, end)) for end in ends))
    return _PointEstimate(
        LogicalError(Estimate(*np.mean(shares, axis=0).tolist()), estimate), uncertainties
    )


def _refine(point: _PointEstimate, precision: float, shots_left: int) -> int:
    """Takes the step that narrows this point most for its cost. Returns the shots it spent."""
    uncertainties = point.tails if point.is_narrow(precision) else point.uncertainties
    _, basis, stratum = max(uncertainties, key=lambda source: source.worth)
    if stratum is None:
        basis.strata.append(stratum := Stratum.empty(len(basis.strata)))
    shots = min(max(_FIRST_SHOTS, stratum.shots // 2), shots_left)
    cost, sampled = basis.cost(stratum), stratum.shots + shots
    if stratum.shots and cost <= min(shots_left, max(sampled, min(32 * sampled, _CHEAP))):
        basis.enumerate(stratum)
        return int(cost)
    basis.sample(stratum, shots)
    return shots


def _narrow(
    bases: Sequence[Strata],
    spent: dict[float, int],
    precision: float,
    shots: int,
    report: Callable[[int], object] = int,
) -> int:
    """Spends shots on the points whose intervals are too wide, and returns how many it used.

    The point that has had least goes first, so that a hopeless one cannot starve the others.

    Args:
        spent: by P, the shots that each point has had. It is updated.
    """
    used = 0
    while used < shots:
        points = ((p, _point(bases, p)) for p in sorted(spent, key=spent.__getitem__))
        wide = (
            (p, point)
            for p, point in points
            if point.uncertainties and not point.is_settled(precision)
        )
        if (turn := next(wide, None)) is None:
            break
        cost = _refine(turn[1], precision, shots - used)
        spent[turn[0]] += cost
        used += cost
        report(cost)
    return used


def _crossing(
    bases: Sequence[Strata],
    strengths: Sequence[float],
    baselines: Callable[[float], Sequence[float]],
    which: int,
) -> Estimate | None:
    """The P at which the error rises past baseline number `which`, if it does in this range."""

    def root(end: int) -> float | None:
        """The crossing of the error's value, low end or high end, for an `end` of 0, 1 or 2."""

        def excess(p: float) -> float:
            error = _point(bases, p).error.infidelity
            return (error[end] if error else 1.0) / baselines(p)[which] - 1

        above = next((i for i, p in enumerate(strengths) if excess(p) > 0), 0)
        if not above:
            return None
        low, high = strengths[above - 1 : above + 1]
        return float(scipy.optimize.brentq(excess, low, high, xtol=low * 1e-4))

    value = root(0)
    return Estimate(value, root(2) or strengths[0], root(1) or strengths[-1]) if value else None


def _checked(precision: float, max_shots: int, seed: int | None) -> np.random.Generator:
    """Checks the arguments that the estimators share, and gives their random generator."""
    whole_number("max_shots", max_shots, 1, MAX_SHOTS)
    if not 0 < precision < 1:
        raise InputError(f"The precision must be between 0 and 1, as in 0.1, not {precision}.")
    return np.random.default_rng(check_seed(seed))


def _begin(bases: Sequence[Strata], p: float, name: str) -> int:
    """Gives each stratum that is not exact its first shots. Returns how many those were."""
    if (mean := bases[0].locations @ bases[0].rates(p)) > MOST_FAULTS:
        raise SamplePlainly(
            f"With noise {name} a shot has {mean:.0f} faults on average, too many to estimate by "
            "their number. Use weaker noise, or sample it plainly."
        )
    sampled = [(basis, stratum) for basis in bases for stratum in basis.strata if not stratum.exact]
    for basis, stratum in sampled:
        basis.sample(stratum, _FIRST_SHOTS)
    return _FIRST_SHOTS * len(sampled)


def estimate_point(
    circuits: Mapping[str, AnnotatedCircuit],
    noise: NoiseModel,
    *,
    precision: float,
    max_shots: int,
    seed: int | None,
) -> Curve:
    """Estimates as `estimate_curve` does, for any one noise model. The point is at its P, or 0."""
    rng, p = _checked(precision, max_shots, seed), noise.strength or 0.0
    bases = [Strata(circuit, rng, noise) for circuit in bases_that_matter(circuits).values()]
    shots = _begin(bases, p, str(noise))
    shots += _narrow(bases, {p: 0}, precision, max_shots - shots)
    point = _point(bases, p)
    return Curve({p: point.error}, (), shots, _exact(bases), point.is_narrow(precision))


def estimate_loss(
    annotated: AnnotatedCircuit,
    noise: NoiseModel,
    goals: Sequence[tuple[float, int]],
    rng: np.random.Generator,
) -> Estimate | None:
    """One basis's part of the infidelity, or None if it keeps no shot.

    Args:
        goals: in turn, each precision to work toward, and the work at which to give it up, counted
            in simulated shots.
    """
    bases, p = [Strata(annotated, rng, noise)], noise.strength or 0.0
    shots = _begin(bases, p, str(noise))
    draws = [(precision, work * bases[0].draws_for_a_shot) for precision, work in goals]
    # The bar shows only on a terminal, and only once the work proves long.
    with tqdm(total=max(most for _, most in draws), delay=3, leave=False, disable=None) as bar:
        for precision, most in draws:
            shots += _narrow(bases, {p: 0}, precision, most - shots, bar.update)
    return _point(bases, p).error.infidelity


def estimate_curve(
    circuits: Mapping[str, AnnotatedCircuit],
    strengths: Sequence[float],
    *,
    precision: float,
    max_shots: int,
    seed: int | None,
    baselines: Callable[[float], Sequence[float]] = lambda p: (),
) -> Curve:
    """Works until each 95% interval is within `precision` of its value, or `max_shots` are spent.

    Args:
        circuits: one program's circuits, by basis.
        strengths: values of P for `uniform:P`.
        baselines: by P, errors without encoding. A crossing of one is a pseudo-threshold.
    """
    strengths = sorted(set(strengths))
    if not strengths or not all(_WEAKEST <= p <= LARGEST_STRENGTH for p in strengths):
        raise InputError(f"Estimating by fault count needs uniform:P with P of {_WEAKEST} or more.")
    rng = _checked(precision, max_shots, seed)
    bases = [Strata(circuit, rng) for circuit in bases_that_matter(circuits).values()]
    shots = _begin(bases, strengths[-1], f"uniform:{strengths[-1]:g}")
    baselines = cache(baselines)

    def crossings() -> list[Estimate | None]:
        count = len(baselines(strengths[0]))
        return [_crossing(bases, strengths, baselines, which) for which in range(count)]

    spent = dict.fromkeys(strengths, 0)
    shots += _narrow(bases, spent, precision, max_shots - shots)
    spent |= {crossing.value: 0 for crossing in crossings() if crossing}
    shots += _narrow(bases, spent, precision, max_shots - shots)
    return Curve(
        {p: _point(bases, p).error for p in strengths},
        crossings(),
        shots,
        _exact(bases),
        all(_point(bases, p).is_narrow(precision) for p in spent),
    )


def _exact(bases: Sequence[Strata]) -> tuple[int, ...]:
    """The numbers of faults whose loss is known exactly in every basis."""
    known = ([stratum.exact or stratum.harmless for stratum in basis.strata] for basis in bases)
    return tuple(faults for faults, by_basis in enumerate(zip(*known)) if all(by_basis))


def fitted_exponent(points: Mapping[float, LogicalError]) -> float | None:
    """The least-squares slope of log error against log P, over the points with any error."""
    errors = {p: e.infidelity.value for p, e in points.items() if e.infidelity}
    logs = np.log([(p, error) for p, error in errors.items() if p > 0 and error > 0])
    return float(np.polyfit(logs[:, 0], logs[:, 1], 1)[0]) if len(logs) > 1 else None
