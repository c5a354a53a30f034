"""Fitting a layout onto another chip by its graph alone. It may bend to fit."""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Sequence
from typing import TypeVar

import networkx as nx

from rm_hw.layout.chip import Chip

Node = TypeVar("Node", bound=Hashable)

BEAM, _FINALISTS = 1500, 24


def _in_order(graph: nx.Graph) -> list[Node]:
    """The order in which to place the nodes. Loops close soon, so that bad places fail early."""
    core = nx.k_core(graph, 2)
    position = {max(graph, key=lambda node: (node in core, len(graph[node]))): 0}

    def urgency(node: Node) -> tuple[int, ...]:
        ties = [position[other] for other in graph[node] if other in position]
        return bool(ties), len(ties), node in core, -min(ties, default=0), len(graph[node])

    while left := [node for node in graph if node not in position]:
        position[max(left, key=urgency)] = len(position)
    return list(position)


def embeddings(
    chip: Chip,
    gates: Iterable[tuple[Node, Node]],
    data: Collection[Node],
    surcharge: Sequence[float] = (),
    width: int = BEAM,
    closed: Collection[int] = (),
) -> list[dict[Node, int]]:
    """Sites for the nodes that these gates join, the cheapest first, from a beam search.

    Args:
        surcharge: what it costs to hold data on each site, besides its `data_prices`.
    """
    counts = defaultdict[Node, Counter[Node]](Counter)
    for a, b in gates:
        counts[a][b] += 1
        counts[b][a] += 1
    order: list[Node] = _in_order(
        nx.Graph({node: list(neighbours) for node, neighbours in counts.items()})
    )
    as_ancilla, as_data, links = chip.ancilla_prices, list(chip.data_prices), chip.links
    if closed:
        links = [
            {} if site in closed else {b: e for b, e in neighbours.items() if b not in closed}
            for site, neighbours in enumerate(links)
        ]
    for site, more in enumerate(surcharge):
        as_data[site] += more
    beam: list[tuple[float, tuple[int, ...]]] = [(0.0, ())]
    for placed, node in enumerate(order):
        ties = [(i, counts[node][o]) for i, o in enumerate(order[:placed]) if o in counts[node]]
        prices, degree, longer = as_data if node in data else as_ancilla, len(counts[node]), []
        for cost, image in beam:
            candidates = links[image[ties[0][0]]] if ties else range(len(links))
            for site in candidates:
                if len(around := links[site]) < degree or site in image:
                    continue
                errors = 0.0
                for i, count in ties:
                    if image[i] not in around:
                        break
                    errors += count * around[image[i]]
                else:
                    longer.append((cost + prices[site] + errors, (*image, site)))
        beam = sorted(longer)[:width]
    return [dict(zip(order, image)) for _, image in beam[:_FINALISTS]]
