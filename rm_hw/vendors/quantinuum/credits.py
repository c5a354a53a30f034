"""What Quantinuum bills, in Hardware Quantum Credits, by the formula of its guide to costing."""

from collections import Counter

from rm_hw.annotated import AnnotatedCircuit
from rm_hw.backends.tariff import Tariff
from rm_hw.circuits.cirq_form import from_cirq
from rm_hw.devices.device import Device
from rm_hw.vendors.quantinuum.devices import MACHINES
from rm_hw.vendors.quantinuum.gates import instructions

CREDITS_A_PROGRAM, PROGRAM_SHOTS = 5.0, 10_000
"""The fixed price of a program, which is one circuit in a job, and the most shots it may have."""
MOST_A_SHOT = 50.0
JOB_SHOTS = 1_000_000
_SPARE = 1.01
"""The factor by which prices are raised, so that rounding never stops a program."""


def credits_a_shot(annotated: AnnotatedCircuit) -> float:
    """The price of one shot if every fix is applied. Helios bills only the fixes that are."""
    circuit = from_cirq(annotated.circuit)
    counts = Counter(instruction.name for instruction in instructions(circuit))
    prepared_and_read = len(circuit.qubits) + counts["reset"] + counts["measure"]
    return (counts["U1q"] + 10 * counts["RZZ"] + 5 * prepared_and_read) / 5000


TARIFF = Tariff(
    "credits",
    lambda annotated: _SPARE * (credits_a_shot(annotated) + CREDITS_A_PROGRAM / PROGRAM_SHOTS),
    typical=0.2,
    job_shots=JOB_SHOTS,
    per_circuit=_SPARE * CREDITS_A_PROGRAM,
)


def tariff_of(device: Device) -> Tariff | None:
    return TARIFF if device.name in MACHINES else None
