"""Jobs on Quantinuum's service, Nexus.

The server gives each job its id, and its reply can be lost. So a job has our own id as its name,
and is looked for by that name before it is sent. No compile job is ever made.
"""

import math
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import cirq

from rm_hw.backends.backend import Busy, Passing, Status
from rm_hw.backends.ledger import Job, Twin
from rm_hw.backends.target import Target
from rm_hw.backends.validation import quoted
from rm_hw.base import extras
from rm_hw.base.errors import InputError
from rm_hw.vendors.quantinuum.billed import BilledBackend, BilledProgram
from rm_hw.vendors.quantinuum.credits import JOB_SHOTS, MOST_A_SHOT, PROGRAM_SHOTS
from rm_hw.vendors.quantinuum.devices import MACHINES
from rm_hw.vendors.quantinuum.hqs import to_tket
from rm_hw.vendors.quantinuum.qir import qir_text
from rm_hw.vendors.quantinuum.results import as_cirq_result

_SYSTEM = re.compile(r"quantinuum_(h2|helios)-(\d+)(e|sc|)", re.IGNORECASE)
_USUAL_PROJECT = "rm-hw"
_SETTLING_SECONDS = 5.0
"""How long a job whose reply was lost is given to appear in the server's list."""
_LEEWAY = 1.2
"""A program may cost this much more than we reckon before it is stopped, if the cap allows."""
_WAITING = ("SUBMITTED", "QUEUED")
_ENDED: dict[str, Any] = {"COMPLETED": "done", "CANCELLED": "cancelled"}
_ENDED |= dict.fromkeys(("ERROR", "TERMINATED", "DEPLETED"), "failed")
_SIGN_IN = "Sign in once with `qnx login`. With no account, try --backend pecos."
_TRY_AGAIN = "Nothing is lost: the same command carries on from here."


def _library(module: str = "qnexus") -> Any:
    return extras.imported(module, "quantinuum", "A Quantinuum backend")


@contextmanager
def _explained(doing: str) -> Iterator[None]:
    """Turns the library's errors into ours, which say what failed and how to mend it."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # the library passes on those of its HTTP client
        code = getattr(getattr(error, "response", error), "status_code", None)
        if type(error).__name__ == "AuthenticationError" or code == 401:
            raise InputError(f"Not signed in to Quantinuum Nexus. {_SIGN_IN}") from None
        lasting = code in (400, 402, 403, 410, 422) or type(error).__name__ == "DataGone"
        kind = Busy if code == 429 else InputError if lasting else Passing
        mend = "Look at your jobs and your credits in Nexus." if lasting else _TRY_AGAIN
        said = quoted(error) or type(error).__name__
        raise kind(f"Nexus could not {doing}: {said}. {mend}") from None


class _System(NamedTuple):
    """A machine, an emulator or a syntax checker.

    Attributes:
        family: the name of our device for it, "h2" or "helios".
        name: Quantinuum's name for it, such as "H2-2E".
        ending: "E" for an emulator, "SC" for a syntax checker, and "" for a machine.
    """

    family: str
    name: str
    ending: str


def _system(kind: str) -> _System:
    if not (match := _SYSTEM.fullmatch(kind)):
        raise InputError(
            f"Unknown backend {kind!r}. Name a machine, as in quantinuum_H2-2 or "
            "quantinuum_Helios-1. Add E for its emulator, or SC for its free syntax checker."
        )
    family, ending = match[1].lower(), match[3].upper()
    return _System(family, f"{family.capitalize()}-{match[2]}{ending}", ending)


def _state(remote: Any) -> str:
    return str(_library().jobs.status(remote).status.value)


def _rank(state: str) -> int:
    """A key that sorts first the twin that has got furthest.

    All waiting states rank alike, so the oldest twin is kept, whoever looks and whenever.
    """
    if state in _ENDED:
        return 0 if state == "COMPLETED" else 3
    return 2 if state in _WAITING else 1


def _twin(remote: Any, state: str) -> Twin:
    """Cancels a twin that still waits, and describes it. One that has begun is billed anyway."""
    if state in _WAITING:
        _library().jobs.cancel(remote)
        state = _state(remote)
    credits = _library().jobs.cost(remote) if state in _ENDED else None
    return Twin(str(remote.id), _ENDED.get(state, "running"), None, credits)


def _outputs(remote: Any) -> list[Any]:
    """Each program's reference to its result, or None. A stopped program can have a result too."""
    items = _library().jobs.results(remote, allow_incomplete=True)
    return [item if hasattr(item, "download_result") else None for item in items]


class NexusBackend(BilledBackend):
    """A system in Nexus. The library keeps the user's sign-in, and is first used to send a job."""

    keeps_jobs = True
    settings = ("project", "user_group")
    most_shots, usual_shots = JOB_SHOTS, PROGRAM_SHOTS

    @classmethod
    def accepted(cls, asked: Target, connection: Any) -> Target:
        name = _system(asked.kind).name
        return replace(super().accepted(asked, connection), kind=f"quantinuum_{name}")

    @classmethod
    def describe(cls, target: Target) -> str:
        _, name, ending = _system(target.kind)
        what = {"": "machine", "E": "emulator", "SC": "syntax checker"}[ending]
        return f"Quantinuum's {what} {name}"

    def spends_credits(self) -> bool:
        return _system(self.target.kind).ending != "SC"

    def check(self) -> list[str]:
        family, name, _ = _system(self.target.kind)
        widest = max(len(annotated.circuit.all_qubits()) for annotated in self.circuits)
        if widest > MACHINES[family].qubits:
            raise InputError(
                f"The circuit has {widest} qubits, and {name} has {MACHINES[family].qubits}. "
                f"Compile with --device {family}."
            )
        if (dearest := max(self.prices)) > MOST_A_SHOT:
            raise InputError(
                f"A shot would cost {dearest:.0f} credits, and Quantinuum allows {MOST_A_SHOT:g}. "
                "Compile a shorter program."
            )
        if self.device.name == family:
            return []
        return [
            f"The circuit was compiled for {self.device.name}, so the prediction is not for "
            f"{name}. Compile with --device {family}."
        ]

    def _remote_jobs(self, job: Job) -> list[Any]:
        """The server's jobs for this one of ours, oldest first."""
        library = _library()
        remotes = list(library.jobs.get_all(name_exact=[job.id]))
        if job.remote_id and job.remote_id not in [str(remote.id) for remote in remotes]:
            with suppress(library.exceptions.ZeroMatches):  # it may have been renamed
                remotes.append(library.jobs.get(id=job.remote_id))
        return sorted(remotes, key=lambda remote: (remote.annotations.created, str(remote.id)))

    @cached_property
    def _project(self) -> Any:
        return _library().projects.get_or_create(
            self.target.settings.get("project", _USUAL_PROJECT)
        )

    def _uploaded(self, number: int, name: str) -> Any:
        """Uploads a circuit. That costs nothing, so repeating it after a kill does no harm."""
        library, annotated = _library(), self.circuits[number]
        if _system(self.target.kind).family == "h2":
            return library.circuits.upload(to_tket(annotated), project=self._project, name=name)
        pyqir = _library("pyqir")
        bitcode = pyqir.Module.from_ir(pyqir.Context(), qir_text(annotated)).bitcode
        return library.qir.upload(bitcode, name=name, project=self._project)

    def _limit(self, program: BilledProgram) -> float:
        return math.floor(100 * program.credits * min(_LEEWAY, self.leeway)) / 100

    def _arguments(self, job: Job) -> dict[str, Any]:
        library, programs = _library(), self.programs(job)
        family, name, ending = _system(self.target.kind)
        numbers = dict.fromkeys(program.circuit for program in programs)
        uploads = {number: self._uploaded(number, f"{job.id}-{number}") for number in numbers}
        arguments = {
            "programs": [uploads[program.circuit] for program in programs],
            "n_shots": [program.shots for program in programs],
            "max_cost": list(map(self._limit, programs)),
            "name": job.id,
            "project": self._project,
            "user_group": self.target.settings.get("user_group"),
        }
        if family == "h2":
            untouched = {"no_opt": True, "allow_implicit_swaps": False}
            return arguments | {
                "backend_config": library.QuantinuumConfig(device_name=name, **untouched)
            }
        emulator = library.models.HeliosEmulatorConfig() if ending == "E" else None
        return arguments | {
            "backend_config": library.HeliosConfig(system_name=name, emulator_config=emulator),
            "n_qubits": [len(self.circuits[p.circuit].circuit.all_qubits()) for p in programs],
        }

    def send(self, program_id: str, job: Job) -> str:
        with _explained(f"take the job {job.id}"):
            if known := self._remote_jobs(job):
                return str(known[0].id)
            arguments = self._arguments(job)
            try:
                return str(_library().start_execute_job(**arguments).id)
            except Exception as error:
                if (getattr(error, "status_code", None) or 500) < 500:
                    raise
                time.sleep(_SETTLING_SECONDS)
                if not (known := self._remote_jobs(job)):
                    raise
                return str(known[0].id)

    def status(self, program_id: str, job: Job) -> Status:
        """The status of the twin that has got furthest. Other twins that wait are cancelled."""
        with _explained(f"report on the job {job.id}"):
            if not (states := [(remote, _state(remote)) for remote in self._remote_jobs(job)]):
                return Status("unknown", "Nexus does not know it")
            (furthest, state), *others = sorted(states, key=lambda pair: _rank(pair[1]))
            job.remote_id, twins = str(furthest.id), [_twin(*pair) for pair in others]
            if state not in _ENDED or any(twin.state == "running" for twin in twins):
                reason = "queued" if state in _WAITING else None
                return Status("running", "cancelling" if state == "CANCELLING" else reason, twins)
            if state == "COMPLETED" and self.spends_credits():
                return Status("done", None, twins)
            if state == "COMPLETED":
                passed = f"it passed, and would cost {_library().jobs.cost(furthest):,.2f} credits"
                return Status("cancelled", f"{passed}; a syntax checker gives no shots", twins)
            detail = _library().jobs.status(furthest).error_detail
            said = "the credits ran out" if state == "DEPLETED" else detail or state.lower()
            reason = " ".join(said.split())[:300]
            if self.spends_credits() and any(any(_outputs(remote)) for remote, _ in states):
                return Status("done", f"stopped early: {reason}", twins)
        return Status(_ENDED[state], reason, twins)

    def cancel(self, program_id: str, job: Job) -> None:
        with _explained(f"cancel the job {job.id}"):
            for remote in self._remote_jobs(job):
                try:
                    if _state(remote) not in _ENDED:
                        _library().jobs.cancel(remote)
                except Exception:
                    if _state(remote) not in _ENDED:  # a job that has just ended is no error
                        raise

    def results(self, program_id: str, job: Job) -> list[cirq.Result]:
        """The results of the job's parts. All the shots of a circuit are in its first part."""
        programs, downloads = self.programs(job), {number: list[Any]() for number in job.order}
        with _explained(f"return the results of {job.id}"):
            versions = _library("qnexus.models.references").ResultVersions
            for outputs in map(_outputs, self._remote_jobs(job)):
                if len(outputs) != len(programs):
                    raise InputError(
                        f"Nexus lists {len(outputs)} programs for {job.id}, not {len(programs)}. "
                        "Look at the job in Nexus."
                    )
                for program, output in ((p, o) for p, o in zip(programs, outputs) if o):
                    # The library repeats shots when it joins the chunks of the other version.
                    version = versions.RAW if output.result_type == "QSYS" else versions.DEFAULT
                    downloads[program.circuit].append(output.download_result(version=version))
        if not any(downloads.values()):
            raise Passing(f"Nexus has no results for {job.id} yet. {_TRY_AGAIN}")
        return [as_cirq_result(downloads.pop(n, ()), self.circuits[n].keys) for n in job.order]
