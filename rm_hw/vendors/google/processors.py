"""The processors that cirq-google ships, with their median calibrations."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from typing import Any

import cirq

from rm_hw.devices.device import Calibration, Coupler, Device, Durations, QubitCalibration
from rm_hw.devices.from_cirq import as_described
from rm_hw.vendors.google import willow

GOOGLE_PROCESSORS = ("willow_pink", "weber", "rainbow")


def processor_with(qubits: Iterable[cirq.Qid]) -> Device | None:
    """The processor that has exactly these qubits, if there is one."""
    wanted = set(qubits)
    return next(
        (p for p in map(google_processor, GOOGLE_PROCESSORS) if {*p.qubits} == wanted), None
    )


def with_its_rules(chip: Device) -> Device:
    """The chip with Willow's rules, if it is Willow or a configuration of a part of Willow.

    Google's earlier chips are told from such a part by their lack of reset.
    """
    googles_with_reset = type(chip.cirq_device).__module__.startswith("cirq_google") and chip.reset
    on_willow = googles_with_reset and willow.QUBITS.issuperset(chip.qubits)
    is_willow = on_willow or willow.is_all_of_willow(chip.qubits)
    return willow.with_willows_rules(chip) if is_willow else chip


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

    device = with_its_rules(as_described(factory.create_device_from_processor_id(name), name))
    credit = (
        f"Google Quantum AI's {name}, from the device specification and the median calibration "
        f"({factory.MEDIAN_CALIBRATIONS[name]}) in cirq-google. Copyright The Cirq Developers, "
        "Apache License 2.0."
    )
    device = replace(device, description=credit)
    return with_noise_properties(device, factory.load_device_noise_properties(name))
