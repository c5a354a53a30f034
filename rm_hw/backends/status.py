"""What `submit`, `fetch` and `cancel` return."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from rm_hw.backends.advice import Advice
from rm_hw.backends.forecast import Forecast
from rm_hw.backends.ledger import STATES, Job, Request, Submission
from rm_hw.backends.target import Target
from rm_hw.suites.outlook import Outlook

_MOST_LISTED = 10


def _count(jobs: Sequence[Job]) -> str:
    shots = sum(job.shots for job in jobs)
    return f"{shots:,} shot{'s' * (shots != 1)} in {len(jobs):,} job{'s' * (len(jobs) != 1)}"


def _job_json(job: Job) -> dict[str, Any]:
    names = "id", "shots", "state", "reason", "remote_id"
    return {name: getattr(job, name) for name in names} | {"twins": list(map(asdict, job.twins))}


def _about_twins(jobs: Sequence[Job]) -> list[str]:
    lines = []
    for job in (job for job in jobs if job.twins):
        states = ", ".join(f"{twin.remote_id} {twin.state}" for twin in job.twins)
        billed = f"{sum(twin.seconds or 0 for twin in job.twins):,.0f} s of chip time"
        if not any(twin.seconds is not None for twin in job.twins):
            credits = [twin.credits for twin in job.twins if twin.credits is not None]
            billed = f"{sum(credits):,.1f} credits" if credits else "nothing"
        unsettled = " so far" * any(t.seconds is None and t.credits is None for t in job.twins)
        shots = " The shots of those that ran are saved too." * any(
            twin.state in ("running", "done") for twin in job.twins
        )
        lines.append(
            f"Warning: the service received {job.id} {len(job.twins) + 1} times. Its twins "
            f"({states}) have been billed {billed}{unsettled}.{shots}"
        )
    return lines


def _job_name(job: Job) -> str:
    return f"{job.id}, known there as {job.remote_id}" if job.remote_id else job.id


@dataclass(frozen=True)
class Submitted:
    """One submission, or in a dry run what would be sent.

    Attributes:
        forecast: None if the simulator cannot run the circuit.
        resumed: an interrupted submission was carried on, and no shots were added to it.
        chip_seconds: the time that the jobs would be billed for, where that can be told.
        most_seconds: the time after which they are stopped, all together.
        quota_seconds: what the account has left for them, or for a snapshot what the free plan has.
        advice: a scheme that would keep far more shots, if next to none will be kept.
        credits: the most that the jobs should cost, where the vendor bills in credits.
    """

    target: Target
    jobs: Sequence[Job]
    forecast: Forecast | Outlook | None
    resumed: bool
    dry_run: bool
    warnings: Sequence[str] = ()
    chip_seconds: float | None = None
    most_seconds: int | None = None
    quota_seconds: float | None = None
    advice: Advice | None = None
    credits: float | None = None
    remarks: Sequence[str] = ()

    @property
    def shots(self) -> int:
        return sum(job.shots for job in self.jobs)

    def to_json(self) -> dict[str, Any]:
        return {
            "backend": self.target.kind,
            "shots": self.shots,
            "jobs": [
                _job_json(job) | ({"id": None} if self._unrecorded else {}) for job in self.jobs
            ],
            "predicted": self.forecast and self.forecast.to_json(),
            "chip_seconds": self.chip_seconds,
            "most_seconds": self.most_seconds,
            "quota_seconds": self.quota_seconds,
            "credits": self.credits,
            "remarks": list(self.remarks),
            "advice": self.advice and self.advice.to_json(),
            "resumed": self.resumed,
            "dry_run": self.dry_run,
            "warnings": list(self.warnings),
        }

    @property
    def _unrecorded(self) -> bool:
        return self.dry_run and not self.resumed

    def preflight(self) -> str:
        what = "Resuming an interrupted submission of" if self.resumed else "To send:"
        time = f", or about {self.chip_seconds:,.0f} s of chip time" if self.chip_seconds else ""
        time += f", of {self.quota_seconds:,.0f} s" if self.quota_seconds is not None else ""
        time += f". It is stopped at {self.most_seconds:,} s" if self.most_seconds else ""
        time += f", worth up to {self.credits:,.1f} credits" if self.credits else ""
        remarks = [
            *self.remarks,
            *(f"Warning: {warning}" for warning in self.warnings),
            self.advice,
        ]
        circuits = len({number for job in self.jobs for number in job.parts})
        subject = f"The {circuits} circuits pass" if circuits > 1 else "The circuit passes"
        return (
            f"{subject} the checks for {self.target}.\n{what} {_count(self.jobs)}{time}.\n"
            f"{self.forecast or 'No prediction: the simulator cannot run this circuit.'}"
        ) + "".join(f"\n{remark}" for remark in remarks if remark)

    def __str__(self) -> str:
        if self.dry_run:
            return f"{self.preflight()}\nDry run: nothing was sent or written."
        if not self.jobs:
            return "Nothing was sent: the folder has these shots already, fetched or on their way."
        done = f"Submitted {_count(self.jobs)} to {self.target}."
        return "\n".join([done, *_about_twins(self.jobs)])


@dataclass(frozen=True)
class _Folder:
    """Every job of a folder."""

    submissions: Sequence[Submission]

    @property
    def jobs(self) -> list[Job]:
        return [job for submission in self.submissions for job in submission.jobs]

    def _in(self, state: str) -> list[Job]:
        return [job for job in self.jobs if job.state == state]

    def _states_json(self) -> dict[str, Any]:
        return {
            "states": {state: len(self._in(state)) for state in STATES},
            "jobs": [_job_json(job) for job in self.jobs],
        }

    def _lines(self) -> list[str]:
        lines = []
        for state in STATES:
            if jobs := self._in(state):
                lines.append(f"{state}: {_count(jobs)}")
            listed = [job for job in jobs if job.reason] if state == "fetched" else jobs
            for job in listed[:_MOST_LISTED] if state != "unsent" else ():
                lines.append(f"  {_job_name(job)}" + (f" ({job.reason})" if job.reason else ""))
        return lines + _about_twins(self.jobs)


@dataclass(frozen=True)
class Fetched(_Folder):
    """A folder's jobs after fetching. `new_shots` are those that this call saved."""

    new_shots: int

    @property
    def shots(self) -> int:
        """All that have been fetched."""
        return sum(job.shots for job in self._in("fetched"))

    @property
    def running(self) -> bool:
        """Whether any job is still queued or running."""
        return bool(self._in("running"))

    @property
    def complete(self) -> bool:
        """Nothing runs, and the latest submission gave all its shots. It makes up for others."""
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
class Cancelled(_Folder):
    """A folder's jobs after cancelling. `cancelled` are those that this call stopped."""

    cancelled: Sequence[Job]

    def to_json(self) -> dict[str, Any]:
        return {"cancelled": [job.id for job in self.cancelled]} | self._states_json()

    def __str__(self) -> str:
        done = f"Cancelled {_count(self.cancelled)}." if self.cancelled else "Nothing to cancel."
        return "\n".join([done, *self._lines()])


def interruption(request: Request) -> str:
    unit, amount = request.budget.priced or ("shots", request.shots)
    asked = f"{amount:,.13g} {unit}"
    return (
        f"A submission of {asked} to {request.target} was interrupted. "
        "Its own submit command, unchanged, resumes it."
    )
