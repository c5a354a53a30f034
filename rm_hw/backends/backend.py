"""What a backend is: somewhere that takes a circuit's jobs, and later gives their results."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Literal, NamedTuple

import cirq

from rm_hw.annotated import AnnotatedCircuit
from rm_hw.backends.ledger import Job, Twin
from rm_hw.backends.registry import BACKENDS, entry_for
from rm_hw.backends.target import Target
from rm_hw.backends.tariff import Tariff
from rm_hw.backends.validation import StoredDevice, check_device
from rm_hw.base.errors import InputError
from rm_hw.devices.device import Device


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
    """Runs the jobs of one folder. The ledger, and so safety from a kill, is not its concern.

    A backend that keeps no jobs needs only `results`.

    Args:
        circuits: those of a suite, or the one of an experiment. All are for the same device.
        connection: an object of the user's that reaches the backend, if one was given.
    """

    keeps_jobs: ClassVar[bool] = False
    """Whether a job waits there to be fetched. If not, `submit` asks for each result at once."""
    simulates: ClassVar[bool] = False
    """Whether it makes up its shots from the target's noise model and each job's seed."""
    noiseless: ClassVar[bool] = False
    """Whether it simulates with no noise, and so slowly that it has no usual number of shots."""
    settings: ClassVar[Sequence[str]] = ()
    """Those of the registry's `SETTINGS` that it takes."""
    most_shots: ClassVar[int] = 5_000_000
    """In one job."""
    usual_shots: ClassVar[int] = 1_000_000
    """In one job, unless the user says otherwise."""

    def __init__(
        self, target: Target, circuits: Sequence[AnnotatedCircuit], connection: Any = None
    ) -> None:
        self.target, self.circuits, self.connection = target, circuits, connection
        self.device = circuits[0].device
        self.leeway = math.inf
        """The user's cap over `credits` of the jobs that are being sent."""

    @classmethod
    def accepted(cls, asked: Target, connection: Any) -> Target:
        """The target to record for what the user asked, or an `InputError`."""
        if strange := [name for name in asked.settings if name not in cls.settings]:
            flag = strange[0].replace("_", "-")
            raise InputError(f"The backend {asked.kind} takes no --{flag}. Leave it out.")
        if connection is not None:
            raise InputError(
                f"The backend {asked.kind} takes no {type(connection).__name__}. Leave it out."
            )
        return replace(asked, noise=asked.noise if cls.simulates else None)

    @classmethod
    def describe(cls, target: Target) -> str:
        """Shots from targets with different descriptions are never pooled."""
        simulated = f" (simulated, noise {target.noise})" if cls.simulates else ""
        return f"the backend {target.kind}{simulated}"

    @classmethod
    def device_now(cls, name: str) -> Device | None:
        """The chip of the backend of this name as it is calibrated now, if it can be asked."""
        return None

    def check(self) -> list[str]:
        """Raises an `InputError` if a circuit breaks a firm rule, and returns any warnings."""
        for own in self.circuits:
            check_device(own.circuit, StoredDevice(self.device), self.device.name)
        return []

    def parts(self, job: Job) -> list[AnnotatedCircuit]:
        """What the job runs, in order, for `job.each` shots each."""
        return [self.circuits[number] for number in job.order]

    def tariff(self) -> Tariff | None:
        return None

    def chip_today(self) -> Device | None:
        """The chip as it is calibrated now, if the backend can tell."""
        return None

    def chip_seconds(self, jobs: Sequence[Job]) -> float | None:
        """The time that these jobs would be billed for, if the backend can tell."""
        return None

    def most_seconds(self, job: Job) -> int | None:
        """The chip time after which the backend is told to stop a job, if it can be told."""
        return None

    def credits(self, jobs: Sequence[Job]) -> float | None:
        """The most that these jobs should cost, where the vendor bills in credits."""
        return None

    def spends_credits(self) -> bool:
        """If so, nothing is sent without a cap."""
        return False

    def remarks(self, jobs: Sequence[Job]) -> list[str]:
        """What else the user should know before these jobs start."""
        return []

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
    def results(self, program_id: str, job: Job) -> Sequence[cirq.Result]:
        """For each of the job's parts, one bit for each shot and each of that circuit's keys."""


def circuit_by_circuit(job: Job, run: Callable[[int, int], cirq.Result]) -> list[cirq.Result]:
    """For a simulator, which does not drift. `run` takes a circuit's number and all its shots."""
    if not job.parts:
        return [run(0, job.shots)]
    pieces = {}
    for number, times in sorted(Counter(job.parts).items()):
        records = run(number, times * job.each).records
        pieces[number] = [
            cirq.ResultDict(records={key: bits[i::times] for key, bits in records.items()})
            for i in range(times)
        ]
    return [pieces[number].pop() for number in job.parts]


def backend_class(name: str) -> type[Backend]:
    if not isinstance(name, str) or (entry := entry_for(name)) is None:
        raise InputError(f"Unknown backend {name!r}. Choose from: {', '.join(BACKENDS)}.")
    found: type[Backend] = BACKENDS[entry]
    return found


def given_connections(**connections: Any) -> dict[str, Any]:
    """At most one of them."""
    if len(given := {name: each for name, each in connections.items() if each is not None}) > 1:
        raise InputError(f"Give either {' or '.join(f'`{name}`' for name in given)}.")
    return given
