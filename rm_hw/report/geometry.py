"""Where each qubit is drawn and what it is for, read from the circuit's own operations."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import cirq
import networkx as nx
import numpy as np
from scipy.spatial.distance import pdist

from rm_hw.devices.device import Coupler, Device, qubit_name
from rm_hw.experiment import Experiment
from rm_hw.report.picture import BLOCK_COLOURS

if TYPE_CHECKING:
    from rm_hw.annotated import AnnotatedCircuit

Position = tuple[float, float]

ROLES = {
    "data": "data",
    "check": "reads a check",
    "flag": "flag",
    "bridge": "never read",
    "unused": "unused",
}

_LARGEST_DRAWN = 200
"""Of a chip with more qubits than this, only the surroundings of those in use are drawn."""


@dataclass(frozen=True)
class ChipMap:
    """A chip as it is drawn. Neighbours are about 1 apart, and y points down.

    Attributes:
        roles: a key of `ROLES` for each qubit in use.
        labels: each data qubit's number, after a letter for its block if there are several.
        couplers: the number of gates on each coupler that is drawn.
    """

    places: Mapping[cirq.Qid, Position]
    roles: Mapping[cirq.Qid, str]
    labels: Mapping[cirq.Qid, str]
    couplers: Mapping[Coupler, int]

    @staticmethod
    def of(annotated: AnnotatedCircuit) -> ChipMap:
        device, used = annotated.device, annotated.circuit.all_qubits()
        data = annotated.layout.labels if isinstance(annotated, Experiment) else {}
        labels = {qubit: label for qubit, label in data.items() if qubit in used}
        gates, keys = Counter[Coupler](), defaultdict(list)
        for op in annotated.circuit.all_operations():
            if len(op.qubits) == 2:
                gates[frozenset(op.qubits)] += 1
            elif isinstance(op.gate, cirq.MeasurementGate):
                keys[op.qubits[0]].append(op.gate.key)
        roles = {q: "data" if q in labels else _ancilla_role(keys[q]) for q in sorted(used)}
        if device.couplers is None:
            places = _rings(list(labels), sorted(used - labels.keys()))
        else:
            places = _on_graph(device, used, list(gates))
        drawn = {c for c in device.couplers or () if c <= places.keys()} | gates.keys()
        return ChipMap(places, roles, labels, {c: gates[c] for c in sorted(drawn, key=sorted)})

    def colour(self, qubit: cirq.Qid) -> str:
        """The colour of a data qubit's block."""
        letter = self.labels[qubit].rstrip("0123456789") or "a"
        return BLOCK_COLOURS[(ord(letter) - ord("a")) % len(BLOCK_COLOURS)]

    def in_use(self) -> ChipMap:
        """The same map, with only the qubits and couplers that the circuit uses."""
        places = {qubit: self.places[qubit] for qubit in self.roles}
        return ChipMap(
            places, self.roles, self.labels, {c: n for c, n in self.couplers.items() if n}
        )

    @property
    def box(self) -> tuple[float, float, float, float]:
        """The left, top, width and height of the drawing, with a margin."""
        points = np.array(list(self.places.values()))
        (left, top), (width, height) = points.min(axis=0) - 0.6, np.ptp(points, axis=0) + 1.2
        return float(left), float(top), float(width), float(height)

    def name(self, part: cirq.Qid | Coupler) -> str:
        """A qubit's or a coupler's name as `--exclude` spells it, with a data qubit's number."""
        if isinstance(part, frozenset):
            return "-".join(map(qubit_name, sorted(part)))
        return qubit_name(part) + (f" (data {self.labels[part]})" if part in self.labels else "")


def _ancilla_role(keys: Sequence[str]) -> str:
    if not keys:
        return "bridge"
    return "flag" if all("flag" in key for key in keys) else "check"


def _rings(outer: Sequence[cirq.Qid], inner: Sequence[cirq.Qid]) -> dict[cirq.Qid, Position]:
    """Places for a device with no geometry: a ring of data qubits around one of ancillas."""
    small = max(0.8, len(inner) / 5)
    return {
        qubit: (radius * math.sin(angle), -radius * math.cos(angle))
        for ring, radius, turn in ((outer, max(small + 1.8, len(outer) / 5), 0), (inner, small, 1))
        for qubit, angle in zip(ring, turn + np.linspace(0, math.tau, len(ring), endpoint=False))
    }


def _numbered_by_rows(
    graph: nx.Graph, device: Device, used: frozenset[cirq.Qid]
) -> dict[cirq.Qid, Position] | None:
    """Places on a heavy-hex lattice, or None if the qubits' numbers do not give one.

    A coupler to the next number runs along a row, and any other runs down. Qubits that nothing
    joins to those in use are left out.
    """
    if not used or not all(isinstance(qubit, cirq.LineQubit) for qubit in graph):
        return None
    whole = nx.compose(graph, nx.Graph(list(map(sorted, device.dead_couplers))))
    places: dict[cirq.Qid, Position] = {min(used): (0, 0)}
    for a, b in nx.edge_bfs(whole, min(used)):
        (x, y), step = places[a], 1 if b > a else -1
        wanted = (x + step, y) if abs(a.x - b.x) == 1 else (x, y + step)
        if places.setdefault(b, wanted) != wanted:
            return None
    if len(set(places.values())) < len(places) or not used <= places.keys() or nx.is_forest(whole):
        return None
    return {qubit: place for qubit, place in places.items() if qubit in graph}


def _on_graph(
    device: Device, used: frozenset[cirq.Qid], links: Sequence[Coupler]
) -> dict[cirq.Qid, Position]:
    """Places on a grid or a heavy-hex lattice if the chip is one, and otherwise by springs."""
    graph = device.graph.copy()
    graph.add_nodes_from(sorted(used))
    graph.add_edges_from(map(sorted, links))
    if len(graph) > _LARGEST_DRAWN:
        near = nx.multi_source_dijkstra_path_length(graph, sorted(used), cutoff=2)
        graph.remove_nodes_from([qubit for qubit in graph if qubit not in near])
    if all(isinstance(qubit, cirq.GridQubit) for qubit in graph):
        return {qubit: (qubit.col, qubit.row) for qubit in graph}
    if lattice := _numbered_by_rows(graph, device, used):
        return lattice
    hops = nx.floyd_warshall_numpy(graph)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 2
    distances = {qubit: dict(zip(graph, row)) for qubit, row in zip(graph, hops)}
    # Classical scaling gives a start from which the springs do not fold the chip over.
    centring = np.eye(len(hops)) - 1 / len(hops)
    values, vectors = np.linalg.eigh(-centring @ hops**2 @ centring / 2)
    start = vectors[:, :-3:-1] * np.sqrt(np.abs(values[:-3:-1]))
    start += np.random.default_rng(0).normal(0, 0.05, start.shape)
    settled = nx.kamada_kawai_layout(graph, distances, dict(zip(graph, start)))
    points = np.array(list(settled.values()))
    points *= 0.8 / np.quantile(pdist(points), 0.1 / len(points))
    return {qubit: (x, y) for qubit, (x, y) in zip(graph, points.tolist())}
