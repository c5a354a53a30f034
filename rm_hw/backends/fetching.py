"""Collecting the results of an experiment folder's jobs."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from rm_hw.annotated import AnnotatedCircuit
from rm_hw.backends import results
from rm_hw.backends.backend import Backend, Passing, backend_class
from rm_hw.backends.ledger import NO_REPLY, Job, Ledger, Progress, locked
from rm_hw.backends.status import Fetched
from rm_hw.backends.target import Target
from rm_hw.base import storage
from rm_hw.base.errors import InputError

_POLL_SECONDS, _LONGEST_POLL_SECONDS, _SLOWING = 5.0, 120.0, 1.5


class Backends:
    """The backends of a folder's submissions. Each is made once, and so signs in once."""

    def __init__(
        self, folder: storage.PathLike, circuits: Sequence[AnnotatedCircuit], connection: Any
    ) -> None:
        self.folder, self._circuits, self._connection = folder, circuits, connection
        self._made: dict[Target, Backend] = {}
        if not (Path(folder) / "jobs.json").exists():
            raise InputError(f"Nothing has been submitted from {folder}. Run `rm-hw submit` first.")

    def visit(self, ledger: Ledger, action: Callable[[str, Job, Backend], None]) -> None:
        """Calls `action` on every job, with its program id and its backend.

        Errors are raised at the end, so that trouble with one submission, say in a project that
        has closed, holds up no other.
        """
        troubles = []
        for submission in ledger.submissions:
            if (target := submission.request.target) not in self._made:
                kind = backend_class(target.kind)
                self._made[target] = kind(target, self._circuits, self._connection)
            try:
                for job in submission.jobs:
                    action(submission.program_id, job, self._made[target])
            except InputError as error:
                troubles.append(error)
        if troubles:
            raise min(troubles, key=lambda error: not isinstance(error, Passing))


def collect_results(backends: Backends, wait: float, say: Progress) -> Fetched:
    """Saves each finished job's result, and keeps asking for `wait` seconds while jobs run."""
    deadline, pause, saved = time.monotonic() + wait, _POLL_SECONDS, list[int]()

    def collect(program_id: str, job: Job, backend: Backend) -> None:
        if _collect(ledger, program_id, job, backend):
            say(f"Saved {results.place_of(ledger, job)}: {job.shots:,} shots")
            saved.append(job.shots)

    while True:
        try:
            with locked(backends.folder, say) as ledger:
                backends.visit(ledger, collect)
            fetched = Fetched(ledger.submissions, sum(saved))
            if not fetched.running or time.monotonic() >= deadline:
                return fetched
        except Passing as error:
            if time.monotonic() >= deadline:
                raise
            say(f"Still waiting, after an error. {error}")
        time.sleep(max(0.0, min(pause, deadline - time.monotonic())))
        pause = min(_SLOWING * pause, _LONGEST_POLL_SECONDS)


def _collect(ledger: Ledger, program_id: str, job: Job, backend: Backend) -> bool:
    """Brings a job's state up to date, and returns whether new shots were saved.

    Where the server names jobs, one that ended badly is asked about too: a twin may have shots.
    """
    ended = job.state in ("failed", "cancelled")
    settled = job.state == "unsent" or (ended and not job.remote_id)
    if results.is_saved(ledger, job) or (settled and not job.in_doubt):
        return False
    state, reason, twins = backend.status(program_id, job)
    ledger.note_twins(job, twins)
    if state == "done":
        if results.save(ledger, job, backend.results(program_id, job)):
            ledger.mark(job, "fetched", reason)  # a job that was stopped says why it is short
            return True
        ledger.mark(job, "fetched")  # the folder has these shots under another name
    elif state != "unknown":
        ledger.mark(job, state, reason)
    elif not ended and job.in_doubt:
        ledger.mark(job, "unsent", NO_REPLY)
    elif not ended:
        ledger.mark(job, "lost", reason)
    return False
