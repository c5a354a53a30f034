"""What `submit` returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from rm_hw.backends.ledger import Job
from rm_hw.backends.status import about_twins, job_json, shots_in_jobs
from rm_hw.backends.target import Target
from rm_hw.studies.better_scheme import Advice
from rm_hw.suites.forecast import Forecast
from rm_hw.suites.outlook import Outlook


@dataclass(frozen=True)
class Submitted:
    """One submission, or in a dry run what would be sent.

    Attributes:
        forecast: what the shots should give, or None if the simulator cannot run the circuit.
        resumed: whether an interrupted submission was carried on, with no shots added to it.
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
                job_json(job) | ({"id": None} if self._unrecorded else {}) for job in self.jobs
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
        """Whether the jobs are in no ledger, so that their ids mean nothing."""
        return self.dry_run and not self.resumed

    def preflight(self) -> str:
        """What the user is told before anything is sent."""
        what = "Resuming an interrupted submission of" if self.resumed else "To send:"
        time = f", or about {self.chip_seconds:,.0f} s of chip time" if self.chip_seconds else ""
        if self.quota_seconds is not None:
            time += f", of {self.quota_seconds:,.0f} s"
        if self.most_seconds:
            time += f". It is stopped at {self.most_seconds:,} s"
        if self.credits:
            time += f", worth up to {self.credits:,.1f} credits"
        remarks = [
            *self.remarks,
            *(f"Warning: {warning}" for warning in self.warnings),
            self.advice,
        ]
        circuits = len({number for job in self.jobs for number in job.parts})
        subject = f"The {circuits} circuits pass" if circuits > 1 else "The circuit passes"
        return (
            f"{subject} the checks for {self.target}.\n{what} {shots_in_jobs(self.jobs)}{time}.\n"
            f"{self.forecast or 'No prediction: the simulator cannot run this circuit.'}"
        ) + "".join(f"\n{remark}" for remark in remarks if remark)

    def __str__(self) -> str:
        if self.dry_run:
            return f"{self.preflight()}\nDry run: nothing was sent or written."
        if not self.jobs:
            return "Nothing was sent: the folder has these shots already, fetched or on their way."
        done = f"Submitted {shots_in_jobs(self.jobs)} to {self.target}."
        return "\n".join([done, *about_twins(self.jobs)])
