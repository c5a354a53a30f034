"""Devices, read from Cirq's own objects."""

from typing import Any

import cirq

from rm_hw.base.errors import InputError
from rm_hw.devices.device import Device, Durations, check_size
from rm_hw.devices.source import first_answer

_HADAMARD = cirq.PhasedXZGate(x_exponent=0.5, z_exponent=1, axis_phase_exponent=-0.5)


class DescribedDevice(cirq.Device):
    """A stand-in for a Cirq device of which only the metadata could be written as JSON."""

    def __init__(self, metadata: cirq.GridDeviceMetadata) -> None:
        self._metadata = metadata

    @property
    def metadata(self) -> cirq.GridDeviceMetadata:
        return self._metadata


def from_cirq_device(device: cirq.Device, name: str | None = None) -> Device:
    chip = as_described(device, name or type(device).__name__)
    return first_answer(lambda source: source.amended(chip)) or chip


def as_described(device: cirq.Device, name: str) -> Device:
    """Finds out what a device can do by asking it to validate sample operations."""
    metadata = device.metadata
    if metadata is None or not metadata.nx_graph.number_of_edges():
        raise InputError(
            f"The device {name} has no coupling graph. Give it a cirq.GridDeviceMetadata."
        )
    check_size(len(metadata.qubit_set), metadata.nx_graph.number_of_edges(), f"The device {name}")
    gateset = getattr(metadata, "gateset", None)
    a, b = min(sorted(edge) for edge in metadata.nx_graph.edges)

    def accepts(*operations: cirq.Operation) -> bool:
        try:
            device.validate_circuit(cirq.Circuit(map(cirq.Moment, operations)))
        except (ValueError, NotImplementedError):
            return False
        return gateset is None or all(op in gateset for op in operations)

    measure = cirq.measure(a, key="m")
    for needed in (cirq.CZ(a, b), _HADAMARD(a), cirq.T(a), measure):
        if not accepts(needed):
            raise InputError(
                f"The device {name} does not accept {needed}. "
                "Circuits need CZ, PhasedXZGate, ZPowGate and measurement."
            )
    reset = accepts(cirq.reset(a))
    return Device(
        name,
        tuple(sorted(metadata.qubit_set)),
        frozenset(frozenset(edge) for edge in metadata.nx_graph.edges),
        reset=reset,
        # Cirq's devices do not say. Chips without reset measure only at the end.
        mid_circuit_measurement=reset and accepts(measure, _HADAMARD(b)),
        feedforward=reset and accepts(measure, cirq.X(b).with_classical_controls("m")),
        durations=_durations(getattr(metadata, "gate_durations", None) or {}, a, b),
        cirq_device=device,
    )


def _durations(table: Any, a: cirq.Qid, b: cirq.Qid) -> Durations | None:
    def nanos(op: cirq.Operation) -> float:
        times = (time.total_nanos() for family, time in table.items() if op in family)
        return float(max(times, default=0))

    operations = (_HADAMARD(a), cirq.CZ(a, b), cirq.measure(a, key="m"), cirq.reset(a))
    return Durations(*map(nanos, operations)) if table else None
