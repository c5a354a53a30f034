"""The rules of Google's Willow chips that neither their specification nor its validator states.

The source is Google's Hardware Experiment Proposal Guidance of March 2026, as a third party
quotes it.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import cirq

from rm_hw.devices.device import Device

_COLUMNS_BY_ROW = (
    *(range(6, 9), range(5, 9), range(4, 11), range(3, 11), range(2, 13), range(1, 13), range(15)),
    *(range(2, 14), range(2, 13), range(4, 12), range(4, 11), range(6, 10), range(6, 9)),
)
QUBITS = frozenset(
    cirq.GridQubit(row, column) for row, columns in enumerate(_COLUMNS_BY_ROW) for column in columns
)


def is_all_of_willow(qubits: Iterable[cirq.Qid]) -> bool:
    return frozenset(qubits) == QUBITS


def with_willows_rules(device: Device) -> Device:
    """The device with Willow's readout lines, and with its Tφ marked as measured under echoes.

    Qubits with the same row + column share a readout line.
    """
    lines = defaultdict(list)
    for qubit in device.qubits:
        if isinstance(qubit, cirq.GridQubit):
            lines[qubit.row + qubit.col].append(qubit)
    ordered = tuple(frozenset(lines[total]) for total in sorted(lines))
    return replace(device, readout_lines=ordered, tphi_assumes_echoes=bool(lines))
