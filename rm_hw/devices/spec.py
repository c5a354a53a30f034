"""The device file, which experiment folders embed too. See docs/reference/devices.md."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from difflib import get_close_matches
from typing import Any

import cirq

from rm_hw.base import storage
from rm_hw.base.arguments import whole_number
from rm_hw.base.errors import InputError
from rm_hw.devices import names
from rm_hw.devices.device import (
    IBM_GATES,
    MAX_QUBITS,
    Coupler,
    Device,
    Durations,
    check_size,
    qubit_name,
    qubit_named,
)
from rm_hw.devices.quantities import OF_COUPLERS, OF_QUBITS, Readings, checked
from rm_hw.devices.source import first_answer

FORMAT_VERSION = 4
"""The newest version of the device file.

Version 2 adds T2*, the fields in `_NEWER`, and the durations in `_NEWER_DURATIONS`. Version 3 adds
the resets of single qubits, and version 4 adds batches and the crosstalk of readout.
"""

_REQUIRED = ("format_version", "name", "capabilities", "qubits", "couplers")
_SWITCHES = ("tphi_assumes_echoes", "starts_in_zero")
_NEWER = ("readout_lines", *_SWITCHES, "ibm_gate")
_OPTIONAL = (
    *("description", "dead_qubits", "dead_couplers", "durations_ns", "calibration"),
    *(*_NEWER, "readout_line_dephasing", "batch", "readout_crosstalk"),
)
_CAPABILITIES = ("reset", "mid_circuit_measurement", "feedforward")
_DURATIONS = ("one_qubit", "two_qubit", "measure", "reset")
_NEWER_DURATIONS = ("clock", "couplers")
_LONGEST_NAME = 200


def to_document(device: Device) -> dict[str, Any]:
    """The content of the device's file.

    It is written in the oldest version that can hold the device, so that more releases can read it.
    """

    def pairs(couplers: Iterable[Coupler]) -> list[list[str]]:
        return [list(map(qubit_name, pair)) for pair in sorted(map(sorted, couplers))]

    def with_values(values: Mapping[Coupler, float]) -> list[list[object]]:
        return [[*pair, values[c]] for pair, c in zip(pairs(values), sorted(values, key=sorted))]

    dead = [qubit_name(qubit) for qubit in sorted(device.dead_qubits)]
    t2_star = device.calibration.t2_star_us if device.calibration else {}
    times: dict[str, Any] = device.durations.by_name() if device.durations else {}
    if device.durations and device.durations.couplers:
        times["couplers"] = with_values(device.durations.couplers)
    if resets := device.durations and device.durations.resets:
        times["resets"] = {qubit_name(qubit): resets[qubit] for qubit in sorted(resets)}
    stated = (t2_star, times.keys() & _NEWER_DURATIONS, *(getattr(device, n) for n in _NEWER))
    newer = any(stated) or _upgraded(device)
    batch = None
    if device.durations and device.durations.batch:
        batch = {"qubits": device.durations.batch, "transport_ns": device.durations.transport}
    if batch or device.readout_crosstalk:
        version = 4
    elif resets:
        version = 3
    else:
        version = 2 if newer else 1
    document: dict[str, Any] = {
        "format_version": version,
        "name": device.name,
        "description": " ".join([device.description, *device.notes]).strip(),
        "capabilities": {name: getattr(device, name) for name in _CAPABILITIES},
        "qubits": [*map(qubit_name, device.qubits), *dead],
        "couplers": "all"
        if device.couplers is None
        else pairs(device.couplers | device.dead_couplers),
        "dead_qubits": dead,
        "dead_couplers": pairs(device.dead_couplers),
        "durations_ns": times,
        "batch": batch,
        "readout_crosstalk": device.readout_crosstalk,
        "readout_lines": [list(map(qubit_name, sorted(line))) for line in device.readout_lines],
        **{name: getattr(device, name) for name in (*_SWITCHES, "ibm_gate")},
    }
    document = {name: value for name, value in document.items() if value or name in _REQUIRED}
    if device.readout_line_dephasing != 1:
        document["readout_line_dephasing"] = device.readout_line_dephasing
    if device.calibration:
        present = set(device.qubits)
        qubits, errors = device.calibration.qubits, device.calibration.couplers
        working = {c: error for c, error in errors.items() if c <= present and device.coupled(*c)}
        document["calibration"] = {
            "qubits": {
                qubit_name(q): asdict(qubits[q])
                | ({"t2_star_us": t2_star[q]} if q in t2_star else {})
                for q in sorted(present & qubits.keys())
            },
            "couplers": with_values(working),
        }
        if version >= 4 and len(distinct_errors := set(working.values())) == 1:
            document["calibration"] |= {
                "couplers": [],
                "default": {"cz_error": distinct_errors.pop()},
            }
    return document


def _upgraded(device: Device) -> Device | None:
    """The device with the vendor's rules that it gains if read as version 1, or None if none."""
    return first_answer(lambda source: source.upgraded(device))


def from_document(document: Any, what: str) -> Device:
    storage.check_version(document, FORMAT_VERSION, what)
    _fields(document, what, _REQUIRED, _OPTIONAL)
    for name in "name", "description":
        if not isinstance(document.get(name, ""), str):
            raise InputError(f"{what}: {name!r} must be text in quotation marks.")
    capabilities = _fields(document["capabilities"], f"{what}: 'capabilities'", _CAPABILITIES)
    for name, value in capabilities.items():
        if not isinstance(value, bool):
            raise InputError(
                f"{what}: the capability {name!r} is {value!r:.40}, not true or false."
            )

    switches = {name: document.get(name, False) for name in _SWITCHES}
    for name, value in switches.items():
        if not isinstance(value, bool):
            raise InputError(f"{what}: {name!r} is {value!r:.40}, not true or false.")
    if (gate := document.get("ibm_gate")) not in (None, *IBM_GATES):
        raise InputError(
            f"{what}: 'ibm_gate' is {gate!r:.40}. Choose from: {', '.join(IBM_GATES)}."
        )

    complete = document["couplers"] == "all"
    listed = [] if complete else _list(document, "couplers", what)
    check_size(len(_list(document, "qubits", what)), len(listed), what)
    qubits = _qubits(document["qubits"], what)
    finder = names.Names(qubits)
    device = Device(
        document["name"],
        qubits,
        None if complete else frozenset(_coupler(entry, finder, what) for entry in listed),
        **capabilities,
        durations=_in_batches(
            _durations(document.get("durations_ns"), finder, what), document, what
        ),
        description=document.get("description", ""),
        readout_lines=_lines(document, finder, what),
        readout_line_dephasing=checked(
            "readout_line_dephasing", document.get("readout_line_dephasing", 1), what
        ),
        ibm_gate=gate,
        readout_crosstalk=checked("readout_crosstalk", document.get("readout_crosstalk", 0), what),
        **switches,
    )
    if device.durations:
        for coupler in device.durations.couplers:
            names.works(device, coupler, f"{what}: 'durations_ns'")
    if document["format_version"] == 1 and "readout_lines" not in document:
        device = _upgraded(device) or device

    dead = []
    for kind in "dead_qubits", "dead_couplers":
        where = f"{what}: {kind!r}"
        for entry in _list(document, kind, what):
            if kind == "dead_qubits":
                part = finder.part(_name(entry, where), where)
            else:
                part = _coupler(entry, finder, where)
            if names.works(device, part, where):
                dead.append(part)
    working = names.dropping(device, dead) if dead else device
    if (table := document.get("calibration")) is None:
        return working
    return _readings(table, working, what).applied_to(working)


def _fields(
    value: Any, where: str, required: Sequence[str], optional: Sequence[str] = ()
) -> dict[str, Any]:
    """Checks that an object has the required fields and no unknown ones, and returns it.

    A misspelt field is refused, because skipping "dead_qubit" would put data on a dead qubit.
    """
    allowed = [*required, *optional]
    if not isinstance(value, dict):
        raise InputError(f"{where} must be an object, with fields among: {', '.join(allowed)}.")
    for name in value:
        if name not in allowed:
            close = get_close_matches(name.lower()[:_LONGEST_NAME], allowed, 1)
            mend = f"Write {close[0]!r}" if close else f"Choose from: {', '.join(allowed)}"
            raise InputError(f"{where} has the unknown field {name[:40]!r}. {mend}.")
    if missing := [name for name in required if name not in value]:
        raise InputError(f"{where} lacks the field {missing[0]!r}. Add it.")
    return value


def _list(document: dict[str, Any], name: str, what: str) -> list[Any]:
    if not isinstance(value := document.get(name, []), list):
        raise InputError(f"{what}: {name!r} must be a list in square brackets.")
    return value


def _name(entry: Any, where: str) -> str:
    if type(entry) not in (str, int) or not 0 < len(str(entry).strip()) <= _LONGEST_NAME:
        raise InputError(
            f'{where} has {entry!r:.40} for a qubit. Write a name such as "4_5" or "7".'
        )
    return str(entry)


def _qubits(entries: list[Any], what: str) -> tuple[cirq.Qid, ...]:
    qubits = tuple(qubit_named(_name(entry, what)) for entry in entries)
    if not qubits:
        raise InputError(f"{what} has no qubits. List them under 'qubits'.")
    qubit, times = Counter(qubits).most_common(1)[0]
    if times > 1:
        raise InputError(f"{what} lists the qubit {qubit_name(qubit)} twice. Keep one.")
    return qubits


def _coupler(entry: Any, finder: names.Names, where: str) -> Coupler:
    if isinstance(entry, list) and len(entry) == 2:
        return finder.coupler(_name(entry[0], where), _name(entry[1], where), where)
    if isinstance(entry, str) and len(part := finder.part(entry, where)) == 2:
        return part
    raise InputError(f'{where} has {entry!r:.40} for a coupler. Write a pair: ["4_5", "4_6"].')


def _lines(document: dict[str, Any], finder: names.Names, what: str) -> tuple[names.Part, ...]:
    where, lines = f"{what}: 'readout_lines'", list[names.Part]()
    for entry in _list(document, "readout_lines", what):
        listed = entry if isinstance(entry, list) else []
        parts = [finder.part(_name(name, where), where) for name in listed]
        if not parts or any(len(part) > 1 for part in parts):
            raise InputError(f'{where} has {entry!r:.40}. List a line\'s qubits: ["4_5", "5_4"].')
        lines.append(frozenset[cirq.Qid]().union(*parts))
    for qubit, times in Counter(qubit for line in lines for qubit in line).most_common(1):
        if times > 1:
            raise InputError(f"{where} puts the qubit {qubit_name(qubit)} on two lines. Keep one.")
    return tuple(lines)


def _by_coupler(
    table: dict[str, Any], finder: names.Names, where: str, example: float
) -> Iterator[tuple[Coupler, Any]]:
    for entry in _list(table, "couplers", where):
        if not isinstance(entry, list) or len(entry) != 3:
            raise InputError(
                f'{where} has the coupler {entry!r:.40}. Write ["4_5", "4_6", {example}].'
            )
        yield _coupler(entry[:2], finder, where), entry[2]


def _durations(value: Any, finder: names.Names, what: str) -> Durations | None:
    if value is None:
        return None
    where = f"{what}: 'durations_ns'"
    table = _fields(value, where, _DURATIONS, ("z", "feedforward", *_NEWER_DURATIONS, "resets"))
    times: dict[str, Any] = {
        n: checked(f"{n}_ns", time, what)
        for n, time in table.items()
        if n not in ("couplers", "resets")
    }
    couplers = {
        c: checked("two_qubit_ns", t, where) for c, t in _by_coupler(table, finder, where, 88)
    }
    if not isinstance(listed := table.get("resets", {}), dict):
        raise InputError(f'{where} needs "resets" as qubits with their times: {{"4_5": 400}}.')
    resets = {}
    for name, time in listed.items():
        qubit, *partner = finder.part(name, where)
        if partner:
            raise InputError(f"{where} has a reset for the coupler {name}. Name a qubit.")
        resets[qubit] = checked("reset_ns", time, where)
    return Durations(**times, couplers=couplers, resets=resets)


def _in_batches(times: Durations | None, document: dict[str, Any], what: str) -> Durations | None:
    if "batch" not in document:
        return times
    table = _fields(document["batch"], f"{what}: 'batch'", ("qubits", "transport_ns"))
    if times is None:
        raise InputError(f"{what} has 'batch' but lacks 'durations_ns'. Add those.")
    qubits = whole_number(f"{what}: the qubits of a batch", table["qubits"], 2, MAX_QUBITS)
    transport = checked("transport_ns", table["transport_ns"], what)
    return replace(times, batch=qubits, transport=transport)


def _readings(table: Any, device: Device, what: str) -> Readings:
    where, finder, readings = f"{what}: the calibration", names.names_of(device), Readings(what)
    _fields(table, where, (), ("default", "qubits", "couplers"))
    default = _fields(table.get("default", {}), f"{where}'s default", (), OF_QUBITS + OF_COUPLERS)
    readings.add(None, default, what)
    if not isinstance(qubits := table.get("qubits", {}), dict):
        raise InputError(f"{where}'s 'qubits' must map each qubit's name to its values.")
    for name, values in qubits.items():
        values = _fields(values, f"{where} of the qubit {name}", (), OF_QUBITS)
        readings.add(finder.part(name, where), values, what)
    for coupler, error in _by_coupler(table, finder, where, 0.003):
        if names.works(device, coupler, where):
            readings.add(coupler, {"cz_error": error}, what)
    return readings
