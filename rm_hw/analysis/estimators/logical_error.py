"""The logical error by plain sampling: the infidelity of the kept shots with the ideal state."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from rm_hw.analysis import statistics
from rm_hw.analysis.estimators.fault_sampler import NEGLIGIBLE, FaultSampler, Totals
from rm_hw.base.arguments import MAX_SHOTS, check_seed, whole_number
from rm_hw.base.errors import InputError
from rm_hw.experiment import Experiment
from rm_hw.noise.model import NoiseModel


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
    if abs(sum(ideal**2 for ideal in ideals.values()) - 1) > NEGLIGIBLE:
        raise InputError(
            f"Reading out in {' and '.join(experiments)} alone does not give the logical error of "
            "this program. Leave out --basis, and give the program as words, not as a circuit."
        )
    return {basis: experiments[basis] for basis in ideals if abs(ideals[basis]) > NEGLIGIBLE}


@dataclass(frozen=True)
class LogicalError:
    """`infidelity` is among the kept shots, with its 95% interval. None if a basis kept none."""

    kept: statistics.Estimate
    infidelity: statistics.Estimate | None

    @property
    def kept_share(self) -> float:
        return self.kept.value


def margins(size: float, squares: float, trials: int, usual: float) -> tuple[float, float]:
    """How far below and above a mean of mostly zero terms its 95% interval reaches.

    It is Wilson's interval in units of the typical term, which is `usual` if all were zero.

    Args:
        size, squares: the sums of the terms' magnitudes and of their squares.
    """
    unit = squares / size if squares else usual
    share = statistics.proportion(min(round(size / unit), trials) if squares else 0, trials)
    return unit * (share.value - share.low), unit * (share.high - share.value)


def summed_loss(bases: Iterable[tuple[float, Totals]]) -> statistics.Estimate | None:
    """Over bases with these ideal expectations. It is the infidelity if they fix the state."""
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
    experiments: Mapping[str, Experiment],
    noise: NoiseModel | str | None,
    shots: int,
    seed: int | None,
) -> LogicalError:
    """Samples `shots` shots in each basis that matters.

    Args:
        experiments: by basis, as `compile_bases` gives them.
        noise: by default the experiments' own.
    """
    shots = whole_number("shots", shots, 1, MAX_SHOTS)
    rng, bases = np.random.default_rng(check_seed(seed)), []
    for experiment in bases_that_matter(experiments).values():
        model = noise if isinstance(noise, NoiseModel) else experiment.noise(noise)
        sampler = FaultSampler(experiment, model)
        bases.append((sampler.ideal, sampler.as_they_come(shots, rng)))
    kept = sum(totals.kept for _, totals in bases)
    return LogicalError(statistics.proportion(kept, shots * len(bases)), summed_loss(bases))


def kept_alone(experiment: Experiment, shots: int, seed: int | None) -> LogicalError:
    """For a program on several logical qubits, which has no one infidelity."""
    sampler = FaultSampler(experiment, experiment.noise())
    kept = sampler.as_they_come(shots, np.random.default_rng(seed)).kept
    return LogicalError(statistics.proportion(kept, shots), None)
