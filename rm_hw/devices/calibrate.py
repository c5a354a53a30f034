"""Putting a calibration on a device, or making a device from a calibration alone."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import cirq

from rm_hw.base.errors import InputError
from rm_hw.devices import names
from rm_hw.devices.device import Device, check_size, coupler_name, qubit_name
from rm_hw.devices.from_cirq import GOOGLE_PROCESSORS, google_processor
from rm_hw.devices.quantities import NO_DEPHASING_US, Readings, checked

_T1 = "single_qubit_idle_t1_micros"
_INCOHERENT = "single_qubit_rb_incoherent_error_per_gate"
_QUBIT_METRICS = {
    "t1_us": _T1,
    "gate_error": "single_qubit_rb_pauli_error_per_gate",
    "reset_error": "single_qubit_rb_pauli_error_per_gate",
    "readout_0_to_1": "single_qubit_p00_error",
    "readout_1_to_0": "single_qubit_p11_error",
}
_CZ, *_OTHER_GATES = (
    f"two_qubit_parallel_{gate}_gate_xeb_pauli_error_per_cycle"
    for gate in ("cz", "sycamore", "sqrt_iswap")
)


def calibrated(device: Device, readings: Readings) -> Device:
    """Device noise needs durations. A device that has none takes Willow's, and is renamed so."""
    live = [part for part in readings.parts if names.works(device, part, readings.what)]
    device = names.dropping(device, readings.dead.intersection(live))
    if device.durations is None:
        durations = google_processor("willow_pink").durations
        device = replace(device, name=f"{device.name} (timed as willow_pink)", durations=durations)
    return replace(device, calibration=readings.calibration(device))


def chip_of(readings: Readings, name: str) -> Device:
    """The qubits and couplers that a calibration lists.

    It gives no capabilities or durations. They are those of the Google processor with the same
    qubits, or else Willow's, and the device's name says which.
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
    processors = map(google_processor, GOOGLE_PROCESSORS)
    model = next(
        (p for p in processors if set(p.qubits) == qubits), google_processor("willow_pink")
    )
    return replace(
        model,
        name=f"{name} (with {model.name}'s capabilities and durations)",
        qubits=tuple(sorted(qubits)),
        couplers=couplers,
        calibration=None,
        cirq_device=None,
        description="",
    )


def with_google_calibration(
    device: Device | None, metrics: Mapping[str, Any], what: str, name: str
) -> Device:
    """Reads a `cirq_google.Calibration` by the conventions of Cirq's own noise model.

    Google leaves out what does not work, so qubits and couplers that lack a metric are dead.
    """

    def metric(metric_name: str) -> dict[names.Part, float]:
        found = {}
        for targets, values in metrics[metric_name].items() if metric_name in metrics else ():
            if not all(isinstance(target, cirq.Qid) for target in targets) or len(values) != 1:
                raise InputError(
                    f"{what}: {metric_name} needs grid qubits, and one value for each."
                )
            where = f"{what}: {coupler_name(frozenset(targets))}"
            quantity = "t1_us" if metric_name == _T1 else metric_name
            found[frozenset(targets)] = checked(quantity, values[0], where)
        return found

    readings, incoherent = Readings(what), metric(_INCOHERENT)
    tables = {quantity: metric(each) for quantity, each in _QUBIT_METRICS.items()}
    errors: dict[names.Part, float] = {}
    for other in _OTHER_GATES:
        errors |= {c: min(error, errors.get(c, 1.0)) for c, error in metric(other).items()}
    errors |= metric(_CZ)
    needed = {_INCOHERENT: incoherent, _CZ: errors} | {_QUBIT_METRICS[q]: tables[q] for q in tables}
    if missing := [each for each, table in needed.items() if not table]:
        raise InputError(f"{what} lacks the metric {missing[0]}. Give a whole calibration.")
    for part in sorted(set(incoherent).union(*tables.values()), key=sorted):
        readings.add(part, {q: table[part] for q, table in tables.items() if part in table}, what)
        if part not in incoherent or len(readings.parts[part]) < len(tables):
            readings.dead.add(part)
    for coupler, error in errors.items():
        readings.add(coupler, {"cz_error": error}, what)

    device = device or chip_of(readings, name)
    finder = names.names_of(device)
    for part in readings.parts:
        finder.part(coupler_name(part), what)
    for part in [*(frozenset([qubit]) for qubit in device.qubits), *(device.couplers or ())]:
        if part not in readings.parts:
            readings.parts[part] = {}
            readings.dead.add(part)
    durations = device.durations or google_processor("willow_pink").durations
    assert durations is not None
    gate_us = durations.one_qubit / 1000
    for part in incoherent.keys() - readings.dead:
        dephasing = incoherent[part] - gate_us / (3 * readings.parts[part]["t1_us"])
        tphi_us = gate_us / (3 * dephasing) if dephasing > 0 else NO_DEPHASING_US
        readings.add(part, {"tphi_us": tphi_us}, what)
    return calibrated(device, readings)
