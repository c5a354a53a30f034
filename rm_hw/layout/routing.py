"""Growing a cheap tree of ancillas that reaches each data qubit of a check."""

from collections import Counter
from collections.abc import Container, Iterable, Mapping, Sequence
from functools import partial

import cirq
import networkx as nx
import numpy as np

from rm_hw.base.options import Gadget
from rm_hw.codes import gf2
from rm_hw.devices.device import Device
from rm_hw.layout import costs
from rm_hw.layout.layout import Layout, Tree

_SEEDS = 6
_Edges = list[tuple[int, int]]


class Router:
    """Finds trees among the qubits that hold no data.

    Args:
        block: the position in `layout.data` of the block whose checks they serve.
        jitter: scales each qubit's price, so that a search can try other trees.
    """

    def __init__(
        self, device: Device, layout: Layout, block: int, jitter: Mapping[cirq.Qid, float] = {}
    ) -> None:
        data, taken = layout.data[block], set(layout.data_qubits)
        self._qubits = [qubit for qubit in device.graph if qubit not in taken]
        index = {qubit: i for i, qubit in enumerate(self._qubits)}
        self._price = [costs.ancilla_cost(device, q) * jitter.get(q, 1.0) for q in self._qubits]
        # Data qubit j is the node -j. Edges lead into it and never out, so no tree crosses data.
        index |= {qubit: -number for number, qubit in enumerate(data, 1)}
        self._graph = nx.DiGraph()
        self._graph.add_nodes_from(index.values())
        for a in self._qubits:
            for b in filter(index.__contains__, device.graph[a]):
                gate = costs.coupler_cost(device, a, b)
                weight = gate if index[b] < 0 else 2 * gate + self._price[index[b]]
                self._graph.add_edge(index[a], index[b], weight=weight)
        self._distance = np.full((len(data) + 1, len(self._qubits)), np.inf)
        self._paths: dict[int, dict[int, list[int]]] = {}

    def _survey(self, number: int) -> None:
        """Finds the cheapest way from every free qubit to this data qubit."""
        if number not in self._paths:
            backwards = self._graph.reverse(copy=False)
            lengths, self._paths[number] = nx.single_source_dijkstra(backwards, -number)
            del lengths[-number]
            self._distance[number, list(lengths)] = list(lengths.values())

    def route(self, support: int, cat: bool, flagged: bool = True) -> Tree | None:
        """With `cat`, each data qubit has a leaf to itself. A `flagged` tree has two nodes."""
        numbers = gf2.ones(support)
        for number in numbers:
            self._survey(number)
        hubs = self._distance[list(numbers)].sum(axis=0) + self._price
        grow = self._grow_cat if cat else partial(self._grow, flagged=flagged)
        grown: list[tuple[float, int, _Edges]] = []
        for seed in np.argsort(hubs, kind="stable")[: 4 * _SEEDS].tolist():
            if len(grown) < _SEEDS and np.isfinite(hubs[seed]) and (found := grow(seed, numbers)):
                weight = self._price[seed] + sum(self._graph.edges[e]["weight"] for e in found)
                grown.append((weight, seed, found))
        if not grown:
            return None
        _, seed, edges = min(grown)
        qubit = self._qubits
        tree = Tree(
            qubit[seed],
            tuple((qubit[a], qubit[b]) for a, b in edges if b >= 0),
            tuple(sorted((-b, qubit[a]) for a, b in edges if b < 0)),
        )
        return tree.rooted_at(tree.couplings[0][1]) if cat else tree

    def _grow(self, seed: int, numbers: Sequence[int], flagged: bool) -> _Edges | None:
        nodes, edges, left = [seed], [], list(numbers)
        while left:
            distance = self._distance[np.ix_(left, nodes)]
            nearest, start = divmod(int(distance.argmin()), len(nodes))
            path = self._paths[left.pop(nearest)][nodes[start]][::-1]
            edges += nx.utils.pairwise(path)
            nodes += path[1:-1]
        if len(nodes) > 1 or not flagged:
            return edges
        # A lone ancilla has no flag: give it a neighbour to be one.
        spare = [(data["weight"], b) for b, data in self._graph[seed].items() if b >= 0]
        return [(seed, min(spare)[1]), *edges] if spare else None

    def _grow_cat(self, seed: int, numbers: Sequence[int]) -> _Edges | None:
        inner, leaves, edges = {seed}, set[int](), []

        def weight(a: int, b: int, data: dict[str, float]) -> float | None:
            return None if b in leaves or (b < 0 and a in inner) else data["weight"]

        # The farthest first, while no leaf is in the way.
        for number in sorted(numbers, key=lambda number: -self._distance[number, seed]):
            try:
                _, path = nx.multi_source_dijkstra(
                    self._graph, sorted(inner), -number, weight=weight
                )
            except nx.NetworkXNoPath:
                return None
            edges += nx.utils.pairwise(path)
            inner.update(path[:-2])
            leaves.add(path[-2])
        return edges


def chain(
    device: Device, layout: Layout, a: cirq.Qid, b: cirq.Qid, others: Iterable[Sequence[cirq.Qid]]
) -> tuple[cirq.Qid, ...] | None:
    """A path between two data qubits through ancillas. It would rather not meet the `others`."""
    closed, busy = set(layout.data_qubits) - {b}, Counter(q for path in others for q in path)

    def weight(here: cirq.Qid, there: cirq.Qid, _: object) -> float | None:
        price = 2 * costs.coupler_cost(device, here, there) + costs.ancilla_cost(device, there)
        return None if there in closed else price * (1 + busy[there] / 2)

    try:
        return tuple(nx.dijkstra_path(device.graph, a, b, weight))
    except nx.NetworkXNoPath:
        return None


def choose_roots(trees: Sequence[Tree], avoided: Container[cirq.Qid] = ()) -> list[Tree]:
    """Roots that lie in few other trees, so that many checks can share a measurement moment."""

    def badness(tree: Tree, root: cirq.Qid) -> tuple[bool, int, int]:
        depth = {root: 0}
        for parent, child in tree.rooted_at(root).edges:
            depth[child] = depth[parent] + 1
        return root in avoided, sum(root in other.nodes for other in trees), max(depth.values())

    return [tree.rooted_at(min(tree.nodes, key=lambda n: badness(tree, n))) for tree in trees]


def trimmed(tree: Tree, least: int = 2) -> Tree:
    """Without the branches that reach no data qubit. By default a root and a flag are left."""
    coupled = {node for _, node in tree.couplings}
    while len(tree.nodes) > least:
        ends = Counter(node for edge in tree.edges for node in edge)
        if (leaf := next((n for n in ends if ends[n] == 1 and n not in coupled), None)) is None:
            break
        edges = tuple(edge for edge in tree.edges if leaf not in edge)
        tree = Tree(edges[0][0] if edges else tree.couplings[0][1], edges, tree.couplings)
    return tree


def pooled_tree(
    support: int, pool: Sequence[cirq.Qid], gadget: Gadget, rooted: bool = False
) -> Tree:
    """The smallest tree for a device on which any two qubits can interact.

    Args:
        rooted: the root meets all the data. That takes more moments, but fewer one-qubit gates.
    """
    numbers = gf2.ones(support)
    if gadget == "shor":
        hub, first, *rest = pool[: len(numbers) + 1]
        edges = ((first, hub), *((hub, leaf) for leaf in rest))
        return Tree(first, edges, tuple(zip(numbers, (first, *rest))))
    nodes = pool[: 1 if gadget == "bare" else 2]
    couplings = tuple(
        (number, nodes[0 if rooted else i % len(nodes)]) for i, number in enumerate(numbers)
    )
    return Tree(nodes[0], tuple(nx.utils.pairwise(nodes)), couplings)
