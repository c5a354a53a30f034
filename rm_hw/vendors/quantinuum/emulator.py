"""Quantinuum's own emulator, PECOS, which runs the exported circuit here with no noise."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import cirq
import numpy as np

from rm_hw.annotated import AnnotatedCircuit
from rm_hw.backends.backend import circuit_by_circuit
from rm_hw.backends.ledger import Job
from rm_hw.backends.target import Target
from rm_hw.base import extras
from rm_hw.base.errors import InputError
from rm_hw.circuits.cirq_form import from_cirq
from rm_hw.circuits.operations import Phase
from rm_hw.vendors.quantinuum.billed import BilledBackend
from rm_hw.vendors.quantinuum.gates import instructions
from rm_hw.vendors.quantinuum.hqs import to_tket
from rm_hw.vendors.quantinuum.results import as_cirq_result

_MOST_QUBITS = 28
"""The most qubits in a state vector, which then takes 4 GB."""
_SECONDS_A_GATE, _SECONDS_AN_AMPLITUDE = 6e-5, 3e-9
"""The time for each gate of a shot, on one core of an ordinary computer."""


def _needs_state_vector(annotated: AnnotatedCircuit) -> bool:
    return any(isinstance(op, Phase) for op in from_cirq(annotated.circuit).operations())


def seconds_a_shot(annotated: AnnotatedCircuit) -> float:
    circuit = from_cirq(annotated.circuit)
    amplitudes = 2 ** len(circuit.qubits) if _needs_state_vector(annotated) else 0
    gates = sum(instruction.name != "barrier" for instruction in instructions(circuit))
    return float(gates * (_SECONDS_A_GATE + amplitudes * _SECONDS_AN_AMPLITUDE))


def _spelled(seconds: float) -> str:
    units = (2 * 86400, 86400, "days"), (7200, 3600, "hours"), (120, 60, "minutes"), (0, 1, "s")
    size, unit = next((size, unit) for least, size, unit in units if seconds >= least)
    return f"{float(f'{seconds / size:.2g}'):,g} {unit}"


def emulate(annotated: AnnotatedCircuit, circuit: Any, shots: int, seed: int) -> cirq.Result:
    """Runs `circuit`, the pytket form of `annotated`, on the emulator."""
    library = extras.imported("pytket_pecos", "quantinuum", "The backend pecos")
    method = "state-vector" if _needs_state_vector(annotated) else "stabilizer"
    outcomes = library.Emulator(circuit, qsim=method, seed=seed).run(shots)
    bits = sorted(circuit.bits, key=lambda bit: (bit.reg_name, bit.index))
    results = extras.imported("pytket.backends.backendresult", "quantinuum", "The backend pecos")
    return as_cirq_result([results.BackendResult(c_bits=bits, shots=outcomes)], annotated.keys)


class PecosBackend(BilledBackend):
    """The local emulator. It serves as a rehearsal, so it gives the bill that H2 would."""

    simulates = noiseless = True
    most_shots, usual_shots = 100_000, 100

    @classmethod
    def describe(cls, target: Target) -> str:
        return "Quantinuum's local emulator (simulated, noise none)"

    def check(self) -> list[str]:
        extras.imported("pytket_pecos", "quantinuum", "The backend pecos")
        for annotated in filter(_needs_state_vector, self.circuits):
            if (qubits := len(annotated.circuit.all_qubits())) > _MOST_QUBITS:
                raise InputError(
                    f"The emulator needs a state vector for a T gate, which holds at most "
                    f"{_MOST_QUBITS} qubits, and the circuit has {qubits}. Compile with --device "
                    "h2 and fewer --ancillas, or leave out --backend for rm-hw's own simulator."
                )
        return []

    def remarks(self, jobs: Sequence[Job]) -> list[str]:
        per_shot = list(map(seconds_a_shot, self.circuits))
        total = sum(job.each * per_shot[number] for job in jobs for number in job.order)
        return [
            f"The emulator is slow: up to about {_spelled(max(per_shot))} a shot, and so about "
            f"{_spelled(total)} in all. Each job is saved as it ends. It costs nothing: "
            "the credits are those that the real machine would take."
        ]

    @cached_property
    def _exported(self) -> list[Any]:
        return list(map(to_tket, self.circuits))

    def results(self, program_id: str, job: Job) -> list[cirq.Result]:
        def run(number: int, shots: int) -> cirq.Result:
            seed = np.random.SeedSequence([job.seed or 0, number]).generate_state(1)[0] >> 1
            return emulate(self.circuits[number], self._exported[number], shots, int(seed))

        return circuit_by_circuit(job, run)
