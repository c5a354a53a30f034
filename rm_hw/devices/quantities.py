"""Calibrated values from any source: their ranges, and how they make a whole calibration."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from itertools import combinations

from rm_hw.base.errors import InputError
from rm_hw.devices.device import (
    Calibration,
    Device,
    QubitCalibration,
    check_size,
    coupler_name,
    listing,
)
from rm_hw.devices.names import Part

STORED = tuple(quantity.name for quantity in fields(QubitCalibration))
OF_QUBITS = (*STORED, "t2_us", "t2_star_us", "readout_error")
OF_COUPLERS = ("cz_error",)
NO_DEPHASING_US = 1e7
"""The stand-in for an infinite Tφ, which JSON cannot hold. Cirq uses the same value."""

READOUT = ("readout_0_to_1", "readout_1_to_0")
_OPERATIONS = ("gate_error", "reset_error", "cz_error")

Values = dict[str, float]


def checked(quantity: str, value: object, where: str) -> float:
    """The value, checked as a time if the quantity ends in _us or _ns, else as a probability."""
    subject = f"{where} has {quantity} = {value!r:.40}"
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e300:
        raise InputError(f"{subject}. Write a finite number, without quotation marks or a unit.")
    if quantity.endswith("_us"):
        if value <= 0:
            raise InputError(
                f"{subject}, but a coherence time is above 0. Mend it, or drop the qubit."
            )
    elif value < 0:
        raise InputError(f"{subject}, which cannot be negative.")
    elif value > 1 and not quantity.endswith("_ns"):
        raise InputError(f"{subject}, a probability above 1. Write 1.5% as 0.015.")
    return float(value)


@dataclass
class Readings:
    """The calibrated values that one source gives, which may be incomplete.

    Attributes:
        what: the source's name in messages.
        default: the values for any qubit or coupler that has none of its own.
    """

    what: str
    parts: dict[Part, Values] = field(default_factory=dict)
    default: Values = field(default_factory=dict)
    dead: set[Part] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)

    def add(self, part: Part | None, values: Mapping[str, object], where: str) -> None:
        """Checks and records values for a qubit or coupler, or the defaults if `part` is None."""
        known = self.default if part is None else self.parts.setdefault(part, {})
        kind = "qubit" if part is None or len(part) == 1 else "coupler"
        where += ": the default" if part is None else f": the {kind} {coupler_name(part)}"
        for quantity, value in values.items():
            if part is not None and (quantity in OF_COUPLERS) != (kind == "coupler"):
                raise InputError(
                    f"{where} cannot have a {quantity}. Qubits and couplers have rows of their "
                    "own, and a coupler's has only cz_error."
                )
            number = checked(quantity, value, where)
            if known.setdefault(quantity, number) != number:
                raise InputError(
                    f"{where} has {quantity} twice, {known[quantity]} and {number}. Keep one."
                )

    def applied_to(self, device: Device) -> Device:
        """The device with these readings as its calibration.

        Each value is the part's own, or else the default, or else the one that `device` has.
        """
        old = device.calibration
        qubits, no_dephasing, t2_star = {}, [], dict(old.t2_star_us if old else {})
        for qubit in device.qubits:
            part = frozenset([qubit])
            layers = [asdict(old.qubits[qubit]) if old else {}, self.default]
            where = f"{self.what}: the qubit {coupler_name(part)}"
            values = _merged([*layers, self.parts.get(part, {})])
            longest_t2 = 2 * values.get("t1_us", math.inf)
            if "tphi_us" not in values and values.get("t2_us", 0) > longest_t2:
                no_dephasing.append(part)
            qubits[qubit] = _qubit(values, where)
            if "t2_star_us" in values:
                t2_star[qubit] = values["t2_star_us"]
        if device.couplers is None:
            check_size(0, math.comb(len(device.qubits), 2), f"With a calibration, {device.name}")
        pairs = combinations(device.qubits, 2) if device.couplers is None else device.graph.edges
        couplers = {}
        for coupler in map(frozenset, pairs):
            error = (self.default | self.parts.get(coupler, {})).get("cz_error")
            if error is None and old is None:
                where = f"{self.what}: the coupler {coupler_name(coupler)}"
                raise _lacks(where, "cz_error")
            couplers[coupler] = old.couplers[coupler] if old and error is None else error or 0.0
        notes = [*device.notes, *self.notes]
        if no_dephasing:
            notes.append(
                f"T2 is above 2 T1 for {listing(no_dephasing)}. That is taken as measurement "
                "noise, and so as no pure dephasing."
            )
        return replace(
            device, calibration=Calibration(qubits, couplers, t2_star), notes=tuple(notes)
        )


def is_broken(values: Mapping[str, float]) -> bool:
    """Whether a gate or reset fails at least half the time, or the readout tells nothing."""
    misread = [values.get(name, values.get("readout_error", 0)) for name in READOUT]
    return sum(misread) >= 1 or any(values.get(name, 0) >= 0.5 for name in _OPERATIONS)


def _lacks(where: str, quantity: str) -> InputError:
    return InputError(f"{where} has no {quantity}. Give it one, give a default, or mark it dead.")


def _merged(layers: list[Values]) -> Values:
    """The values of all layers, of which later ones win.

    Within a layer, Tφ wins over T2, and each readout error wins over their mean.
    """
    values: Values = {}
    for layer in layers:
        if "t2_us" in layer:
            values.pop("tphi_us", None)
        if "readout_error" in layer:
            values["readout_0_to_1"] = values["readout_1_to_0"] = layer["readout_error"]
        values |= layer
    return values


def _qubit(values: Values, where: str) -> QubitCalibration:
    if "tphi_us" not in values and {"t1_us", "t2_us"} <= values.keys():
        rate = 1 / values["t2_us"] - 0.5 / values["t1_us"]
        values["tphi_us"] = 1 / max(rate, 1 / NO_DEPHASING_US)
    if "gate_error" in values:
        values.setdefault("reset_error", values["gate_error"])
    if missing := [quantity for quantity in STORED if quantity not in values]:
        instead = {"tphi_us": " or t2_us", "readout_0_to_1": " or readout_error"}
        raise _lacks(where, missing[0] + instead.get(missing[0], ""))
    return QubitCalibration(*(values[quantity] for quantity in STORED))
