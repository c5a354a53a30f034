"""Shots with faults, each scored against the ideal logical state. Every estimator draws from here.

The infidelity is the sum over bases of ideal * (ideal - E) / 2, where E is the expectation of the
decoded result. The simulator knows each shot's own E, so a shot with no logical error adds
exactly 0, where its measured bit would add the noise of a 0.707 average.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rm_hw.analysis.estimators.gauge import RightGauge
from rm_hw.analysis.statistics import NEGLIGIBLE, parity_expectation
from rm_hw.analysis.verification.classes import Classes, propagator_of
from rm_hw.annotated import AnnotatedCircuit
from rm_hw.bits import packed
from rm_hw.bits.decoding import DISCARDED, outcomes
from rm_hw.bits.formulas import Netlist
from rm_hw.noise.model import NoiseModel
from rm_hw.simulation.events import Chooser
from rm_hw.simulation.propagation import Propagator
from rm_hw.simulation.sampling import NoisyCircuit
from rm_hw.simulation.simulator import Strikes
from rm_hw.simulation.steps import MeasureLogical

_TRIAL_SHOTS = 4096


def losses_of(annotated: AnnotatedCircuit) -> NDArray[np.float64]:
    """What each logical result adds to the error of a kept shot.

    For one bit that is its term of the infidelity. For several it is 1 if the ideal circuit never
    gives the result, and otherwise 0.
    """
    if len(annotated.ideal) > 2:
        return (np.array(annotated.ideal) < NEGLIGIBLE).astype(float)
    ideal = parity_expectation(annotated.ideal)
    return np.array([ideal * (ideal - 1) / 2, ideal * (ideal + 1) / 2])


def error_scale(annotated: AnnotatedCircuit) -> float:
    """The loss of a shot whose logical result is flipped. It is 0 if this basis shows no error."""
    if len(annotated.ideal) > 2:
        return float(min(annotated.ideal) < NEGLIGIBLE)
    return round((annotated.ideal[0] - annotated.ideal[1]) ** 2, 12)


class Scores(NamedTuple):
    """A batch of simulated shots, with an entry for each shot in each array.

    Attributes:
        loss: the shot's term of the infidelity, or 0 if it is not kept.
        weight: for how many shots it counts, unless all count for one.
        results: its expectation if the result is one bit, and otherwise the result as a number.
    """

    kept: NDArray[np.bool_]
    loss: NDArray[np.float64]
    weight: NDArray[np.float64] | None
    results: NDArray[Any]


class Totals(NamedTuple):
    """Sums over the shots of one basis.

    Attributes:
        size, squares: the sums of the losses' magnitudes and squares. Some losses are negative.
        kept_squares: the sum of the kept shots' squared weights.
        counts: the kept shots by logical result, as an array.
    """

    shots: int = 0
    kept: int = 0
    loss: float = 0.0
    size: float = 0.0
    squares: float = 0.0
    kept_squares: float = 0.0
    counts: Any = 0

    @staticmethod
    def of(scores: Scores, possible_results: int) -> "Totals":
        kept, loss = np.flatnonzero(scores.kept), scores.loss
        weight = np.ones(len(kept)) if scores.weight is None else scores.weight[kept]
        if scores.weight is not None:
            loss = scores.weight * loss
        loss, total = loss[loss != 0], float(weight.sum())
        if possible_results == 2:
            signed = float(np.sum(weight * scores.results[kept]))
            counts = np.array([total + signed, total - signed]) / 2
        else:
            counts = np.bincount(scores.results[kept], weight, possible_results)
        loss_sum, size, squares, kept_squares = (
            float(values.sum()) for values in (loss, np.abs(loss), loss**2, weight**2)
        )
        return Totals(len(scores.kept), round(total), loss_sum, size, squares, kept_squares, counts)

    def plus(self, other: "Totals") -> "Totals":
        return Totals._make(a + b for a, b in zip(self, other))


class SampledClasses(NamedTuple):
    """The classes from which faults are sampled. Class 0 is the faults that do nothing.

    Faults that the decoder cannot tell apart share a class, unless they set a result.

    Attributes:
        firsts: a fault of each class, and -1, for no fault, in class 0.
        of_fault: the class of each fault.
    """

    firsts: NDArray[np.intp]
    of_fault: NDArray[np.intp]


class FaultSampler:
    """Simulates and scores the shots of one circuit under one noise model.

    Args:
        right_gauge: spend no shot on a wrong gauge. The shots then stand for `share` of all.
    """

    def __init__(self, annotated: AnnotatedCircuit, noise: NoiseModel, right_gauge: bool = False):
        self.annotated, self._noisy = annotated, NoisyCircuit(annotated.circuit, noise)
        self.simulator, self.faults = self._noisy.simulator, self._noisy.faults
        self.batch_size, self.ideal = self._noisy.batch_size, parity_expectation(annotated.ideal)
        self._one_way = bool(self.faults.one_way.any())
        self._netlist = Netlist(annotated.decoding.verdict_bits)
        wrong_gauge = annotated.decoding.discards["gauge"]
        self._gauge = RightGauge(self.simulator, wrong_gauge) if right_gauge else None
        self.share = self._gauge.share if self._gauge else 1.0

    @cached_property
    def propagator(self) -> Propagator:
        return propagator_of(self.annotated)

    @cached_property
    def flips(self) -> Classes:
        """The classes of faults, where each fault that sets a result is taken as a flip."""
        return Classes.of(self.propagator, self.faults)

    @cached_property
    def classes(self) -> SampledClasses:
        of_fault = self.flips.of_fault.copy()
        firsts = np.unique(np.append(0, of_fault), return_index=True)[1] - 1
        # What a fault that sets a result does depends on that result, so each is a class by itself.
        alone = np.flatnonzero(self.faults.one_way & (of_fault > 0))
        of_fault[alone] = len(firsts) + np.arange(len(alone))
        return SampledClasses(np.append(firsts, alone), of_fault)

    def as_they_come(self, shots: int, rng: np.random.Generator) -> Totals:
        """The totals of plain shots, in which faults strike at their true rates."""
        totals = Totals()
        for done in range(0, shots, self.batch_size):
            size = min(self.batch_size, shots - done)
            scores = self._score(size, self._noisy.strikes(size, rng), rng)
            totals = totals.plus(Totals.of(scores, len(self.annotated.ideal)))
        return totals

    def with_faults(
        self, shots: int, faults: np.ndarray, struck: np.ndarray, rng: np.random.Generator
    ) -> Scores:
        """Scores shots in which `faults[i]` strikes shot `struck[i]`. The caller weighs them."""
        strikes = self.simulator.strikes(self._noisy.fault_rows, faults, struck)
        return self._score(shots, strikes, rng)

    def _decoded(
        self, shots: int, strikes: Strikes, rng: np.random.Generator, choose: Chooser | None
    ) -> tuple[packed.Words, NDArray[np.float64] | None]:
        """The rows of `Decoding.verdict_bits`, and the shots' weights."""
        coins, weight = self.simulator.random_coins(shots, rng), None
        if self._gauge:
            coins, left_to_chance = self._gauge.turned(shots, strikes, coins)
            weight = np.where(left_to_chance, 1 / self.share, 1.0)
        records = self.simulator.run(shots, strikes, coins, rng, choose)
        return self._netlist.evaluate(records), weight

    def _score(self, shots: int, strikes: Strikes, rng: np.random.Generator) -> Scores:
        """Scores a batch. With several bits, a loss is a result that should never come."""
        if len(self.annotated.ideal) == 2:
            return self._infidelities(shots, strikes, rng, self._last_event_is_readout)
        rows, weight = self._decoded(shots, strikes, rng, None)
        results = outcomes(rows, shots)
        kept = results != DISCARDED
        return Scores(kept, losses_of(self.annotated)[results] * kept, weight, results)

    @cached_property
    def _last_event_is_readout(self) -> bool:
        """Whether the simulator's last event gives each shot's own E.

        If not, the decoded bit stands in for E, which is noisier but has the same mean.
        """
        events = self.simulator.instructions.events
        if not (events and isinstance(events[-1], MeasureLogical)):
            return False
        no_faults, rng = self.simulator.no_faults, np.random.default_rng(0)
        return not self._infidelities(_TRIAL_SHOTS, no_faults, rng, True).loss.any()

    def _infidelities(
        self, shots: int, strikes: Strikes, rng: np.random.Generator, exact: bool
    ) -> Scores:
        """Scores a batch of one-bit results, by each shot's own E if `exact`."""
        # If 0 and 1 are misread at different rates, neither logical outcome may be favoured.
        taken, means, done = np.zeros(shots, np.uint8), np.ones(shots), 0
        if exact and self._one_way:
            taken = packed.unpack(
                rng.integers(0, 2**64, packed.word_count(shots), np.uint64), shots
            ).view(np.uint8)

        def choose(expectations: NDArray[np.float64]) -> NDArray[np.uint8]:
            """Records each shot's E, and picks its logical outcome.

            The other outcome would only flip the decoded result, so either one tells all.
            """
            nonlocal done
            piece = slice(done, done := done + len(expectations))
            means[piece] = expectations
            return taken[piece]

        (*discards, result), weight = self._decoded(shots, strikes, rng, choose if exact else None)
        kept = packed.unpack(~np.bitwise_or.reduce(discards), shots)
        means *= 1 - 2 * (packed.unpack(result, shots) ^ taken).view(np.int8)
        losses = self.ideal / 2 * (self.ideal - means)
        return Scores(kept, losses * (kept & (np.abs(losses) >= NEGLIGIBLE)), weight, means)
