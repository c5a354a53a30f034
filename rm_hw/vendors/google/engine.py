"""Jobs on Google's Quantum Engine, or on anything with its interface."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from http import HTTPStatus
from typing import Any, NamedTuple

import cirq
import cirq_google
from cirq_google.engine import EngineException, engine_validator
from cirq_google.engine.engine import EngineContext
from cirq_google.engine.engine_client import EngineClient
from cirq_google.engine.processor_config import Run, Snapshot
from google.auth.exceptions import GoogleAuthError, TransportError

from rm_hw.annotated import AnnotatedCircuit
from rm_hw.backends.backend import Backend, Busy, Passing, Status
from rm_hw.backends.ledger import Job
from rm_hw.backends.target import Target
from rm_hw.backends.validation import check_device
from rm_hw.base.errors import InputError
from rm_hw.suites.sharing import MOST_PARTS
from rm_hw.vendors.google import rules
from rm_hw.vendors.google.metrics import Metrics

_LONGEST_RETRY_SECONDS = 30
"""How long a request is retried. Cirq's default is two hours, even if a sign-in has expired."""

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
_STATUSES = {
    "READY": Status("running", "queued"),
    "CANCELLING": Status("running", "cancelling"),
    "SUCCESS": Status("done"),
    "CANCELLED": Status("cancelled"),
}


def connect() -> EngineClient:
    """A client, which looks for the user's default credentials when it is first used."""
    return EngineClient(max_retry_delay_seconds=_LONGEST_RETRY_SECONDS)


@contextmanager
def _explained(doing: str) -> Iterator[None]:
    """Turns the Engine's errors into ours, which say what failed and how to mend it."""
    try:
        yield
    except (EngineException, TimeoutError, ConnectionError, TransportError) as error:
        code, said = getattr(error, "code", None), " ".join(str(error).split()).removesuffix(".")
        kind = InputError if code in _MENDS else Passing
        if code == HTTPStatus.TOO_MANY_REQUESTS:
            kind = Busy
        mend = _MENDS.get(code, _TRY_AGAIN)
        raise kind(f"Quantum Engine could not {doing}: {said}. {mend}") from None
    except GoogleAuthError:
        raise InputError(f"Found no working Google Cloud credentials. {_SIGN_IN}") from None


class EngineSettings(NamedTuple):
    """The settings of a target that say where in Quantum Engine its jobs go."""

    project: str | None = None
    processor: str | None = None
    device_config: str | None = None
    run_name: str | None = None
    snapshot: str | None = None

    @staticmethod
    def of(target: Target) -> "EngineSettings":
        return EngineSettings(*map(target.settings.get, EngineSettings._fields))


class EngineBackend(Backend):
    """Sends a folder's jobs to a processor, and finds them again by their ids.

    A `cirq_google.Engine` as the connection lends its credentials. The project is the target's.
    """

    keeps_jobs = True
    settings = EngineSettings._fields
    most_shots = engine_validator.MAX_TOTAL_REPETITIONS

    def __init__(
        self, target: Target, circuits: Sequence[AnnotatedCircuit], connection: Any = None
    ) -> None:
        super().__init__(target, circuits, connection)
        self.place = EngineSettings.of(target)
        self._config = {"device_config_name": ""}
        self._connected: Any = None

    @classmethod
    def accepted(cls, asked: Target, connection: Any) -> Target:
        if connection is not None and not isinstance(connection, cirq_google.Engine):
            raise InputError(
                "`engine` must be a cirq_google.Engine. Give anything else as `sampler`."
            )
        place = EngineSettings.of(asked := super().accepted(asked, None))
        if not (project := place.project or (connection and connection.project_id)):
            raise InputError("Name a Google Cloud project with --project.")
        if place.processor is None:
            raise InputError("Name one of the project's processors with --processor.")
        if place.run_name and place.snapshot:
            raise InputError("--run-name and --snapshot each pick a calibration. Give only one.")
        return asked.with_settings(project=project)

    @classmethod
    def describe(cls, target: Target) -> str:
        return f"Quantum Engine processor {EngineSettings.of(target).processor}"

    def check(self) -> list[str]:
        (device, calibration), name = self._configuration(), self.place.processor or ""
        self._check_limits(device, name)
        moments = (moment for annotated in self.circuits for moment in annotated.circuit)
        joined = cirq.Circuit.from_moments(*moments)
        return [*rules.check_calibration(joined, calibration, name), *self._cautions()]

    def _check_limits(self, device: cirq.Device, name: str) -> None:
        for annotated in self.circuits:
            check_device(annotated.circuit, device, name)
            rules.check_limits(annotated.circuit)
        if len(self.circuits) > 1:
            rules.check_together([annotated.circuit for annotated in self.circuits], MOST_PARTS)

    def _cautions(self) -> list[str]:
        return [caution for annotated in self.circuits for caution in rules.cautions(annotated)]

    def _engine(self) -> Any:
        if self._connected is None:
            client = self.connection.context.client if self.connection else connect()
            # A stream returns before the server has the job, and cancels it when interrupted.
            context = EngineContext(client=client, enable_streaming=False)
            self._connected = cirq_google.Engine(str(self.place.project), context=context)
        return self._connected

    def _configuration(self) -> tuple[cirq.Device, Metrics]:
        """The device and the calibration of the chosen configuration, which `send` then asks for.

        Even the default configuration can be smaller than the processor.
        """
        place = self.place
        revision: Run | Snapshot | None = Run(place.run_name) if place.run_name else None
        revision = Snapshot(place.snapshot) if place.snapshot else revision
        with _explained(f"describe the processor {place.processor}"):
            processor = self._engine().get_processor(place.processor)
            config = processor.get_config(revision, place.device_config or "")
            if config is None and not (revision or place.device_config):
                try:
                    return processor.get_device(), {}
                except ValueError:
                    raise InputError(
                        f"The processor {place.processor} describes no device of its own. "
                        "Name a configuration with --device-config."
                    ) from None
        if config is None:
            raise InputError(
                f"The processor {place.processor} has no such configuration. Check "
                "--device-config, and --run-name or --snapshot."
            )
        self._config = {
            "device_config_name": config.config_name,
            "run_name": config.run_name,
            "snapshot_id": place.snapshot or "",
        }
        return config.effective_device, config.calibration

    def send(self, program_id: str, job: Job) -> None:
        """Hands the job to the Engine, which does not run an id that it knows a second time."""
        circuits = [part.circuit for part in self.parts(job)]
        with _explained(f"take the job {job.id}"):
            try:
                self._engine().get_processor(self.place.processor).run_sweep(
                    circuits if job.parts else circuits[0],
                    program_id=program_id,
                    job_id=job.id,
                    repetitions=job.each,
                    **self._config,
                )
            except EngineException as error:
                # "Already exists" and "aborted" share this code. Only the first leaves a job.
                conflict = error.code == HTTPStatus.CONFLICT
                if not conflict or self.status(program_id, job).state == "unknown":
                    raise

    def status(self, program_id: str, job: Job) -> Status:
        with _explained(f"report on the job {job.id}"):
            remote = self._engine().get_program(program_id).get_job(job.id)
            try:
                name = remote.execution_status().name
            except EngineException as error:
                if error.code != HTTPStatus.NOT_FOUND:
                    raise
                return Status("unknown", "the engine does not know it")
            if name == "FAILURE":
                return Status("failed", ": ".join(remote.failure() or ()) or None)
        return _STATUSES.get(name, Status("running"))

    def cancel(self, program_id: str, job: Job) -> None:
        with _explained(f"cancel the job {job.id}"):
            try:
                self._engine().get_program(program_id).get_job(job.id).cancel()
            except EngineException:
                if self.status(program_id, job).state == "running":
                    raise

    def results(self, program_id: str, job: Job) -> Sequence[cirq.Result]:
        with _explained(f"return the results of {job.id}"):
            results: Sequence[cirq.Result] = (
                self._engine().get_program(program_id).get_job(job.id).results()
            )
        if len(results) != len(job.order):
            raise InputError(
                f"Quantum Engine returned {len(results)} results for {job.id}, not "
                f"{len(job.order) if job.parts else 'one'}. "
                "Look at the job in the Google Cloud console."
            )
        return results
