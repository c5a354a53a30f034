"""An order of a chip's qubits that follows from its graph and calibration, and not from names."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import astuple
from typing import Any

import cirq

from rm_hw.devices.device import Device

_MOST_SYMMETRIES = 8


def _numbered(marks: Mapping[cirq.Qid, Any]) -> dict[cirq.Qid, int]:
    number = {mark: i for i, mark in enumerate(sorted(set(marks.values())))}
    return {qubit: number[mark] for qubit, mark in marks.items()}


def ranked_qubits(device: Device) -> list[cirq.Qid]:
    """Colour refinement tells qubits apart by their surroundings. Names break only symmetries."""
    known = device.calibration
    errors = known.couplers if known else {}
    links = {
        qubit: [(other, errors.get(frozenset((qubit, other)), 0.0)) for other in around]
        for qubit, around in device.graph.adjacency()
    }
    colour = _numbered({q: astuple(known.qubits[q]) if known else () for q in links})
    for _ in range(_MOST_SYMMETRIES):
        count = 0
        while len(set(colour.values())) > count:  # until refining splits no colour
            count = len(set(colour.values()))
            colour = _numbered(
                {q: (c, *sorted((colour[o], e) for o, e in links[q])) for q, c in colour.items()}
            )
        sizes = Counter(colour.values())
        if not (alike := [qubit for qubit in links if sizes[colour[qubit]] > 1]):
            break
        chosen = min(alike, key=colour.__getitem__)
        colour = _numbered({q: (c, q != chosen) for q, c in colour.items()})
    return sorted(links, key=colour.__getitem__)
