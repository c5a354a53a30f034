"""Rough prices of qubits and couplers, in units of error probability, to steer the mapper."""

import cirq

from rm_hw.devices.device import Device, QubitCalibration
from rm_hw.noise.slow_dephasing import gaussian_rate

TYPICAL_QUBIT = QubitCalibration(70.0, 76.0, 0.0004, 0.0037, 0.0106, 0.0004)
TYPICAL_COUPLER = 0.0034
"""Willow's medians. They stand in where a device has no calibration."""

_ANCILLA_BUSY_US = 0.4
_HELD_UP = 8
"""About how many qubits wait longer for a slow CZ, given that some share a moment."""
_STRETCH_US = 0.4
"""About how long a steady detuning acts before a gate tilts the qubit or echoes it."""


def qubit_values(device: Device, qubit: cirq.Qid) -> QubitCalibration:
    return device.calibration.qubits[qubit] if device.calibration else TYPICAL_QUBIT


def coupler_cost(device: Device, a: cirq.Qid, b: cirq.Qid) -> float:
    """A slow CZ also holds up its whole moment."""
    if not device.calibration:
        return TYPICAL_COUPLER
    error, durations = device.calibration.couplers[frozenset((a, b))], device.durations
    if not (durations and durations.couplers):
        return error
    late_us = max(0.0, durations.of_cz((a, b)) - durations.two_qubit) / 1000
    return error + late_us * _HELD_UP * (decay_per_us(device, a) + decay_per_us(device, b)) / 2


def decay_per_us(device: Device, qubit: cirq.Qid, slow_too: bool = True) -> float:
    values = qubit_values(device, qubit)
    slow = gaussian_rate(device.calibration, qubit) if slow_too and device.calibration else 0.0
    return 0.75 / values.t1_us + 0.5 / values.tphi_us + 0.5 * slow * _STRETCH_US


def ancilla_cost(device: Device, qubit: cirq.Qid) -> float:
    readout = qubit_values(device, qubit).readout_error
    return readout + _ANCILLA_BUSY_US * decay_per_us(device, qubit)
