"""Handing out a layout's trees and links as a circuit asks for them, and routing those it lacks."""

import random
from collections.abc import Callable, Collection, Container
from dataclasses import replace

from rm_hw.base.errors import InputError
from rm_hw.codes import gf2
from rm_hw.layout.chip import Chip
from rm_hw.layout.layout import FAN_OUT, Check, Layout, Link, Tree
from rm_hw.layout.measure_last import Path
from rm_hw.layout.routing import SiteCosts, TreeRequest, grown, routed

_TRIES = 6
_JITTERS = (0.05, 0.05, 0.3, 0.6)
_CROWDING = (0.0, 0.0, 0.5, 1.5, 4.0)
"""What a search may charge, in gates, for a site that another tree of the same basis takes."""
_ON_A_ROOT = 4
"""The charge, in gates, for a site on which another result may have to wait."""
_THROUGH_DATA = 10
"""The charge, in gates, for a link's relay that holds data. Its faults can leave two errors."""
_LINK_JITTERS = (0.1, 0.3, *[0.6, 0.95] * 8)
"""How much the prices are shaken in each try at a safe path."""


class NoRoom(InputError):
    """The qubits at hand cannot hold what is needed."""


class Mapper:
    """Gives a circuit its trees and links: those of a layout on numbered sites, or new ones.

    Args:
        rng: a search's random stream. With it, trees that no longer fit are routed again.
        timed: whether new trees get turns. They always do if the layout's trees have them.
        closed: the sites of other blocks, when one that may be packed tightly is written alone.

    Attributes:
        trees, requests: the trees handed out and what was asked of each, by block and check.
        new: the keys of the trees that had to be routed.
        hasty: whether a new tree is the first one found, at shaken prices, as in a search's step.
        copies, measure_last, shared_roots: these fields of `Layout`, as the circuit has used them.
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
        self.requests: dict[tuple[int, Check], TreeRequest] = {}
        self.new: set[tuple[int, Check]] = set()
        self.links: dict[Link, Path] = {}
        self.copies: dict[int, int] = {}
        self.hasty = self.measure_last = self.shared_roots = False

    @property
    def layout(self) -> Layout:
        """The layout with just the trees, links and copies that the circuit asked for."""
        first, *others = self.checks
        later = {block: checks for block, checks in enumerate(others, 1) if checks != first}
        switches = self.measure_last, self.shared_roots
        places = Layout(self.given.data, first, {}, {}, later, self.links, self.copies, *switches)
        return places.with_trees((*key, tree) for key, tree in self.trees.items())

    def ends(self, block: int, support: int) -> dict[int, int]:
        sites = self.given.data[block]
        return {number: sites[number - 1] for number in gf2.ones(support)}

    def known(self) -> dict[tuple[int, Check], Tree]:
        """The trees handed out so far, and the layout's others."""
        return {(b, check): tree for b, check, tree in self.given.every_tree()} | self.trees

    def tree(self, block: int, check: Check, request: TreeRequest) -> Tree:
        """The layout's tree for this check, or a new one. Raises `NoRoom` if none can be routed."""
        if (key := (block, check)) in self.trees:
            return self.trees[key]
        tree = old = self.given.trees_of(block).get(check)
        if tree is None or (self.searching and not request.is_met_by(tree, self.chip)):
            kept = (
                request._replace(roots=[old.root]) if old and old.root in request.roots else request
            )
            tree = replace(self._routed(key, kept), turn=old.turn if old else None)
            self.new.add(key)
        if (
            self.timed
            and self.searching
            and tree.turn is None
            and request.shape in ("relay", "bare")
        ):
            tree = replace(tree, turn=0)  # the others get theirs from the checks measured with them
        self.trees[key], self.requests[key] = tree, request
        return tree

    def site_costs(
        self, crowded: Collection[int] = (), jitter: float = 0.0, per_use: float = 0
    ) -> SiteCosts:
        """A site that is in use anyway is free. Each entry of `crowded` adds `per_use` gates."""
        by_site = list(self.chip.ancilla_prices)
        paths = {**self.given.links, **self.links}.values()
        for sites in (*(tree.nodes for tree in self.known().values()), *paths, self.data):
            for site in sites:
                by_site[site] = 0.0
        for site in crowded:
            by_site[site] += per_use * self.chip.gate_price
        return SiteCosts(by_site, jitter)

    def _routed(self, key: tuple[int, Check], request: TreeRequest) -> Tree:
        (block, (basis, support)), rng = key, self.rng
        others = [t for k, t in self.known().items() if k[1][0] == basis and k != key]
        relaying = request.shape == "relay"
        crowded = [] if relaying else [node for tree in others for node in tree.nodes]
        if self.hasty:
            costs, tries = self.site_costs(crowded, rng.choice(_JITTERS), rng.choice(_CROWDING)), 1
        else:
            costs, tries = self.site_costs(crowded, 0.1 if self.searching else 0.0, 0.5), _TRIES
        if self.given.measure_last or self.given.shared_roots:
            for other_key, other in self.known().items():
                if other_key != key:
                    costs.by_site[other.root] += _ON_A_ROOT * self.chip.gate_price
        possible = request.roots or not relaying
        if possible and (tree := routed(self.chip, request, costs, rng, tries)):
            return tree
        what = "fan-out" if basis == FAN_OUT else f"{basis} check"
        owner = f" of block {block}" if len(self.checks) > 1 else ""
        gadget = "" if relaying else f" with the {request.shape} gadget"
        raise NoRoom(
            f"In this layout, no free ancillas can join the {what} on data qubits "
            f"{list(gf2.ones(support))}{owner}{gadget}. "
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
        """The link's path from the first block's qubit to the second's: the layout's, or a new one.

        Args:
            closed: the sites that the path may not enter.
            holding: the sites that are not in |0>. A new path is charged for data among them.
            safe: the test that a path must pass.
            avoided: more sites that a new path may not enter.
        """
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
        by_site = self.site_costs(crowded, per_use=1).by_site
        for site in self.data:
            if site in holding:
                by_site[site] += _THROUGH_DATA * self.chip.gate_price
        request, lacking = TreeRequest("relay", {link.number: ends[1]}, closed), "free ancillas"
        for jitter in _LINK_JITTERS:
            if not (
                found := grown(self.chip, request, ends[0], SiteCosts(by_site, jitter), self.rng)
            ):
                break
            if safe(path := (ends[0], *(site for _, site in found[1]))):
                return path
            lacking = "safe path"
            by_site[self.rng.choice([site for site in path[1:-1] if site in holding])] *= 3
        raise NoRoom(
            f"In this layout, no {lacking} can join qubit "
            f"{link.number} of blocks {link.first} and {link.second}. Move the data qubits that "
            "wall them in."
        )
