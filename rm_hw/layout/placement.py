"""Choosing the data qubits' places by simulated annealing on an estimate of the trees' cost."""

import math
import random
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import combinations

import cirq
import networkx as nx
import numpy as np
from numpy.typing import NDArray

from rm_hw.codes import equivalents, gf2
from rm_hw.devices.device import Device
from rm_hw.layout import costs
from rm_hw.layout.layout import Layout
from rm_hw.schemes.lean import algebra as lean

Costs = NDArray[np.float32]

_FAR = np.float32(100.0)
"""The distance to a qubit that cannot be reached. Finite, so that annealing can find a way out."""
_BACKWARD_WEIGHT = 1.5
"""The backward checks' trees also prepare the blocks."""
_FAN_OUT_WEIGHT = 0.8
_PAIRS = list(combinations(range(15), 2))
_LINKS = ((0, 1), (2, 3), (0, 2), (1, 3), (0, 3), (1, 2))
_SPANNING = np.array(
    [
        [link in three for link in _LINKS]
        for three in combinations(_LINKS, 3)
        if len({end for link in three for end in link}) == 4
    ],
    np.float32,
).T
"""The 16 spanning trees of four points, a column each."""


def _central_region(graph: nx.Graph, size: int) -> list[cirq.Qid]:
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


class Placer:
    """Prices and improves placements of `n` data qubits.

    Args:
        supports: the checks to serve. "minimal" or "lean" leaves the placer free to choose the
            cheapest checks that serve that scheme.
        cat: leave room for a leaf beside each data qubit, as cat states need.
    """

    def __init__(self, device: Device, n: int, supports: Sequence[int] | str, cat: bool) -> None:
        self.sites = _central_region(device.graph, max(8 * n, 48))
        graph = nx.convert_node_labels_to_integers(device.graph.subgraph(self.sites), 0, "sorted")
        self._n, self._cat = n, cat
        self._scheme = supports if isinstance(supports, str) else None
        self._adjacent = [sorted(graph[i]) for i in range(len(self.sites))]
        degree = max(map(len, self._adjacent))
        # One more site, never usable, pads the rows.
        padded = [row + [len(self.sites)] * (degree - len(row)) for row in [*self._adjacent, []]]
        self._neighbours = np.array(padded, np.intp).T.copy()
        gates = [
            np.mean([costs.coupler_cost(device, q, other) for other in device.graph[q]] or 1.0)
            for q in self.sites
        ]
        ancilla = [costs.ancilla_cost(device, q) + 2 * g for q, g in zip(self.sites, gates)]
        self._unit = float(np.median(ancilla))
        self._price = np.array([*(np.array(ancilla) / self._unit), _FAR], np.float32)
        waiting_us = 1.5 if supports == "lean" else 5.0
        data = [waiting_us * (costs.decay_per_us(device, q) + g) for q, g in zip(self.sites, gates)]
        self._data_price = np.array(data) / self._unit
        chosen = equivalents.PLANES if isinstance(supports, str) else supports
        self._members = np.array(
            [[s >> j & 1 for j in range(1, n + 1)] for s in chosen], np.float32
        )
        self._pairings = np.array(
            [
                [[_PAIRS.index((a, b)), _PAIRS.index((c, d))] for a, b, c, d in orders]
                for w, x, y, z in (gf2.ones(plane >> 1) for plane in equivalents.PLANES)
                for orders in [[(w, x, y, z), (w, y, x, z), (w, z, x, y)]]
            ]
        )
        self._pairs = np.array(_PAIRS).T

    def _relax(self, cost: Costs, price: Costs, steps: int) -> None:
        for _ in range(steps):
            np.minimum(cost, cost[self._neighbours].min(axis=0) + price, out=cost)

    def price(self, sites: Sequence[int]) -> tuple[float, list[int]]:
        """The estimated cost in typical ancillas, and the planes chosen if there is a choice."""
        taken = np.array(sites)
        price = self._price[:, None].copy()
        price[taken] = _FAR
        if self._scheme != "lean":  # an ancilla walled in by data can have no flag
            price[price[self._neighbours].min(axis=0) >= _FAR] = _FAR
        # reach[v, j]: the cheapest chain of ancillas from v to a neighbour of data qubit j.
        reach = np.full((len(price), self._n), _FAR)
        beside = self._neighbours[:, taken]
        reach[beside, np.arange(self._n)] = price[beside, 0]
        own = self._data_price[taken].sum()
        if self._cat:
            reach = np.minimum(reach[self._neighbours].min(axis=0) + price, _FAR)
            reach[beside, np.arange(self._n)] = price[beside, 0] + 3
            own += 3.0 * np.isin(beside, taken).sum()
        self._relax(reach, price, 3 + 2 * math.isqrt(self._n))
        if self._scheme and not self._cat:
            # The exact Steiner tree of four terminals: two pairs, joined at one node.
            pair = reach[:, self._pairs[0]] + reach[:, self._pairs[1]] - price
            self._relax(pair, price, 3)
            half = np.ascontiguousarray((pair - price / 2).T, np.float32)
            trees = (half[self._pairings[..., 0]] + half[self._pairings[..., 1]]).min(axis=(1, 2))
            if self._scheme == "lean":
                fan_outs = np.minimum(trees, self._relayed(taken, half.min(axis=1)))
                total, planes = lean.cheapest_checks(trees, _FAN_OUT_WEIGHT * fan_outs)
                return float(own + total + self._crowding(planes[:4], half, reach, price)), planes
            trees = np.maximum(trees, 2)
        else:
            trees = (self._members @ (reach - price).T + price.T).min(axis=1)
            trees *= np.minimum(1, 2 / np.sqrt(self._members.sum(axis=1)))
        if not self._scheme:
            return float(own + trees.sum()), []
        total, planes = equivalents.cheapest_checks(trees, _BACKWARD_WEIGHT)
        return float(own + total), planes

    def _crowding(self, planes: Sequence[int], half: Costs, reach: Costs, price: Costs) -> float:
        """Checks that cross each other run in turn, and one with no node to itself has no root."""
        through = half[self._pairings[planes]].sum(axis=2).min(axis=1)
        distance, own, trees = reach.T.tolist(), price[:, 0].tolist(), []
        for plane, costs_at in zip(planes, through):
            nodes = set(np.flatnonzero(costs_at <= costs_at.min() + 1e-4).tolist())
            if costs_at.min() >= _FAR / 2:
                return 0.0
            for qubit in gf2.ones(equivalents.PLANES[plane] >> 1):
                far = distance[qubit]
                node = min(nodes, key=lambda node: far[node] - own[node])
                while far[node] > own[node] + 1e-4 and far[node] < _FAR:
                    node = min(self._adjacent[node], key=far.__getitem__)
                    nodes.add(node)
            trees.append(nodes)
        uses = Counter(node for nodes in trees for node in nodes)
        rootless = sum(all(uses[node] > 1 for node in nodes) for nodes in trees)
        return 1.0 * (uses.total() - len(uses)) + 3.0 * rootless

    def _relayed(self, taken: NDArray[np.intp], chains: Costs) -> Costs:
        """Each plane's cheapest spanning tree of its own qubits, joined directly where adjacent."""
        adjacent = (self._neighbours[:, taken[self._pairs[0]]] == taken[self._pairs[1]]).any(axis=0)
        links = np.where(adjacent, np.float32(0.1), chains + np.float32(0.8))
        cost: Costs = (links[self._pairings].reshape(-1, 6) @ _SPANNING).min(axis=1)
        return cost

    def spread_out(self, rng: random.Random) -> list[int]:
        """A start near the middle, with no two data qubits adjacent while there is room."""
        graph = nx.Graph(dict(enumerate(self._adjacent)))
        middle = min(nx.center(graph))
        taken: list[int] = []
        nearby = list(nx.single_source_shortest_path_length(graph, middle))
        for gap in (2, 1, 0):
            for site in nearby:
                around = nx.single_source_shortest_path_length(graph, site, cutoff=gap)
                if len(taken) < self._n and around.keys().isdisjoint(taken):
                    taken.append(site)
        rng.shuffle(taken)
        return taken

    def anneal(
        self,
        start: Sequence[int],
        steps: int,
        heat: float,
        rng: random.Random,
        stop: Callable[[], bool] = bool,
    ) -> list[int]:
        """The cheapest placement met while cooling from `heat`, in typical ancillas, to 0.15."""
        current = best = list(start)
        cost = lowest = self.price(current)[0]
        for step in range(steps):
            if stop():
                break
            moved, which = list(current), rng.randrange(self._n)
            site = moved[which] if rng.random() < 0.45 else rng.choice(moved)
            if site == moved[which] or rng.random() < 0.35:
                for _ in range(rng.choice((1, 2))):
                    site = rng.choice(self._adjacent[site])
            if site in moved:
                moved[moved.index(site)] = moved[which]
            moved[which] = site
            new = self.price(moved)[0]
            temperature = heat * (0.15 / heat) ** (step / steps)
            if new < cost + temperature * rng.expovariate(1):
                current, cost = moved, new
                if cost < lowest:
                    best, lowest = current, cost
        return best

    def layout(self, sites: Sequence[int]) -> Layout:
        """The placement and its checks, with no trees yet."""
        chosen = tuple(equivalents.PLANES[i] for i in self.price(sites)[1])
        checks = {"forward": chosen[:8], "backward": chosen[8:]} if chosen else {}
        if self._scheme == "lean":
            checks = {"gauge": chosen[:4], "encode": chosen[4:]}
        return Layout((tuple(self.sites[site] for site in sites),), checks)
