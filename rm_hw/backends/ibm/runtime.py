"""Jobs on IBM's Quantum Platform.

The server names each job, and its reply can be lost. So a job carries our own id as a tag, and is
looked for by that tag before it is sent.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any

import cirq

from rm_hw.backends.backend import Status
from rm_hw.backends.ibm.base import IbmBackend
from rm_hw.backends.ledger import Job, Target
from rm_hw.base import extras
from rm_hw.base.errors import InputError
from rm_hw.bits.from_qiskit import as_cirq_result
from rm_hw.devices.device import Device
from rm_hw.devices.ibm.from_qiskit import from_qiskit

_SETTLING_SECONDS = 5.0
"""For a job whose reply was lost to appear in the server's list."""
_LONGEST_QUOTE = 300
_SIGN_IN = (
    "Save your API key once, with qiskit_ibm_runtime.QiskitRuntimeService.save_account. With no "
    "account, try --backend fake_boston."
)
_WAITING = {"INITIALIZING": "queued", "QUEUED": "queued"}


def _library() -> Any:
    return extras.imported("qiskit_ibm_runtime", "ibm", "An IBM backend")


def _quoted(said: object) -> str:
    return " ".join(str(said).split()).strip("'\"").removesuffix(".")[:_LONGEST_QUOTE]


@contextmanager
def _explained(
    trouble: str, mend: str = "Nothing is lost: the same command carries on from here."
) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # the library passes on those of several HTTP clients
        raise InputError(f"{trouble}: {_quoted(error)}. {mend}") from None


def connect() -> Any:
    """Reads the user's saved account, and signs in."""
    library = _library()
    with _explained("Could not sign in to IBM", _SIGN_IN):
        return library.QiskitRuntimeService()


def _chip(service: Any, name: str) -> Any:
    """With its calibration, which the library fetches on first use."""
    with _explained(f"IBM could not describe {name}", "Check that your account offers this chip."):
        backend = service.backend(name)
        backend.properties()
        return backend


def live_device(name: str) -> Device:
    return from_qiskit(_chip(connect(), name))


def _tag(job: Job) -> str:
    """The id's random part and the job's number, which are unique, and short."""
    return "-".join(job.id.split("-")[-2:])


def sampler_options(job: Job) -> dict[str, Any]:
    """The Sampler must add no gate to a circuit that was verified without it."""
    return {
        "environment": {"job_tags": [_tag(job)]},
        "dynamical_decoupling": {"enable": False},
        "twirling": {"enable_gates": False, "enable_measure": False},
        "execution": {"init_qubits": True},
    }


class RuntimeBackend(IbmBackend):
    """A `QiskitRuntimeService` as the connection lends its account."""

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

    @cached_property
    def _service(self) -> Any:
        return connect() if self.connection is None else self.connection

    @cached_property
    def _backend(self) -> Any:
        return _chip(self._service, self.target.kind)

    def qiskit_backend(self) -> Any:
        return self._backend

    def _remote(self, job: Job) -> list[Any]:
        """The server's jobs for this one of ours, oldest first.

        There are two only if a request arrived after we had looked for it. Both hold real shots.
        """
        found = self._service.jobs(job_tags=[_tag(job)], limit=None, descending=False)
        if job.remote_id and job.remote_id not in [each.job_id() for each in found]:
            # Its tag may have been edited, or it may be in another of the account's instances.
            with suppress(_library().RuntimeJobNotFound):
                found = [self._service.job(job.remote_id), *found]
        return list(found)

    def send(self, program_id: str, job: Job) -> str:
        backend, circuit = self._backend, self.circuit
        with _explained(f"IBM could not take the job {job.id}"):
            if known := self._remote(job):
                return str(known[0].job_id())
            sampler = _library().Sampler(mode=backend, options=sampler_options(job))
            try:
                return str(sampler.run([circuit], shots=job.shots).job_id())
            except Exception:
                time.sleep(_SETTLING_SECONDS)
                if not (known := self._remote(job)):
                    raise
                return str(known[0].job_id())

    def status(self, program_id: str, job: Job) -> Status:
        with _explained(f"IBM could not report on the job {job.id}"):
            by_state = {each.status(): each for each in self._remote(job)}
            if not by_state:
                return Status("unknown", "IBM does not know it")
            if unfinished := sorted(by_state.keys() - {"DONE", "ERROR", "CANCELLED"}):
                return Status("running", _WAITING.get(unfinished[0]))
            if "DONE" in by_state:
                return Status("done")
            if "ERROR" in by_state:
                return Status("failed", _quoted(by_state["ERROR"].error_message() or "") or None)
        return Status("cancelled")

    def result(self, program_id: str, job: Job) -> cirq.Result:
        with _explained(f"IBM could not return the results of {job.id}"):
            done = [each.result() for each in self._remote(job) if each.status() == "DONE"]
        if not done or None in done:
            raise InputError(
                f"IBM no longer has the results of {job.id}. Look for its tag {_tag(job)} on IBM's "
                "Quantum Platform."
            )
        return as_cirq_result(done, self.experiment.keys)
