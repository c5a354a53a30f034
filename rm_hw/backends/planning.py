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
"""Cirq holds a byte for each, and writes four to a character: a results file of 134 MB."""


def _job_size(backend: Backend, suite: Suite, job_shots: int | None) -> int:
    keys = max(len(circuit.keys) for circuit in backend.circuits)
    most = min(backend.largest_job(), _BITS_IN_A_JOB // keys)
    usual = min(backend.usual_shots, most) if suite.is_lone else most
    size = usual if job_shots is None else job_shots
    return whole_number("The shots in one job of this circuit", size, len(backend.circuits), most)


def _order(request: Request, backend: Backend, suite: Suite, have: int, size: int) -> Order:
    """The order in which to take the shots that the folder does not `have` yet."""
    shots = request.shots
    if priced := request.budget.priced:
        tariff = tariff_for(backend.device, priced[0], backend.tariff())._replace(job_shots=size)
        whole = tariff.order_within(priced[1], suite)
        if not have:
            return whole
        shots = whole.shots
    missing = max(0, shots - have)
    return sharing.for_shots(suite, missing, size) if missing else Order((), 0)


def new_submission(
    ledger: Ledger, request: Request, backend: Backend, suite: Suite, job_shots: int | None
) -> Submission:
    """Ids are random, because an engine answers a reused one with the old circuit or results."""
    have = sum(job.shots for job in ledger.jobs if job.state in LIVE) if request.top_up else 0
    size = _job_size(backend, suite, job_shots)
    order = _order(request, backend, suite, have, size)
    width = order.shots // max(1, order.each)
    step = size // max(1, width)
    if order.each > step * MAX_JOBS:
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
    for i, done in enumerate(range(0, order.each, step), 1):
        seed, shots = None, width * min(step, order.each - done)
        if backend.simulates:
            sequence = np.random.SeedSequence(request.seed, spawn_key=(number, i))
            seed = int(sequence.generate_state(1, np.uint64)[0]) >> 11  # exact in any JSON reader
        jobs.append(Job(f"{program_id}-{i:04}", shots, seed, parts=order.parts))
    return Submission(program_id, ledger.circuit, request, jobs)
