"""cirq-google's local virtual engine, with the exact simulator as its processor."""

from collections.abc import Sequence
from typing import Any

import cirq
from cirq_google.engine import engine_validator, virtual_engine_factory
from cirq_google.engine.simulated_local_engine import SimulatedLocalEngine
from cirq_google.engine.simulated_local_processor import SimulatedLocalProcessor

from rm_hw.annotated import AnnotatedCircuit
from rm_hw.backends.backend import Status, circuit_by_circuit
from rm_hw.backends.ledger import Job
from rm_hw.backends.target import Target
from rm_hw.backends.validation import StoredDevice
from rm_hw.base.errors import InputError
from rm_hw.simulation.cirq_sampler import Simulator
from rm_hw.vendors.google.engine import EngineBackend, EngineSettings
from rm_hw.vendors.google.processors import GOOGLE_PROCESSORS


class VirtualBackend(EngineBackend):
    """A backend that builds a virtual engine for each job, since one ends with its process.

    The ledger records the job's seed, so any process gets the same shots.
    """

    simulates = True

    def __init__(
        self, target: Target, circuits: Sequence[AnnotatedCircuit], connection: Any = None
    ) -> None:
        super().__init__(target, circuits)
        self._chip: cirq.Device = StoredDevice(self.device)
        if self.place.processor is not None:
            if self.place.processor not in GOOGLE_PROCESSORS:
                raise InputError(
                    f"The virtual engine has no processor {self.place.processor!r}. Choose from "
                    f"{', '.join(GOOGLE_PROCESSORS)}, or add --project for a real one."
                )
            self._chip = virtual_engine_factory.create_device_from_processor_id(
                self.place.processor
            )

    @classmethod
    def accepted(cls, asked: Target, connection: Any) -> Target:
        place = EngineSettings.of(asked)
        if place.project or connection is not None:
            raise InputError("The virtual engine has no project. Leave out --backend or --project.")
        if place.device_config or place.run_name or place.snapshot:
            raise InputError("The virtual engine has no configurations. Add --project.")
        return super(EngineBackend, cls).accepted(asked, None)

    @classmethod
    def describe(cls, target: Target) -> str:
        return f"the virtual engine (simulated, noise {target.noise})"

    def check(self) -> list[str]:
        """Checks the limits. For one of Google's chips, it gives the real Engine's warnings."""
        name = self.place.processor or self.device.name
        self._check_limits(self._chip, name)
        return self._cautions() if name in GOOGLE_PROCESSORS else []

    def send(self, program_id: str, job: Job) -> None:
        """A local job runs when it is asked for its results, so there is never a wait."""

    def status(self, program_id: str, job: Job) -> Status:
        return Status("done")

    def results(self, program_id: str, job: Job) -> Sequence[cirq.Result]:
        processor = SimulatedLocalProcessor(
            processor_id=self.place.processor,
            sampler=Simulator(self.target.noise, self.device, job.seed),
            device=self._chip,
            validator=engine_validator.create_engine_validator(),
        )
        engine = SimulatedLocalEngine([processor])

        def run(number: int, shots: int) -> cirq.Result:
            local = engine.get_processor(processor.processor_id).run_sweep(
                self.circuits[number].circuit,
                program_id=f"{program_id}-{number}",
                job_id=job.id,
                repetitions=shots,
                device_config_name="",
            )
            return local.results()[0]

        return circuit_by_circuit(job, run)
