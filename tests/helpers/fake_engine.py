"""A stand-in for Quantum Engine's client. cirq-google's own Engine classes run on top of it."""

from functools import cache
from http import HTTPStatus

import cirq_google
from cirq_google.api import v2
from cirq_google.cloud import quantum
from cirq_google.engine import EngineException, util, virtual_engine_factory

import rm_hw


@cache
def specification(name):
    return util.pack_any(virtual_engine_factory.create_device_spec_from_processor_id(name))


class FakeClient:
    """Keeps programs and jobs as the protocol's own messages, and runs what was really sent.

    Attributes:
        fates: the states of the next jobs to be made. Later ones succeed.
        trouble: an exception for some step; each call has a step before and after its effect.
    """

    def __init__(self):
        self.chip, self.endings, self.trouble, self.steps = "willow_pink", [], {}, 0
        self.programs, self.jobs, self.states, self.configs = {}, {}, {}, []
        self.default, self.calibration = "usual", cirq_google.Calibration()

    def _step(self):
        self.steps += 1
        if error := self.trouble.pop(self.steps, None):
            raise error

    def _create(self, table, name, value):
        self._step()
        if name in table:
            raise EngineException("Already exists", HTTPStatus.CONFLICT)
        table[name] = value

    def get_processor(self, project_id, processor_id):
        self._step()
        default = quantum.DeviceConfigKey(run="nightly", config_alias=self.default)
        return quantum.QuantumProcessor(
            device_spec=specification(self.chip), default_device_config_key=default
        )

    async def get_quantum_processor_config_async(self, config_name, **_):
        if config_name in ("usual", "small"):
            return quantum.QuantumProcessorConfig(
                name=f"projects/lab/processors/chip/configSnapshots/s/configs/{config_name}",
                device_specification=specification(
                    "rainbow" if config_name == "small" else self.chip
                ),
                characterization=util.pack_any(self.calibration.to_proto()),
            )

    async def create_program_async(self, project_id, program_id, code, **_):
        self._create(self.programs, program_id, code)
        self._step()
        return program_id, quantum.QuantumProgram()

    async def create_job_async(self, job_id, run_context, **where):
        (sweep,) = v2.run_context_pb2.RunContext.FromString(run_context.value).parameter_sweeps
        self._create(self.jobs, job_id, sweep.repetitions)
        self.states[job_id] = self.endings.pop(0) if self.endings else "SUCCESS"
        self.configs.append([where[k] for k in ("device_config_name", "run_name", "snapshot_id")])
        self._step()
        return job_id, quantum.QuantumJob()

    async def get_job_async(self, project_id, program_id, job_id, return_run_context):
        self._step()
        if job_id not in self.jobs:
            raise EngineException("No such job", HTTPStatus.NOT_FOUND)
        status = {"state": self.states[job_id]}
        if status["state"] == "FAILURE":
            status["failure"] = {"error_code": "SYSTEM_ERROR", "error_message": "fridge warm"}
        return quantum.QuantumJob(execution_status=status)

    def cancel_job(self, project_id, program_id, job_id):
        self._step()
        if self.states[job_id] not in ("READY", "RUNNING"):
            raise EngineException("Not running", HTTPStatus.BAD_REQUEST)
        self.states[job_id] = "CANCELLED"
        self._step()

    def circuits_of(self, program_id):
        program = v2.program_pb2.Program.FromString(self.programs[program_id].value)
        if not program.keyed_circuits:
            return [cirq_google.CIRCUIT_SERIALIZER.deserialize(program)]
        found = cirq_google.CIRCUIT_SERIALIZER.deserialize_multi_program(program)
        return [circuit for _, _, circuit in found]

    async def get_job_results_async(self, project_id, program_id, job_id):
        self._step()
        message = v2.result_pb2.Result()
        sampler = rm_hw.Simulator("none", seed=list(self.jobs).index(job_id))
        for circuit in self.circuits_of(program_id):
            result = sampler.run(circuit, repetitions=self.jobs[job_id])
            v2.results_to_proto([[result]], v2.find_measurements(circuit), out=message)
        return quantum.QuantumResult(result=util.pack_any(message))
