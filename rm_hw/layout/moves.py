"""Small random changes to a layout's trees, its gate order and the order of its checks."""

import random
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

from rm_hw.devices.device import Device
from rm_hw.layout.layout import Layout, Tree
from rm_hw.layout.routing import Router

Node = TypeVar("Node")


class Freedom(NamedTuple):
    """What a scheme lets `varied` change.

    Attributes:
        interchangeable: by the name of some checks, the ranges within which two may swap.
        rerouting: whether a tree may be routed afresh.
        free_roots: the bases whose trees may take another root.
        cat: trees are cat states, whose root is a leaf.
    """

    interchangeable: Mapping[str, Sequence[range]]
    rerouting: bool
    free_roots: tuple[str, ...]
    cat: bool = False


def shuffled_edges(
    root: Node, edges: Sequence[tuple[Node, Node]], rng: random.Random
) -> tuple[tuple[Node, Node], ...]:
    """In a random order that still spreads from the root."""
    left, ordered, reached = list(edges), [], {root}
    while left:
        ordered.append(rng.choice([edge for edge in left if edge[0] in reached]))
        left.remove(ordered[-1])
        reached.add(ordered[-1][1])
    return tuple(ordered)


def _reordered(tree: Tree, rng: random.Random) -> Tree:
    edges = shuffled_edges(tree.root, tree.edges, rng)
    return Tree(tree.root, edges, tuple(rng.sample(tree.couplings, len(tree.couplings))))


def _swapped_checks(layout: Layout, freedom: Freedom, rng: random.Random) -> Layout:
    name = rng.choice([name for name in layout.checks if name in freedom.interchangeable])
    supports = list(layout.checks[name])
    i, j = rng.sample(rng.choice(freedom.interchangeable[name]), 2)
    if max(i, j) < len(supports):
        supports[i], supports[j] = supports[j], supports[i]
    return replace(layout, checks={**layout.checks, name: tuple(supports)})


def with_data_moved(device: Device, layout: Layout, rng: random.Random) -> Layout:
    """One data qubit steps aside or changes places. The trees that it disturbs are dropped."""
    old = new = rng.choice(layout.data_qubits)
    for _ in range(rng.choice((1, 1, 2, 2, 3))):
        new = rng.choice(list(device.graph[new]))
    swap = {old: new, new: old}
    data = tuple(tuple(swap.get(qubit, qubit) for qubit in block) for block in layout.data)
    return replace(layout, data=data, links={}).with_trees(
        (block, check, tree)
        for block, check, tree in layout.every_tree()
        if new not in tree.nodes
        and all(data[block][n - 1] == layout.data[block][n - 1] for n, _ in tree.couplings)
    )


def varied(device: Device, layout: Layout, freedom: Freedom, rng: random.Random) -> Layout | None:
    """A neighbour of the layout, or None if the change drawn is not possible."""
    trees = list(layout.every_tree())
    draw, (block, (basis, support), tree) = rng.random(), rng.choice(trees)
    if draw < 0.2 and layout.checks:
        return _swapped_checks(layout, freedom, rng)
    if draw < 0.5 and freedom.rerouting:
        jitter = {qubit: rng.uniform(0.3, 2.0) for qubit in device.graph}
        if (routed := Router(device, layout, block, jitter).route(support, freedom.cat)) is None:
            return None
        tree = routed
    if draw < 0.75 and basis in freedom.free_roots:
        root = rng.choice(tree.couplings)[1] if freedom.cat else rng.choice(tree.nodes)
        tree = tree.rooted_at(root)
    else:
        tree = _reordered(tree, rng)
    return layout.with_trees([*trees, (block, (basis, support), tree)])
