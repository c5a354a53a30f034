"""`jobs.json`: what has been sent from an experiment folder, written before it is sent."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal, get_args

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
        shots: 0 if `seconds` or `credits` were asked for instead. They came with versions 4 and 5.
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
        shots: those asked for and, once fetched, those received.
        seed: for a backend that simulates, and so samples anew whenever it is asked for results.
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
        """The parts, where a single experiment has its circuit as the only one."""
        return self.parts or (0,)

    @property
    def each(self) -> int:
        return self.shots // len(self.order)

    @property
    def in_doubt(self) -> bool:
        """It was sent with no reply. A server can list a job late, so one "no" is not final."""
        return self.state == "sending" or self.reason == NO_REPLY


@dataclass
class Submission:
    """`circuit` is the digest of what was sent. `finished`: the submit command ran to its end."""

    program_id: str
    circuit: str
    request: Request
    jobs: list[Job]
    finished: bool = False


class Ledger:
    """Reads the folder's submissions, and refuses them if a circuit has changed since.

    Attributes:
        folders: where each circuit lies. Only a suite has more than one.
    """

    def __init__(self, folder: storage.PathLike) -> None:
        self.folder = Path(folder)
        self._path = self.folder / "jobs.json"
        self.folders = [self.folder / name for name in names_in(folder)] or [self.folder]
        self.circuit = _digest([each / "circuit.json" for each in self.folders])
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

    def save(self) -> None:
        submissions = [asdict(submission) for submission in self.submissions]
        for written, own in zip(submissions, self.submissions):
            written["request"]["target"] = own.request.target.to_json()
        used = (since for name, since in _ADDED.items() for job in self.jobs if getattr(job, name))
        requests = [submission.request for submission in self.submissions]
        timed = (4 for request in requests if request.seconds)
        billed = (5 for r in requests if r.credits or r.target.settings.keys() - FIRST_SETTINGS)
        doubled = (5 for job in self.jobs for twin in job.twins if twin.credits is not None)
        version = max([*used, *timed, *billed, *doubled], default=1)
        for submission in submissions if version < 5 else ():
            twins = (twin for job in submission["jobs"] for twin in job["twins"])
            for entry in submission["request"], *twins:
                del entry["credits"]
            if version < 4:
                del submission["request"]["seconds"]
        for job in (job for submission in submissions for job in submission["jobs"]):
            for name in (name for name, since in _ADDED.items() if since > version):
                del job[name]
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
    """Of the JSON and not of its bytes, which a checkout or an editor may change."""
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
