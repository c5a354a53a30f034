"""Collecting the results of an experiment folder's jobs."""

import math
import time
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rm_hw.backends import results
from rm_hw.backends.backend import Backend, backend_class
from rm_hw.backends.ledger import NO_REPLY, Job, Ledger, Progress, Submission, locked
from rm_hw.backends.status import Fetched
from rm_hw.base import storage
from rm_hw.base.errors import InputError
from rm_hw.experiment import Experiment, load

if TYPE_CHECKING:
    import cirq_google
    import qiskit_ibm_runtime

_POLL_SECONDS = 5.0


def fetch(
    folder: storage.PathLike,
    *,
    wait: float = 0,
    engine: "cirq_google.Engine | None" = None,
    service: "qiskit_ibm_runtime.QiskitRuntimeService | None" = None,
    progress: Progress | None = None,
) -> Fetched:
    """Saves each finished job's raw result as `results/<job id>.json`. Never sends or cancels.

    Args:
        wait: for how many seconds to keep asking while jobs are running.
        engine, service: whose credentials to use at Google, or at IBM. By default the user's own.
        progress: is given each line of progress, as `print` would be.
    """
    if not isinstance(wait, Real) or math.isnan(wait) or wait < 0:
        raise InputError(f"wait must be a number of seconds, 0 or more, not {wait!r}.")
    if engine is not None and service is not None:
        raise InputError("Give either `engine` or `service`.")
    say = progress or (lambda line: None)
    experiment, deadline, new_shots = load(folder), time.monotonic() + wait, 0
    if not (Path(folder) / "jobs.json").exists():
        raise InputError(f"Nothing has been submitted from {folder}. Run `rm-hw submit` first.")
    while True:
        with locked(folder, say) as ledger:
            new_shots += _collect_all(ledger, experiment, engine or service, say)
        fetched, left = Fetched(ledger.submissions, new_shots), deadline - time.monotonic()
        if not fetched.running or left <= 0:
            return fetched
        time.sleep(min(_POLL_SECONDS, left))


def _collect_all(ledger: Ledger, experiment: Experiment, connection: Any, say: Progress) -> int:
    """Trouble with one submission, say in a project that has closed, does not hold up the rest."""
    shots, troubles = 0, []
    for submission in ledger.submissions:
        target = submission.request.target
        backend = backend_class(target.kind)(target, experiment, connection)
        try:
            for job in submission.jobs:
                if _collect(ledger, submission, job, backend):
                    say(f"Saved {results.path_of(ledger, job)}: {job.shots:,} shots")
                    shots += job.shots
        except InputError as error:
            troubles.append(error)
    if troubles:
        raise troubles[0]
    return shots


def _collect(ledger: Ledger, submission: Submission, job: Job, backend: Backend) -> bool:
    """Where the server names jobs, one that ended badly can have a twin that did not."""
    ended = job.state in ("failed", "cancelled")
    never_sent = job.state == "unsent" and not job.in_doubt
    if results.is_saved(ledger, job) or never_sent or (ended and not job.remote_id):
        return False
    state, reason = backend.status(submission.program_id, job)
    if state == "done":
        if results.save(ledger, job, backend.result(submission.program_id, job)):
            return True
        ledger.mark(job, "fetched")  # its file was renamed
    elif state != "unknown":
        ledger.mark(job, state, reason)
    elif job.in_doubt:
        ledger.mark(job, "unsent", NO_REPLY)
    elif not ended:
        ledger.mark(job, "lost", reason)
    return False
