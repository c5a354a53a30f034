"""Simulating the circuits of a benchmark, to predict their counts or to stand in for a chip."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rm_hw.analysis.estimators.fault_sampler import NEGLIGIBLE, FaultSampler
from rm_hw.analysis.shots import DISCARDED, outcomes
from rm_hw.bits.formulas import Netlist
from rm_hw.experiment import Experiment
from rm_hw.noise.model import NoiseModel
from rm_hw.simulation.sampling import NoisyCircuit
from rm_hw.suites.bare import Bare
from rm_hw.suites.counts import Counts
from rm_hw.suites.suite import COMPARED, MAIN, Member, Suite

_SEED = 20_170_311
"""A prediction is the same every time. No user is likely to take shots with this seed too."""
_FINER = 30
"""A prediction takes this many shots for each that is measured, so that its own error is slight."""
_FEWEST, _MOST_OF_MAIN, _MOST_OF_SMALL, _MOST_OF_LONG = 20_000, 5_000_000, 10_000_000, 300_000


def impossible(runnable: Experiment | Bare) -> NDArray[np.bool_]:
    return np.array(runnable.ideal) < NEGLIGIBLE


def simulated_outcomes(
    runnable: Experiment | Bare, noise: NoiseModel, shots: int, rng: np.random.Generator
) -> Iterator[NDArray[np.int16]]:
    batches = NoisyCircuit(runnable.circuit, noise).batches(shots, rng)
    if isinstance(runnable, Bare):
        return (runnable.outcomes(*batch) for batch in batches)
    netlist = Netlist(runnable.decoding.verdict_bits)
    return (outcomes(netlist.evaluate(records), size) for records, size in batches)


def predicted_counts(
    runnable: Experiment | Bare, noise: NoiseModel, shots: int, stream: int = 0
) -> Counts:
    rng = np.random.default_rng([_SEED, stream])
    if isinstance(runnable, Experiment):
        totals = FaultSampler(runnable, noise).as_they_come(shots, rng)
        return Counts(shots, totals.kept, round(totals.loss, 6))
    kept = wrong = 0
    for found in simulated_outcomes(runnable, noise, shots, rng):
        kept += int(np.count_nonzero(found != DISCARDED))
        wrong += int(np.count_nonzero(found == impossible(runnable).argmax()))
    return Counts(shots, kept, wrong)


def _effort(member: Member, measured: float) -> int:
    if member.group == MAIN:
        most = _MOST_OF_MAIN
    elif isinstance(member.runnable, Bare) or member.group.t_gates < COMPARED:
        most = _MOST_OF_SMALL
    else:
        most = _MOST_OF_LONG * (1 if member.group.role == "sequence" else 6)
    return int(np.clip(_FINER * measured, _FEWEST, most))


def with_prediction(suite: Suite, noise: NoiseModel, shots: Mapping[str, float]) -> Suite:
    """`shots` are those that each circuit will be measured with, by its name."""
    members = [
        replace(m, predicted=predicted_counts(m.runnable, noise, _effort(m, shots[m.name]), i))
        for i, m in enumerate(suite.members)
    ]
    return replace(suite, members=members)
