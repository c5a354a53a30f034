"""Rough prices of qubits and couplers, in units of error probability, to steer the mapper."""

import cirq

from rm_hw.devices.device import Device

_UNCALIBRATED_COUPLER = 0.004
_UNCALIBRATED_ANCILLA = 0.008
_ANCILLA_BUSY_US = 0.4
_DATA_WAITING_US = 5.0


def coupler_cost(device: Device, a: cirq.Qid, b: cirq.Qid) -> float:
    if device.calibration is None:
        return _UNCALIBRATED_COUPLER
    return device.calibration.couplers[frozenset((a, b))]


def _decay_per_us(device: Device, qubit: cirq.Qid) -> float:
    assert device.calibration is not None
    values = device.calibration.qubits[qubit]
    return 0.5 / values.t1_us + 0.5 / values.tphi_us


def ancilla_cost(device: Device, qubit: cirq.Qid) -> float:
    if device.calibration is None:
        return _UNCALIBRATED_ANCILLA
    readout = device.calibration.qubits[qubit].readout_error
    return readout + _ANCILLA_BUSY_US * _decay_per_us(device, qubit)


def data_cost(device: Device, qubit: cirq.Qid) -> float:
    return _DATA_WAITING_US * _decay_per_us(device, qubit) if device.calibration else 0.0
