"""A stand-in for IBM's service. The library's own Sampler and backend class run on top of it."""

import copy
import inspect
from collections import Counter
from functools import wraps

import cirq
import numpy as np
from ibm_quantum_schemas.executor.version_2_0 import ParamsModel
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, SamplerPubResult
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError
from qiskit_ibm_runtime import IBMBackend, QiskitRuntimeService, RuntimeJobNotFound, RuntimeJobV2
from qiskit_ibm_runtime.exceptions import IBMBackendError, IBMRuntimeError, RuntimeInvalidStateError

import rm_hw
from rm_hw.vendors.ibm.from_qiskit import snapshot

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
        self.circuits, self.each = program.circuits.to_python(), program.shots
        self.circuit, self.shots = self.circuits[0], self.each * len(self.circuits)
        self.service, self.tags, self.number = service, options["job_tags"], len(service.taken)
        self.state = service.endings.pop(0) if service.endings else "DONE"
        self.most_seconds = options["max_execution_time"]
        self.seconds = 2 + self.shots * service.configuration.default_rep_delay

    def counts(self, pub=0):
        simulator = AerSimulator(method="stabilizer", noise_model=NOISE)
        seed = 1000 * (self.number + 100 * pub)
        job = simulator.run(self.circuits[pub], shots=self.each, seed_simulator=seed)
        return Counter(job.result().get_counts())

    @like(RuntimeJobV2)
    def job_id(self):
        return f"server{self.number}"

    @like(RuntimeJobV2)
    def status(self):
        self.service.step()
        return self.state

    @like(RuntimeJobV2)
    def cancel(self):
        self.service.step()
        if self.state not in ("QUEUED", "RUNNING"):
            raise RuntimeInvalidStateError("Job cannot be cancelled: 409")
        self.state = "CANCELLED"
        self.service.step()

    @like(RuntimeJobV2)
    def usage(self):
        self.service.step()
        return self.seconds if self.state == "DONE" else 0

    @like(RuntimeJobV2)
    def error_message(self):
        return "Error code 1517; fridge warm"

    @like(RuntimeJobV2)
    def result(self):
        self.service.step()
        assert self.state == "DONE", "the library would wait, or raise"
        arrays = (
            BitArray.from_counts(self.counts(pub), circuit.num_clbits)
            for pub, circuit in enumerate(self.circuits)
        )
        return PrimitiveResult([SamplerPubResult(DataBin(m=bits)) for bits in arrays])


class FakeService:
    """Offers ibm_prague, with the calibration of that chip's snapshot and IBM's limits.

    Attributes:
        fates: the states of the next jobs to be taken. Later ones are done at once.
        trouble: an exception for some step. Taking a job has a step before and after.
        unlisted: jobs that a search by tag does not show yet.
        copies: how many jobs each of the next requests makes. Later ones make one.
        quota: in seconds, or None for an account that has no limit.
        now: the clock by which it takes five jobs a minute.
    """

    is_local = False

    def __init__(self):
        self.taken, self.endings, self.trouble, self.unlisted, self.steps = [], [], {}, set(), 0
        self.copies, self.quota, self.now, self.requests, self.sign_ins = [], None, 0.0, [], 0
        self.calibrate_like("fake_prague")

    def calibrate_like(self, name):
        chip = snapshot(name)
        self.configuration, self.properties = copy.copy(chip.configuration()), chip.properties()
        self.configuration.backend_name = "ibm_prague"
        self.configuration.default_rep_delay = 0.001

    def sign_in(self):
        self.sign_ins += 1
        return self

    def sleep(self, seconds):
        self.now += seconds

    def monotonic(self):
        return self.now

    def _left(self):
        return self.quota - sum(job.seconds for job in self.taken if job.state == "DONE")

    @like(QiskitRuntimeService)
    def usage(self):
        self.step()
        if self.quota is None:
            return {"usage_consumed_seconds": 0, "usage_limit_reached": False}
        return {"usage_remaining_seconds": self._left(), "usage_limit_reached": self._left() <= 0}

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
        if sum(self.now - then < 60 for then in self.requests) >= 5:
            raise IBMRuntimeError("Failed to run program: '429 Client Error: Too Many Requests'")
        self.requests.append(self.now)
        for _ in range(self.copies.pop(0) if self.copies else 1):
            job = FakeJob(self, options, inputs)
            assert job.shots <= 10_000_000 and job.seconds < job.most_seconds <= 3 * 3600
            assert self.quota is None or job.seconds <= self._left(), "it would be cut short"
            self.taken.append(job)
        self.step()
        return job


class Killed(BaseException):
    pass


def install(monkeypatch):
    """A new service as the user's own, with its clock in place of the real one."""
    service = FakeService()
    monkeypatch.setattr("qiskit_ibm_runtime.QiskitRuntimeService", service.sign_in)
    for module in ("vendors.ibm.runtime", "backends.submitting", "backends.fetching"):
        monkeypatch.setattr(f"rm_hw.{module}.time", service)
    return service


def saved_counts(folder):
    keys, saved = rm_hw.load(folder).keys, Counter()
    for path in folder.glob("results/*.json"):
        bits = np.hstack([cirq.read_json(path).measurements[key] for key in keys[::-1]])
        saved.update("".join(map(str, row)) for row in bits.astype(int))
    return saved


def assert_holds_just_what_was_run(folder, service):
    done = (job.counts() for job in service.taken if job.state == "DONE")
    assert saved_counts(folder) == sum(done, Counter())
