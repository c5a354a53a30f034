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
from rm_hw.devices.from_cirq import from_cirq_device
from rm_hw.devices.names import excluding
from rm_hw.devices.registry import SOURCES
from rm_hw.devices.source import first_answer, offered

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
    """Every name that `load_device` takes, but for grid-RxC and a vendor's `other_names`."""
    vendors = (name for source in SOURCES.values() for name in source.names)
    return list(dict.fromkeys([*vendors, *_bundled_files(), "all-to-all"]))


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
    """A `Device` from a name, a file, a `cirq.Device` with couplers, or a vendor's own object.

    Args:
        device: "NAME+FILE" is the device NAME with the calibration in FILE.
        exclude: qubits and couplers to leave unused: "4_5,6_7-6_8", or a sequence of such names,
            Cirq qubits and pairs.
        calibration: a vendor's calibration object, its JSON file, or a file with a table.
    """
    chip = _find(device)
    if isinstance(calibration, str | os.PathLike):
        chip = read_device(os.fspath(calibration), chip)
    elif calibration is not None:
        if not (calibrated := first_answer(lambda source: source.from_object(calibration, chip))):
            kinds = " or ".join(["a file", *offered("calibrations")])
            raise InputError(f"A {type(calibration).__name__} is not a calibration. Give {kinds}.")
        chip = calibrated
    return chip if exclude in ((), "", None) else excluding(chip, exclude)


def _find(device: DeviceLike) -> Device:
    if isinstance(device, Device):
        return device
    if isinstance(device, cirq.Device):
        return from_cirq_device(device)
    if isinstance(device, str | os.PathLike):
        return _named(os.fspath(device))
    if chip := first_answer(lambda source: source.from_object(device, None)):
        return chip
    raise InputError(
        f"A {type(device).__name__} is not a device. Give a name, a file, a cirq.Device, or "
        f"{' or '.join(offered('objects'))}; a calibration goes to "
        "load_device(device, calibration=...)."
    )


def _named(text: str) -> Device:
    """The device that a name or a path stands for.

    A listed name wins over a file of that name, and a file wins over a vendor's other names.
    """
    name = text.lower()
    if name == "all-to-all":
        return Device(name, tuple(cirq.LineQubit.range(_ALL_TO_ALL_QUBITS)), None)
    if match := re.fullmatch(r"grid-(\d{1,9})x(\d{1,9})", name):
        return grid(int(match[1]), int(match[2]))
    if name not in device_names() and os.path.exists(text):
        return read_device(text)
    if chip := first_answer(lambda source: source.named(name)):
        return chip
    if name in _bundled_files():
        return _bundled(name)
    if splits := [(text[:i], text[i + 1 :]) for i in range(1, len(text) - 1) if text[i] == "+"]:
        base, file = next((s for s in splits if os.path.exists(s[1])), splits[-1])
        return read_device(file, _named(base))
    choices = [*device_names(), "grid-RxC such as grid-12x12", *offered("other_names")]
    raise InputError(
        f"Unknown device {text!r}, and there is no such file. Choose {', '.join(choices)}, or a "
        "device file."
    )
