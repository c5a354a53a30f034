"""What IBM bills for, by the formula of its guide "Workload usage"."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from rm_hw.base.errors import InputError
from rm_hw.devices.device import Device
from rm_hw.devices.ibm.from_qiskit import snapshot
from rm_hw.experiment import Runnable
from rm_hw.native import timing
from rm_hw.native.cirq_form import from_cirq

SECONDS_A_JOB = 2.0
_USUAL_REST_SECONDS = 250e-6


def rest_of(qiskit_backend: Any) -> float:
    """The seconds between two shots."""
    rest = getattr(qiskit_backend.configuration(), "default_rep_delay", None)
    return float(rest or _USUAL_REST_SECONDS)


def rest_offline(device: Device) -> float:
    """A snapshot's own, or else the usual one."""
    if not device.ibm_gate:
        raise InputError(
            f"--seconds needs to know how long a shot takes on {device.name}, and only IBM says "
            "that of its chips. Give --shots."
        )
    with suppress(InputError):
        if device.name.startswith("fake_"):
            return rest_of(snapshot(device.name))
    return _USUAL_REST_SECONDS


def seconds_a_shot(runnable: Runnable, chip: Device, rest: float) -> float:
    """Before each shot the chip resets its qubits, and after it the chip rests."""
    durations, native = timing.durations_or_typical(chip), from_cirq(runnable.circuit)
    nanos = max(map(durations.of_reset, native.qubits))
    return rest + (nanos + sum(timing.moment_durations(native, durations))) / 1e9


def costs_offline(circuits: Sequence[Runnable]) -> list[float]:
    """The seconds of one shot of each, by their own device."""
    rest = rest_offline(circuits[0].device)
    return [seconds_a_shot(runnable, runnable.device, rest) for runnable in circuits]
