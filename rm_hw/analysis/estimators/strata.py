"""One basis's shots, sorted by their number of faults. Faults that do nothing are not counted.

Faults are independent Poisson events, so k of them fall on k locations picked independently.

Under `uniform:P` one set of shots serves every P. As P goes to 0 each location is as likely as any
other, which is how they are picked. At finite P the rates of one-qubit gates, two-qubit gates and
flips drift apart, so sums are kept by how many of each *family* a shot had, and weighed exactly for
any P afterwards. Under any other model the faults are one family, picked at their own rates.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import xor
from typing import NamedTuple

import cirq
import numpy as np
from numpy.typing import NDArray

from rm_hw.analysis.estimators.fault_sampler import FaultSampler, error_scale, losses_of
from rm_hw.analysis.estimators.logical_error import margins
from rm_hw.annotated import AnnotatedCircuit
from rm_hw.base.errors import InputError
from rm_hw.circuits.operations import CZ, Clifford, Reset
from rm_hw.noise.channels import failure_of
from rm_hw.noise.model import USUAL_UNIFORM, NoiseModel
from rm_hw.simulation.faults import rates_of
from rm_hw.simulation.propagation import Endings, Pairs
from rm_hw.simulation.simulator import BATCH

_FAMILY = np.array([0, 1, 2, 2])
"""The family of each of the faults' `SOURCES`. Resets and readouts flip at the same rate."""
_FAULTS_AT_A_LOCATION = np.array([3, 15, 1])
"""By family, the number of different faults that one location can have."""
_FAULTS_AT_ONCE = 2**20
_SHOTS_FOR_A_PAIR = 25
"""About how many shots can be sampled in the time that it takes to follow one pair exactly."""
_REFUTED_FOR_A_SHOT = 8
"""About how many draws can be refuted by their syndromes in the time of one simulated shot."""
_ROUNDING = 1e-9


def location_rates(p: float) -> NDArray[np.float64]:
    """By family, the mean number of faults at one location under `uniform:p`."""
    a, b = cirq.LineQubit.range(2)
    channels = (failure_of(op, 0, p) for op in (Clifford(a, "X"), CZ((a, b)), Reset(a)))
    return np.array([np.sum(list(rates_of(channel).values())) for channel in channels])


class SamplePlainly(InputError):
    """The noise has too many faults, or none, to be estimated by their number."""


class Term(NamedTuple):
    """A stratum's part in the chance to be kept and in the mean loss, with their margins."""

    kept: float
    kept_margin: float
    loss: float
    below: float
    above: float


@dataclass
class Stratum:
    """The shots with `faults` faults.

    Attributes:
        sums: the sums of kept, loss, |loss| and loss squared, by the numbers of faults in the
            first two families. They are means if the stratum is `exact`.
        harmless: whether its loss is known to be 0, though its kept share is sampled.
    """

    faults: int
    sums: NDArray[np.float64]
    shots: int = 0
    enumerated: bool = False
    exact: bool = False
    harmless: bool = False

    @staticmethod
    def empty(faults: int) -> "Stratum":
        return Stratum(faults, np.zeros((4, (faults + 1) ** 2)))

    def places(self, families: NDArray[np.integer]) -> NDArray[np.intp]:
        """Where in `sums` each row of faults' families belongs."""
        return np.array([self.faults + 1, 1, 0]).take(families).sum(axis=-1)


class Strata:
    """One basis's strata, where `strata[k]` has k faults. The first two are enumerated at once.

    Args:
        noise: by default `uniform:P`, for every P.
    """

    def __init__(
        self,
        annotated: AnnotatedCircuit,
        rng: np.random.Generator,
        noise: NoiseModel | None = None,
    ) -> None:
        from scipy.stats.sampling import DiscreteAliasUrn  # it takes a second, and `run` needs none

        self._rng, self._any_p = rng, noise is None
        self._losses, self._scale = losses_of(annotated), error_scale(annotated)
        self._sampler = FaultSampler(annotated, noise or annotated.noise(USUAL_UNIFORM))
        faults, classes = self._sampler.faults, self._sampler.flips
        self._family = _FAMILY[faults.source] if self._any_p else 0 * faults.source
        shares = 1 / _FAULTS_AT_A_LOCATION[self._family] if self._any_p else faults.weight
        shares = shares * (classes.of_fault > 0)
        if not shares.any():
            raise SamplePlainly(f"With noise {noise}, no fault does anything. Sample it plainly.")
        self.locations = np.bincount(self._family, shares, 3)
        self._urn = DiscreteAliasUrn(shares, random_state=rng)
        self._shares = np.zeros((len(classes.effects), 3))
        np.add.at(self._shares, (classes.of_fault, self._family), shares / shares.sum())
        self.strata = [Stratum.empty(0), Stratum.empty(1)]
        for stratum in self.strata:
            self.enumerate(stratum)

    def rates(self, p: float) -> NDArray[np.float64]:
        """By family, the mean number of faults at one location. A given model ignores `p`."""
        return location_rates(p) if self._any_p else np.ones(3)

    @cached_property
    def _syndromes(self) -> NDArray[np.uint64]:
        """Each fault's syndrome, folded into one word.

        A shot is discarded unless the words of its faults cancel, which saves simulating most
        shots. That does not hold for faults that set a result.
        """
        sampler = self._sampler
        words = [
            reduce(xor, (bits >> at & 2**64 - 1 for at in range(0, bits.bit_length(), 64)), 0)
            for bits in sampler.propagator.parities.syndromes(sampler.flips.effects)
        ]
        by_fault = np.array(words, np.uint64)[sampler.flips.of_fault]
        return np.zeros_like(by_fault) if sampler.faults.one_way.any() else by_fault

    @property
    def draws_for_a_shot(self) -> int:
        """About how many sets of faults can be tried in the time of one simulated shot."""
        return _REFUTED_FOR_A_SHOT if np.mean(self._syndromes != 0) > 0.5 else 1

    @cached_property
    def _pairs(self) -> Pairs:
        return Pairs(self._sampler.propagator, self._sampler.flips.effects)

    def cost(self, stratum: Stratum) -> float:
        """What enumerating the stratum would cost, counted in shots.

        The cost is infinite if the stratum cannot be enumerated, or has been already.
        """
        untried = stratum.faults == 2 and not stratum.enumerated
        return _SHOTS_FOR_A_PAIR * self._pairs.count if untried else math.inf

    def enumerate(self, stratum: Stratum) -> None:
        """Follows each class of faults, or pair of classes, with each pattern of gauge results.

        A fault that sets a result acts as a flip or not at all. With such faults, this can only
        show that no loss comes of it either way.
        """
        propagator, shares = self._sampler.propagator, self._shares
        means = self._exact(propagator.of([0]))
        harm = means[1].any()
        if stratum.faults:
            singles = self._exact(propagator.of(self._sampler.flips.effects))
            harm |= singles[1].any()
            # Two faults of one class cancel.
            means = (
                singles @ shares if stratum.faults == 1 else means[:, None] * (shares.T @ shares)
            )
        if stratum.faults == 2:
            for first, second, endings in self._pairs:
                values = self._exact(endings)
                harm |= values[1].any()
                one_order = np.einsum("vn,na,nb->vab", values, shares[first], shares[second])
                means += one_order + one_order.swapaxes(1, 2)
        stratum.enumerated = True
        if stratum.faults and self._sampler.faults.one_way.any():
            stratum.harmless = not harm
            return
        families = np.array(list(np.ndindex((3,) * stratum.faults)), np.intp)
        stratum.sums[:] = 0
        for sums, values in zip(stratum.sums, means):
            np.add.at(sums, stratum.places(families), values.ravel())
        stratum.exact = True

    def _exact(self, endings: Endings) -> NDArray[np.float64]:
        """For each effect, the chance to be kept, and the mean loss."""
        odds = endings.odds(len(self._sampler.annotated.decoding.results))
        kept, loss = odds.sum(axis=1), odds @ self._losses
        return np.array([kept, np.where(np.abs(loss) > _ROUNDING * kept, loss, 0)])

    def _unrefuted(self, k: int, shots: int) -> Iterator[NDArray[np.intp]]:
        """Draws k faults for each shot, and gives in batches the shots that might be kept."""
        step, waiting = min(BATCH, _FAULTS_AT_ONCE // max(1, k)), list[NDArray[np.intp]]()
        for done in range(0, shots, step):
            size = min(step, shots - done)
            faults = self._urn.rvs((k, size)) if k else np.zeros((0, size), np.intp)
            waiting.append(faults.T[np.bitwise_xor.reduce(self._syndromes.take(faults)) == 0])
            if (count := sum(map(len, waiting))) and (count > step // 2 or done + size == shots):
                yield np.concatenate(waiting)
                waiting.clear()

    def sample(self, stratum: Stratum, shots: int) -> None:
        for faults in self._unrefuted(stratum.faults, shots):
            struck = np.repeat(np.arange(len(faults), dtype=np.int32), stratum.faults)
            kept, loss, *_ = self._sampler.with_faults(
                len(faults), faults.ravel(), struck, self._rng
            )
            places, loss = stratum.places(self._family.take(faults[kept])), loss[kept]
            for sums, values in zip(stratum.sums, (None, loss, np.abs(loss), loss**2)):
                sums += np.bincount(places, values, len(sums))
        stratum.shots += shots

    def term(self, stratum: Stratum, rates: NDArray[np.float64]) -> Term:
        """The stratum's part in the estimate at these `rates`. It must be exact or have shots."""
        k, mean = stratum.faults, float(self.locations @ rates)
        chance = math.exp(k * math.log(mean) - mean - math.lgamma(k + 1))
        first, second = np.divmod(np.arange((k + 1) ** 2), k + 1)
        drift = np.log(rates * self.locations.sum() / mean)
        weight = chance * np.exp(drift @ [first, second, np.maximum(k - first - second, 0)])
        kept, loss, size, _ = (stratum.sums @ weight).tolist()
        if stratum.exact:
            return Term(kept, 0.0, loss, 0.0, 0.0)
        kept_squares, _, _, squares = (stratum.sums @ weight**2).tolist()
        share = kept / stratum.shots, max(margins(kept, kept_squares, stratum.shots, chance))
        if stratum.harmless:
            return Term(*share, 0.0, 0.0, 0.0)
        return Term(
            *share,
            loss / stratum.shots,
            *margins(size, squares, stratum.shots, chance * self._scale),
        )

    @property
    def largest_loss(self) -> float:
        return float(self._losses.max())
