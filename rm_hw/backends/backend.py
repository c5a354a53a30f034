"""What a backend is: somewhere that takes a circuit's jobs, and later gives their results."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar, Literal, NamedTuple

import cirq

from rm_hw.backends.ledger import Job, Target, Twin
from rm_hw.backends.registry import BACKENDS, entry_for
from rm_hw.backends.validation import StoredDevice, check_device
from rm_hw.base.errors import InputError
from rm_hw.devices.device import Device
from rm_hw.experiment import Experiment


class Status(NamedTuple):
    """What a backend says of a job. "unknown" means that it does not have the job."""

    state: Literal["unknown", "running", "done", "failed", "cancelled"]
    reason: str | None = None
    twins: Sequence[Twin] = ()


class Quota(NamedTuple):
    """The chip time that is left. `whose` is the start of a sentence that ends in those seconds."""

    seconds: float
    whose: str


class Passing(InputError):
    """Trouble with a service that may be over at the next try."""


class Busy(Passing):
    """The service turned a request away for coming too soon after others, and did nothing."""


class Backend(ABC):
    """Runs the jobs of one experiment. The ledger, and so safety from a kill, is not its concern.

    A backend that keeps no jobs needs only `result`.

    Args:
        connection: an object of the user's that reaches the backend, if one was given.
    """

    keeps_jobs: ClassVar[bool] = False
    """Whether a job waits there to be fetched. If not, `submit` asks for each result at once."""
    simulates: ClassVar[bool] = False
    """Whether it makes up its shots from the target's noise model and each job's seed."""
    most_shots: ClassVar[int] = 5_000_000
    """In one job."""
    usual_shots: ClassVar[int] = 1_000_000
    """In one job, unless the user says otherwise."""

    def __init__(self, target: Target, experiment: Experiment, connection: Any = None) -> None:
        self.target, self.experiment, self.connection = target, experiment, connection

    @classmethod
    def accepted(cls, asked: Target, connection: Any) -> Target:
        """The target to record for what the user asked, or an `InputError`."""
        if connection is not None or asked != Target(asked.kind, noise=asked.noise):
            raise InputError(
                f"The backend {asked.kind} takes no project, processor, configuration, engine or "
                "sampler. Leave them out."
            )
        return replace(asked, noise=asked.noise if cls.simulates else None)

    @classmethod
    def describe(cls, target: Target) -> str:
        """Shots from targets with different descriptions are never pooled."""
        simulated = f" (simulated, noise {target.noise})" if cls.simulates else ""
        return f"the backend {target.kind}{simulated}"

    def check(self) -> list[str]:
        """Raises an `InputError` if the circuit breaks a firm rule, and returns any warnings."""
        device = self.experiment.device
        check_device(self.experiment.circuit, StoredDevice(device), device.name)
        return []

    def chip_today(self) -> Device | None:
        """The chip as it is calibrated now, if the backend can tell."""
        return None

    def chip_seconds(self, jobs: Sequence[Job]) -> float | None:
        """The time that these jobs would be billed for, if the backend can tell."""
        return None

    def most_seconds(self, job: Job) -> int | None:
        """The chip time after which the backend is told to stop a job, if it can be told."""
        return None

    def quota(self) -> Quota | None:
        return None

    def largest_job(self) -> int:
        return self.most_shots

    def send(self, program_id: str, job: Job) -> str | None:
        """Returns once the backend has the job. Sending a job again must run nothing anew.

        A backend that names jobs itself returns that name.
        """
        return None

    def status(self, program_id: str, job: Job) -> Status:
        """Finds a job again, perhaps from another process. Not asked once its result is saved."""
        return Status("unknown", "its file is gone")

    def cancel(self, program_id: str, job: Job) -> None:
        """Asks for a running job to be stopped. It may have ended meanwhile."""
        return None

    @abstractmethod
    def result(self, program_id: str, job: Job) -> cirq.Result:
        """One bit for each shot and each of the experiment's keys."""


def backend_class(name: str) -> type[Backend]:
    if not isinstance(name, str) or (entry := entry_for(name)) is None:
        raise InputError(f"Unknown backend {name!r}. Choose from: {', '.join(BACKENDS)}.")
    found: type[Backend] = BACKENDS[entry]
    return found
