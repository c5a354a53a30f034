"""Devices and calibrations, read from Cirq's own objects."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from typing import Any

import cirq

from rm_hw.base.errors import InputError
from rm_hw.devices import willow
from rm_hw.devices.device import (
    Calibration,
    Coupler,
    Device,
    Durations,
    QubitCalibration,
    check_size,
)

GOOGLE_PROCESSORS = ("willow_pink", "weber", "rainbow")

_HADAMARD = cirq.PhasedXZGate(x_exponent=0.5, z_exponent=1, axis_phase_exponent=-0.5)


class DescribedDevice(cirq.Device):
    """Stands in for a device of which only the metadata could be written as JSON."""

    def __init__(self, metadata: cirq.GridDeviceMetadata) -> None:
        self._metadata = metadata

    @property
    def metadata(self) -> cirq.GridDeviceMetadata:
        return self._metadata


def from_cirq_device(device: cirq.Device, name: str | None = None) -> Device:
    """Google's older specifications list a CZ of 0 ns, and their other durations are no better."""
    chip = _as_described(device, name or type(device).__name__)
    if chip.durations is None or chip.durations.two_qubit:
        return chip
    known = processor_with(chip.qubits)
    instead = f"Those of {known.name} are used" if known else "They are set aside"
    note = f"The device's durations give a CZ no time, so they are not the chip's. {instead}."
    return replace(chip, durations=known.durations if known else None, notes=(note,))


def processor_with(qubits: Iterable[cirq.Qid]) -> Device | None:
    """The Google processor that has just these qubits."""
    wanted = set(qubits)
    return next(
        (p for p in map(google_processor, GOOGLE_PROCESSORS) if {*p.qubits} == wanted), None
    )


def _as_described(device: cirq.Device, name: str) -> Device:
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
    chip = Device(
        name,
        tuple(sorted(metadata.qubit_set)),
        frozenset(frozenset(edge) for edge in metadata.nx_graph.edges),
        reset=reset,
        # Cirq's devices do not say. Google's chips without reset measure only at the end.
        mid_circuit_measurement=reset and accepts(measure, _HADAMARD(b)),
        feedforward=reset and accepts(measure, cirq.X(b).with_classical_controls("m")),
        durations=_durations(getattr(metadata, "gate_durations", None) or {}, a, b),
        cirq_device=device,
    )
    # A processor's configuration may be only a part of it. Google's earlier chips lack reset.
    googles = type(device).__module__.startswith("cirq_google") and reset
    on_willow = googles and willow.QUBITS.issuperset(chip.qubits)
    is_willow = on_willow or willow.is_all_of_willow(chip.qubits)
    return willow.with_willows_rules(chip) if is_willow else chip


def _durations(table: Any, a: cirq.Qid, b: cirq.Qid) -> Durations | None:
    def nanos(op: cirq.Operation) -> float:
        found = (time.total_nanos() for family, time in table.items() if op in family)
        return float(max(found, default=0))

    operations = (_HADAMARD(a), cirq.CZ(a, b), cirq.measure(a, key="m"), cirq.reset(a))
    return Durations(*map(nanos, operations)) if table else None


def with_noise_properties(device: Device, properties: Any) -> Device:
    """The device with the durations and calibration of a `cirq_google.GoogleNoiseProperties`.

    A coupler with no CZ calibration takes the error of its best other two-qubit gate.
    """
    errors: dict[Coupler, dict[type, float]] = {}
    for operation, error in properties.gate_pauli_errors.items():
        errors.setdefault(frozenset(operation.qubits), {})[operation.gate_type] = float(error)
    qubits = {
        qubit: QubitCalibration(
            float(properties.t1_ns[qubit]) / 1000,
            float(properties.tphi_ns[qubit]) / 1000,
            errors[frozenset([qubit])][cirq.PhasedXZGate],
            float(properties.readout_errors[qubit][0]),
            float(properties.readout_errors[qubit][1]),
            errors[frozenset([qubit])][cirq.ResetChannel],
        )
        for qubit in device.qubits
    }
    couplers = {
        coupler: errors[coupler].get(cirq.CZPowGate, min(errors[coupler].values()))
        for coupler in device.couplers or ()
    }
    gates = (cirq.PhasedXZGate, cirq.CZPowGate, cirq.MeasurementGate, cirq.ResetChannel)
    durations = Durations(*(float(properties.gate_times_ns[gate]) for gate in gates))
    return replace(device, durations=durations, calibration=Calibration(qubits, couplers))


@cache
def google_processor(name: str) -> Device:
    from cirq_google.engine import virtual_engine_factory as factory

    device = _as_described(factory.create_device_from_processor_id(name), name)
    credit = (
        f"Google Quantum AI's {name}, from the device specification and the median calibration "
        f"({factory.MEDIAN_CALIBRATIONS[name]}) in cirq-google. Copyright The Cirq Developers, "
        "Apache License 2.0."
    )
    device = replace(device, description=credit)
    return with_noise_properties(device, factory.load_device_noise_properties(name))
