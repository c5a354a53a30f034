"""A backend's properties: `backend.properties().to_dict()`, or that saved as JSON."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from rm_hw.base import storage
from rm_hw.base.errors import InputError
from rm_hw.vendors.ibm.chip import IbmChip, part_of, two_qubit_gates
from rm_hw.vendors.ibm.together import keep_off_static_zz, note_layer_fidelity

PULSES = ("sx", "u2")
"""The names of a quarter turn. The second is that of the oldest chips."""

_IN_NS = {"ns": 1, "us": 1e3, "\u00b5s": 1e3, "\u03bcs": 1e3, "ms": 1e6, "s": 1e9}
_OF_A_QUBIT = {
    "T1": "t1_us",
    "T2": "t2_us",
    "readout_error": "readout_error",
    "prob_meas1_prep0": "readout_0_to_1",
    "prob_meas0_prep1": "readout_1_to_0",
    "readout_length": "measure_ns",
}
_OF_A_GATE = {"gate_error": "infidelity", "gate_length": "gate_ns"}


def is_properties(document: Any) -> bool:
    return isinstance(document, dict) and {"backend_name", "qubits", "gates"} <= document.keys()


def chip_from_properties(document: Mapping[str, Any], what: str) -> IbmChip:
    with storage.well_formed(what):
        # The date is a datetime, the text of one, or that text as RuntimeEncoder wraps it.
        date = re.search(r"\d{4}-\d\d-\d\d", str(document.get("last_update_date")))
        name, dated = str(document["backend_name"]), f", dated {date[0]}" if date else ""
        offered = {entry["gate"] for entry in document["gates"]}
        gates = two_qubit_gates(offered) or ["cz"]
        pulse = next((pulse for pulse in PULSES if pulse in offered), None)
        description = f"IBM's calibration of {name}{dated}."
        chip = IbmChip(name, what, description, gates[0], reset="reset" in offered)
        for number, entries in enumerate(document["qubits"]):
            _add(chip, [number], entries, _OF_A_QUBIT)
        for entry in document["gates"]:
            if entry["gate"] in (*gates, pulse, "reset"):
                names = {"gate_length": "reset_ns"} if entry["gate"] == "reset" else _OF_A_GATE
                numbers = entry["qubits"]
                size = 2 if entry["gate"] in gates else 1
                if len(set(numbers)) != size or any(type(n) is not int for n in numbers):
                    raise ValueError(f"it has {entry['gate']} on the qubits {numbers!r:.40}")
                _add(chip, numbers, entry["parameters"], names)
        general = {entry["name"]: entry for entry in document.get("general") or ()}
        keep_off_static_zz(chip, general)
        note_layer_fidelity(chip, general, document.get("general_qlists") or ())
    return chip


def _add(
    chip: IbmChip,
    numbers: Sequence[int],
    entries: Sequence[Mapping[str, Any]],
    names: Mapping[str, str],
) -> None:
    part, values = part_of(*numbers), {}
    for entry in entries:
        if entry["name"] == "operational" and not entry["value"]:
            chip.out_of_order.add(part)
        if (name := names.get(entry["name"])) is None:
            continue
        values[name] = value = entry["value"]
        if name.endswith(("_us", "_ns")) and type(value) in (int, float):
            if (unit := entry["unit"]) not in _IN_NS:
                raise InputError(
                    f"{chip.what} gives a {entry['name']} in {unit!r:.20}. Use ns, us, ms or s."
                )
            values[name] = value * (_IN_NS[unit] / _IN_NS[name[-2:]])
    chip.add(part, **values)
