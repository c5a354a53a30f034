"""cirq-google's local virtual engine, with the exact simulator as its processor."""

import cirq
from cirq_google.engine import engine_validator, virtual_engine_factory
from cirq_google.engine.simulated_local_engine import SimulatedLocalEngine
from cirq_google.engine.simulated_local_processor import SimulatedLocalProcessor

from rm_hw.backends.google.engine import EngineBackend
from rm_hw.backends.ledger import Job, Target
from rm_hw.base.errors import InputError
from rm_hw.devices.device import Device
from rm_hw.devices.from_cirq import GOOGLE_PROCESSORS
from rm_hw.experiment import Experiment
from rm_hw.simulation.cirq_sampler import Simulator


class StoredDevice(cirq.Device):
    """The device that an experiment folder records, wherever that came from."""

    def __init__(self, device: Device) -> None:
        self._device, self._qubits = device, set(device.qubits)

    def validate_operation(self, operation: cirq.Operation) -> None:
        if not self._qubits.issuperset(operation.qubits):
            raise ValueError(f"{operation} is on a qubit that the device lacks")
        if len(operation.qubits) == 2 and not self._device.coupled(*operation.qubits):
            raise ValueError(f"{operation} is on qubits with no coupler")
        if operation.classical_controls and not self._device.feedforward:
            raise ValueError("the device lacks feed-forward")
        if isinstance(operation.gate, cirq.ResetChannel) and not self._device.reset:
            raise ValueError("the device lacks reset")


class VirtualBackend(EngineBackend):
    """A virtual engine ends with its process, so each job gets its own, built from the ledger.

    With the job's recorded seed, any process gets the same shots from it.
    """

    def __init__(self, target: Target, experiment: Experiment) -> None:
        super().__init__(target, experiment.circuit)
        self._chip = experiment.device
        self._device: cirq.Device = StoredDevice(experiment.device)
        if target.processor is not None:
            if target.processor not in GOOGLE_PROCESSORS:
                raise InputError(
                    f"The virtual engine has no processor {target.processor!r}. Choose from "
                    f"{', '.join(GOOGLE_PROCESSORS)}, or add --project for a real one."
                )
            self._device = virtual_engine_factory.create_device_from_processor_id(target.processor)
        self._job_id: str | None = None

    def _engine(self, job: Job | None = None) -> SimulatedLocalEngine:
        if job is not None and job.id != self._job_id:
            processor = SimulatedLocalProcessor(
                processor_id=self._target.processor,
                sampler=Simulator(self._target.noise, self._chip, job.seed),
                device=self._device,
                validator=engine_validator.create_engine_validator(),
            )
            self._connected, self._job_id = SimulatedLocalEngine([processor]), job.id
        return self._connected

    def device(self) -> cirq.Device:
        return self._device

    def status(self, program_id: str, job: Job) -> tuple[str, str | None]:
        """A local job runs when it is asked for its results, so there is never a wait."""
        return "done", None

    def result(self, program_id: str, job: Job) -> cirq.Result:
        self._job_id = None
        self.send(program_id, job)
        return super().result(program_id, job)
