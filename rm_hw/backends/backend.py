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
    """The chip time that an account has left.

    Attributes:
        whose: the words that lead up to the seconds in a message, such as "the account has".
    """

    seconds: float
    whose: str


class Passing(InputError):
    """Passing trouble with a service, which may be over at the next try."""


class Busy(Passing):
    """The service turned a request away for coming too soon after others, and did nothing."""


class Backend(ABC):
    """A place that runs the jobs of one folder.

    The caller keeps the ledger, and so makes it safe to kill the process at any time.
    A backend that keeps no jobs needs only `results`.

    Args:
        circuits: the circuits of a suite, or a single circuit. All are for the same device.
        connection: an object of the user's that reaches the backend, if one was given.
    """

    keeps_jobs: ClassVar[bool] = False
    """Whether jobs wait there to be fetched. If not, `submit` asks for each result at once."""
    simulates: ClassVar[bool] = False
    """Whether the backend simulates its shots, from the target's noise model and a job's seed."""
    noiseless: ClassVar[bool] = False
    """Whether the backend simulates with no noise, so slowly that no default budget applies."""
    settings: ClassVar[Sequence[str]] = ()
    """The names, among the registry's `SETTINGS`, that the backend takes."""
    most_shots: ClassVar[int] = 5_000_000
    """The most shots that one job can hold."""
    usual_shots: ClassVar[int] = 1_000_000
    """The number of shots in one job, unless the user says otherwise."""

    def __init__(
        self, target: Target, circuits: Sequence[AnnotatedCircuit], connection: Any = None
    ) -> None:
        self.target, self.circuits, self.connection = target, circuits, connection
        self.device = circuits[0].device
        self.leeway = math.inf
        """The user's cap in credits, divided by the price of the jobs that are being sent."""

    @classmethod
    def accepted(cls, asked: Target, connection: Any) -> Target:
        """The target to record for what the user asked. Raises if the backend cannot take it."""
        if unsupported := [name for name in asked.settings if name not in cls.settings]:
            flag = unsupported[0].replace("_", "-")
            raise InputError(f"The backend {asked.kind} takes no --{flag}. Leave it out.")
        if connection is not None:
            raise InputError(
                f"The backend {asked.kind} takes no {type(connection).__name__}. Leave it out."
            )
        return replace(asked, noise=asked.noise if cls.simulates else None)

    @classmethod
    def describe(cls, target: Target) -> str:
        """The target in words. Shots from targets with different descriptions are never pooled."""
        simulated = f" (simulated, noise {target.noise})" if cls.simulates else ""
        return f"the backend {target.kind}{simulated}"

    @classmethod
    def device_now(cls, name: str) -> Device | None:
        """The named backend's chip as it is calibrated now, or None if that cannot be asked."""
        return None

    def check(self) -> list[str]:
        """Raises an `InputError` if a circuit breaks a firm rule, and returns any warnings."""
        for annotated in self.circuits:
            check_device(annotated.circuit, StoredDevice(self.device), self.device.name)
        return []

    def parts(self, job: Job) -> list[AnnotatedCircuit]:
        """The circuits that the job runs, in order, for `job.each` shots each."""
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
        """Whether jobs really cost credits, in which case nothing is sent without a cap."""
        return False

    def remarks(self, jobs: Sequence[Job]) -> list[str]:
        """What else the user should know before these jobs start."""
        return []

    def quota(self) -> Quota | None:
        return None

    def largest_job(self) -> int:
        return self.most_shots

    def send(self, program_id: str, job: Job) -> str | None:
        """Hands the job over, and returns once the backend has it.

        Sending the same job again must not run it twice. A backend that names jobs itself returns
        that name.
        """
        return None

    def status(self, program_id: str, job: Job) -> Status:
        """Looks up a job whose results are not yet saved, perhaps from another process."""
        return Status("unknown", "its file is gone")

    def cancel(self, program_id: str, job: Job) -> None:
        """Asks for a running job to be stopped. It may have ended meanwhile."""
        return None

    @abstractmethod
    def results(self, program_id: str, job: Job) -> Sequence[cirq.Result]:
        """For each of the job's parts, one bit for each shot and each of that circuit's keys."""


def circuit_by_circuit(job: Job, run: Callable[[int, int], cirq.Result]) -> list[cirq.Result]:
    """The results of a job's parts, from a single run of each circuit.

    This suits a simulator, which does not drift. `run` takes a circuit's number and its shots.
    """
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
    backend: type[Backend] = BACKENDS[entry]
    return backend


def given_connections(**connections: Any) -> dict[str, Any]:
    """The connections that the user gave, by name. Giving more than one is an error."""
    given = {name: value for name, value in connections.items() if value is not None}
    if len(given) > 1:
        raise InputError(f"Give either {' or '.join(f'`{name}`' for name in given)}.")
    return given
