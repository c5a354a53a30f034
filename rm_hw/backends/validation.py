"""Checking a circuit against a device, before anything is recorded or sent."""

import cirq

from rm_hw.base.errors import InputError
from rm_hw.devices.device import Device

_LONGEST_QUOTE = 200


class StoredDevice(cirq.Device):
    """Our description of a chip as a `cirq.Device`, which can validate a circuit."""

    def __init__(self, device: Device) -> None:
        self._device, self._qubits = device, set(device.qubits)

    def validate_operation(self, operation: cirq.Operation) -> None:
        if not self._qubits.issuperset(operation.qubits):
            raise ValueError(f"{operation} is on a qubit that the device lacks")
        if len(operation.qubits) == 2 and not self._device.coupled(*operation.qubits):
            raise ValueError(f"{operation} is on qubits with no coupler")
        if operation.classical_controls and not self._device.feedforward:
            raise ValueError("the device lacks feed-forward")
        if isinstance(operation.gate, cirq.ResetChannel) and not self._device.reset:
            raise ValueError("the device lacks reset")


def quoted(error: Exception) -> str:
    """An error's message on one line, shortened: Cirq's may spell out a condition for pages."""
    text = " ".join(str(error).split()).removesuffix(".")
    half = _LONGEST_QUOTE // 2
    return text if len(text) <= _LONGEST_QUOTE else f"{text[:half]} ... {text[-half:]}"


def check_device(circuit: cirq.Circuit, device: cirq.Device, name: str) -> None:
    try:
        device.validate_circuit(circuit)
    except ValueError as error:
        raise InputError(
            f"The device {name} rejects the circuit: {quoted(error)}. Compile for that "
            "device with --device, and drop what it has lost with --exclude."
        ) from None
