"""What a worker does: one batch of one task, as a function of its seed and number alone."""

import math
import time
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rm_hw.analysis.estimators.fault_sampler import FaultSampler
from rm_hw.studies.sweeps.grid import Task, unpack

_SMALLEST, _LARGEST = 2**14, 2**22


class BatchCounts(NamedTuple):
    """`errors` has the mean infidelity times `kept`, so it can be negative or more than `kept`."""

    shots: int
    kept: int
    errors: int
    seconds: float


def next_size(done: int, max_shots: int) -> int:
    """Batches double, so that a noisy point stops early and a quiet one makes few rows."""
    return min(max(_SMALLEST, done), _LARGEST, max_shots - done)


_unpacked = lru_cache(maxsize=16)(unpack)


@lru_cache(maxsize=64)
def _samplers(packed: bytes, noise: str) -> list[FaultSampler]:
    return [FaultSampler(each, each.noise(noise)) for each in _unpacked(packed).values()]


def run_batch(task: Task, seed: int, number: int, shots: int) -> BatchCounts:
    """Each basis gets the share ideal**2 of the shots. Rounding at random keeps the mean."""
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
