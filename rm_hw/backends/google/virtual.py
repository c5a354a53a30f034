"""cirq-google's local virtual engine, with the exact simulator as its processor."""

from typing import Any

import cirq
from cirq_google.engine import engine_validator, virtual_engine_factory
from cirq_google.engine.simulated_local_engine import SimulatedLocalEngine
from cirq_google.engine.simulated_local_processor import SimulatedLocalProcessor

from rm_hw.backends.backend import Status
from rm_hw.backends.google import rules
from rm_hw.backends.google.engine import EngineBackend
from rm_hw.backends.ledger import Job, Target
from rm_hw.backends.validation import StoredDevice, check_device
from rm_hw.base.errors import InputError
from rm_hw.devices.from_cirq import GOOGLE_PROCESSORS
from rm_hw.experiment import Experiment
from rm_hw.simulation.cirq_sampler import Simulator


class VirtualBackend(EngineBackend):
    """A virtual engine ends with its process, so each job gets its own, built from the ledger.

    With the job's recorded seed, any process gets the same shots from it.
    """

    simulates = True

    def __init__(self, target: Target, experiment: Experiment, connection: Any = None) -> None:
        super().__init__(target, experiment)
        self._chip: cirq.Device = StoredDevice(experiment.device)
        if target.processor is not None:
            if target.processor not in GOOGLE_PROCESSORS:
                raise InputError(
                    f"The virtual engine has no processor {target.processor!r}. Choose from "
                    f"{', '.join(GOOGLE_PROCESSORS)}, or add --project for a real one."
                )
            self._chip = virtual_engine_factory.create_device_from_processor_id(target.processor)
        self._job_id: str | None = None

    @classmethod
    def accepted(cls, asked: Target, connection: Any) -> Target:
        if asked.project or connection is not None:
            raise InputError("The virtual engine has no project. Leave out --backend or --project.")
        if asked.device_config or asked.run_name or asked.snapshot:
            raise InputError("The virtual engine has no configurations. Add --project.")
        return asked

    @classmethod
    def describe(cls, target: Target) -> str:
        return f"the virtual engine (simulated, noise {target.noise})"

    def _engine(self, job: Job | None = None) -> SimulatedLocalEngine:
        if job is not None and job.id != self._job_id:
            processor = SimulatedLocalProcessor(
                processor_id=self.target.processor,
                sampler=Simulator(self.target.noise, self.experiment.device, job.seed),
                device=self._chip,
                validator=engine_validator.create_engine_validator(),
            )
            self._connected, self._job_id = SimulatedLocalEngine([processor]), job.id
        return self._connected

    def check(self) -> list[str]:
        """For one of Google's chips this is a rehearsal, so it gives the real Engine's warnings."""
        name = self.target.processor or self.experiment.device.name
        check_device(self.experiment.circuit, self._chip, name)
        rules.check_limits(self.experiment.circuit)
        return list(rules.cautions(self.experiment)) if name in GOOGLE_PROCESSORS else []

    def status(self, program_id: str, job: Job) -> Status:
        """A local job runs when it is asked for its results, so there is never a wait."""
        return Status("done")

    def result(self, program_id: str, job: Job) -> cirq.Result:
        self._job_id = None
        self.send(program_id, job)
        return super().result(program_id, job)
