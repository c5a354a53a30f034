"""The state of a folder's jobs, as `fetch` and `cancel` return it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from rm_hw.backends.ledger import STATES, Job, Request, Submission
from rm_hw.base.words import counted

_MOST_LISTED = 10


def shots_in_jobs(jobs: Sequence[Job]) -> str:
    return f"{counted(sum(job.shots for job in jobs), 'shot')} in {counted(len(jobs), 'job')}"


def job_json(job: Job) -> dict[str, Any]:
    names = "id", "shots", "state", "reason", "remote_id"
    return {name: getattr(job, name) for name in names} | {"twins": list(map(asdict, job.twins))}


def about_twins(jobs: Sequence[Job]) -> list[str]:
    """A warning for each job that the service received more than once."""
    lines = []
    for job in (job for job in jobs if job.twins):
        states = ", ".join(f"{twin.remote_id} {twin.state}" for twin in job.twins)
        billed = f"{sum(twin.seconds or 0 for twin in job.twins):,.0f} s of chip time"
        if not any(twin.seconds is not None for twin in job.twins):
            credits = [twin.credits for twin in job.twins if twin.credits is not None]
            billed = f"{sum(credits):,.1f} credits" if credits else "nothing"
        unbilled = any(twin.seconds is None and twin.credits is None for twin in job.twins)
        unsettled = " so far" if unbilled else ""
        ran = any(twin.state in ("running", "done") for twin in job.twins)
        shots = " The shots of those that ran are saved too." if ran else ""
        lines.append(
            f"Warning: the service received {job.id} {len(job.twins) + 1} times. Its twins "
            f"({states}) have been billed {billed}{unsettled}.{shots}"
        )
    return lines


def _job_name(job: Job) -> str:
    return f"{job.id}, known there as {job.remote_id}" if job.remote_id else job.id


@dataclass(frozen=True)
class _FolderJobs:
    """Every job of a folder."""

    submissions: Sequence[Submission]

    @property
    def jobs(self) -> list[Job]:
        return [job for submission in self.submissions for job in submission.jobs]

    def _jobs_in(self, state: str) -> list[Job]:
        return [job for job in self.jobs if job.state == state]

    def _states_json(self) -> dict[str, Any]:
        return {
            "states": {state: len(self._jobs_in(state)) for state in STATES},
            "jobs": [job_json(job) for job in self.jobs],
        }

    def _lines(self) -> list[str]:
        lines = []
        for state in STATES:
            if jobs := self._jobs_in(state):
                lines.append(f"{state}: {shots_in_jobs(jobs)}")
            if state == "unsent":
                continue
            listed = [job for job in jobs if job.reason] if state == "fetched" else jobs
            for job in listed[:_MOST_LISTED]:
                lines.append(f"  {_job_name(job)}" + (f" ({job.reason})" if job.reason else ""))
        return lines + about_twins(self.jobs)


@dataclass(frozen=True)
class Fetched(_FolderJobs):
    """A folder's jobs after fetching. `new_shots` counts the shots that this call saved."""

    new_shots: int

    @property
    def shots(self) -> int:
        """The number of shots fetched so far, by this call and by earlier ones."""
        return sum(job.shots for job in self._jobs_in("fetched"))

    @property
    def running(self) -> bool:
        """Whether any job is still queued or running."""
        return bool(self._jobs_in("running"))

    @property
    def complete(self) -> bool:
        """Whether no job runs, and the latest submission gave all its shots.

        Earlier submissions do not count, since the latest may have made up for their losses.
        """
        latest = self.submissions[-1].jobs
        return not self.running and all(j.state == "fetched" and not j.reason for j in latest)

    def to_json(self) -> dict[str, Any]:
        counts = {"shots": self.shots, "new_shots": self.new_shots, "complete": self.complete}
        return counts | self._states_json()

    def __str__(self) -> str:
        lines = [f"Fetched {self.new_shots:,} new shots.", *self._lines()]
        if self.running:
            lines.append("Fetch again later, or add --wait SECONDS.")
        lines += [interruption(s.request) for s in self.submissions if not s.finished]
        ended, latest = ("failed", "cancelled", "lost"), self.submissions[-1].jobs
        if any(job.state in ended or (job.state == "fetched" and job.reason) for job in latest):
            lines.append("No job is sent again by itself. `submit --top-up` makes up the shots.")
        return "\n".join(lines)


@dataclass(frozen=True)
class Cancelled(_FolderJobs):
    """A folder's jobs after cancelling. `cancelled` holds the jobs that this call stopped."""

    cancelled: Sequence[Job]

    def to_json(self) -> dict[str, Any]:
        return {"cancelled": [job.id for job in self.cancelled]} | self._states_json()

    def __str__(self) -> str:
        done = (
            f"Cancelled {shots_in_jobs(self.cancelled)}."
            if self.cancelled
            else "Nothing to cancel."
        )
        return "\n".join([done, *self._lines()])


def interruption(request: Request) -> str:
    unit, amount = request.budget.priced or ("shots", request.shots)
    asked = f"{amount:,.13g} {unit}"
    return (
        f"A submission of {asked} to {request.target} was interrupted. "
        "Its own submit command, unchanged, resumes it."
    )
