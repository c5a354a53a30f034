"""Jobs on Google's Quantum Engine, or on anything with its interface."""

from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from typing import Any

import cirq
import cirq_google
from cirq_google.engine import EngineException
from cirq_google.engine.engine import EngineContext
from cirq_google.engine.engine_client import EngineClient
from cirq_google.engine.processor_config import Run, Snapshot
from google.auth.exceptions import GoogleAuthError

from rm_hw.backends.ledger import Job, Target
from rm_hw.base.errors import InputError

_LONGEST_RETRY_SECONDS = 30
"""Cirq's own default keeps retrying for two hours, also when a sign-in has expired."""

_SIGN_IN = (
    "Run `gcloud auth application-default login` with an account that Google has admitted to the "
    "project, or leave out --project to use the virtual engine."
)
_CHECK_NAMES = "Check --project, --processor and the configuration."
_TRY_AGAIN = "Nothing is lost: the same command carries on from here."
_MENDS: dict[int | None, str] = {
    HTTPStatus.UNAUTHORIZED: _SIGN_IN,
    HTTPStatus.FORBIDDEN: _SIGN_IN,
    HTTPStatus.BAD_REQUEST: _CHECK_NAMES,
    HTTPStatus.NOT_FOUND: _CHECK_NAMES,
}
_ENDS = {"SUCCESS": "done", "FAILURE": "failed", "CANCELLED": "cancelled"}


def connect() -> EngineClient:
    """Looks for the user's default credentials when it is first used."""
    return EngineClient(max_retry_delay_seconds=_LONGEST_RETRY_SECONDS)


@contextmanager
def _explained(doing: str) -> Iterator[None]:
    try:
        yield
    except GoogleAuthError:
        raise InputError(f"Found no working Google Cloud credentials. {_SIGN_IN}") from None
    except (EngineException, TimeoutError) as error:
        mend = _MENDS.get(getattr(error, "code", None), _TRY_AGAIN)
        said = " ".join(str(error).split()).removesuffix(".")
        raise InputError(f"Quantum Engine could not {doing}: {said}. {mend}") from None


class EngineBackend:
    """Sends one circuit's jobs to a processor, and finds them again by their ids.

    Args:
        engine: lends its client, and so its credentials. The project is the target's.
    """

    def __init__(
        self, target: Target, circuit: cirq.Circuit, engine: cirq_google.Engine | None = None
    ) -> None:
        self._target, self._circuit, self._given = target, circuit, engine
        self._config = {"device_config_name": ""}
        self._connected: Any = None

    def _engine(self, job: Job | None = None) -> Any:
        if self._connected is None:
            client = self._given.context.client if self._given else connect()
            # A stream returns before the server has the job, and cancels it when interrupted.
            context = EngineContext(client=client, enable_streaming=False)
            self._connected = cirq_google.Engine(str(self._target.project), context=context)
        return self._connected

    def device(self) -> cirq.Device:
        """The processor's device, in the configuration that `send` then asks for."""
        target = self._target
        with _explained(f"describe the processor {target.processor}"):
            processor = self._engine().get_processor(target.processor)
            revision: Run | Snapshot | None = Run(target.run_name) if target.run_name else None
            revision = Snapshot(target.snapshot) if target.snapshot else revision
            if not (revision or target.device_config):
                try:
                    return processor.get_device()
                except ValueError:
                    raise InputError(
                        f"The processor {target.processor} describes no device of its own. "
                        "Name a configuration with --device-config."
                    ) from None
            config = processor.get_config(revision, target.device_config or "")
        if config is None:
            raise InputError(
                f"The processor {target.processor} has no such configuration. Check "
                "--device-config, and --run-name or --snapshot."
            )
        self._config = {
            "device_config_name": config.config_name,
            "run_name": config.run_name,
            "snapshot_id": target.snapshot or "",
        }
        return config.effective_device

    def send(self, program_id: str, job: Job) -> None:
        """Returns once the engine has the job. An id that it knows already runs nothing anew."""
        with _explained(f"take the job {job.id}"):
            try:
                self._engine(job).get_processor(self._target.processor).run_sweep(
                    self._circuit,
                    program_id=program_id,
                    job_id=job.id,
                    repetitions=job.shots,
                    **self._config,
                )
            except EngineException as error:
                if error.code != HTTPStatus.CONFLICT:
                    raise

    def status(self, program_id: str, job: Job) -> tuple[str, str | None]:
        """ "unknown", "running", "done", "failed" or "cancelled", and the engine's reason."""
        with _explained(f"report on the job {job.id}"):
            remote = self._engine(job).get_program(program_id).get_job(job.id)
            try:
                name = remote.execution_status().name
            except EngineException as error:
                if error.code != HTTPStatus.NOT_FOUND:
                    raise
                return "unknown", None
            if name == "FAILURE":
                return "failed", ": ".join(remote.failure() or ()) or None
        return _ENDS.get(name, "running"), {"READY": "queued", "CANCELLING": "cancelling"}.get(name)

    def result(self, program_id: str, job: Job) -> cirq.Result:
        with _explained(f"return the results of {job.id}"):
            results = self._engine(job).get_program(program_id).get_job(job.id).results()
        if len(results) != 1:
            raise InputError(
                f"Quantum Engine returned {len(results)} results for {job.id}, not one. "
                "Look at the job in the Google Cloud console."
            )
        return results[0]
