"""Reading a `cirq_google.Calibration`, by the conventions of Cirq's own noise model.

Google leaves out what does not work, so a qubit or coupler that lacks a metric is dead.
"""

import math
import statistics
from collections.abc import Mapping
from typing import Any

import cirq

from rm_hw.base.errors import InputError
from rm_hw.devices import names
from rm_hw.devices.calibrate import calibrated, chip_of
from rm_hw.devices.device import Device, coupler_name, listing
from rm_hw.devices.names import Part
from rm_hw.devices.quantities import NO_DEPHASING_US, Readings, checked
from rm_hw.vendors.google.processors import google_processor

_T1 = "single_qubit_idle_t1_micros"
_INCOHERENT = "single_qubit_rb_incoherent_error_per_gate"
_XEB = "two_qubit_parallel_{}_gate_xeb_pauli_error_per_cycle"
_NEEDED = {
    "gate_error": ("sq_rb_pauli_error", "single_qubit_rb_pauli_error_per_gate"),
    "readout_0_to_1": ("zero_error", "single_qubit_p00_error"),
    "readout_1_to_0": ("one_error", "single_qubit_p11_error"),
    "cz_error": ("cz_inferred_gate_error_pauli", _XEB.format("cz")),
}
"""For each quantity, the metric that Google documents today, and its older name."""
_OTHER_GATES = (_XEB.format("sycamore"), _XEB.format("sqrt_iswap"))
"""The metrics that stand in for CZ on the older chips, which have no CZ metric at all."""

Metrics = Mapping[str, Any]


def _metric(metrics: Metrics, name: str, what: str) -> dict[Part, float]:
    """One metric's value for each qubit or coupler that has one."""
    by_part = {}
    for targets, values in metrics.get(name, {}).items():
        if not all(isinstance(target, cirq.Qid) for target in targets) or len(values) != 1:
            raise InputError(f"{what}: {name} needs grid qubits, and one value for each.")
        if not (isinstance(values[0], float) and math.isnan(values[0])):
            where = f"{what}: {coupler_name(frozenset(targets))}"
            quantity = "t1_us" if name == _T1 else name
            by_part[frozenset(targets)] = checked(quantity, values[0], where)
    return by_part


def google_readings(metrics: Metrics, what: str) -> Readings:
    """The quantities that the metrics give, except Tφ, which depends on the device's gate time."""
    tables = {
        quantity: _metric(metrics, new, what) or _metric(metrics, old, what)
        for quantity, (new, old) in _NEEDED.items()
    }
    if not tables["cz_error"]:
        for name in _OTHER_GATES:
            for coupler, error in _metric(metrics, name, what).items():
                tables["cz_error"][coupler] = min(error, tables["cz_error"].get(coupler, 1.0))
    if missing := [_NEEDED[quantity][0] for quantity, table in tables.items() if not table]:
        raise InputError(f"{what} lacks the metric {missing[0]}. Give a whole calibration.")
    readings, couplers = Readings(what), tables.pop("cz_error")
    tables["reset_error"] = tables["gate_error"]
    if t1 := _metric(metrics, _T1, what):
        tables["t1_us"] = t1
    for part in sorted(set[Part]().union(*tables.values()), key=sorted):
        readings.add(part, {q: table[part] for q, table in tables.items() if part in table}, what)
        if len(readings.parts[part]) < len(tables):
            readings.dead.add(part)
    for coupler, error in couplers.items():
        readings.add(coupler, {"cz_error": error}, what)
    return readings


def with_google_calibration(
    device: Device | None, metrics: Metrics, what: str, name: str
) -> Device:
    readings = google_readings(metrics, what)
    device = device or chip_of(readings, name)
    finder = names.names_of(device)
    for part in readings.parts:
        finder.part(coupler_name(part), what)
    qubits = [frozenset([qubit]) for qubit in device.qubits]
    for part in [*qubits, *(device.couplers or ())]:
        if part not in readings.parts:
            readings.parts[part] = {}
            readings.dead.add(part)
    _add_coherence(readings, _metric(metrics, _INCOHERENT, what), device)
    dead_qubits = {qubit for part in readings.dead if len(part) == 1 for qubit in part}
    if lacking := [part for part in readings.dead if len(part) == 1 or not part & dead_qubits]:
        readings.notes.append(f"Taken as dead, for lack of a metric: {listing(lacking)}.")
    return calibrated(device, readings)


def _add_coherence(readings: Readings, incoherent: Mapping[Part, float], device: Device) -> None:
    """Adds Tφ, which is what T1 leaves unexplained of a gate's incoherent error.

    Times that the calibration lacks stay as the device has them, or else are Willow's medians.
    """
    willow = google_processor("willow_pink")
    assert willow.calibration and willow.durations
    gate_us = (device.durations or willow.durations).one_qubit / 1000
    with_t1 = [part for part, values in readings.parts.items() if "t1_us" in values]
    if with_t1 and incoherent:
        for part in with_t1:
            if part not in incoherent:
                readings.dead.add(part)
                continue
            dephasing = incoherent[part] - gate_us / (3 * readings.parts[part]["t1_us"])
            tphi_us = gate_us / (3 * dephasing) if dephasing > 0 else NO_DEPHASING_US
            readings.add(part, {"tphi_us": tphi_us}, readings.what)
        return
    lacks = f"The calibration gives no {'Tφ' if with_t1 else 'T1 or Tφ'}"
    if device.calibration:
        readings.notes.append(f"{lacks}, so those of {device.name} stay.")
        return
    for quantity in ("t1_us", "tphi_us"):
        values = (getattr(qubit, quantity) for qubit in willow.calibration.qubits.values())
        readings.default[quantity] = statistics.median(values)
    readings.notes.append(f"{lacks}, so the medians of {willow.name} stand in.")
