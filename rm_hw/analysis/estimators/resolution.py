"""Whether measured shots are enough to show an experiment's logical error."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rm_hw.analysis import statistics
from rm_hw.analysis.estimators.fault_sampler import NEGLIGIBLE, FaultSampler
from rm_hw.analysis.estimators.logical_error import summed_loss
from rm_hw.analysis.statistics import Estimate
from rm_hw.experiment import Experiment

_FEWEST_SIMULATED, _MOST_SIMULATED = 200_000, 1_000_000


class Resolution(NamedTuple):
    """`shots` in each basis would resolve this predicted error, or its upper end if it is 0."""

    error: Estimate
    shots: int


def _telling(experiments: Mapping[str, Experiment]) -> list[tuple[float, Experiment]]:
    """The experiments on one logical qubit in which an error shows, with their expectations."""
    single = [each for each in experiments.values() if len(each.ideal) == 2]
    ideals = [statistics.parity_expectation(each.ideal) for each in single]
    return [(ideal, each) for ideal, each in zip(ideals, single) if abs(ideal) > NEGLIGIBLE]


def shortfall(
    experiments: Mapping[str, Experiment], shots: int, error: Estimate | None, kept_share: float
) -> Resolution | None:
    """None if `shots` in each basis are enough for this predicted error, or if that is unknown."""
    ideals = [ideal for ideal, _ in _telling(experiments)]
    if not (ideals and error and kept_share):
        return None
    needed = statistics.shots_to_resolve(error.value or error.high, ideals, kept_share)
    return Resolution(error, needed) if needed > shots else None


def simulated_error(
    experiments: Mapping[str, Experiment], shots: int, noise: str | None = None
) -> tuple[Estimate | None, float]:
    """The error and the kept share from a repeatable simulation, by default of their noise."""
    rng, size = np.random.default_rng(0), min(max(shots, _FEWEST_SIMULATED), _MOST_SIMULATED)
    bases, kept = [], 0.0
    for ideal, experiment in _telling(experiments):
        sampler = FaultSampler(experiment, experiment.noise(noise), right_gauge=True)
        if not len(sampler.faults):
            return None, 0.0
        bases.append((ideal, totals := sampler.as_they_come(size, rng)))
        kept += sampler.share * totals.kept / size
    if not bases or not (loss := summed_loss(bases)):
        return None, 0.0
    scale = sum(ideal**2 for ideal, _ in bases)
    return Estimate(*(min(1.0, end / scale) for end in loss)), kept / len(bases)
