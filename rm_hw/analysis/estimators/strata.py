"""One basis's shots under uniform noise, sorted by their number of faults.

Faults are independent Poisson events, so k of them fall on k locations picked independently. As P
goes to 0 each location is as likely as any other, which is how they are picked here. At finite P
the rates of one-qubit gates, two-qubit gates and flips drift apart, so sums are kept by how many
of each a shot had, and weighed exactly for any P afterwards.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import cirq
import numpy as np
from numpy.typing import NDArray

from rm_hw.analysis.estimators.fault_sampler import FaultSampler
from rm_hw.analysis.estimators.logical_error import margins
from rm_hw.experiment import Experiment
from rm_hw.native.operations import CZ, Clifford, Reset
from rm_hw.noise.channels import failure_of
from rm_hw.noise.model import USUAL_UNIFORM
from rm_hw.simulation.faults import rates_of
from rm_hw.simulation.simulator import BATCH

_FAMILY = np.array([0, 1, 2, 2])
"""By index of `SOURCES`. Resets and readouts flip at the same rate."""
_TICKETS = np.array([5, 1, 15])
"""By family, for each of a location's 3, 15 or 1 faults, so that each location holds 15."""
_FAULTS_AT_ONCE = 2**20
_MOST_SINGLE_CASES = 2**22
_MOST_PAIRED = 4000
"""Classes of faults. The table of their pairs has to fit in memory."""
_ROUNDING = 1e-12


def location_rates(p: float) -> NDArray[np.float64]:
    """By family, the mean number of faults at one location under `uniform:p`."""
    a, b = cirq.LineQubit.range(2)
    channels = (failure_of(op, 0, p) for op in (Clifford(a, "X"), CZ((a, b)), Reset(a)))
    return np.array([np.sum(list(rates_of(channel).values())) for channel in channels])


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
        sums: of kept, loss, |loss| and loss squared, by the numbers of faults in the first two
            families. They are means if the stratum is `exact`.
    """

    faults: int
    sums: NDArray[np.float64]
    shots: int = 0
    exact: bool = False

    @staticmethod
    def empty(faults: int) -> "Stratum":
        return Stratum(faults, np.zeros((4, (faults + 1) ** 2)))

    def places(self, families: NDArray[np.integer]) -> NDArray[np.intp]:
        """Where in `sums` each row of faults' families belongs."""
        return np.array([self.faults + 1, 1, 0]).take(families).sum(axis=-1)


class Strata:
    """`strata[k]` has k faults. None and one are exact, unless gauge results are too many."""

    def __init__(self, experiment: Experiment, rng: np.random.Generator) -> None:
        self._rng, self._sampler = rng, FaultSampler(experiment, experiment.noise(USUAL_UNIFORM))
        self._family = _FAMILY[self._sampler.faults.source]
        tickets = _TICKETS[self._family]
        self._urn = np.repeat(np.arange(len(tickets)), tickets)
        self.locations = np.bincount(self._family, tickets, 3) / _TICKETS.max()

        self._firsts, classes = self._sampler.classes
        self._shares = np.zeros((len(self._firsts), 3))
        np.add.at(self._shares, (classes, self._family), tickets / len(self._urn))
        self.strata = [Stratum.empty(0), Stratum.empty(1)]
        for stratum in self.strata:
            if self.cases(stratum) <= _MOST_SINGLE_CASES:
                self.enumerate(stratum)

    def cases(self, stratum: Stratum) -> float:
        """How many cases `enumerate` would follow."""
        if stratum.faults > (2 if len(self._firsts) <= _MOST_PAIRED else 1):
            return math.inf
        space = self._sampler.explorer.space
        rows = math.comb(len(self._firsts) + stratum.faults - 1, stratum.faults)
        return rows * 2 ** (len(space.gauge) + len(space.logical))

    def enumerate(self, stratum: Stratum) -> None:
        """Follows each class of faults, or pair of classes, with each pattern of gauge results."""
        count, shares = len(self._firsts), self._shares
        if stratum.faults == 0:
            means = self._exact(np.array([[-1]]))
        elif stratum.faults == 1:
            means = self._exact(self._firsts[:, None]) @ shares
        else:
            upper = np.triu_indices(count)
            pairs = np.zeros((2, count, count))
            pairs[:, *upper] = pairs[:, *upper[::-1]] = self._exact(
                self._firsts[np.stack(upper, 1)]
            )
            means = shares.T @ pairs @ shares
        families = np.array(list(np.ndindex((3,) * stratum.faults)), np.intp)
        stratum.sums[:] = 0
        for sums, values in zip(stratum.sums, means):
            np.add.at(sums, stratum.places(families), values.ravel())
        stratum.exact = True

    def _exact(self, faults: NDArray[np.intp]) -> NDArray[np.float64]:
        """For each row of faults, the chance to be kept, and the mean loss."""
        space, ideal = self._sampler.explorer.space, self._sampler.ideal
        batches = self._sampler.exact_odds(faults, range(2 ** len(space.gauge)))
        odds = np.concatenate([batch.mean(axis=1) for batch in batches])
        loss = odds @ [ideal * (ideal - 1) / 2, ideal * (ideal + 1) / 2]
        return np.array([odds.sum(axis=1), np.where(np.abs(loss) > _ROUNDING, loss, 0)])

    def sample(self, stratum: Stratum, shots: int) -> None:
        k = stratum.faults
        step = min(BATCH, _FAULTS_AT_ONCE // max(1, k))
        for done in range(0, shots, step):
            size = min(step, shots - done)
            faults = self._urn.take(self._rng.integers(0, len(self._urn), (size, k), np.int32))
            struck = np.repeat(np.arange(size, dtype=np.int32), k)
            kept, loss, _ = self._sampler.with_faults(size, faults.ravel(), struck, self._rng)
            places, loss = stratum.places(self._family.take(faults[kept])), loss[kept]
            for sums, values in zip(stratum.sums, (None, loss, np.abs(loss), loss**2)):
                sums += np.bincount(places, values, len(sums))
        stratum.shots += shots

    def term(self, stratum: Stratum, rates: NDArray[np.float64]) -> Term:
        """For a stratum that is exact or has shots."""
        k, mean = stratum.faults, float(self.locations @ rates)
        chance = math.exp(k * math.log(mean) - mean - math.lgamma(k + 1))
        first, second = np.divmod(np.arange((k + 1) ** 2), k + 1)
        drift = np.log(rates * self.locations.sum() / mean)
        weight = chance * np.exp(drift @ [first, second, np.maximum(k - first - second, 0)])
        kept, loss, size, _ = (stratum.sums @ weight).tolist()
        if stratum.exact:
            return Term(kept, 0.0, loss, 0.0, 0.0)
        kept_squares, _, _, squares = (stratum.sums @ weight**2).tolist()
        return Term(
            kept / stratum.shots,
            max(margins(kept, kept_squares, stratum.shots, chance)),
            loss / stratum.shots,
            *margins(size, squares, stratum.shots, chance * self._sampler.ideal**2),
        )

    @property
    def largest_loss(self) -> float:
        return abs(self._sampler.ideal) * (abs(self._sampler.ideal) + 1) / 2
