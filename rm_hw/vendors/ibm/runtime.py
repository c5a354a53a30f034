"""Jobs on IBM's Quantum Platform.

The server names each job, and its reply can be lost. So a job carries our own id as a tag, and is
looked for by that tag before it is sent. The library repeats a request after some of the server's
errors, beneath any check of ours, so one job can still become several. The tag shows those twins.
"""

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any

import cirq

from rm_hw.backends.backend import Busy, Passing, Quota, Status
from rm_hw.backends.ledger import Job, Twin
from rm_hw.backends.target import Target
from rm_hw.base import extras
from rm_hw.base.errors import InputError
from rm_hw.devices.device import Device
from rm_hw.vendors.ibm.base import IbmBackend
from rm_hw.vendors.ibm.from_qiskit import from_qiskit
from rm_hw.vendors.ibm.result_objects import as_cirq_result

_SETTLING_SECONDS = 5.0
"""How long a job whose reply was lost is given to appear in the server's list."""
_LONGEST_QUOTE = 300
_SIGN_IN = (
    "Save your API key once, with qiskit_ibm_runtime.QiskitRuntimeService.save_account. With no "
    "account, try --backend fake_boston."
)
_WAITING = ("INITIALIZING", "QUEUED")
_ENDED: dict[str, Any] = {"DONE": "done", "ERROR": "failed", "CANCELLED": "cancelled"}
_LASTING = (
    *("AccountsError", "InvalidAccountError", "IBMAccountError", "IBMNotAuthorizedError"),
    *("IBMInputValueError", "QiskitBackendNotFoundError"),
)
"""The library's errors that trying again cannot mend."""


def _library() -> Any:
    return extras.imported("qiskit_ibm_runtime", "ibm", "An IBM backend")


def _quoted(said: object) -> str:
    return " ".join(str(said).split()).strip("'\"").removesuffix(".")[:_LONGEST_QUOTE]


def _is_busy(error: BaseException | None) -> bool:
    """Whether the error, or one behind it, says that there were too many requests.

    The library wraps the reply in errors of its own, which keep its code only in their text.
    """
    if error is None:
        return False
    said = re.search(r"\b429\b|too many requests", str(error), re.IGNORECASE)
    return bool(said) or getattr(error, "status_code", 0) == 429 or _is_busy(error.__context__)


@contextmanager
def _explained(
    trouble: str, mend: str = "Nothing is lost: the same command carries on from here."
) -> Iterator[None]:
    """Turns the library's errors into ours, which say what failed and how to mend it."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # the library passes on those of several HTTP clients
        lasting = any(kind.__name__ in _LASTING for kind in type(error).__mro__)
        kind = Busy if _is_busy(error) else InputError if lasting else Passing
        raise kind(f"{trouble}: {_quoted(error)}. {mend}") from None


def connect() -> Any:
    """Reads the user's saved account, and signs in."""
    library = _library()
    with _explained("Could not sign in to IBM", _SIGN_IN):
        return library.QiskitRuntimeService()


def _chip(service: Any, name: str) -> Any:
    """The named Qiskit backend, with its calibration fetched now and not on first use."""
    with _explained(f"IBM could not describe {name}", "Check that your account offers this chip."):
        backend = service.backend(name)
        backend.properties()
        return backend


def _tag(job: Job) -> str:
    """A short, unique tag for the job: the random part of its id, and its number."""
    return "-".join(job.id.split("-")[-2:])


def sampler_options(job: Job, most_seconds: int) -> dict[str, Any]:
    """Options that tag the job, limit its time, and keep the Sampler from adding any gate."""
    return {
        "environment": {"job_tags": [_tag(job)]},
        "max_execution_time": most_seconds,
        "dynamical_decoupling": {"enable": False},
        "twirling": {"enable_gates": False, "enable_measure": False},
        "execution": {"init_qubits": True},
    }


def _rank(state: str) -> int:
    """A key that sorts first the twin that has got furthest.

    All waiting states rank alike, so the oldest twin is kept, whoever looks and whenever.
    """
    return {"DONE": 0, "ERROR": 3, "CANCELLED": 4}.get(state, 2 if state in _WAITING else 1)


def _stop(remote: Any) -> None:
    with suppress(_library().RuntimeInvalidStateError):  # it has just ended
        remote.cancel()


def _twin(remote: Any, state: str) -> Twin:
    """Cancels a twin that still waits, and describes it. One that has begun is billed anyway."""
    if state in _WAITING:
        _stop(remote)
        state = remote.status()
    seconds = remote.usage() if state in _ENDED else None
    return Twin(str(remote.job_id()), _ENDED.get(state, "running"), seconds)


class RuntimeBackend(IbmBackend):
    """One of IBM's live chips. A `QiskitRuntimeService` as the connection lends its account."""

    @classmethod
    def accepted(cls, asked: Target, connection: Any) -> Target:
        if connection is not None and not hasattr(connection, "jobs"):
            raise InputError(
                f"The backend {asked.kind} takes a QiskitRuntimeService as `service`, and not a "
                f"{type(connection).__name__}."
            )
        return super().accepted(asked, None)

    @classmethod
    def describe(cls, target: Target) -> str:
        return f"IBM's chip {target.kind}"

    @classmethod
    def device_now(cls, name: str) -> Device:
        return from_qiskit(_chip(connect(), name))

    @cached_property
    def _service(self) -> Any:
        return connect() if self.connection is None else self.connection

    @cached_property
    def _backend(self) -> Any:
        return _chip(self._service, self.target.kind)

    def qiskit_backend(self) -> Any:
        return self._backend

    def quota(self) -> Quota | None:
        service = self._service
        with _explained("IBM could not say how much time the account has left"):
            usage = service.usage()
        left = 0 if usage.get("usage_limit_reached") else usage.get("usage_remaining_seconds")
        return None if left is None else Quota(float(left), "the account has")

    def _remote_jobs(self, job: Job) -> list[Any]:
        """The server's jobs for this one of ours, oldest first."""
        remotes = self._service.jobs(job_tags=[_tag(job)], limit=None, descending=False)
        if job.remote_id and job.remote_id not in [remote.job_id() for remote in remotes]:
            # Its tag may have been edited, or it may be in another of the account's instances.
            with suppress(_library().RuntimeJobNotFound):
                remotes = [self._service.job(job.remote_id), *remotes]
        return list(remotes)

    def send(self, program_id: str, job: Job) -> str:
        backend, circuits = self._backend, self.qiskit_circuits
        with _explained(f"IBM could not take the job {job.id}"):
            if known := self._remote_jobs(job):
                return str(known[0].job_id())
            sampler = _library().Sampler(
                mode=backend, options=sampler_options(job, self.most_seconds(job))
            )
            try:
                return str(sampler.run([circuits[n] for n in job.order], shots=job.each).job_id())
            except Exception as error:
                if _is_busy(error):
                    raise
                time.sleep(_SETTLING_SECONDS)
                if not (known := self._remote_jobs(job)):
                    raise
                return str(known[0].job_id())

    def status(self, program_id: str, job: Job) -> Status:
        """The status of the twin that has got furthest. Other twins that wait are cancelled."""
        with _explained(f"IBM could not report on the job {job.id}"):
            if not (states := [(remote, remote.status()) for remote in self._remote_jobs(job)]):
                return Status("unknown", "IBM does not know it")
            (furthest, state), *others = sorted(states, key=lambda pair: _rank(pair[1]))
            job.remote_id, twins = str(furthest.job_id()), [_twin(*pair) for pair in others]
            if state not in _ENDED or any(twin.state == "running" for twin in twins):
                return Status("running", "queued" if state in _WAITING else None, twins)
            reason = _quoted(furthest.error_message() or "") if state == "ERROR" else ""
        return Status(_ENDED[state], reason or None, twins)

    def cancel(self, program_id: str, job: Job) -> None:
        with _explained(f"IBM could not cancel the job {job.id}"):
            for remote in self._remote_jobs(job):
                if remote.status() not in _ENDED:
                    _stop(remote)

    def results(self, program_id: str, job: Job) -> list[cirq.Result]:
        with _explained(f"IBM could not return the results of {job.id}"):
            done = [
                remote.result() for remote in self._remote_jobs(job) if remote.status() == "DONE"
            ]
        if not done or None in done:
            raise InputError(
                f"IBM no longer has the results of {job.id}. Look for its tag {_tag(job)} on IBM's "
                "Quantum Platform."
            )
        if wrong := {len(result) for result in done} - {len(job.order)}:
            raise InputError(
                f"IBM returned {min(wrong)} pubs for {job.id}, not {len(job.order)}. Look for its "
                f"tag {_tag(job)} on IBM's Quantum Platform."
            )
        return [as_cirq_result(pubs, part.keys) for part, *pubs in zip(self.parts(job), *done)]
