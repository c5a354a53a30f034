"""Putting a calibration on a device, or making a device from a calibration alone."""

from dataclasses import asdict, replace

from rm_hw.base.errors import InputError
from rm_hw.devices import names
from rm_hw.devices.device import Device, check_size, coupler_name, listing, qubit_name
from rm_hw.devices.from_cirq import google_processor, processor_with
from rm_hw.devices.quantities import Readings, is_broken
from rm_hw.devices.willow import with_willows_rules


def calibrated(device: Device, readings: Readings) -> Device:
    """Device noise needs durations. A device that has none takes Willow's, and is renamed so."""
    live = [part for part in readings.parts if names.works(device, part, readings.what)]
    device = names.dropping(device, readings.dead.intersection(live))
    if device.durations is None:
        durations = google_processor("willow_pink").durations
        device = replace(device, name=f"{device.name} (timed as willow_pink)", durations=durations)
    return without_broken_parts(readings.applied_to(device))


def without_broken_parts(device: Device) -> Device:
    """Calibrations mark what does not work by an error of 1, or near it."""
    if device.calibration is None:
        return device
    qubits, couplers = device.calibration.qubits, device.calibration.couplers
    broken = [frozenset([qubit]) for qubit in qubits if is_broken(asdict(qubits[qubit]))]
    broken += [coupler for coupler, error in couplers.items() if is_broken({"cz_error": error})]
    if not broken:
        return device
    note = f"Taken as dead, because the calibrated error means broken: {listing(broken)}."
    if device.couplers is None and any(len(part) == 2 for part in broken):
        device = replace(device, couplers=frozenset(couplers))
    return replace(names.dropping(device, broken), notes=(*device.notes, note))


def chip_of(readings: Readings, name: str) -> Device:
    """The qubits and couplers that a calibration lists.

    It gives no capabilities, readout lines or durations. They are those of the Google processor
    with the same qubits, or else Willow's, and the device's name says which.
    """
    qubits = {qubit for part in readings.parts if len(part) == 1 for qubit in part}
    couplers = frozenset(part for part in readings.parts if len(part) == 2)
    check_size(len(qubits), len(couplers), readings.what)
    if not couplers:
        raise InputError(
            f"{readings.what} lists no couplers, so it is not a whole chip. Add their rows, or put "
            f"it on a device, as in --device willow_pink+{name}."
        )
    usual = type(min(min(couplers, key=sorted)))
    if odd := sorted(qubit for qubit in qubits if not isinstance(qubit, usual)):
        raise InputError(
            f"{readings.what} has a row {qubit_name(odd[0])!r} that is not named like the other "
            "qubits. Rename it, or delete it if it is a total or a mean."
        )
    for coupler in sorted(couplers, key=sorted):
        if strangers := coupler - qubits:
            raise InputError(
                f"{readings.what} has the coupler {coupler_name(coupler)} to the unknown qubit "
                f"{qubit_name(min(strangers))!r}. Give that qubit a row, or delete the coupler."
            )
    model = processor_with(qubits) or google_processor("willow_pink")
    chip = replace(
        model,
        name=f"{name} (with {model.name}'s capabilities and durations)",
        qubits=tuple(sorted(qubits)),
        couplers=couplers,
        calibration=None,
        cirq_device=None,
        description="",
    )
    return with_willows_rules(chip) if model.readout_lines else chip
