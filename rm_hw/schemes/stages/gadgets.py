"""Measuring a check, or spreading X, through a tree of ancillas. Data never moves.

A GHZ state is spread over the tree and later gathered again. An X error on any node, which would
spread to the data, is left behind on a node that should end in |0>: a flag.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import cirq
import networkx as nx

from rm_hw.base.options import Gadget
from rm_hw.bits.formulas import ZERO, Bit, parity_of
from rm_hw.layout.layout import Tree
from rm_hw.native.timeline import Timeline


class Outcome(NamedTuple):
    value: Bit
    flags: list[Bit]


def _grouped(held: Sequence[Sequence[cirq.Qid]], used: Sequence[Sequence[cirq.Qid]]) -> list[int]:
    """An order of gadgets in few groups, within which none uses a qubit that another holds."""
    clashes = nx.empty_graph(len(held))
    clashes.add_edges_from(
        (i, j)
        for i, own in enumerate(map(set, held))
        for j, other in enumerate(used)
        if i != j and not own.isdisjoint(other)
    )
    group = nx.greedy_color(clashes, "DSATUR" if len(held) < 32 else "largest_first")
    return sorted(group, key=lambda i: (group[i], i))


@dataclass(frozen=True)
class Gadgets:
    """Writes one kind of gadget into a timeline.

    Attributes:
        kind: "flag" gathers the result on the root. "shor" gathers the inner nodes first, which
            verifies a cat state on the leaves, and then reads each leaf. "bare" reads no flag.
    """

    timeline: Timeline
    kind: Gadget

    def _carriers(self, tree: Tree) -> list[cirq.Qid]:
        """The nodes whose results multiply to the check's."""
        return [node for _, node in tree.couplings] if self.kind == "shor" else [tree.root]

    def _flag_keys(self, nodes: Sequence[cirq.Qid], name: str) -> dict[cirq.Qid, str | None]:
        read = self.kind != "bare"
        return {node: f"{name}_flag{i}" if read else None for i, node in enumerate(nodes, 1)}

    def entangle(self, basis: str, tree: Tree, data: Sequence[cirq.Qid]) -> None:
        """A check's gates, on ancillas that are claimed already."""
        timeline, carriers = self.timeline, self._carriers(tree)
        gather = [edge for edge in reversed(tree.edges) if edge[1] not in carriers]
        before, after = (gather, []) if self.kind == "shor" else ([], gather)
        timeline.gate("H", [tree.root])
        for edge in (*tree.edges, *before):
            timeline.cnot(*edge)
        for number, node in tree.couplings:
            (timeline.cnot if basis == "X" else timeline.cz)(node, data[number - 1])
        for edge in after:
            timeline.cnot(*edge)
        timeline.gate("H", carriers)

    def check(
        self, basis: str, tree: Tree, data: Sequence[cirq.Qid], name: str, share_flags: bool
    ) -> Outcome:
        """With `share_flags` a raised flag says that something failed, but not in which check."""
        timeline, carriers = self.timeline, self._carriers(tree)
        keys: dict[cirq.Qid, str | None] = {
            node: f"{name}_cat{i}" if self.kind == "shor" else name
            for i, node in enumerate(carriers, 1)
        }
        flags = self._flag_keys([node for node in tree.nodes if node not in keys], name)
        results = timeline.claim(keys, flags) if share_flags else timeline.claim(keys | flags, {})
        self.entangle(basis, tree, data)
        outcome = parity_of(results[node] for node in carriers)
        return Outcome(outcome, [results[node] for node in flags if node in results])

    def round(
        self,
        basis: str,
        trees: Sequence[Tree],
        data: Sequence[cirq.Qid],
        name: str,
        share_flags: bool,
        in_order: bool = False,
    ) -> list[Outcome]:
        """Measures commuting checks, by default in groups that can share a measurement moment."""
        readings = [Outcome(ZERO, [])] * len(trees)
        for i in range(len(trees)) if in_order else self._in_groups(trees, share_flags):
            key = f"{name}_{basis.lower()}{i + 1}"
            readings[i] = self.check(basis, trees[i], data, key, share_flags)
        return readings

    def _in_groups(self, trees: Sequence[Tree], share_flags: bool) -> list[int]:
        held = [self._carriers(tree) if share_flags else tree.nodes for tree in trees]
        return _grouped(held, [tree.nodes for tree in trees])

    def bridges(
        self, word: str, paths: Sequence[Sequence[cirq.Qid]], name: str, share_flags: bool
    ) -> list[Bit]:
        """A CNOT or CZ between the ends of each path. Returns the flags.

        Each end is copied along the relays to the middle. Relays that are not shared are reset
        between two paths, so that one fault cannot reach both, and need not be read.
        """
        timeline, flags, relays = self.timeline, list[Bit](), [path[1:-1] for path in paths]
        for i in _grouped(relays, relays):
            path, keys = paths[i], self._flag_keys(relays[i], f"{name}_q{i + 1}")
            if keys and share_flags:
                flags += timeline.claim({}, keys).values()
            elif keys:
                timeline.claim(dict.fromkeys(keys), {})
            half, target = len(path) // 2, path[-1:] if word == "CNOT" else ()
            copies = [*pairwise(path[:half]), *pairwise(path[: half - 1 : -1])]
            timeline.gate("H", target)
            for pair in copies:
                timeline.cnot(*pair)
            timeline.cz(path[half - 1], path[half])
            for pair in reversed(copies):
                timeline.cnot(*pair)
            timeline.gate("H", target)
        return flags

    def fan_out(
        self,
        control: int,
        tree: Tree,
        data: Sequence[cirq.Qid],
        name: str,
        share_flags: bool = True,
    ) -> list[Bit]:
        """CNOTs from data qubit `control` to the tree's other data qubits. Returns the flags."""
        timeline = self.timeline
        tree = tree.rooted_at(dict(tree.couplings)[control])
        keys = self._flag_keys(tree.nodes, name)
        flags = timeline.claim({}, keys) if share_flags else timeline.claim(keys, {})
        spread = [(data[control - 1], tree.root), *tree.edges]
        couple = [(node, data[number - 1]) for number, node in tree.couplings if number != control]
        for pair in (*spread, *couple, *reversed(spread)):
            timeline.cnot(*pair)
        return list(flags.values())
