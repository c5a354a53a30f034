"""Placing the fewest conversions, as a minimum cut between the Steane and the 15-qubit code.

H needs the Steane code, and T, CS and CCZ need the 15-qubit code. The first seven qubits of a
15-qubit block hold its logical Z and the Steane code's Z stabilizers, so they can control a Steane
block. Hence CZ joins any two codes, and CNOT any but a Steane control and a 15-qubit target.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import networkx as nx
from networkx.algorithms.flow import boykov_kolmogorov

from rm_hw.logical.gates import MATRICES, Step, is_clifford

_STEANE, _LARGE = -1, -2
_PINNED = {word: _LARGE for word in MATRICES if not is_clifford(word)} | {"H": _STEANE}


def place_conversions(gates: Sequence[Step], qubits: int) -> list[Step]:
    """The gates with conversions among them. Every qubit starts and ends in the Steane code.

    A gate that is free to choose runs in the Steane code, where it is cheaper.
    """
    large_targets = _large_targets(gates, qubits)
    needs: list[list[tuple[int, bool]]] = [[] for _ in range(qubits)]
    for index, (word, wires) in enumerate(gates):
        if word in _PINNED or index in large_targets:
            for wire in wires:
                needs[wire].append((index, word != "H"))
        elif word == "CNOT":
            needs[wires[1]].append((index, False))
    before: dict[int, list[Step]] = {}
    after: dict[int, list[Step]] = {}
    for wire, row in enumerate(needs):
        for (last, was_large), (index, large) in pairwise([(-1, False), *row, (-1, False)]):
            if large and not was_large:
                before.setdefault(index, []).append(Step("forward", (wire,)))
            elif was_large and not large:
                after.setdefault(last, []).append(Step("backward", (wire,)))
    return [
        step
        for i, gate in enumerate(gates)
        for step in (*before.get(i, ()), gate, *after.get(i, ()))
    ]


def _large_targets(gates: Sequence[Step], qubits: int) -> set[int]:
    """The positions of the CNOT gates whose target is in the 15-qubit code, as few as can be.

    A control is never worse off in the 15-qubit code, nor a target in the Steane code. So a run
    of controls on a wire is one node, and joins any T that it touches; likewise targets and H.
    This is also why no reordering of commuting gates can save a conversion.
    """
    nodes: list[list[int]] = [[_STEANE] for _ in range(qubits)]
    preferences = [_STEANE] * qubits
    links = {}
    for index, (word, wires) in enumerate(gates):
        if word == "CNOT":
            for wire, preferred in zip(wires, (_LARGE, _STEANE)):
                if preferences[wire] != preferred:
                    nodes[wire].append(2 * index + 1 if preferred == _STEANE else 2 * index)
                    preferences[wire] = preferred
            links[index] = [(wire, len(nodes[wire]) - 1) for wire in wires]
        elif word in _PINNED:
            for wire in wires:
                if preferences[wire] == _PINNED[word]:
                    nodes[wire].pop()
                nodes[wire].append(_PINNED[word])
                preferences[wire] = _PINNED[word]
    capacities: Counter[tuple[int, int]] = Counter()
    for row, preferred in zip(nodes, preferences):
        if preferred == _STEANE:
            row.pop()
        row.append(_STEANE)
        capacities.update(pair for a, b in pairwise(row) for pair in ((a, b), (b, a)))
    graph = nx.DiGraph()
    graph.add_nodes_from((_STEANE, _LARGE))
    graph.add_weighted_edges_from(((*pair, n) for pair, n in capacities.items()), "capacity")
    ends = {index: [nodes[wire][at] for wire, at in link] for index, link in links.items()}
    for control, target in ends.values():
        if control != _LARGE and target != _STEANE:
            graph.add_edge(control, target, capacity=float("inf"))
    _, (_, large) = nx.minimum_cut(graph, _STEANE, _LARGE, flow_func=boykov_kolmogorov)
    return {index for index, (_, target) in ends.items() if target in large}
