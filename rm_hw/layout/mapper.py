"""Handing out a layout's trees and links as a circuit asks for them, and routing those it lacks."""

import random
from collections import Counter
from collections.abc import Callable, Collection, Container
from dataclasses import replace

from rm_hw.base.errors import InputError
from rm_hw.codes import gf2
from rm_hw.layout.chip import Chip
from rm_hw.layout.layout import FAN_OUT, Check, Layout, Link, Tree
from rm_hw.layout.measure_last import Path
from rm_hw.layout.routing import Tolls, Wish, grown, routed

_TRIES = 6
_JITTERS = (0.05, 0.05, 0.3, 0.6)
_CROWDING = (0.0, 0.0, 0.5, 1.5, 4.0)
"""In gates, what a search may charge for a site that another tree of the same kind takes."""
_ON_A_ROOT = 4
"""In gates, for a site on which another result may have to wait."""
_THROUGH_DATA = 10
"""In gates, for a link's relay that holds data. Its faults can leave two errors."""
_LINK_JITTERS = (0.1, 0.3, *[0.6, 0.95] * 8)
"""For each try at a safe path, by how much prices are shaken."""


class NoRoom(InputError):
    """The qubits at hand cannot hold what is needed."""


class Mapper:
    """Its layouts are on the chip's numbered sites.

    Args:
        rng: given by a search. Trees that no longer fit are then replaced, and at random.
        timed: new trees get turns. By default they do if the layout's have them.
        closed: the sites of other blocks, when one that may be packed tightly is written alone.

    Attributes:
        wishes: by block and check, what was asked of each tree.
        new: those of them that had to be routed.
        hasty: set for a step of a search. A new tree is then the first found, at shaken prices.
        copies, measure_last, shared_roots: what the circuit has used of these.
    """

    def __init__(
        self,
        chip: Chip,
        layout: Layout,
        rng: random.Random | None = None,
        timed: bool = False,
        closed: Collection[int] = (),
    ) -> None:
        self.chip, self.given, self.searching = chip, layout, rng is not None
        self.rng, self.timed = rng or random.Random(0), timed or layout.timed
        self.closed = closed
        self.data = frozenset(layout.data_qubits)
        self.checks = list(map(layout.checks_of, range(len(layout.data))))
        self.trees: dict[tuple[int, Check], Tree] = {}
        self.wishes: dict[tuple[int, Check], Wish] = {}
        self.new: set[tuple[int, Check]] = set()
        self.links: dict[Link, Path] = {}
        self.copies: dict[int, int] = {}
        self.hasty = self.measure_last = self.shared_roots = False

    @property
    def layout(self) -> Layout:
        """With just what was asked for."""
        first, *others = self.checks
        own = {block: checks for block, checks in enumerate(others, 1) if checks != first}
        switches = self.measure_last, self.shared_roots
        places = Layout(self.given.data, first, {}, {}, own, self.links, self.copies, *switches)
        return places.with_trees((*key, tree) for key, tree in self.trees.items())

    def ends(self, block: int, support: int) -> dict[int, int]:
        sites = self.given.data[block]
        return {number: sites[number - 1] for number in gf2.ones(support)}

    def known(self) -> dict[tuple[int, Check], Tree]:
        """The trees handed out so far, and the layout's others."""
        return {(b, check): tree for b, check, tree in self.given.every_tree()} | self.trees

    def tree(self, block: int, check: Check, wish: Wish) -> Tree:
        if (key := (block, check)) in self.trees:
            return self.trees[key]
        tree = old = self.given.trees_of(block).get(check)
        if tree is None or (self.searching and not wish.is_met_by(tree, self.chip)):
            kept = wish._replace(roots=[old.root]) if old and old.root in wish.roots else wish
            tree = replace(self._routed(key, kept), turn=old.turn if old else None)
            self.new.add(key)
        if self.timed and self.searching and tree.turn is None and wish.shape in ("relay", "bare"):
            tree = replace(tree, turn=0)  # the others get theirs from the checks measured with them
        self.trees[key], self.wishes[key] = tree, wish
        return tree

    def tolls(
        self, crowded: Collection[int] = (), jitter: float = 0.0, per_use: float = 0
    ) -> Tolls:
        """A site that is in use anyway is cheap, unless it is `crowded`, once for each time."""
        by_site = list(self.chip.ancilla_prices)
        paths = {**self.given.links, **self.links}.values()
        for sites in (*(tree.nodes for tree in self.known().values()), *paths, self.data):
            for site in sites:
                by_site[site] = 0.0
        for site in crowded:
            by_site[site] += per_use * self.chip.gate_price
        return Tolls(by_site, jitter)

    def _routed(self, key: tuple[int, Check], wish: Wish) -> Tree:
        (block, (basis, support)), rng = key, self.rng
        others = [t for k, t in self.known().items() if k[1][0] == basis and k != key]
        crowded = [node for tree in others for node in tree.nodes if wish.shape != "relay"]
        if self.hasty:
            tolls, tries = self.tolls(crowded, rng.choice(_JITTERS), rng.choice(_CROWDING)), 1
        else:
            tolls, tries = self.tolls(crowded, 0.1 * self.searching, 0.5), _TRIES
        if self.given.measure_last or self.given.shared_roots:
            for other, each in self.known().items():
                tolls.by_site[each.root] += _ON_A_ROOT * self.chip.gate_price * (other != key)
        possible = wish.roots or wish.shape != "relay"
        if possible and (tree := routed(self.chip, wish, tolls, rng, tries)):
            return tree
        what = "fan-out" if basis == FAN_OUT else f"{basis} check"
        gadget = f" with the {wish.shape} gadget" * (wish.shape != "relay")
        raise NoRoom(
            f"In this layout, no free ancillas can join the {what} on data qubits "
            f"{list(gf2.ones(support))}{f' of block {block}' * (len(self.checks) > 1)}{gadget}. "
            "Move those data qubits, or the ones that wall them in."
        )

    def path(
        self,
        link: Link,
        closed: Collection[int],
        holding: Container[int] = (),
        safe: Callable[[Path], bool] = bool,
        avoided: Collection[int] = (),
    ) -> Path:
        """From the first block's qubit to the second's. A new one also keeps off `avoided`."""
        a, b = (self.given.data[block][link.number - 1] for block in link[:2])
        path = self.links.get(link) or self.given.links.get(link)
        if path and self.searching and link not in self.links:
            fits = (path[0], path[-1]) == (a, b) and not any(s in closed for s in path[1:-1])
            path = path if fits and safe(path) else None
        if not path and self.chip.complete:
            return a, b
        self.links[link] = path or self._linked(link, (a, b), {*closed, *avoided}, holding, safe)
        return self.links[link]

    def _linked(
        self,
        link: Link,
        ends: Path,
        closed: Collection[int],
        holding: Container[int],
        safe: Callable[[Path], bool],
    ) -> Path:
        paths = {**self.given.links, **self.links}
        crowded = [s for other, path in paths.items() if other[:2] == link[:2] for s in path]
        by_site = self.tolls(crowded, per_use=1).by_site
        for site in self.data:
            by_site[site] += _THROUGH_DATA * self.chip.gate_price * (site in holding)
        wish, tried = Wish("relay", {link.number: ends[1]}, closed), Counter[int]()
        for jitter in _LINK_JITTERS:
            if not (found := grown(self.chip, wish, ends[0], Tolls(by_site, jitter), self.rng)):
                break
            if safe(path := (ends[0], *(site for _, site in found[1]))):
                return path
            tried[site := self.rng.choice([s for s in path[1:-1] if s in holding])] += 1
            by_site[site] *= 3
        raise NoRoom(
            f"In this layout, no {'safe path' if tried else 'free ancillas'} can join qubit "
            f"{link.number} of blocks {link.first} and {link.second}. Move the data qubits that "
            "wall them in."
        )
