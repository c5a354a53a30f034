"""A layout, and its file format."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from rm_hw.base import storage
from rm_hw.codes import gf2
from rm_hw.codes.reed_muller import Support
from rm_hw.devices.device import qubit_name, qubit_named

FORMAT_VERSION = 3
"""A layout is written in the oldest version that can hold it."""
_LARGEST_FILE = 2**22
_SWITCHES = ("measure_last", "shared_roots")

Place = Any
"""A qubit. While a circuit is written or a search runs, it is the qubit's number on a `Chip`."""
Check = tuple[str, Support]
"""A Pauli type and a support. The type `FAN_OUT` marks a tree that serves an encoder alone."""
FAN_OUT = "fan-out"
Checks = Mapping[str, tuple[Support, ...]]


class Link(NamedTuple):
    """Joins data qubit `number` of two blocks, given by their positions, the lower first."""

    first: int
    second: int
    number: int


def block_letter(block: int) -> str:
    """How pictures, keys and messages tell several blocks apart."""
    return chr(ord("a") + block)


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
        turn: within a stage, the trees with lower turns go first. With None the scheme decides.
    """

    root: Place
    edges: tuple[tuple[Place, Place], ...]
    couplings: tuple[tuple[int, Place], ...]
    turn: int | None = None

    @cached_property
    def nodes(self) -> tuple[Place, ...]:
        return (self.root, *(child for _, child in self.edges))

    def rooted_at(self, root: Place) -> Tree:
        """The same tree spreading from another node, along its longest branches first."""
        neighbours: dict[Place, list[Place]] = {node: [] for node in self.nodes}
        for a, b in self.edges:
            neighbours[a].append(b)
            neighbours[b].append(a)

        def below(node: Place, parent: Place | None) -> list[tuple[Place, Place]]:
            branches = [[(node, c), *below(c, node)] for c in neighbours[node] if c != parent]
            return [edge for branch in sorted(branches, key=len, reverse=True) for edge in branch]

        return Tree(root, tuple(below(root, None)), self.couplings, self.turn)

    def with_branch(self, path: Sequence[Place]) -> Tree:
        """The same tree with a new branch: the path, from its last site that is in the tree."""
        start = max(i for i, node in enumerate(path) if node in self.nodes)
        return Tree(self.root, (*self.edges, *pairwise(path[start:])), self.couplings, self.turn)


@dataclass(frozen=True)
class Layout:
    """Where everything sits on a chip.

    Attributes:
        data: for each block, the physical qubits of its data qubits 1, 2, ...
        checks: by name, supports that the scheme measures or encodes with between 7 and 15 qubits.
            Each scheme has names of its own.
        trees: the first block's trees. Where any two qubits interact, they serve every block.
        later_trees, later_checks: those of later blocks, by position in `data`. A block with
            no checks of its own has those of the first.
        links: the path of each gate between blocks, from one data qubit to the other.
        copies: for a data qubit whose readout is checked, the neighbour that takes its copy.
        measure_last: results wait on qubits of their own, until the end or until a fix needs them.
        shared_roots: in a single round trip, a root may first serve other trees, and give no flag.
    """

    data: tuple[tuple[Place, ...], ...]
    checks: Checks = field(default_factory=dict)
    trees: Mapping[Check, Tree] = field(default_factory=dict, repr=False)
    later_trees: Mapping[int, Mapping[Check, Tree]] = field(default_factory=dict, repr=False)
    later_checks: Mapping[int, Checks] = field(default_factory=dict, repr=False)
    links: Mapping[Link, tuple[Place, ...]] = field(default_factory=dict, repr=False)
    copies: Mapping[Place, Place] = field(default_factory=dict, repr=False)
    measure_last: bool = field(default=False, repr=False)
    shared_roots: bool = field(default=False, repr=False)

    @staticmethod
    def joined(blocks: Sequence[Layout], links: Mapping[Link, tuple[Place, ...]] = {}) -> Layout:
        """One layout of several blocks, made from the layouts of single blocks."""
        first = blocks[0].checks
        later = {number: each.checks for number, each in enumerate(blocks) if each.checks != first}
        data, last = tuple(each.data[0] for each in blocks), blocks[0].measure_last
        copies = {qubit: copy for each in blocks for qubit, copy in each.copies.items()}
        places = Layout(data, first, {}, {}, later, dict(links), copies, last)
        return places.with_trees(
            (number, *entry) for number, each in enumerate(blocks) for entry in each.trees.items()
        )

    def block(self, number: int) -> Layout:
        """The layout of one block alone."""
        data, checks, trees = self.data[number], self.checks_of(number), self.trees_of(number)
        copies = {qubit: copy for qubit, copy in self.copies.items() if qubit in data}
        return Layout((data,), checks, trees, copies=copies, measure_last=self.measure_last)

    @property
    def blocks(self) -> list[Layout]:
        return [self.block(number) for number in range(len(self.data))]

    @property
    def format_version(self) -> int:
        fan_outs = any(basis == FAN_OUT for _, (basis, _), _ in self.every_tree())
        if self.timed or fan_outs or self.copies or self.measure_last or self.shared_roots:
            return 3
        return 2 if self.links or self.later_checks else 1

    @property
    def timed(self) -> bool:
        """Whether the layout gives its trees their turns."""
        return any(tree.turn is not None for _, _, tree in self.every_tree())

    @property
    def data_qubits(self) -> list[Place]:
        """The data qubits of all blocks, in order."""
        return [qubit for block in self.data for qubit in block]

    @property
    def labels(self) -> dict[Place, str]:
        """Each data qubit's number, after its block's letter if there are several."""
        return {
            qubit: f"{block_letter(b)}{number}" if len(self.data) > 1 else str(number)
            for b, block in enumerate(self.data)
            for number, qubit in enumerate(block, 1)
        }

    @property
    def ancillas(self) -> set[Place]:
        """The qubits that the layout uses besides the data."""
        nodes = {node for _, _, tree in self.every_tree() for node in tree.nodes}
        return nodes.union(*self.links.values(), self.copies.values()).difference(*self.data)

    def checks_of(self, block: int) -> Checks:
        return self.later_checks.get(block, self.checks)

    def conversion_checks(self, block: int, direction: str, m: int) -> tuple[Support, ...] | None:
        """A layout has checks of its own only for the step between 7 and 15 qubits."""
        return self.checks_of(block).get(direction) if m == 3 else None

    def trees_of(self, block: int) -> Mapping[Check, Tree]:
        return self.later_trees.get(block, {}) if block else self.trees

    def every_tree(self) -> Iterator[tuple[int, Check, Tree]]:
        """The trees of all blocks, each after its block's position and its check."""
        for block in range(len(self.data)):
            yield from ((block, check, tree) for check, tree in self.trees_of(block).items())

    def with_trees(self, placed: Iterable[tuple[int, Check, Tree]]) -> Layout:
        """The same layout with just these trees. Of two for one block's check, the later counts."""
        by_block: dict[int, dict[Check, Tree]] = {}
        for block, check, tree in placed:
            by_block.setdefault(block, {})[check] = tree
        first = by_block.pop(0, {})
        return replace(self, trees=first, later_trees=by_block)

    def relabelled(self, move: Callable[[Place], Place]) -> Layout:
        def moved(tree: Tree) -> Tree:
            edges = tuple((move(a), move(b)) for a, b in tree.edges)
            couplings = tuple((n, move(q)) for n, q in tree.couplings)
            return Tree(move(tree.root), edges, couplings, tree.turn)

        places = replace(
            self,
            data=tuple(tuple(map(move, block)) for block in self.data),
            links={link: tuple(map(move, path)) for link, path in self.links.items()},
            copies={move(qubit): move(copy) for qubit, copy in self.copies.items()},
        )
        return places.with_trees((b, check, moved(tree)) for b, check, tree in self.every_tree())

    def save(self, path: storage.PathLike) -> None:
        """Writes a new file, which can be edited and passed back as `layout`."""
        storage.write_text(path, storage.dump_json(self.to_json()))

    @staticmethod
    def load(path: storage.PathLike) -> Layout:
        """Reads a file that `save` or `rm-hw layout` wrote."""
        return Layout.from_json(storage.read_json(path, _LARGEST_FILE), f"The layout {path}")

    def to_json(self) -> dict[str, Any]:
        def listed(checks: Checks) -> dict[str, Any]:
            return {name: [gf2.ones(support) for support in row] for name, row in checks.items()}

        document = {
            "format_version": self.format_version,
            "data": [[qubit_name(qubit) for qubit in block] for block in self.data],
            "checks": listed(self.checks),
            "trees": [
                {
                    "basis": basis,
                    "root": qubit_name(tree.root),
                    "edges": [[qubit_name(a), qubit_name(b)] for a, b in tree.edges],
                    "couplings": [[number, qubit_name(node)] for number, node in tree.couplings],
                }
                | ({"block": block} if block else {})
                | ({} if tree.turn is None else {"turn": tree.turn})
                for block, (basis, _), tree in self.every_tree()
            ],
        }
        if self.format_version > 1:
            document["block_checks"] = [
                {"block": block, "checks": listed(checks)}
                for block, checks in self.later_checks.items()
            ]
            document["links"] = [
                {"blocks": [first, second], "qubit": number, "path": list(map(qubit_name, path))}
                for (first, second, number), path in self.links.items()
            ]
        if self.format_version > 2:
            document["copies"] = [list(map(qubit_name, pair)) for pair in self.copies.items()]
            document |= {name: getattr(self, name) for name in _SWITCHES}
        return document

    @staticmethod
    def from_json(document: Any, what: str) -> Layout:
        storage.check_version(document, FORMAT_VERSION, what)
        with storage.well_formed(what):
            data = tuple(tuple(map(qubit_named, block)) for block in document["data"])
            trees = [_read_tree(entry, len(data)) for entry in document.get("trees", [])]
            later = [
                (
                    _read_block(entry["block"], len(data), "checks are"),
                    _read_checks(entry["checks"]),
                )
                for entry in document.get("block_checks", [])
            ]
            links = [_read_link(entry, len(data)) for entry in document.get("links", [])]
            copies = [(qubit_named(a), qubit_named(b)) for a, b in document.get("copies", [])]
            switches = [document.get(name, False) for name in _SWITCHES]
            if not all(isinstance(value, bool) for value in switches):
                raise ValueError(f"{' and '.join(map(repr, _SWITCHES))} must be true or false")
            for keys, twice in (
                ([qubit for qubit, _ in copies], "copies of one qubit"),
                ([copy for _, copy in copies], "copies on one qubit"),
                ([entry[:2] for entry in trees], "trees for one check"),
                ([0, *(block for block, _ in later)], "sets of checks for one block"),
                ([link for link, _ in links], "links for one pair of qubits"),
            ):
                if len(set(keys)) < len(keys):
                    raise ValueError(f"it has two {twice}")
            checks = _read_checks(document.get("checks", {}))
            places = Layout(data, checks, {}, {}, dict(later), dict(links), dict(copies), *switches)
            return places.with_trees(trees)


def _read_support(numbers: Any) -> Support:
    if not all(type(n) is int and 0 < n < 64 for n in numbers):
        raise ValueError(f"{list(numbers)} are not all numbers of data qubits")
    return gf2.mask(numbers)


def _read_checks(entry: Any) -> Checks:
    return {name: tuple(map(_read_support, row)) for name, row in entry.items()}


def _read_block(block: Any, blocks: int, subject: str) -> int:
    if type(block) is not int or not 0 <= block < max(1, blocks):
        raise ValueError(f"{subject} for the block {block!r}, which 'data' does not have")
    return block


def _read_tree(entry: Any, blocks: int) -> tuple[int, Check, Tree]:
    check = entry["basis"], _read_support([number for number, _ in entry["couplings"]])
    block = _read_block(entry.get("block", 0), blocks, "a tree is")
    edges = tuple((qubit_named(a), qubit_named(b)) for a, b in entry["edges"])
    couplings = tuple((number, qubit_named(node)) for number, node in entry["couplings"])
    if (turn := entry.get("turn")) is not None and not (type(turn) is int and 0 <= turn <= 1000):
        raise ValueError(f"a tree has the turn {turn!r}, which is no whole number from 0 to 1000")
    return block, check, Tree(qubit_named(entry["root"]), edges, couplings, turn)


def _read_link(entry: Any, blocks: int) -> tuple[Link, tuple[Place, ...]]:
    first, second = (_read_block(block, blocks, "a link is") for block in entry["blocks"])
    if first == second:
        raise ValueError(f"a link joins the block {first} to itself")
    _read_support([number := entry["qubit"]])
    path = tuple(map(qubit_named, entry["path"]))
    if first > second:
        return Link(second, first, number), path[::-1]
    return Link(first, second, number), path
