"""How the logical error and the discards of one circuit depend on the rate of each fault.

Faults strike independently, a Poisson number n of times each. So for any mean over kept shots,
rate * d(mean) / d(rate) is the covariance with n among those shots, and one sample gives it for all
faults at once. Faults that act alike are sampled as one class, and share its result by their rates.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp, xlogy

from rm_hw.analysis.estimators.fault_sampler import FaultSampler
from rm_hw.analysis.verification.flips import flip_rates
from rm_hw.annotated import AnnotatedCircuit
from rm_hw.noise.model import NoiseModel

FOLDS = 32
"""Shots are sampled in this many folds, each left out in turn to give the sampling error."""

_FAULTS_IN_A_FAILURE = 3.0

Floats = NDArray[np.float64]


class Sensitivities(NamedTuple):
    """A sampled error, and how it depends on each class of faults.

    Row 0 of each array is from all shots, and each later row leaves out one fold.

    Attributes:
        error: the mean loss of a kept shot.
        slopes: for each class of faults, rate * d(error) / d(rate).
        failures: how many of the sampled shots had any loss.
    """

    error: Floats
    slopes: Floats
    failures: int


class Mechanisms:
    """A circuit's noise, as classes of faults that the decoder cannot tell apart.

    Attributes:
        rates: each class's rate, or 0 for the class of faults that do nothing.
    """

    def __init__(self, annotated: AnnotatedCircuit, noise: NoiseModel) -> None:
        self.sampler = sampler = FaultSampler(annotated, noise, right_gauge=True)
        self.rates = np.bincount(sampler.classes.of_fault, sampler.faults.weight, 1).astype(float)
        self.rates[0] = 0

    def discard_rates(self) -> Floats:
        """Each class's rate, times the exact chance that it alone loses a shot that was kept."""
        flips, bits = self.sampler.flips, len(self.sampler.annotated.decoding.results)
        kept = self.sampler.propagator.of(flips.effects).odds(bits).sum(axis=1)
        kept = kept[np.append(flips.of_fault, 0)[self.sampler.classes.firsts]]
        by_fault = flip_rates(self.sampler.annotated, self.sampler.faults)
        rates = np.bincount(self.sampler.classes.of_fault, by_fault, 1)
        return rates * np.round(1 - kept / kept[0], 9) if kept[0] else 0 * self.rates

    def _fault_counts(self, shots: int, rng: np.random.Generator) -> tuple[np.ndarray, Floats]:
        """Each shot's number of faults, and the weight that makes up for how it was drawn.

        Too little noise makes failures rare, and too much makes kept shots rare. So half the shots
        have as many faults as a failure needs. A quarter have the true number, which keeps every
        weight below 4.
        """
        true_mean = self.rates.sum()
        usual = _FAULTS_IN_A_FAILURE if true_mean else 0.0
        means = np.array([true_mean, min(true_mean, 1.0), usual, usual])[:, None]
        counts = rng.poisson(means.ravel()[rng.integers(0, len(means), shots)])
        log_odds = xlogy(np.arange(counts.max() + 1), means) - means
        return counts, (len(means) * np.exp(log_odds[0] - logsumexp(log_odds, axis=0)))[counts]

    def sample(self, shots: int, rng: np.random.Generator) -> Sensitivities:
        """Samples about so many shots, for the error and its slope in each class's rate."""
        sampler, size, failures = self.sampler, len(self.rates), 0
        odds = self.rates / self.rates.sum() if self.rates.any() else np.eye(1, size)[0]
        sums, moments = np.zeros((2, FOLDS)), np.zeros((2, FOLDS, size))
        for fold in range(FOLDS):
            wanted = max(1, (shots + fold) // FOLDS)
            for done in range(0, wanted, sampler.batch_size):
                counts, weight = self._fault_counts(min(sampler.batch_size, wanted - done), rng)
                which = np.repeat(np.arange(size), rng.multinomial(counts.sum(), odds))
                where = rng.permutation(np.repeat(np.arange(len(counts)), counts))
                faults = sampler.classes.firsts[which]
                kept, loss, gauge_weight, _ = sampler.with_faults(len(counts), faults, where, rng)
                if gauge_weight is not None:
                    weight = weight * gauge_weight
                failures += int(np.count_nonzero(loss))
                sums[:, fold] += (weight * kept).sum(), (weight * loss).sum()
                which, where = which[kept[where]], where[kept[where]]
                moments[0, fold] += np.bincount(which, weight[where], size)
                moments[1, fold] += np.bincount(which, weight[where] * loss[where], size)
        (kept_weight, lost), (present, blamed) = map(_leaving_out, (sums, moments))
        with np.errstate(invalid="ignore", divide="ignore"):
            error = lost / kept_weight
            slopes = (blamed - error[:, None] * present) / kept_weight[:, None]
            return Sensitivities(error, slopes, failures)


def _leaving_out(by_fold: Floats) -> Floats:
    """The sums over all folds, followed by those that leave out each fold in turn."""
    total = by_fold.sum(axis=1, keepdims=True)
    return np.concatenate([total, total - by_fold], axis=1)
