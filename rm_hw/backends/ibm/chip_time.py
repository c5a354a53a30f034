"""What IBM bills for, by the formula of its guide "Workload usage"."""

from typing import Any

from rm_hw.devices.device import Device
from rm_hw.devices.ibm.from_qiskit import snapshot
from rm_hw.experiment import Runnable
from rm_hw.native import timing
from rm_hw.native.cirq_form import from_cirq

SECONDS_A_JOB = 2.0
_USUAL_REST_SECONDS = 250e-6


def seconds_a_shot(runnable: Runnable, chip: Device, qiskit_backend: Any) -> float:
    """Before each shot the chip resets its qubits, and after it the chip rests."""
    durations, native = timing.durations_or_typical(chip), from_cirq(runnable.circuit)
    nanos = max(map(durations.of_reset, native.qubits))
    nanos += sum(timing.moment_durations(native, durations))
    rest = qiskit_backend and getattr(qiskit_backend.configuration(), "default_rep_delay", None)
    return float((rest or _USUAL_REST_SECONDS) + nanos / 1e9)


def seconds_offline(runnable: Runnable) -> float | None:
    """From the circuit's own device. None unless that is one of IBM's."""
    device = runnable.device
    if not device.ibm_gate:
        return None
    is_snapshot = device.name.startswith("fake_") and device.name.isidentifier()
    return seconds_a_shot(runnable, device, snapshot(device.name) if is_snapshot else None)
