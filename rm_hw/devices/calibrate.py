"""Putting a calibration on a device, or making a device from a calibration alone."""

from dataclasses import asdict, replace

from rm_hw.base.arguments import DEFAULT_DEVICE
from rm_hw.base.errors import InputError
from rm_hw.devices import names
from rm_hw.devices.device import Device, check_size, coupler_name, listing, qubit_name
from rm_hw.devices.quantities import Readings, is_broken
from rm_hw.devices.source import first_answer


def calibrated(device: Device, readings: Readings) -> Device:
    """The device with these readings as its calibration, and without its dead or broken parts.

    Device noise needs durations, so a device that has none takes those of the default device.
    """
    live = [part for part in readings.parts if names.works(device, part, readings.what)]
    device = names.dropping(device, readings.dead.intersection(live))
    if device.durations is None:
        usual = first_answer(lambda source: source.named(DEFAULT_DEVICE))
        assert usual
        device = replace(
            device, name=f"{device.name} (timed as {usual.name})", durations=usual.durations
        )
    return without_broken_parts(readings.applied_to(device))


def noted(device: Device, note: str) -> Device:
    """The device with this note added to its description."""
    return replace(device, description=f"{device.description} {note}".strip())


def without_broken_parts(device: Device) -> Device:
    """The device without the parts that its calibration shows to be broken.

    Calibrations mark such a part by an error of 1, or near it.
    """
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
    """A device made of the qubits and couplers that a calibration lists.

    A calibration gives no capabilities, readout lines or durations. If a vendor has a chip like
    this one, they are taken from that.
    """
    qubits = {qubit for part in readings.parts if len(part) == 1 for qubit in part}
    couplers = frozenset(part for part in readings.parts if len(part) == 2)
    check_size(len(qubits), len(couplers), readings.what)
    if not couplers:
        raise InputError(
            f"{readings.what} lists no couplers, so it is not a whole chip. Add their rows, or put "
            f"it on a device, as in --device {DEFAULT_DEVICE}+{name}."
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
    bare = Device(name, tuple(sorted(qubits)), couplers)
    return first_answer(lambda source: source.completed(bare)) or bare
