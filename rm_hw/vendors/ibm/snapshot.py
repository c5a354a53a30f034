"""A snapshot of one of IBM's chips as a local backend, with the exact simulator for its shots."""

from functools import cached_property
from typing import Any

import cirq

from rm_hw.backends.backend import Quota, Status, circuit_by_circuit
from rm_hw.backends.ledger import Job
from rm_hw.backends.target import Target
from rm_hw.circuits.cirq_form import to_cirq
from rm_hw.devices.device import Device
from rm_hw.simulation.cirq_sampler import Simulator
from rm_hw.vendors.ibm.base import IbmBackend
from rm_hw.vendors.ibm.from_qiskit import snapshot, snapshot_device
from rm_hw.vendors.ibm.received import to_native


class SnapshotBackend(IbmBackend):
    """A backend that simulates the Qiskit circuit that a chip would get, not the folder's own."""

    simulates = True

    @classmethod
    def describe(cls, target: Target) -> str:
        return f"the snapshot {target.kind} (simulated, noise {target.noise})"

    @classmethod
    def device_now(cls, name: str) -> Device:
        return snapshot_device(name)

    def qiskit_backend(self) -> Any:
        return snapshot(self.target.kind)

    def quota(self) -> Quota:
        return Quota(600, "in 28 days IBM's free plan gives")

    def status(self, program_id: str, job: Job) -> Status:
        """A local job runs when it is asked for its results, so there is never a wait."""
        return Status("done")

    @cached_property
    def _received(self) -> list[cirq.Circuit]:
        sent, clock = zip(self.qiskit_circuits, self.circuits), self.qiskit_backend().dt
        return [to_cirq(to_native(circuit, annotated.keys, clock)) for circuit, annotated in sent]

    def results(self, program_id: str, job: Job) -> list[cirq.Result]:
        simulator = Simulator(self.target.noise, self.chip_today(), job.seed)
        return circuit_by_circuit(
            job, lambda n, shots: simulator.run(self._received[n], None, shots)
        )
