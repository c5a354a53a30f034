"""Cancelling an experiment folder's unfinished jobs."""

from rm_hw.backends import results
from rm_hw.backends.backend import Backend
from rm_hw.backends.fetching import Backends
from rm_hw.backends.ledger import NO_REPLY, Job, Ledger, Progress, locked
from rm_hw.backends.status import Cancelled


def cancel_jobs(backends: Backends, say: Progress) -> Cancelled:
    """Stops each job that is queued or running, and gives up any that was not yet sent."""
    stopped = list[Job]()
    with locked(backends.folder, say) as ledger:
        # Unsent jobs are given up first, so that no later `submit` resumes them.
        for submission in ledger.submissions:
            submission.finished = True
            for job in submission.jobs:
                if job.state == "unsent" and not (job.in_doubt or results.is_saved(ledger, job)):
                    job.state, job.reason = "cancelled", "it was never sent"
                    stopped.append(job)
        ledger.save()

        def stop(program_id: str, job: Job, backend: Backend) -> None:
            if (job.state == "running" or job.in_doubt) and not results.is_saved(ledger, job):
                before = job.state
                _stop(ledger, program_id, job, backend)
                if before != job.state == "cancelled" or job.reason == "cancelling":
                    stopped.append(job)

        backends.visit(ledger, stop)
    return Cancelled(ledger.submissions, stopped)


def _stop(ledger: Ledger, program_id: str, job: Job, backend: Backend) -> None:
    if (status := backend.status(program_id, job)).state == "running":
        backend.cancel(program_id, job)
        status = backend.status(program_id, job)
    ledger.note_twins(job, status.twins)
    if status.state == "done":
        ledger.mark(job, "running", "finished, and waits to be fetched")
    elif status.state != "unknown":
        ledger.mark(job, status.state, status.reason)
    elif job.in_doubt:
        ledger.mark(job, "cancelled", NO_REPLY)
    else:
        ledger.mark(job, "lost", status.reason)
