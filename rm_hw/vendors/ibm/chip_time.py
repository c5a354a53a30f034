"""What IBM bills for, by the formula of its guide "Workload usage"."""

from contextlib import suppress
from typing import Any

from rm_hw.annotated import AnnotatedCircuit
from rm_hw.backends.tariff import Tariff
from rm_hw.base.errors import InputError
from rm_hw.circuits import timing
from rm_hw.circuits.cirq_form import from_cirq
from rm_hw.devices.device import Device
from rm_hw.vendors.ibm.from_qiskit import snapshot

JOB_SHOTS = 10_000_000
"""The most shots in a job, by IBM's guide "Job limits"."""
_SECONDS_A_JOB = 2.0
_USUAL_REST_SECONDS = 250e-6


def tariff_on(chip: Device, qiskit_backend: Any = None) -> Tariff:
    """The chip's tariff. A shot is billed for a reset, the circuit, and the rest after it."""
    configuration = qiskit_backend.configuration() if qiskit_backend else None
    rest = float(getattr(configuration, "default_rep_delay", None) or _USUAL_REST_SECONDS)
    durations = timing.durations_or_typical(chip)

    def per_shot(annotated: AnnotatedCircuit) -> float:
        native = from_cirq(annotated.circuit)
        nanos = max(map(durations.of_reset, native.qubits))
        return rest + (nanos + sum(timing.moment_durations(native, durations))) / 1e9

    return Tariff("seconds", per_shot, rest, JOB_SHOTS, _SECONDS_A_JOB)


def tariff_of(device: Device) -> Tariff | None:
    """The tariff of one of IBM's devices, with a snapshot's own rest or else the usual one."""
    if not device.ibm_gate:
        return None
    with suppress(InputError):
        if device.name.startswith("fake_"):
            return tariff_on(device, snapshot(device.name))
    return tariff_on(device)
