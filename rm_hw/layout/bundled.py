"""The best layouts found so far, and their copies on other chips.

Each is in a file DEVICE.KIND.json. A scheme says which kind serves an experiment.
"""

from collections.abc import Iterator
from functools import cache
from itertools import product

import cirq

from rm_hw.base import storage
from rm_hw.devices.device import Device
from rm_hw.layout import costs
from rm_hw.layout.chip import chip_of
from rm_hw.layout.embedding import embeddings
from rm_hw.layout.layout import Layout

_NEAR_THE_MIDDLE = 200
"""On a large chip, the number of places at which a copy is tried."""


@cache
def patterns(kind: str) -> dict[str, Layout]:
    """By the name of the device for which each was found."""
    paths = sorted((storage.bundled() / "layouts").glob(f"*.{kind}.json"))
    return {path.name.split(".")[0]: Layout.load(path) for path in paths}


def _links(layout: Layout) -> list[tuple[cirq.Qid, cirq.Qid]]:
    pairs = [
        pair
        for block, _, tree in layout.every_tree()
        for pair in (
            *tree.edges,
            *((node, layout.data[block][n - 1]) for n, node in tree.couplings),
        )
    ]
    return [(a, b) for a, b in pairs if a != b]


def _copies(pattern: Layout, device: Device) -> Iterator[dict[cirq.Qid, cirq.Qid]]:
    """Each turn, mirror and shift of the pattern that puts all its data qubits on the chip.

    Where names give no coordinates, the cheapest few ways to fit the whole pattern by its graph.
    """
    if not any(isinstance(qubit, cirq.GridQubit) for qubit in device.qubits):
        chip = chip_of(device)
        for sites in embeddings(chip, _links(pattern), pattern.data_qubits):
            yield {qubit: chip.qubits[site] for qubit, site in sites.items()}
        return
    place = {(q.row, q.col): q for q in device.qubits if isinstance(q, cirq.GridQubit)}
    data = pattern.data_qubits
    own: dict[cirq.Qid, complex] = {
        q: complex(q.row, q.col)
        for q in (*data, *sorted(pattern.ancillas))
        if isinstance(q, cirq.GridQubit)
    }
    if not own:
        return
    middle = sum(complex(*spot) for spot in place) / len(place)
    anchors = sorted((complex(*spot) for spot in place), key=lambda spot: abs(spot - middle))
    origin = next(iter(own.values()))
    for anchor, turn, mirror in product(anchors[:_NEAR_THE_MIDDLE], (1, 1j, -1, -1j), (0, 1)):
        image: dict[cirq.Qid, cirq.Qid] = {}
        for qubit, spot in own.items():
            spot = anchor + turn * ((spot - origin).conjugate() if mirror else spot - origin)
            if (found := place.get((round(spot.real), round(spot.imag)))) is not None:
                image[qubit] = found
            elif qubit in data:
                break
        else:
            yield image


def whole_copies(device: Device, kind: str | None) -> list[Layout]:
    """Bundled layouts that fit, trees and all: the device's own first, then the cheapest."""
    if kind is None:
        return []
    fitting: list[tuple[float, Layout, dict[cirq.Qid, cirq.Qid]]] = []
    for name, pattern in patterns(kind).items():
        links, qubits = _links(pattern), [*pattern.data_qubits, *sorted(pattern.ancillas)]
        if device.couplers is None:
            if len(qubits) <= len(device.qubits):
                move = dict(zip(qubits, device.qubits))
                fitting.append((len(links), pattern, move))
            continue
        if name == device.name and all(device.coupled(a, b) for a, b in links):
            return [pattern]
        for move in _copies(pattern, device):
            if len(move) == len(qubits) and all(device.coupled(move[a], move[b]) for a, b in links):
                cost = sum(2 * costs.coupler_cost(device, move[a], move[b]) for a, b in links)
                cost += sum(costs.ancilla_cost(device, move[q]) for q in qubits)
                cost += sum(2 * costs.decay_per_us(device, move[q]) for q in pattern.data_qubits)
                fitting.append((round(cost, 9), pattern, move))
    fitting.sort(key=lambda entry: entry[0])
    return [pattern.relabelled(move.__getitem__) for _, pattern, move in fitting[:8]]


def data_copies(device: Device, kind: str | None) -> list[list[cirq.Qid]]:
    """Places for the data qubits alone, from which a search can start on a damaged chip."""
    return [
        [move[qubit] for qubit in pattern.data_qubits]
        for pattern in (patterns(kind).values() if kind else ())
        for move in _copies(pattern, device)
    ]
