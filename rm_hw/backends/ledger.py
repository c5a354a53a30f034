"""`jobs.json`: what has been sent from an experiment folder, written before it is sent."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal, get_args

import filelock

from rm_hw.backends.registry import FIRST_SETTINGS
from rm_hw.backends.target import Target
from rm_hw.base import storage
from rm_hw.base.arguments import MAX_SHOTS, Budget, check_seed, whole_number
from rm_hw.base.errors import InputError
from rm_hw.suites.suite import names_in

FORMAT_VERSION = 5
_ADDED = {"remote_id": 2, "twins": 3, "parts": 4}
"""The version in which a job gains each field. A ledger has the oldest version that holds it."""

Progress = Callable[[str], None]

JobState = Literal["unsent", "sending", "running", "fetched", "failed", "cancelled", "lost"]
STATES: tuple[JobState, ...] = get_args(JobState)
LIVE = ("sending", "running", "fetched")
"""Jobs in these states have given shots, or may yet."""
NO_REPLY = "no reply came, and the backend does not list it"


@dataclass(frozen=True)
class Request:
    """What a submission was asked for. An equal request resumes it.

    Attributes:
        shots: 0 if the budget is in `seconds` or `credits` instead.
        top_up: whether the budget is the folder's total, so that only what is missing is sent.
        seconds, credits: stored from versions 4 and 5 of the ledger on.
    """

    target: Target
    shots: int
    seed: int | None
    top_up: bool
    seconds: float | None = None
    credits: float | None = None

    @property
    def budget(self) -> Budget:
        return Budget(self.shots, self.seconds, self.credits)


@dataclass(frozen=True)
class Twin:
    """A further copy of a job, which the server made when a request reached it again.

    Attributes:
        seconds, credits: what was billed for it, as far as that is known.
    """

    remote_id: str
    state: Literal["running", "done", "failed", "cancelled"]
    seconds: float | None
    credits: float | None = None


@dataclass
class Job:
    """Some shots that a backend runs at once.

    Attributes:
        shots: the number asked for and, once the job is fetched, the number received.
        seed: the seed of a simulating backend, which samples anew whenever it is asked for results.
        state: "sending" means that the backend may or may not have the job.
        remote_id: the backend's own name for the job, if it gives one.
        parts: for a suite, the numbers of its circuits in the order in which they run. Each part
            has the same shots.
    """

    id: str
    shots: int
    seed: int | None
    state: JobState = "unsent"
    reason: str | None = None
    remote_id: str | None = None
    twins: Sequence[Twin] = ()
    parts: Sequence[int] = ()

    @property
    def order(self) -> Sequence[int]:
        """The numbers of the circuits in the order in which they run; (0,) for a lone circuit."""
        return self.parts or (0,)

    @property
    def each(self) -> int:
        """The number of shots in each part."""
        return self.shots // len(self.order)

    @property
    def in_doubt(self) -> bool:
        """Whether the job was sent and no reply came.

        A server can list a job late, so the doubt remains after it has once denied having it.
        """
        return self.state == "sending" or self.reason == NO_REPLY


@dataclass
class Submission:
    """The jobs of one request.

    Attributes:
        circuit: the digest of the circuits that were sent.
        finished: whether the submit command ran to its end, or the submission was cancelled.
    """

    program_id: str
    circuit: str
    request: Request
    jobs: list[Job]
    finished: bool = False


class Ledger:
    """A folder's submissions. Reading them fails if a circuit has changed since they were sent.

    Attributes:
        folders: the folder of each circuit. Only a suite has more than one.
        circuit: the digest of the circuits as they are now.
    """

    def __init__(self, folder: storage.PathLike) -> None:
        self.folder = Path(folder)
        self._path = self.folder / "jobs.json"
        self.folders = [self.folder / name for name in names_in(folder)] or [self.folder]
        self.circuit = _digest([subfolder / "circuit.json" for subfolder in self.folders])
        self.submissions = self._read() if self._path.exists() else []
        if any(submission.circuit != self.circuit for submission in self.submissions):
            which = self.folder / ("*" if self.folders != [self.folder] else "") / "circuit.json"
            raise InputError(
                f"{which} has changed since jobs were submitted, so their "
                "shots would be misread. Put the old circuit back, and give the new one a folder "
                "of its own."
            )

    @property
    def jobs(self) -> list[Job]:
        return [job for submission in self.submissions for job in submission.jobs]

    def _read(self) -> list[Submission]:
        document = storage.read_json(self._path)
        storage.check_version(document, FORMAT_VERSION, str(self._path))
        with storage.well_formed(str(self._path)):
            submissions = []
            for entry in document["submissions"]:
                request = entry["request"] | {
                    "target": Target.from_json(entry["request"]["target"])
                }
                jobs = [
                    Job(**job | {"twins": tuple(Twin(**twin) for twin in job.get("twins", ()))})
                    for job in entry["jobs"]
                ]
                submissions.append(
                    Submission(**entry | {"request": Request(**request), "jobs": jobs})
                )
                _check(submissions[-1], len(self.folders))
        return submissions

    def _oldest_version(self) -> int:
        """The oldest version of `jobs.json` that can hold everything in this ledger."""
        versions = [1]
        for request in (submission.request for submission in self.submissions):
            if request.seconds:
                versions.append(4)
            if request.credits or request.target.settings.keys() - FIRST_SETTINGS:
                versions.append(5)
        for job in self.jobs:
            versions += [since for name, since in _ADDED.items() if getattr(job, name)]
            if any(twin.credits is not None for twin in job.twins):
                versions.append(5)
        return max(versions)

    def save(self) -> None:
        version = self._oldest_version()
        submissions = [_submission_json(submission, version) for submission in self.submissions]
        document = {"format_version": version, "submissions": submissions}
        storage.write_text(self._path, storage.dump_json(document, depth=4), replace=True)

    def mark(self, job: Job, state: JobState, reason: str | None = None) -> None:
        if (job.state, job.reason) != (state, reason):
            job.state, job.reason = state, reason
            self.save()

    def note_twins(self, job: Job, twins: Sequence[Twin]) -> None:
        if twins and tuple(twins) != tuple(job.twins):
            job.twins = tuple(twins)
            self.save()


def _submission_json(submission: Submission, version: int) -> dict[str, Any]:
    """A submission's entry in `jobs.json`, without the fields that later versions added."""
    entry = asdict(submission)
    entry["request"]["target"] = submission.request.target.to_json()
    if version < 5:
        del entry["request"]["credits"]
        for job in entry["jobs"]:
            for twin in job["twins"]:
                del twin["credits"]
    if version < 4:
        del entry["request"]["seconds"]
    for job in entry["jobs"]:
        for name, since in _ADDED.items():
            if since > version:
                del job[name]
    return entry


def _check(submission: Submission, circuits: int) -> None:
    for job in submission.jobs:
        if not re.fullmatch(r"[\w-]+", job.id):  # it names a file
            raise ValueError(f"{job.id!r} is not a job id")
        if not re.fullmatch(r"[\w-]*", job.remote_id or ""):  # it goes into a request
            raise ValueError(f"{job.remote_id!r} is not a server's job id")
        bills = (bill for twin in job.twins for bill in (twin.seconds, twin.credits))
        if not all(isinstance(bill, int | float | None) for bill in bills):
            raise ValueError("a twin's seconds or credits are not a number")
        if not all(type(number) is int and 0 <= number < circuits for number in job.parts):
            raise ValueError(f"the parts of {job.id} are not the numbers of the folder's circuits")
        if job.state not in STATES:
            raise ValueError(f"{job.state!r} is not a job's state")
        try:
            whole_number("shots", job.shots, 0, MAX_SHOTS)
            check_seed(job.seed)
        except InputError as error:
            raise ValueError(str(error).removesuffix(".")) from None


def _digest(paths: Sequence[Path]) -> str:
    """A hash of the files' parsed JSON, since a checkout or an editor may change their bytes."""
    digest = hashlib.sha256()
    for path in paths:
        digest.update(json.dumps(storage.read_json(path), sort_keys=True).encode())
    return digest.hexdigest()


@contextmanager
def locked(folder: storage.PathLike, progress: Progress) -> Iterator[Ledger]:
    """The ledger, for this process alone. The system frees the lock of a process that is killed."""
    lock = filelock.FileLock(Path(folder) / ".jobs.lock")
    try:
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout:
            progress(f"Waiting for another submit or fetch in {folder} to end.")
            lock.acquire()
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}.") from None
    try:
        yield Ledger(folder)
    finally:
        lock.release()
