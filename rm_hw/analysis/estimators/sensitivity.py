"""How the logical error and the discards of one circuit depend on the rate of each fault.

Faults strike independently, a Poisson number n of times each. So for any mean over kept shots,
rate * d(mean) / d(rate) is the covariance with n among those shots, and one sample gives it for all
faults at once. Faults that act alike are sampled as one class, and share its result by their rates.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp, xlogy

from rm_hw.analysis.estimators.gauge import RightGauge
from rm_hw.analysis.estimators.logical_error import Scorer, Scores
from rm_hw.analysis.shots import DISCARDED, outcomes
from rm_hw.analysis.verification.explorer import Explorer
from rm_hw.bits.formulas import Netlist
from rm_hw.experiment import Experiment
from rm_hw.native.circuit import Tape
from rm_hw.noise.model import Noise
from rm_hw.simulation.sampling import NoisyCircuit
from rm_hw.simulation.simulator import BATCH, Engine, Injection, Targets

BLOCKS = 32
"""Shots are sampled in this many blocks, each left out in turn to give the sampling error."""

_FAULTS_IN_A_FAILURE = 3.0
_CASES = 2**19
_NEGLIGIBLE = 1e-9

Floats = NDArray[np.float64]
Score = Callable[[int, Injection, np.random.Generator], Scores]


class Sampled(NamedTuple):
    """Row 0 of each array is from all shots, and each later row leaves out one block.

    Attributes:
        error: the mean loss of a kept shot.
        slopes: for each class of faults, rate * d(error) / d(rate).
        failures: how many of the sampled shots had any loss.
    """

    kept: Floats
    error: Floats
    slopes: Floats
    failures: int


def error_scale(experiment: Experiment) -> float:
    """The loss of a shot whose logical result is flipped. 0 if this readout shows no error."""
    if len(experiment.ideal) > 2:
        return float(min(experiment.ideal) < _NEGLIGIBLE)
    return round((experiment.ideal[0] - experiment.ideal[1]) ** 2, 12)


class Mechanisms:
    """A circuit's noise, as classes of faults that the decoder cannot tell apart.

    Attributes:
        classes: the class of each of `faults`.
        rates: each class's rate, or 0 for the class of faults that do nothing.
    """

    def __init__(self, experiment: Experiment, noise: Noise) -> None:
        self.experiment, self.engine = experiment, Engine(Tape.from_circuit(experiment.circuit))
        noisy = NoisyCircuit(self.engine, noise)
        self.faults, self._batch = noisy.faults, noisy.batch_size
        self._explorer = Explorer(experiment, self.engine)
        nothing = np.full((1, 4), self.engine.plan.spare_row)
        block, rows = noisy.targets
        self._targets = Targets(np.append(0, block), np.concatenate([nothing, rows]))
        self._firsts, classes = self._explorer.observer.fault_classes(self._targets)
        self.classes = classes[1:]
        self.rates = np.bincount(self.classes, self.faults.weight, 1).astype(float)
        self.rates[0] = 0

    def discard_rates(self) -> Floats:
        """Each class's rate, times the exact chance that it alone loses a shot that was kept."""
        explorer, cases = self._explorer, self._firsts[:, None]
        choices = explorer.space.gauge_choices(explorer.window(len(cases), _CASES))
        step = max(1, BATCH // (len(choices) << len(explorer.space.logical)))
        kept = np.concatenate(
            [
                explorer.odds(self._targets, cases[start : start + step], choices).sum(axis=(1, 2))
                for start in range(0, len(cases), step)
            ]
        )
        return self.rates * np.round(1 - kept / kept[0], 9) if kept[0] else 0 * self.rates

    def _scorer(self, engine: Engine) -> Score:
        """On several logical qubits, a loss is a result that the ideal program never gives."""
        if len(self.experiment.ideal) == 2:
            return Scorer(self.experiment, engine).score
        netlist = Netlist(self.experiment.decoding.verdict_bits)
        impossible = (np.array(self.experiment.ideal) < _NEGLIGIBLE).astype(float)

        def score(shots: int, injection: Injection, rng: np.random.Generator) -> Scores:
            coins = engine.random_coins(shots, rng)
            records = engine.run(shots, injection, coins, lambda odds, at: odds.draw(at, rng))
            results = outcomes(netlist.evaluate(records), shots)
            return Scores(results != DISCARDED, impossible[results] * (results != DISCARDED))

        return score

    def _fault_counts(self, shots: int, rng: np.random.Generator) -> tuple[np.ndarray, Floats]:
        """Each shot's number of faults, and the weight that makes up for how it was drawn.

        Too little noise makes failures rare, and too much makes kept shots rare. So half the shots
        have as many faults as a failure needs. A quarter have the true number, which keeps every
        weight below 4.
        """
        true = self.rates.sum()
        usual = _FAULTS_IN_A_FAILURE if true else 0.0
        means = np.array([true, min(true, 1.0), usual, usual])[:, None]
        counts = rng.poisson(means.ravel()[rng.integers(0, len(means), shots)])
        log_odds = xlogy(np.arange(counts.max() + 1), means) - means
        return counts, (len(means) * np.exp(log_odds[0] - logsumexp(log_odds, axis=0)))[counts]

    def sample(self, shots: int, rng: np.random.Generator) -> Sampled:
        engine = RightGauge(self.engine, self.experiment.decoding.discards["gauge"])
        score, size, failures = self._scorer(engine), len(self.rates), 0
        odds = self.rates / self.rates.sum() if self.rates.any() else np.eye(1, size)[0]
        sums, moments = np.zeros((3, BLOCKS)), np.zeros((2, BLOCKS, size))
        for block in range(BLOCKS):
            wanted = max(1, (shots + block) // BLOCKS)
            for done in range(0, wanted, self._batch):
                counts, weight = self._fault_counts(min(self._batch, wanted - done), rng)
                which = np.repeat(np.arange(size), rng.multinomial(counts.sum(), odds))
                where = rng.permutation(np.repeat(np.arange(len(counts)), counts))
                injection = self.engine.injection(self._targets, self._firsts[which], where)
                kept, loss = score(len(counts), injection, rng)
                failures += int(np.count_nonzero(loss))
                sums[:, block] += weight.sum(), (weight * kept).sum(), (weight * loss).sum()
                which, where = which[kept[where]], where[kept[where]]
                moments[0, block] += np.bincount(which, weight[where], size)
                moments[1, block] += np.bincount(which, weight[where] * loss[where], size)
        (everything, kept_weight, lost), (present, blamed) = map(_leaving_out, (sums, moments))
        with np.errstate(invalid="ignore", divide="ignore"):
            error = lost / kept_weight
            slopes = (blamed - error[:, None] * present) / kept_weight[:, None]
            return Sampled(engine.share * kept_weight / everything, error, slopes, failures)


def _leaving_out(by_block: Floats) -> Floats:
    total = by_block.sum(axis=1, keepdims=True)
    return np.concatenate([total, total - by_block], axis=1)
