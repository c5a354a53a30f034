"""What jobs will cost, compared with what the account has left."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from rm_hw.backends.backend import Backend, Quota
from rm_hw.backends.ledger import Job, Ledger, Submission
from rm_hw.base.errors import InputError

_SPARE_SECONDS, _SPARE_SHARE = 5, 1.02


class Bill(NamedTuple):
    """The chip time that a submission needs, with the account's quota.

    Attributes:
        seconds, shots: the time and the shots of the jobs that the backend does not have yet.
        waiting: the seconds of the folder's jobs that the backend has, but may not have billed.
    """

    seconds: float
    shots: int
    waiting: float
    quota: Quota

    @property
    def left(self) -> float:
        return max(0.0, self.quota.seconds - self.waiting)

    @property
    def objection(self) -> str | None:
        """Why the jobs do not fit into the quota, or None if they do."""
        if self.seconds <= self.left:
            return None
        queued = ""
        if self.waiting > 0:
            queued = f", once the folder's unfinished jobs have had {self.waiting:,.0f} s"
        fitting = int(self.shots * max(0.0, self.left - _SPARE_SECONDS) / self.seconds)
        mend = f"About {fitting:,} shots would fit." if fitting else "Wait for more quota."
        return (
            f"{self.shots:,} shots take about {self.seconds:,.0f} s of chip time, and "
            f"{self.quota.whose} {self.left:,.0f} s{queued}. {mend}"
        )


def bill_for(ledger: Ledger, submission: Submission, backend: Backend) -> Bill | None:
    """The submission's bill in chip time, or None if the backend has no quota."""
    if (quota := backend.quota()) is None:
        return None
    due, waiting = [job for job in submission.jobs if job.state in ("unsent", "sending")], []
    for recorded in ledger.submissions:
        if backend.simulates or str(recorded.request.target) != str(backend.target):
            continue
        for job in recorded.jobs:
            if job.state == "running" or job.in_doubt:
                state = backend.status(recorded.program_id, job).state
                if state == "running":
                    waiting.append(job)
                if state != "unknown":
                    due = [other for other in due if other is not job]
    seconds, queued = (backend.chip_seconds(jobs) or 0.0 for jobs in (due, waiting))
    return Bill(seconds, sum(job.shots for job in due), queued, quota)


def over_the_cap(jobs: Sequence[Job], backend: Backend, cap: float | None) -> str | None:
    """Why these jobs may not be sent under this cap in credits, or None if they may."""
    if (credits := backend.credits(jobs)) is None:
        if cap is not None:
            raise InputError(f"--credits has no meaning for {backend.target}. Leave it out.")
        return None
    if not jobs or (credits <= cap if cap else not backend.spends_credits()):
        return None
    bill = f"These shots cost up to {math.ceil(credits):,} credits"
    if cap is None:
        enough = math.ceil(_SPARE_SHARE * credits)
        return f"{bill}. State the most that may be spent, as in --credits {enough}."
    return f"{bill}, and --credits is {cap:,g}. Raise that, or leave out --shots to spend it."
