"""Sending a folder's circuits, so that a kill loses no shot and repeats none.

A job's id is in the ledger before the job is sent. Sending an id again does not run it twice,
either by the service's own rule or because our backend looks for it first. So a job that may or may
not have arrived is simply sent again.
"""

import os
import re
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from rm_hw.annotated import AnnotatedCircuit
from rm_hw.backends import results
from rm_hw.backends.backend import Backend, Busy, Passing, backend_class
from rm_hw.backends.ledger import (
    LIVE,
    NO_REPLY,
    Job,
    Ledger,
    Progress,
    Request,
    Submission,
)
from rm_hw.backends.planning import new_submission
from rm_hw.backends.quota import Bill, bill_for, over_the_cap
from rm_hw.backends.target import Target
from rm_hw.base import storage
from rm_hw.base.errors import InputError
from rm_hw.circuits.cirq_form import from_cirq
from rm_hw.circuits.readout_lines import broken_rule
from rm_hw.suites.suite import Suite, names_in

_PAUSES_SECONDS = (15, 30, *[60] * 10)
"""The pauses between tries while a service is busy. It may take only a few jobs a minute."""


class CheckedSubmission(NamedTuple):
    """A submission that has passed its checks, and is about to be sent.

    Attributes:
        resumed: whether the ledger has it already, from a call that was interrupted.
        bill: its chip time beside the account's quota, where there is one.
        credits: the most that it should cost, where the vendor bills in credits.
    """

    backend: Backend
    submission: Submission
    resumed: bool
    warnings: tuple[str, ...]
    bill: Bill | None
    credits: float | None


def prepare(
    ledger: Ledger,
    suite: Suite,
    request: Request,
    connection: Any,
    job_shots: int | None,
    cap: float | None,
    dry_run: bool,
) -> CheckedSubmission:
    """Checks the circuits and plans their jobs, or finds the same request's unfinished ones.

    Jobs that cost more than the `cap` in credits, or than the quota, are refused.
    """
    _refuse_mixing(ledger, request.target)
    resumed = next((s for s in ledger.submissions if not s.finished and s.request == request), None)
    backend = backend_class(request.target.kind)(request.target, suite.circuits, connection)
    if request.top_up and not resumed:
        _settle(ledger.submissions, backend)
    submission = resumed or new_submission(ledger, request, backend, suite, job_shots)
    chip_warnings = (w for circuit in suite.experiments.values() for w in _chip_warnings(circuit))
    warnings = _distinct([*backend.check(), *chip_warnings])
    bill = bill_for(ledger, submission, backend)
    if objection := over_the_cap(submission.jobs, backend, cap) or (bill and bill.objection):
        if backend.simulates:
            warnings += (objection,)
        elif dry_run:
            warnings += (f"{objection} As it stands, it would be refused.",)
        else:
            raise InputError(f"Nothing was sent. {objection}")
    if (price := backend.credits(submission.jobs)) and cap:
        backend.leeway = cap / price
    return CheckedSubmission(backend, submission, bool(resumed), warnings, bill, price)


def send(ledger: Ledger, checked: CheckedSubmission, say: Progress) -> None:
    """Records the submission, and then sends each of its jobs that the backend lacks."""
    submission = checked.submission
    if not checked.resumed:
        ledger.submissions.append(submission)
        ledger.save()
    for job in submission.jobs:
        if job.state in ("unsent", "sending") and not results.is_saved(ledger, job):
            _send(ledger, checked.backend, submission.program_id, job, say)
            say(f"Sent {job.id}: {job.shots:,} shots")
    submission.finished = True
    ledger.save()


def refuse_subfolder(folder: storage.PathLike) -> None:
    """Refuses a suite's subfolder, whose own ledger would know nothing of the suite's shots."""
    path = Path(os.path.abspath(folder))
    if path.name in names_in(path.parent):
        raise InputError(f"{folder} is part of a suite. Submit {path.parent} as a whole.")


def _distinct(warnings: Sequence[str]) -> tuple[str, ...]:
    """The warnings, keeping only the first of any that differ in nothing but their numbers."""
    firsts = {re.sub(r"[\d.]+", "", warning): warning for warning in reversed(warnings)}
    return tuple(dict.fromkeys(warning for warning in warnings if warning in firsts.values()))


def _refuse_mixing(ledger: Ledger, target: Target) -> None:
    """Refuses a second source of shots, since `analyze` pools all of a folder's results."""
    mend = "Copy circuit.json and experiment.json to a new folder."
    if ledger.folders != [ledger.folder]:
        mend = "Write the suite again, to a new folder."
    for submission in ledger.submissions:
        earlier = submission.request.target
        if str(earlier) != str(target) and any(job.state in LIVE for job in submission.jobs):
            raise InputError(
                f"{ledger.folder} has shots from {earlier}, and those from {target} would be "
                f"pooled with them. {mend}"
            )


def _settle(submissions: Sequence[Submission], backend: Backend) -> None:
    """Asks the backend whether the jobs in doubt arrived, which a top-up needs to know."""
    for submission in (s for s in submissions if str(s.request.target) == str(backend.target)):
        for job in (job for job in submission.jobs if job.in_doubt):
            arrived = backend.status(submission.program_id, job).state in ("running", "done")
            if arrived or job.state != "cancelled":
                job.state, job.reason = ("running", None) if arrived else ("unsent", NO_REPLY)


def _chip_warnings(annotated: AnnotatedCircuit) -> Iterator[str]:
    """Warnings that follow from the circuit's own device, whichever backend gets the jobs."""
    device = annotated.device
    with suppress(InputError):  # an edited circuit may hold gates that are not understood
        if broken := broken_rule(from_cirq(annotated.circuit), device):
            harm = "only noise" if device.readout_line_dephasing == 1 else "more errors"
            yield f"The circuit breaks the chip's readout lines, so expect {harm}. {broken}"


def _sent_patiently(backend: Backend, program_id: str, job: Job, say: Progress) -> str | None:
    for pause in _PAUSES_SECONDS:
        with suppress(Busy):
            return backend.send(program_id, job)
        say(f"The service takes no more requests for now. Trying again in {pause} s.")
        time.sleep(pause)
    return backend.send(program_id, job)


def _send(ledger: Ledger, backend: Backend, program_id: str, job: Job, say: Progress) -> None:
    if backend.keeps_jobs:
        ledger.mark(job, "sending")
        job.remote_id = _sent_patiently(backend, program_id, job, say)
        ledger.mark(job, "running")
        if job.remote_id:  # only a server that names jobs can make twins
            with suppress(Passing):  # `fetch` looks again
                ledger.note_twins(job, backend.status(program_id, job).twins)
        return
    # A sampler seeded as before replays the earlier jobs, which are skipped, before new shots.
    for _ in ledger.jobs:
        if results.save(ledger, job, backend.results(program_id, job)):
            return
    raise InputError(
        "The sampler keeps returning shots that the folder already holds. Give it another seed."
    )
