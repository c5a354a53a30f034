"""A layout, and its file format."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import cirq

from rm_hw.base import storage
from rm_hw.codes import gf2
from rm_hw.devices.device import qubit_name, qubit_named

FORMAT_VERSION = 1
_LARGEST_FILE = 2**22

Check = tuple[str, int]
"""A Pauli type and a support."""


@dataclass(frozen=True)
class Tree:
    """Ancillas that join the data qubits of one check.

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
        data: for each logical qubit, the physical qubit of its data qubits 1, 2, ...
        checks: the supports that "forward" and "backward" measure between 7 and 15 qubits in
            place of the paper's, those that fix the gauge first. For the lean scheme, see
            `rm_hw.schemes.lean.trees`.
    """

    data: tuple[tuple[cirq.Qid, ...], ...]
    checks: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    trees: Mapping[Check, Tree] = field(default_factory=dict, repr=False)

    @property
    def ancillas(self) -> set[cirq.Qid]:
        nodes = {node for tree in self.trees.values() for node in tree.nodes}
        return nodes.difference(*self.data)

    def relabelled(self, move: Callable[[cirq.Qid], cirq.Qid]) -> Layout:
        trees = {
            check: Tree(
                move(tree.root),
                tuple((move(a), move(b)) for a, b in tree.edges),
                tuple((number, move(node)) for number, node in tree.couplings),
            )
            for check, tree in self.trees.items()
        }
        return Layout(tuple(tuple(map(move, block)) for block in self.data), self.checks, trees)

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
                for (basis, _), tree in self.trees.items()
            ],
        }

    @staticmethod
    def from_json(document: Any, what: str) -> Layout:
        def support(numbers: Any) -> int:
            if not all(type(n) is int and 0 < n < 64 for n in numbers):
                raise ValueError(f"{list(numbers)} are not all numbers of data qubits")
            return gf2.mask(numbers)

        storage.check_version(document, FORMAT_VERSION, what)
        with storage.well_formed(what):
            trees = {
                (entry["basis"], support([number for number, _ in entry["couplings"]])): Tree(
                    qubit_named(entry["root"]),
                    tuple((qubit_named(a), qubit_named(b)) for a, b in entry["edges"]),
                    tuple((number, qubit_named(node)) for number, node in entry["couplings"]),
                )
                for entry in document.get("trees", [])
            }
            if len(trees) < len(document.get("trees", [])):
                raise ValueError("it has two trees for one check")
            checks = document.get("checks", {})
            return Layout(
                tuple(tuple(map(qubit_named, block)) for block in document["data"]),
                {name: tuple(map(support, row)) for name, row in checks.items()},
                trees,
            )
