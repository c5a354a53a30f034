"""What a worker does: one batch of one task, as a function of its seed and number alone."""

import math
import time
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rm_hw.analysis.estimators.logical_error import Scorer
from rm_hw.experiment import Experiment
from rm_hw.simulation.sampling import NoisyCircuit
from rm_hw.sweeps.grid import Task, unpack

_SMALLEST, _LARGEST = 2**14, 2**22


class Batch(NamedTuple):
    """`errors` has the mean infidelity times `kept`, so it can be negative or more than `kept`."""

    shots: int
    kept: int
    errors: int
    seconds: float


def next_size(done: int, max_shots: int) -> int:
    """Batches double, so that a noisy point stops early and a quiet one makes few rows."""
    return min(max(_SMALLEST, done), _LARGEST, max_shots - done)


@lru_cache(maxsize=16)
def _scorers(packed: bytes) -> list[tuple[Experiment, Scorer]]:
    return [(experiment, Scorer(experiment)) for experiment in unpack(packed).values()]


@lru_cache(maxsize=64)
def _samplers(packed: bytes, noise: str) -> list[tuple[Scorer, NoisyCircuit]]:
    return [(scorer, NoisyCircuit(scorer.engine, e.noise(noise))) for e, scorer in _scorers(packed)]


def run_batch(task: Task, seed: int, number: int, shots: int) -> Batch:
    """Each basis gets the share ideal**2 of the shots. Rounding at random keeps the mean."""
    samplers = _samplers(task.packed, task.metadata["noise"])
    started = time.thread_time()
    stream = np.random.SeedSequence(seed, spawn_key=(int(task.strong_id, 16), number))
    rng = np.random.default_rng(stream)
    shares = np.array([scorer.ideal**2 for scorer, _ in samplers])
    sizes = rng.multinomial(shots, shares / shares.sum()).tolist()
    bases = [scorer.sample(noisy, size, rng) for (scorer, noisy), size in zip(samplers, sizes)]
    kept = sum(basis.kept for basis in bases)
    if all(basis.kept for basis in bases):
        errors = kept * sum(basis.loss / basis.kept for basis in bases)
    else:
        errors = sum(basis.loss / share for basis, share in zip(bases, shares))
    return Batch(shots, kept, math.floor(errors + rng.random()), time.thread_time() - started)
