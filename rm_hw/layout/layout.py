"""A layout, and its file format."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import cirq

from rm_hw.base import storage
from rm_hw.codes import gf2
from rm_hw.codes.reed_muller import Support
from rm_hw.devices.device import qubit_name, qubit_named

FORMAT_VERSION = 1
_LARGEST_FILE = 2**22

Check = tuple[str, Support]
"""A Pauli type and a support."""


@dataclass(frozen=True)
class Tree:
    """Ancillas that join the data qubits of one check.

    Here data qubits 1, 2, 5 and 6 are joined by the root r and two more nodes:

        1       5        edges:      (r, a), (r, b)
        |       |        couplings:  (1, a), (2, a), (5, b), (6, b)
        a - r - b
        |       |
        2       6

    Attributes:
        edges: (parent, child) in the order in which a GHZ state spreads from the root.
        couplings: (number of a data qubit, the node beside it), in the order of their gates.
    """

    root: cirq.Qid
    edges: tuple[tuple[cirq.Qid, cirq.Qid], ...]
    couplings: tuple[tuple[int, cirq.Qid], ...]

    @cached_property
    def nodes(self) -> tuple[cirq.Qid, ...]:
        return (self.root, *(child for _, child in self.edges))

    def rooted_at(self, root: cirq.Qid) -> Tree:
        """The same tree spreading from another node, along its longest branches first."""
        neighbours: dict[cirq.Qid, list[cirq.Qid]] = {node: [] for node in self.nodes}
        for a, b in self.edges:
            neighbours[a].append(b)
            neighbours[b].append(a)

        def below(node: cirq.Qid, parent: cirq.Qid | None) -> list[tuple[cirq.Qid, cirq.Qid]]:
            branches = [[(node, c), *below(c, node)] for c in neighbours[node] if c != parent]
            return [edge for branch in sorted(branches, key=len, reverse=True) for edge in branch]

        return Tree(root, tuple(below(root, None)), self.couplings)


@dataclass(frozen=True)
class Layout:
    """Where everything sits on a chip.

    Attributes:
        data: for each block, the physical qubits of its data qubits 1, 2, ...
        checks: by name, supports that the scheme measures or encodes with between 7 and 15 qubits.
            Each scheme has names of its own.
        trees: those of the first block. Where any two qubits interact, they serve every block.
        later_trees: by a later block's position in `data`, its trees.
    """

    data: tuple[tuple[cirq.Qid, ...], ...]
    checks: Mapping[str, tuple[Support, ...]] = field(default_factory=dict)
    trees: Mapping[Check, Tree] = field(default_factory=dict, repr=False)
    later_trees: Mapping[int, Mapping[Check, Tree]] = field(default_factory=dict, repr=False)

    @property
    def data_qubits(self) -> list[cirq.Qid]:
        """Those of all blocks, in order."""
        return [qubit for block in self.data for qubit in block]

    @property
    def ancillas(self) -> set[cirq.Qid]:
        nodes = {node for _, _, tree in self.every_tree() for node in tree.nodes}
        return nodes.difference(*self.data)

    def trees_of(self, block: int) -> Mapping[Check, Tree]:
        return self.later_trees.get(block, {}) if block else self.trees

    def every_tree(self) -> Iterator[tuple[int, Check, Tree]]:
        """Each with the position of its block."""
        for block in range(len(self.data)):
            yield from ((block, check, tree) for check, tree in self.trees_of(block).items())

    def with_trees(self, placed: Iterable[tuple[int, Check, Tree]]) -> Layout:
        """With just these trees. Of two for one check of one block, the later counts."""
        by_block: dict[int, dict[Check, Tree]] = {}
        for block, check, tree in placed:
            by_block.setdefault(block, {})[check] = tree
        first = by_block.pop(0, {})
        return replace(self, trees=first, later_trees=by_block)

    def relabelled(self, move: Callable[[cirq.Qid], cirq.Qid]) -> Layout:
        def moved(tree: Tree) -> Tree:
            edges = tuple((move(a), move(b)) for a, b in tree.edges)
            return Tree(move(tree.root), edges, tuple((n, move(q)) for n, q in tree.couplings))

        places = Layout(tuple(tuple(map(move, block)) for block in self.data), self.checks)
        return places.with_trees((b, check, moved(tree)) for b, check, tree in self.every_tree())

    def save(self, path: storage.PathLike) -> None:
        """Writes a new file, which can be edited and passed back as `layout`."""
        storage.write_text(path, storage.dump_json(self.to_json()))

    @staticmethod
    def load(path: storage.PathLike) -> Layout:
        return Layout.from_json(storage.read_json(path, _LARGEST_FILE), f"The layout {path}")

    def to_json(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "data": [[qubit_name(qubit) for qubit in block] for block in self.data],
            "checks": {name: [gf2.ones(s) for s in row] for name, row in self.checks.items()},
            "trees": [
                {
                    "basis": basis,
                    "root": qubit_name(tree.root),
                    "edges": [[qubit_name(a), qubit_name(b)] for a, b in tree.edges],
                    "couplings": [[number, qubit_name(node)] for number, node in tree.couplings],
                }
                | ({"block": block} if block else {})
                for block, (basis, _), tree in self.every_tree()
            ],
        }

    @staticmethod
    def from_json(document: Any, what: str) -> Layout:
        def support(numbers: Any) -> int:
            if not all(type(n) is int and 0 < n < 64 for n in numbers):
                raise ValueError(f"{list(numbers)} are not all numbers of data qubits")
            return gf2.mask(numbers)

        def placed(entry: Any, blocks: int) -> tuple[int, Check, Tree]:
            check = entry["basis"], support([number for number, _ in entry["couplings"]])
            if type(block := entry.get("block", 0)) is not int or not 0 <= block < max(1, blocks):
                raise ValueError(f"a tree is for the block {block!r}, which 'data' does not have")
            root = qubit_named(entry["root"])
            edges = tuple((qubit_named(a), qubit_named(b)) for a, b in entry["edges"])
            couplings = tuple((number, qubit_named(node)) for number, node in entry["couplings"])
            return block, check, Tree(root, edges, couplings)

        storage.check_version(document, FORMAT_VERSION, what)
        with storage.well_formed(what):
            data = tuple(tuple(map(qubit_named, block)) for block in document["data"])
            trees = [placed(entry, len(data)) for entry in document.get("trees", [])]
            if len({(block, check) for block, check, _ in trees}) < len(trees):
                raise ValueError("it has two trees for one check")
            checks = {k: tuple(map(support, row)) for k, row in document.get("checks", {}).items()}
            return Layout(data, checks).with_trees(trees)
