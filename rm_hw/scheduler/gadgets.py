"""Measuring a check, or spreading X, through a tree of ancillas. Data never moves.

A GHZ state is spread over the tree and later gathered again. An X error on any node, which would
spread to the data, is left behind on a node that should end in |0>: a flag.
"""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import networkx as nx

from rm_hw.base.options import Gadget
from rm_hw.bits.formulas import ZERO, Bit, parity_of
from rm_hw.layout.layout import Tree
from rm_hw.layout.measure_last import Path
from rm_hw.layout.routing import Edge, trimmed
from rm_hw.scheduler.ancillas import Ancillas
from rm_hw.scheduler.timeline import Pair, Timeline, X, Z

Exits = Mapping[int, Path]
"""For a node that would hold a result, the way to the site that holds it instead."""


class Outcome(NamedTuple):
    """A check's result and its flags, as formulas in the measurement keys."""

    value: Bit
    flags: list[Bit]


def groups(held: Sequence[Sequence[int]], used: Sequence[Sequence[int]]) -> list[int]:
    """Sorts gadgets into few groups, in each of which none uses a site that another holds."""
    clashes = nx.empty_graph(len(held))
    clashes.add_edges_from(
        (i, j)
        for i, holding in enumerate(map(set, held))
        for j, other in enumerate(used)
        if i != j and not holding.isdisjoint(other)
    )
    group = nx.greedy_color(clashes, "DSATUR" if len(held) < 32 else "largest_first")
    return [group[i] for i in range(len(held))]


def in_turn(turns: Sequence[int | None]) -> list[int]:
    """The positions of these turns, the earliest first."""
    return sorted(range(len(turns)), key=lambda i: turns[i] or 0)


def _cnots(edges: Iterable[Edge], eager: bool = False) -> list[Pair]:
    return [(a, Z, b, X, eager) for a, b in edges]


@dataclass(frozen=True)
class Gadgets:
    """Writes one kind of gadget into a timeline.

    Attributes:
        kind: "flag" gathers the result on the root. "shor" gathers the inner nodes first, which
            verifies a cat state on the leaves, and then reads each leaf. "bare" reads no flag.
        exits: the exits of the checks to come, in order.
    """

    timeline: Timeline
    ancillas: Ancillas
    kind: Gadget
    exits: deque[Exits] = field(default_factory=deque)

    def carriers(self, tree: Tree) -> list[int]:
        """The nodes whose results multiply to the check's."""
        return [node for _, node in tree.couplings] if self.kind == "shor" else [tree.root]

    def _flag_keys(self, nodes: Iterable[int], name: str) -> dict[int, str | None]:
        read = self.kind != "bare"
        return {node: f"{name}_flag{i}" if read else None for i, node in enumerate(nodes, 1)}

    def _drawn_out(self, tree: Tree, exits: Exits) -> tuple[Tree, dict[int, Path]]:
        """The tree with its results on their exits, and each moved leaf's way back to its data."""
        if self.kind != "shor":
            (path,) = exits.values()
            return trimmed(tree).with_branch(path).rooted_at(path[-1]), {}
        for path in exits.values():
            tree = tree.with_branch(path)
        leaves = tuple((number, exits.get(node, [node])[-1]) for number, node in tree.couplings)
        tree = trimmed(Tree(tree.root, tree.edges, leaves, tree.turn)).rooted_at(leaves[0][1])
        return tree, {path[-1]: path[::-1] for path in exits.values()}

    def entangle(
        self, basis: str, tree: Tree, data: Sequence[int], relays: Mapping[int, Path] = {}
    ) -> None:
        """Writes a check's gates, on ancillas that are claimed already."""
        carriers, letter = self.carriers(tree), X if basis == "X" else Z
        gather = [edge for edge in reversed(tree.edges) if edge[1] not in carriers]
        gates = _cnots(tree.edges)
        if self.kind == "shor":
            gates += _cnots(gather)
        for number, node in tree.couplings:
            if path := relays.get(node):
                way = list(pairwise(path))
                gates += [*_cnots(way), (path[-1], Z, data[number - 1], letter, False)]
                gates += _cnots(way[::-1], eager=True)
            else:
                gates.append((node, Z, data[number - 1], letter, False))
        if self.kind != "shor":
            gates += _cnots(gather, eager=True)
        self.timeline.gate("H", [tree.root])
        self.timeline.add(gates, tree.turn or 0)
        self.timeline.gate("H", carriers)

    def check(
        self, basis: str, tree: Tree, data: Sequence[int], name: str, share_flags: bool
    ) -> Outcome:
        """Measures one check. A shared flag says that something failed, but not in which check."""
        relays: dict[int, Path] = {}
        if self.exits and (exits := self.exits.popleft()):
            tree, relays = self._drawn_out(tree, exits)
        carriers = self.carriers(tree)
        keys: dict[int, str | None] = {
            node: f"{name}_cat{i}" if self.kind == "shor" else name
            for i, node in enumerate(carriers, 1)
        }
        nodes = dict.fromkeys((*tree.nodes, *(site for path in relays.values() for site in path)))
        flags = self._flag_keys((node for node in nodes if node not in keys), name)
        meeting = [data[number - 1] for number, _ in tree.couplings]
        claims = (keys, flags) if share_flags else (keys | flags, {})
        results = self.ancillas.claim(*claims, meeting)
        self.entangle(basis, tree, data, relays)
        outcome = parity_of(map(results.__getitem__, carriers))
        return Outcome(outcome, [results[node] for node in flags if node in results])

    def groups(self, trees: Sequence[Tree], share_flags: bool) -> list[int]:
        """A group for each tree. The checks of one group can share a measurement moment."""
        held = [self.carriers(tree) if share_flags else tree.nodes for tree in trees]
        return groups(held, [tree.nodes for tree in trees])

    def round(
        self,
        basis: str,
        trees: Sequence[Tree],
        data: Sequence[int],
        name: str,
        share_flags: bool,
        in_order: bool = False,
        first: int = 0,
    ) -> list[Outcome]:
        """Measures commuting checks in their turns, or else in groups, or else `in_order`.

        Args:
            first: each data qubit meets so many of the first checks before any other.
        """
        readings, turns = [Outcome(ZERO, [])] * len(trees), [tree.turn for tree in trees]
        grouping = None in turns and not in_order
        order = in_turn(self.groups(trees, share_flags) if grouping else turns)
        for done, i in enumerate(sorted(order, key=lambda i: i >= first)):
            if done == first:
                self.timeline.begin(self.timeline.stage)
            key = f"{name}_{basis.lower()}{i + 1}"
            readings[i] = self.check(basis, trees[i], data, key, share_flags)
        return readings

    def bridges(self, word: str, paths: Sequence[Path], name: str, share_flags: bool) -> list[Bit]:
        """Writes a CNOT or CZ between the ends of each path. Returns the flags.

        Each end is copied along the relays to the middle. Relays that are not shared are reset
        between two paths, so that one fault cannot reach both, and need not be read.
        """
        timeline, flags, relays = self.timeline, list[Bit](), [path[1:-1] for path in paths]
        for i in in_turn(groups(relays, relays)):
            path, keys = paths[i], self._flag_keys(relays[i], f"{name}_q{i + 1}")
            claims = ({}, keys) if share_flags else (dict.fromkeys(keys), {})
            flags += self.ancillas.claim(*claims, (path[0], path[-1])).values()
            half, target = len(path) // 2, path[-1:] if word == "CNOT" else ()
            copies = [*pairwise(path[:half]), *pairwise(path[: half - 1 : -1])]
            middle = (path[half - 1], Z, path[half], Z, False)
            timeline.gate("H", target)
            timeline.add([*_cnots(copies), middle, *_cnots(copies[::-1], eager=True)])
            timeline.gate("H", target)
        return flags

    def fan_out(
        self, control: int, tree: Tree, data: Sequence[int], name: str, share_flags: bool = True
    ) -> list[Bit]:
        """Writes CNOTs from data qubit `control` to the tree's other ones. Returns the flags."""
        if tree.root != (start := dict(tree.couplings)[control]):
            tree = tree.rooted_at(start)
        keys = self._flag_keys(tree.nodes, name)
        meeting = [data[number - 1] for number, _ in tree.couplings]
        claims = ({}, keys) if share_flags else (keys, {})
        flags = self.ancillas.claim(*claims, meeting)
        spread = [(data[control - 1], tree.root), *tree.edges]
        couple = [(node, data[number - 1]) for number, node in tree.couplings if number != control]
        self.timeline.add(
            _cnots(spread + couple) + _cnots(spread[::-1], eager=True), tree.turn or 0
        )
        return list(flags.values())
