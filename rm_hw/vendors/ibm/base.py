"""What IBM's chips and their snapshots share: the circuit, its checks, and its chip time."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import cirq

from rm_hw.annotated import AnnotatedCircuit
from rm_hw.backends.backend import Backend
from rm_hw.backends.ledger import Job
from rm_hw.backends.tariff import Tariff
from rm_hw.base.errors import InputError
from rm_hw.circuits.cirq_form import from_cirq
from rm_hw.devices.device import Calibration, Device, QubitCalibration, listing, qubit_name
from rm_hw.vendors.ibm.chip_time import JOB_SHOTS, tariff_on
from rm_hw.vendors.ibm.from_qiskit import from_qiskit
from rm_hw.vendors.ibm.gates import crowded_conditions
from rm_hw.vendors.ibm.qiskit_circuit import on_chip

_LONGEST_JOB_SECONDS = 3 * 3600
_LEEWAY, _LEEWAY_SECONDS = 1.5, 20
"""A job that is stopped is billed and gives nothing, so its limit is well above the estimate."""
_BROKEN_QUBIT, _BROKEN_COUPLER = QubitCalibration(1.0, 1.0, 0.75, 0.5, 0.5, 0.75), 15 / 16
"""The calibrations of broken parts, with errors that leave nothing of a state."""


class IbmBackend(Backend):
    keeps_jobs = True
    most_shots = usual_shots = JOB_SHOTS
    """Jobs are as large as IBM allows, since each has a fixed cost in chip time."""

    @abstractmethod
    def qiskit_backend(self) -> Any: ...

    @cached_property
    def _today(self) -> Device:
        return from_qiskit(self.qiskit_backend())

    @property
    def _mend(self) -> str:
        name = self.target.kind
        if self.simulates:
            return f"Compile with --device {name}, and a scheme that fits it."
        return (
            f"Save its calibration with `rm-hw devices --backend {name} --out FILE`, and compile "
            "with --device FILE."
        )

    def _for_qiskit(self, annotated: AnnotatedCircuit) -> Any:
        """The Qiskit circuit, built for the chip that gets it and not for the folder's device."""
        compiled_for, chip = self.device, self._today
        if not all(isinstance(qubit, cirq.LineQubit) for qubit in compiled_for.qubits):
            raise InputError(
                f"The circuit is for {compiled_for.name}, and not for {chip.name}. {self._mend}"
            )
        if missing := annotated.circuit.all_qubits() - {*chip.qubits, *chip.dead_qubits}:
            names = listing(frozenset([qubit]) for qubit in missing)
            raise InputError(f"The chip {chip.name} has no qubit {names}. {self._mend}")
        whole = replace(chip, qubits=(*chip.qubits, *chip.dead_qubits), dead_qubits=frozenset())
        return on_chip(from_cirq(annotated.circuit), whole)

    @cached_property
    def qiskit_circuits(self) -> list[Any]:
        return list(map(self._for_qiskit, self.circuits))

    def check(self) -> list[str]:
        target = self.qiskit_backend().target
        used = dict.fromkeys(
            (step.name, tuple(circuit.find_bit(qubit).index for qubit in step.qubits))
            for circuit in self.qiskit_circuits
            for step in circuit.data
            if step.name != "barrier"
        )
        for name, numbers in used:
            if not target.instruction_supported(name, numbers):
                lacks = f"{name} on {'-'.join(map(str, numbers))}"
                lacks = "feed-forward" if name == "if_else" else lacks
                if dead := self._today.dead_qubits.intersection(map(cirq.LineQubit, numbers)):
                    lacks = f"working qubit {qubit_name(min(dead))} today"
                raise InputError(f"The chip {self.target.kind} has no {lacks}. {self._mend}")
        crowded = (crowded_conditions(from_cirq(annotated.circuit)) for annotated in self.circuits)
        return [*self._warnings(), *(warning for warnings in crowded for warning in warnings)]

    @cached_property
    def _broken_parts(self) -> set[frozenset[cirq.Qid]]:
        chip = self._today
        natives = (from_cirq(annotated.circuit) for annotated in self.circuits)
        working = {*(frozenset([qubit]) for qubit in chip.qubits), *(chip.couplers or ())}
        return {frozenset(op.qubits) for native in natives for op in native.operations()} - working

    def _warnings(self) -> Iterator[str]:
        """Warnings about problems that IBM's own check lets through."""
        if broken := self._broken_parts:
            yield (
                f"The circuit uses {listing(broken)}, which today's calibration of "
                f"{self.target.kind} marks as broken, so expect little but noise. {self._mend}"
            )
        compiled_for, chip = self.device.name, self.target.kind.partition("_")[2]
        if compiled_for.startswith(("ibm_", "fake_")) and compiled_for.partition("_")[2] != chip:
            yield (
                f"The circuit was laid out for {compiled_for}, and `analyze` and `report` will "
                f"predict from that chip's calibration. {self._mend}"
            )
        measuring = max(annotated.size()["measurement_moments"] for annotated in self.circuits)
        if measuring > 1 and not self._today.mid_circuit_measurement:
            yield f"The circuit measures before its end, which {self.target.kind} may not allow."

    def chip_today(self) -> Device | None:
        """Today's chip, where a broken part that the circuit uses has the worst possible errors."""
        chip, broken = self._today, self._broken_parts
        if chip.calibration is None:
            return None
        qubits = dict.fromkeys(chip.dead_qubits, _BROKEN_QUBIT) | dict(chip.calibration.qubits)
        couplers = dict.fromkeys(broken, _BROKEN_COUPLER) | dict(chip.calibration.couplers)
        return replace(chip, calibration=Calibration(qubits, couplers))

    @cached_property
    def _shot_seconds(self) -> list[float]:
        return list(map(self.tariff().per_shot, self.circuits))

    def tariff(self) -> Tariff:
        return tariff_on(self._today, self.qiskit_backend())

    def chip_seconds(self, jobs: Sequence[Job]) -> float:
        fixed = self.tariff().per_job
        return sum(fixed + job.each * sum(self._shot_seconds[n] for n in job.order) for job in jobs)

    def most_seconds(self, job: Job) -> int:
        wanted = math.ceil(_LEEWAY * self.chip_seconds([job]) + _LEEWAY_SECONDS)
        return min(wanted, _LONGEST_JOB_SECONDS)

    def largest_job(self) -> int:
        """The most shots in a job, which is fewer on a chip that rests long between shots."""
        return min(self.most_shots, int(_LONGEST_JOB_SECONDS / _LEEWAY / max(self._shot_seconds)))
