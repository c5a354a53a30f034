"""CNOTs among data qubits that any qubit may pass on, whether or not it holds a value.

Such a tree stands for CNOTs between its root and the other data qubits of its support.
"""

from collections import defaultdict
from collections.abc import Collection, Container, Iterable, Sequence
from typing import NamedTuple

from rm_hw.codes.reed_muller import Support
from rm_hw.layout.layout import Tree
from rm_hw.layout.mapper import Mapper
from rm_hw.layout.routing import TreeRequest
from rm_hw.scheduler.timeline import Pair, Timeline, X, Z


class Relay(NamedTuple):
    """The gates of one tree. `plus` are the sites that get H before them."""

    tree: Tree
    gates: Sequence[Pair]
    plus: Sequence[int] = ()


def pruned(tree: Tree) -> Tree:
    """The tree without the branches that lead from the root to no data qubit."""
    needed, kept = {site for _, site in tree.couplings}, []
    for parent, child in reversed(tree.edges):
        if child in needed:
            needed.add(parent)
            kept.append((parent, child))
    whole = len(kept) == len(tree.edges)
    return tree if whole else Tree(tree.root, tuple(kept[::-1]), tree.couplings, tree.turn)


def spread(tree: Tree, holding: Container[int]) -> list[Pair]:
    """The CNOTs that add the root's value to the other members, and leave all else as it was.

    A relay in |0> takes the value, hands it on and gives it back. A qubit that is `holding` a value
    of its own hands that on first, so that it cancels.
    """
    members, children = {site for _, site in tree.couplings}, defaultdict(list)
    for parent, child in tree.edges:
        children[parent].append(child)

    def onward(node: int) -> list[Pair]:
        cnots: list[Pair] = []
        for child in children[node]:
            if child in members:
                cnots.append((node, Z, child, X, False))
            else:
                beyond = onward(child)
                if child in holding:
                    cnots += beyond
                cnots += [(node, Z, child, X, False), *beyond, (node, Z, child, X, True)]
        return cnots

    passing = [(child, onward(child)) for _, child in tree.edges if child in members]
    before = [cnot for child, cnots in passing if child in holding for cnot in cnots]
    return [*before[::-1], *onward(tree.root), *(cnot for _, cnots in passing for cnot in cnots)]


def gather(tree: Tree, holding: Container[int]) -> list[Pair]:
    """The gates that add the members to the root: a spread, with H on each before and after."""
    ends = {tree.root, *(site for _, site in tree.couplings)}
    return [
        (a, X if a in ends else Z, b, Z if b in ends else X, eager)
        for a, _, b, _, eager in spread(tree, holding)
    ]


def encoder(
    mapper: Mapper,
    block: int,
    supports: Sequence[Support],
    closed: Collection[int],
    holding: Iterable[int] = (),
) -> list[Relay]:
    """A fan-out for each X stabilizer in order, from a qubit that no earlier one touched."""
    relays, held = [], set(holding)
    for support in supports:
        ends = mapper.ends(block, support)
        fresh = [site for site in ends.values() if site not in held]
        tree = pruned(
            mapper.tree(block, ("X", support), TreeRequest("relay", ends, closed, held, fresh))
        )
        relays.append(Relay(tree, spread(tree, held), [tree.root]))
        held = held.union(ends.values())
    return relays


def write(timeline: Timeline, relays: Iterable[Relay], eager: bool = False) -> None:
    for tree, gates, plus in relays:
        timeline.gate("H", plus)
        timeline.add([(*gate[:4], True) for gate in gates] if eager else gates, tree.turn or 0)


def undo(timeline: Timeline, relays: Sequence[Relay]) -> None:
    """Writes the gates in reverse, which undoes them, and early, so that qubits are done soon."""
    last = max(relay.tree.turn or 0 for relay in relays)
    for tree, gates, plus in reversed(relays):
        timeline.add([(*gate[:4], True) for gate in reversed(gates)], last - (tree.turn or 0))
        timeline.gate("H", plus)
