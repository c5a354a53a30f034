"""The logical error of simulated shots: their infidelity with the ideal logical state.

The infidelity is the sum over bases of ideal * (ideal - E) / 2, where E is the expectation of the
decoded result. The simulator knows each shot's own E, so a shot with no logical error adds
exactly 0, where its measured bit would add the noise of a 0.707 average.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rm_hw.analysis import statistics
from rm_hw.analysis.estimators.unencoded import unencoded_infidelity as unencoded_infidelity
from rm_hw.base.errors import InputError
from rm_hw.base.options import MAX_SHOTS, check_seed, whole_number
from rm_hw.bits import packed
from rm_hw.bits.formulas import Netlist
from rm_hw.experiment import Experiment
from rm_hw.native.circuit import Tape
from rm_hw.simulation.layers import Odds
from rm_hw.simulation.sampling import NoisyCircuit
from rm_hw.simulation.simulator import Engine, Injection

_NEGLIGIBLE = 1e-9
_TRIAL_SHOTS = 4096


def ideal_expectation(experiment: Experiment) -> float:
    if len(experiment.ideal) != 2:
        raise InputError(
            "The logical error is defined for programs on one logical qubit. "
            "Use `rm-hw run` for this program's counts."
        )
    return experiment.ideal[0] - experiment.ideal[1]


def bases_that_matter(experiments: Mapping[str, Experiment]) -> dict[str, Experiment]:
    """Those whose ideal expectation is not 0. Together they must fix the ideal state."""
    ideals = {basis: ideal_expectation(experiment) for basis, experiment in experiments.items()}
    if abs(sum(ideal**2 for ideal in ideals.values()) - 1) > _NEGLIGIBLE:
        raise InputError(
            f"Reading out in {' and '.join(experiments)} alone does not give the logical error of "
            "this program. Leave out --basis, and give the program as words, not as a circuit."
        )
    return {basis: experiments[basis] for basis in ideals if abs(ideals[basis]) > _NEGLIGIBLE}


class Scores(NamedTuple):
    """For each shot: whether it is kept, and its term of the infidelity, 0 if it is not kept."""

    kept: NDArray[np.bool_]
    loss: NDArray[np.float64]


class Totals(NamedTuple):
    """Sums over shots of one basis. `size` sums the losses' magnitudes, since some are negative."""

    shots: int = 0
    kept: int = 0
    loss: float = 0.0
    size: float = 0.0
    squares: float = 0.0

    @staticmethod
    def of(scores: Scores) -> "Totals":
        loss = scores.loss[scores.loss != 0]
        sums = (float(values.sum()) for values in (loss, np.abs(loss), loss**2))
        return Totals(len(scores.kept), int(np.count_nonzero(scores.kept)), *sums)

    def plus(self, other: "Totals") -> "Totals":
        return Totals._make(a + b for a, b in zip(self, other))


class Scorer:
    """Runs and decodes shots of one basis, and compares each with the ideal logical state.

    Args:
        engine: that of `experiment.circuit`, if one is at hand.
    """

    def __init__(self, experiment: Experiment, engine: Engine | None = None) -> None:
        self.ideal = ideal_expectation(experiment)
        self.engine = engine or Engine(Tape.from_circuit(experiment.circuit))
        self._netlist = Netlist(experiment.decoding.verdict_bits)

    def score(self, shots: int, injection: Injection, rng: np.random.Generator) -> Scores:
        """A basis's share of the infidelity is the sum of `loss` over the count of `kept`."""
        return self._score(shots, injection, rng, self._last_event_is_readout)

    def sample(self, noisy: NoisyCircuit, shots: int, rng: np.random.Generator) -> Totals:
        totals = Totals()
        for done in range(0, shots, noisy.batch_size):
            size = min(noisy.batch_size, shots - done)
            totals = totals.plus(Totals.of(self.score(size, noisy.injection(size, rng), rng)))
        return totals

    @cached_property
    def _last_event_is_readout(self) -> bool:
        """If not, the decoded bit stands in for E, which is noisier but has the same mean."""
        events = [action for action, _ in self.engine.plan.steps if action in ("layer", "logical")]
        if events[-1:] != ["logical"]:
            return False
        faultless = self._score(_TRIAL_SHOTS, self.engine.no_faults, np.random.default_rng(0), True)
        return not faultless.loss.any()

    def _score(
        self, shots: int, injection: Injection, rng: np.random.Generator, exact: bool
    ) -> Scores:
        left, means, state = self.engine.plan.events, np.ones(1), np.zeros(shots, np.intp)

        def choose(odds: Odds, rows: NDArray[np.intp]) -> NDArray[np.uint8]:
            nonlocal left, means, state
            left -= 1
            if left or not exact:
                return odds.draw(rows, rng)
            # The other outcome would flip the decoded result, so one of the two tells all.
            means, state = odds.probabilities @ [1, -1], rows
            return np.zeros(shots, np.uint8)

        records = self.engine.run(shots, injection, self.engine.random_coins(shots, rng), choose)
        *discards, result = self._netlist.evaluate(records)
        kept = packed.unpack(~np.bitwise_or.reduce(discards), shots)
        losses = self.ideal * (self.ideal - np.outer(means, [1, -1]).ravel()) / 2
        losses[np.abs(losses) < _NEGLIGIBLE] = 0
        return Scores(kept, losses.take(2 * state + packed.unpack(result, shots)) * kept)


@dataclass(frozen=True)
class LogicalError:
    """`infidelity` is among the kept shots, with its 95% interval. None if a basis kept none."""

    kept_share: float
    infidelity: statistics.Estimate | None


def margins(size: float, squares: float, trials: int, usual: float) -> tuple[float, float]:
    """How far below and above a mean of mostly zero terms its 95% interval reaches.

    It is Wilson's interval in units of the typical term, which is `usual` if all were zero.

    Args:
        size, squares: the sums of the terms' magnitudes and of their squares.
    """
    unit = squares / size if squares else usual
    share = statistics.proportion(min(round(size / unit), trials) if squares else 0, trials)
    return unit * (share.value - share.low), unit * (share.high - share.value)


def _infidelity(bases: Iterable[tuple[float, Totals]]) -> statistics.Estimate | None:
    value = below = above = 0.0
    for ideal, totals in bases:
        if not totals.kept:
            return None
        down, up = margins(totals.size, totals.squares, totals.kept, ideal**2)
        value += totals.loss / totals.kept
        below, above = math.hypot(below, down), math.hypot(above, up)
    ends = value, value - below, value + above
    return statistics.Estimate(*(min(1.0, max(0.0, end)) for end in ends))


def estimate(
    experiments: Mapping[str, Experiment], noise: str | None, shots: int, seed: int | None
) -> LogicalError:
    """Samples `shots` shots in each basis that matters.

    Args:
        experiments: by basis, as `compile_bases` gives them.
        noise: by default the experiments' own.
    """
    shots = whole_number("shots", shots, 1, MAX_SHOTS)
    rng, bases = np.random.default_rng(check_seed(seed)), []
    for experiment in bases_that_matter(experiments).values():
        scorer = Scorer(experiment)
        noisy = NoisyCircuit(scorer.engine, experiment.noise(noise))
        bases.append((scorer.ideal, scorer.sample(noisy, shots, rng)))
    kept = sum(totals.kept for _, totals in bases)
    return LogicalError(kept / (shots * len(bases)), _infidelity(bases))
