"""A stand-in for IBM's service. The library's own Sampler and backend class run on top of it."""

import inspect
from collections import Counter
from functools import wraps

from ibm_quantum_schemas.executor.version_2_0 import ParamsModel
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, SamplerPubResult
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError
from qiskit_ibm_runtime import IBMBackend, QiskitRuntimeService, RuntimeJobNotFound, RuntimeJobV2
from qiskit_ibm_runtime.exceptions import IBMBackendError

from rm_hw.devices.ibm.from_qiskit import snapshot

NOISE = NoiseModel()
NOISE.add_all_qubit_readout_error(ReadoutError([[0.99, 0.01], [0.01, 0.99]]))


def like(kind):
    """The method takes only calls that the library's takes, and has no parameter that it lacks."""

    def checked(method):
        real = inspect.signature(getattr(kind, method.__name__))
        assert inspect.signature(method).parameters.keys() <= real.parameters.keys()

        @wraps(method)
        def call(*positional, **keywords):
            return method(**real.bind(*positional, **keywords).arguments)

        return call

    return checked


class FakeJob:
    def __init__(self, service, options, inputs):
        program = ParamsModel(**inputs).quantum_program
        (self.circuit,), self.shots = program.circuits.to_python(), program.shots
        self.service, self.tags, self.number = service, options["job_tags"], len(service.taken)
        self.state = service.fates.pop(0) if service.fates else "DONE"

    def counts(self):
        simulator = AerSimulator(method="stabilizer", noise_model=NOISE)
        job = simulator.run(self.circuit, shots=self.shots, seed_simulator=1000 * self.number)
        return Counter(job.result().get_counts())

    @like(RuntimeJobV2)
    def job_id(self):
        return f"server{self.number}"

    @like(RuntimeJobV2)
    def status(self):
        self.service.step()
        return self.state

    @like(RuntimeJobV2)
    def error_message(self):
        return "Error code 1517; fridge warm"

    @like(RuntimeJobV2)
    def result(self):
        self.service.step()
        assert self.state == "DONE", "the library would wait, or raise"
        bits = BitArray.from_counts(self.counts(), self.circuit.num_clbits)
        return PrimitiveResult([SamplerPubResult(DataBin(m=bits))])


class FakeService:
    """Offers ibm_prague, with the calibration of that chip's snapshot.

    Attributes:
        fates: the states of the next jobs to be taken. Later ones are done at once.
        trouble: an exception for some step. Taking a job has a step before and after.
        unlisted: jobs that a search by tag does not show yet.
    """

    is_local = False

    def __init__(self):
        self.taken, self.fates, self.trouble, self.unlisted, self.steps = [], [], {}, set(), 0
        chip = snapshot("fake_prague")
        self.configuration, self.properties = chip.configuration(), chip.properties()
        self.configuration.backend_name = "ibm_prague"
        self.configuration.default_rep_delay = 0.001

    def step(self):
        self.steps += 1
        if error := self.trouble.pop(self.steps, None):
            raise error

    @like(QiskitRuntimeService)
    def backend(self, name):
        self.step()
        if name != "ibm_prague":
            raise IBMBackendError("No backend matches the criteria.")
        backend = IBMBackend(self.configuration, self, api_client=None)
        backend._properties = self.properties
        return backend

    @like(QiskitRuntimeService)
    def jobs(self, job_tags, limit, descending):
        self.step()
        found = [j for j in self.taken if j.tags == job_tags and j.number not in self.unlisted]
        return (found[::-1] if descending else found)[:limit]

    @like(QiskitRuntimeService)
    def job(self, job_id):
        self.step()
        for job in self.taken:
            if job.job_id() == job_id:
                return job
        raise RuntimeJobNotFound(f"Job not found: {job_id}")

    @like(QiskitRuntimeService)
    def _run(self, program_id, inputs, options, calibration_id, dry_run):
        self.step()
        assert not (dry_run or options["private"])
        self.taken.append(job := FakeJob(self, options, inputs))
        self.step()
        return job
