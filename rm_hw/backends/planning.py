"""From the shots, chip time or credits that were asked for to a submission's jobs."""

import re
import uuid

import numpy as np

from rm_hw.backends.backend import Backend
from rm_hw.backends.ledger import LIVE, Job, Ledger, Request, Submission
from rm_hw.backends.tariff import tariff_for
from rm_hw.base.arguments import whole_number
from rm_hw.base.errors import InputError
from rm_hw.suites import sharing
from rm_hw.suites.sharing import Order
from rm_hw.suites.suite import Suite

MAX_JOBS = 1000
_BITS_IN_A_JOB = 2**29
"""The most measured bits in a job.

Cirq holds a byte for each, and writes four to a character, so the results file has 134 MB.
"""


def _job_size(backend: Backend, suite: Suite, job_shots: int | None) -> int:
    keys = max(len(circuit.keys) for circuit in backend.circuits)
    most = min(backend.largest_job(), _BITS_IN_A_JOB // keys)
    usual = min(backend.usual_shots, most) if suite.is_lone else most
    size = usual if job_shots is None else job_shots
    return whole_number("The shots in one job of this circuit", size, len(backend.circuits), most)


def _order(request: Request, backend: Backend, suite: Suite, held: int, job_size: int) -> Order:
    """The order in which to take the shots that are asked for, less the `held` ones."""
    shots = request.shots
    if priced := request.budget.priced:
        unit, amount = priced
        tariff = tariff_for(backend.device, unit, backend.tariff())._replace(job_shots=job_size)
        affordable = tariff.order_within(amount, suite)
        if not held:
            return affordable
        shots = affordable.shots
    missing = max(0, shots - held)
    return sharing.for_shots(suite, missing, job_size) if missing else Order((), 0)


def new_submission(
    ledger: Ledger, request: Request, backend: Backend, suite: Suite, job_shots: int | None
) -> Submission:
    """Splits a request into jobs.

    Their ids are random, because an engine answers a reused id with the old circuit or results.
    """
    held = sum(job.shots for job in ledger.jobs if job.state in LIVE) if request.top_up else 0
    size = _job_size(backend, suite, job_shots)
    order = _order(request, backend, suite, held, size)
    part_count = order.shots // max(1, order.each)
    shots_per_part = size // max(1, part_count)
    if order.each > shots_per_part * MAX_JOBS:
        raise InputError(
            f"{order.shots:,} shots in jobs of {size:,} pass the limit of {MAX_JOBS:,} jobs in one "
            "submission. Lower --shots or raise --job-shots."
        )
    # Results that have outlived their ledger still keep their numbers, and so their seeds.
    saved = (path.name for folder in ledger.folders for path in folder.glob("results/*"))
    names = [*(job.id for job in ledger.jobs), *saved]
    taken = [int(match[1]) for name in names if (match := re.match(r"rm-hw-(\d+)-", name))]
    number = 1 + max(taken, default=0)
    program_id, jobs = f"rm-hw-{number:03}-{uuid.uuid4().hex[:16]}", []
    for i, done in enumerate(range(0, order.each, shots_per_part), 1):
        seed, shots = None, part_count * min(shots_per_part, order.each - done)
        if backend.simulates:
            sequence = np.random.SeedSequence(request.seed, spawn_key=(number, i))
            seed = int(sequence.generate_state(1, np.uint64)[0]) >> 11  # exact in any JSON reader
        jobs.append(Job(f"{program_id}-{i:04}", shots, seed, parts=order.parts))
    return Submission(program_id, ledger.circuit, request, jobs)
