"""Finding a device by name or by file."""

import os
import re
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import cirq

from rm_hw.base import storage
from rm_hw.base.errors import InputError
from rm_hw.devices.device import Device
from rm_hw.devices.files import read_device
from rm_hw.devices.from_cirq import GOOGLE_PROCESSORS, from_cirq_device, google_processor
from rm_hw.devices.google_metrics import with_google_calibration
from rm_hw.devices.ibm.from_qiskit import (
    from_qiskit,
    is_from_qiskit,
    is_snapshot_name,
    snapshot_device,
)
from rm_hw.devices.ibm.properties import chip_from_properties, is_properties
from rm_hw.devices.names import excluding

DeviceLike = str | os.PathLike[str] | Device | cirq.Device

MAX_GRID_SIDE = 64
_ALL_TO_ALL_QUBITS = 1024


def grid(rows: int, columns: int) -> Device:
    if not (0 < rows <= MAX_GRID_SIDE and 0 < columns <= MAX_GRID_SIDE):
        raise InputError(f"A grid has 1 to {MAX_GRID_SIDE} qubits a side, not {rows}x{columns}.")
    qubits = cirq.GridQubit.rect(rows, columns)
    present = set(qubits)
    couplers = frozenset(frozenset((a, b)) for a in qubits for b in a.neighbors() & present)
    return Device(f"grid-{rows}x{columns}", tuple(qubits), couplers)


def device_names() -> list[str]:
    """Every name that `load_device` takes, but for grid-RxC and IBM's snapshots."""
    return list(dict.fromkeys([*GOOGLE_PROCESSORS, *_bundled_files(), "all-to-all"]))


def _bundled_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted(storage.bundled().glob("*.json"))}


@cache
def _bundled(name: str) -> Device:
    return read_device(str(_bundled_files()[name]))


def load_device(
    device: DeviceLike,
    exclude: str | Sequence[object] = (),
    *,
    calibration: storage.PathLike | Mapping[str, Any] | None = None,
) -> Device:
    """A `Device` from a name, a file, a `cirq.Device` with couplers, or a Qiskit backend or target.

    Args:
        device: "NAME+FILE" is the device NAME with the calibration in FILE.
        exclude: qubits and couplers to leave unused: "4_5,6_7-6_8", or a sequence of such names,
            Cirq qubits and pairs.
        calibration: a `cirq_google.Calibration`, an IBM backend's properties, the JSON file of
            either, or a table's file.
    """
    chip = _find(device)
    if isinstance(calibration, str | os.PathLike):
        chip = read_device(os.fspath(calibration), chip)
    elif is_properties(document := _as_document(calibration)):
        chip = chip_from_properties(document, "The calibration").device(chip)
    elif calibration is not None:
        chip = with_google_calibration(chip, calibration, "The calibration", chip.name)
    return chip if exclude in ((), "", None) else excluding(chip, exclude)


def _as_document(given: Any) -> Any:
    """An IBM backend's properties as a dictionary. Anything else stays as it is."""
    return given.to_dict() if hasattr(given, "qubit_property") else given


def _find(device: DeviceLike) -> Device:
    if isinstance(device, Device):
        return device
    if isinstance(device, cirq.Device):
        return from_cirq_device(device)
    if is_properties(document := _as_document(device)):
        return chip_from_properties(document, "The properties").device()
    if is_from_qiskit(device):
        return from_qiskit(device)
    if not isinstance(device, str | os.PathLike):
        raise InputError(
            f"A {type(device).__name__} is not a device. Give a name, a file, a cirq.Device, or a "
            "Qiskit backend or target; a calibration goes to load_device(device, calibration=...)."
        )
    text = os.fspath(device)
    name = text.lower()
    if name in GOOGLE_PROCESSORS:
        return google_processor(name)
    if name in _bundled_files():
        return _bundled(name)
    if name == "all-to-all":
        return Device(name, tuple(cirq.LineQubit.range(_ALL_TO_ALL_QUBITS)), None)
    if match := re.fullmatch(r"grid-(\d{1,9})x(\d{1,9})", name):
        return grid(int(match[1]), int(match[2]))
    if os.path.exists(text):
        return read_device(text)
    if is_snapshot_name(name):
        return snapshot_device(name)
    if re.fullmatch(r"ibm_\w+", name):
        raise InputError(
            f"{text} is a live chip, whose calibration changes. Save today's with `rm-hw devices "
            f"--backend {name} --out today.json`, and give that file as the device."
        )
    if splits := [(text[:i], text[i + 1 :]) for i in range(1, len(text) - 1) if text[i] == "+"]:
        base, file = next((s for s in splits if os.path.exists(s[1])), splits[-1])
        return read_device(file, _find(base))
    raise InputError(
        f"Unknown device {text!r}, and there is no such file. Choose {', '.join(device_names())}, "
        "grid-RxC such as grid-12x12, an IBM snapshot such as fake_boston, or a device file."
    )
