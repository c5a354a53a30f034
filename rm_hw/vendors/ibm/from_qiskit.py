"""A device from a Qiskit backend or target, or from a snapshot in qiskit-ibm-runtime."""

import sys
import warnings
from dataclasses import replace
from functools import cache
from typing import Any

from rm_hw.base import extras
from rm_hw.base.errors import InputError
from rm_hw.devices.device import IBM_GATES, Device
from rm_hw.vendors.ibm.chip import IbmChip, part_of, two_qubit_gates
from rm_hw.vendors.ibm.properties import PULSES, chip_from_properties

RETIRED = ("fake_torino",)
"""The retired chips among the large snapshots that have a CZ."""


def is_from_qiskit(thing: object) -> bool:
    """Whether this is a Qiskit backend or target. If Qiskit is not imported yet, it cannot be."""
    qiskit = sys.modules.get("qiskit")
    return bool(qiskit and isinstance(thing, qiskit.providers.BackendV2 | qiskit.transpiler.Target))


@cache
def snapshot(name: str) -> Any:
    """The library's fake backend. It is read from the library's own files, with no network."""
    library = extras.imported("qiskit_ibm_runtime.fake_provider", "ibm", f"The snapshot {name}")
    kinds = {getattr(kind, "backend_name", None): kind for kind in vars(library).values()}
    if name not in kinds:
        raise InputError(
            f"qiskit-ibm-runtime has no snapshot {name!r}. Choose one such as fake_boston, "
            "fake_kingston or fake_berlin."
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return kinds[name]()


@cache
def snapshot_device(name: str) -> Device:
    device = from_qiskit(snapshot(name))
    if name in ("fake_nighthawk", "fake_fractional"):
        return replace(device, notes=(*device.notes, "These values are not a real chip's."))
    if name in RETIRED:
        return replace(device, notes=(*device.notes, "IBM has retired this chip."))
    return device


def from_qiskit(source: Any) -> Device:
    """The device of a Qiskit backend or target.

    A backend's properties tell the two readout errors apart. A target has only their mean.
    """
    target, name = getattr(source, "target", source), str(getattr(source, "name", "qiskit-target"))
    what = f"The Qiskit backend {name}" if target is not source else "The Qiskit target"
    properties = source.properties() if hasattr(source, "properties") else None
    gates = two_qubit_gates(target)
    if target.num_qubits != 1 and (not gates or None in target[gates[0]]):
        raise InputError(
            f"{what} has no couplers with one of the gates {', '.join(IBM_GATES)}. For a "
            "simulator, use the device all-to-all."
        )
    chip = IbmChip(name, what, f"From {what[4:]}.")
    if properties is not None:
        chip = replace(chip_from_properties(properties.to_dict(), what), name=name)
    else:
        _add_values(chip, target)
    offered = {part_of(*pair) for gate in gates for pair in target[gate]}
    for part in offered:
        chip.add(part)
    chip.out_of_order.update(part for part in chip.parts if len(part) == 2 and part not in offered)
    chip.gate, chip.clock_ns = [*gates, "cz"][0], _scaled(target.dt, 1e9)
    chip.reset, chip.feedforward = "reset" in target, "if_else" in target
    return chip.device()


def _scaled(seconds: float | None, factor: float) -> float | None:
    return seconds and seconds * factor


def _add_values(chip: IbmChip, target: Any) -> None:
    for number in range(target.num_qubits):
        qubit = target.qubit_properties and target.qubit_properties[number]
        times = {f"{name}_us": _scaled(getattr(qubit, name, None), 1e6) for name in ("t1", "t2")}
        chip.add(part_of(number), **times)
    pulse = next((pulse for pulse in PULSES if pulse in target), None)
    for name, error, length in (
        *((gate, "infidelity", "gate_ns") for gate in (*two_qubit_gates(target), pulse)),
        ("measure", "readout_error", "measure_ns"),
        ("reset", None, "reset_ns"),
    ):
        if not name or name not in target:
            continue
        for numbers, properties in target[name].items():
            if numbers and properties:
                values = {length: _scaled(properties.duration, 1e9)}
                if error:
                    values[error] = properties.error
                chip.add(part_of(*numbers), **values)
