"""What a worker does: one batch of one task, as a function of its seed and number alone."""

import math
import time
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rm_hw.analysis.estimators.fault_sampler import FaultSampler
from rm_hw.studies.sweeps.grid import SweepTask, unpack

_SMALLEST, _LARGEST = 2**14, 2**22


class BatchCounts(NamedTuple):
    """The counts of one batch.

    `errors` is an estimate whose mean is the logical error times `kept`. It can be negative, or
    more than `kept`.
    """

    shots: int
    kept: int
    errors: int
    seconds: float


def next_size(done: int, max_shots: int) -> int:
    """The shots in a task's next batch.

    Batches double, so that a noisy point stops early and a quiet one makes few rows.
    """
    return min(max(_SMALLEST, done), _LARGEST, max_shots - done)


_unpacked = lru_cache(maxsize=16)(unpack)


@lru_cache(maxsize=64)
def _samplers(packed: bytes, noise: str) -> list[FaultSampler]:
    experiments = _unpacked(packed).values()
    return [FaultSampler(experiment, experiment.noise(noise)) for experiment in experiments]


def run_batch(task: SweepTask, seed: int, number: int, shots: int) -> BatchCounts:
    """Samples one batch, giving each basis the share ideal**2 of the shots.

    The errors are rounded to a whole number at random, which keeps their mean.
    """
    samplers = _samplers(task.packed, task.metadata["noise"])
    started = time.thread_time()
    stream = np.random.SeedSequence(seed, spawn_key=(int(task.strong_id, 16), number))
    rng = np.random.default_rng(stream)
    shares = np.array([sampler.ideal**2 for sampler in samplers])
    sizes = rng.multinomial(shots, shares / shares.sum()).tolist()
    bases = [sampler.as_they_come(size, rng) for sampler, size in zip(samplers, sizes)]
    kept = sum(basis.kept for basis in bases)
    if all(basis.kept for basis in bases):
        errors = kept * sum(basis.loss / basis.kept for basis in bases)
    else:
        errors = sum(basis.loss / share for basis, share in zip(bases, shares))
    return BatchCounts(shots, kept, math.floor(errors + rng.random()), time.thread_time() - started)
