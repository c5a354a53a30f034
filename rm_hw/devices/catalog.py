"""Finding a device by name."""

import re
from collections.abc import Sequence

import cirq

from rm_hw.devices.device import Device
from rm_hw.devices.from_cirq import GOOGLE_PROCESSORS, from_cirq_device, google_processor
from rm_hw.errors import InputError

DeviceLike = str | Device | cirq.Device

MAX_GRID_SIDE = 64
_ALL_TO_ALL_QUBITS = 1024


def grid(rows: int, columns: int) -> Device:
    if not (0 < rows <= MAX_GRID_SIDE and 0 < columns <= MAX_GRID_SIDE):
        raise InputError(f"A grid has 1 to {MAX_GRID_SIDE} qubits a side, not {rows}x{columns}.")
    qubits = cirq.GridQubit.rect(rows, columns)
    present = set(qubits)
    couplers = frozenset(frozenset((a, b)) for a in qubits for b in a.neighbors() & present)
    return Device(f"grid-{rows}x{columns}", tuple(qubits), couplers)


def load_device(device: DeviceLike, exclude: str | Sequence[object] = ()) -> Device:
    """A `Device` from its name, or from any `cirq.Device` with a coupling graph."""
    if exclude:
        raise InputError("Qubits and couplers cannot be excluded yet.")
    if isinstance(device, Device):
        return device
    if isinstance(device, cirq.Device):
        return from_cirq_device(device)
    name = str(device).lower()
    if name in GOOGLE_PROCESSORS:
        return google_processor(name)
    if name == "all-to-all":
        return Device(name, tuple(cirq.LineQubit.range(_ALL_TO_ALL_QUBITS)), None)
    if match := re.fullmatch(r"grid-(\d{1,9})x(\d{1,9})", name):
        return grid(int(match[1]), int(match[2]))
    raise InputError(
        f"Unknown device {device!r}. Choose {', '.join(GOOGLE_PROCESSORS)}, all-to-all, "
        "or grid-RxC such as grid-12x12."
    )
