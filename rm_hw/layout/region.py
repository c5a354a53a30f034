"""The part of a chip in which data qubits are placed, as arrays over its numbered sites."""

from collections.abc import Sequence
from typing import Any

import cirq
import networkx as nx
import numpy as np
from numpy.typing import NDArray

from rm_hw.devices.device import Device
from rm_hw.layout import costs
from rm_hw.layout.need import Need

Prices = NDArray[np.float32]

FAR = np.float32(100.0)
"""The price of what cannot be had. Finite, so that annealing can find a way out."""
_SPARSE_SLOWNESS, _SPARSE_WAIT_US = 6, 1.5
"""On a sparse chip, how many times as long the data waits, and how much longer an ancilla."""


def _numbered(graph: nx.Graph, order: Sequence[cirq.Qid]) -> nx.Graph:
    """The graph of just these qubits, by their positions. Nothing in it is left of their names."""
    number, made = {qubit: i for i, qubit in enumerate(order)}, nx.empty_graph(len(order))
    edges = (sorted((number[a], number[b])) for a, b in graph.subgraph(order).edges)
    made.add_edges_from(sorted(edges))
    return made


def _central_region(graph: nx.Graph, size: int) -> list[Any]:
    """Up to `size` qubits around the middle of the largest connected part."""
    part = max(nx.connected_components(graph), key=len)
    nodes = [node for node in graph if node in part]
    if len(nodes) <= size:
        return nodes
    end = nodes[0]
    for _ in range(2):
        start, lengths = end, nx.single_source_shortest_path_length(graph, end)
        end = max(lengths, key=lengths.__getitem__)
    middle = nx.shortest_path(graph, start, end)[lengths[end] // 2]
    if all(isinstance(node, cirq.GridQubit) for node in nodes):
        centre = np.mean([complex(node.row, node.col) for node in nodes])
        middle = min(nodes, key=lambda node: abs(complex(node.row, node.col) - centre))
    return sorted(list(nx.single_source_shortest_path_length(graph, middle))[:size])


def _stripes(device: Device, qubits: Sequence[cirq.Qid]) -> list[set[int]]:
    """Sets of sites whose readout lines hold no neighbour of another of those lines.

    On Willow they are the odd and the even diagonals. A qubit that is on no line is in every set.
    """
    line_of, lines = device.line_of, nx.empty_graph(len(device.readout_lines))
    for a, b in device.graph.edges:
        if a in line_of and b in line_of and line_of[a] != line_of[b]:
            lines.add_edge(line_of[a], line_of[b])
    colour = nx.greedy_color(lines, "DSATUR")
    return [
        {site for site, q in enumerate(qubits) if q not in line_of or colour[line_of[q]] == each}
        for each in sorted(set(colour.values()))
    ]


class Region:
    """Prices are in units of the region's median ancilla.

    Attributes:
        qubits: the qubit at each site.
        adjacent: for each site, those that it is coupled to.
        neighbours: the same as a table, with a column for each site. It is padded with one more
            site, which is never usable.
        ancilla_prices: by site, the price of using it in a tree.
        stripes: if the data must keep apart, the sets of sites of which it may use any one.
    """

    def __init__(self, device: Device, need: Need, order: Sequence[cirq.Qid] | None = None) -> None:
        self.sparse = device.is_sparse
        size = max((11 if self.sparse else 8) * need.data_qubits, 48)
        if order is None:
            self.qubits = _central_region(device.graph, size)
        else:
            self.qubits = [order[i] for i in _central_region(_numbered(device.graph, order), size)]
        stripes = _stripes(device, self.qubits) if need.reading == "apart" else []
        self.stripes = [sites for sites in stripes if len(sites) >= need.data_qubits]
        graph = _numbered(device.graph, self.qubits)
        padding = len(self.qubits)
        self.adjacent = [sorted(graph[site]) for site in range(padding)]
        degree = max(map(len, self.adjacent))
        padded = [row + [padding] * (degree - len(row)) for row in [*self.adjacent, []]]
        self.neighbours = np.array(padded, np.intp).T.copy()
        gate_errors = np.array(
            [
                np.mean([costs.coupler_cost(device, q, other) for other in device.graph[q]] or 1.0)
                for q in self.qubits
            ]
        )
        as_ancilla = [costs.ancilla_cost(device, q) for q in self.qubits] + 2 * gate_errors
        decay = np.array([costs.decay_per_us(device, q) for q in self.qubits])
        as_ancilla += _SPARSE_WAIT_US * decay * self.sparse
        self._unit = float(np.median(as_ancilla))
        self.ancilla_prices: Prices = np.array([*(as_ancilla / self._unit), FAR], np.float32)
        self._wear = decay + gate_errors
        if self.sparse:
            misread = [costs.qubit_values(device, q).readout_error for q in self.qubits]
            self._wear = _SPARSE_SLOWNESS * decay + gate_errors + misread

    def data_price(self, sites: Sequence[int], micros: float) -> float:
        """Of holding data on these sites for so long, at about one gate a microsecond."""
        return float((micros * self._wear[list(sites)] / self._unit).sum())
