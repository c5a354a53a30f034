"""A coherent layout on numbered sites.

Each tree stands for CNOTs between its root and the other data qubits of its support. In an X tree
the root is their control, and in a Z tree their target. Any qubit may relay them.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from rm_hw.codes import gf2
from rm_hw.codes.reed_muller import Support, all_qubits
from rm_hw.layout.chip import Chip
from rm_hw.layout.layout import Check, Layout, Tree

Edge = tuple[int, int]

NAMES = ("fan_outs", "parities", "syndrome")
"""The entries under a layout's `checks`."""


class Route(NamedTuple):
    """`edges` are (parent, child), in order from the root."""

    root: int
    edges: tuple[Edge, ...]

    @property
    def nodes(self) -> list[int]:
        return [self.root, *(child for _, child in self.edges)]


@cache
def lines(m: int) -> tuple[Support, ...]:
    """The logical Z operators of weight 3 in RM(1,m)."""
    pairs = ((a, b) for a in range(1, 2**m) for b in range(1, a))
    return tuple(sorted({gf2.mask((a, b, a ^ b)) for a, b in pairs}))


FACES = tuple(all_qubits(3) ^ line for line in lines(3))


@cache
def parity_supports(m: int) -> tuple[Support, ...]:
    """The parity qubit of the step from RM(1,m), with each three copies that add up to it."""
    return tuple((1 | line) << 2**m for line in lines(m))


def copy_trees(m: int) -> list[Check]:
    return [("X", gf2.mask((j, j + 2**m))) for j in range(1, 2**m)]


def ghz_tree(m: int) -> Check:
    return "X", all_qubits(m) << 2**m


@dataclass(frozen=True, eq=False)
class Wiring:
    """Places and trees.

    Attributes:
        sites: those of data qubits 1, 2, ...
        fan_outs: the three faces that encode the Steane block, in order.
        parities: one of `parity_supports` for each step up from the Steane code.
        syndrome: the three faces that are checked after a trip. Their roots serve no other tree.
            A block of seven qubits makes no trip, and has none.
    """

    sites: tuple[int, ...]
    fan_outs: tuple[Support, ...]
    parities: tuple[Support, ...]
    syndrome: tuple[Support, ...]
    routes: Mapping[Check, Route]

    @property
    def levels(self) -> range:
        """Each m from which it can convert forward."""
        return range(3, 3 + len(self.parities))

    def needed(self) -> list[Check]:
        """The trees that it must have. Those with a root to keep clear come first."""
        return [
            *(("Z", support) for support in (*self.syndrome, *self.parities)),
            *(tree for m in self.levels for tree in (*copy_trees(m), ghz_tree(m))),
            *(("X", face) for face in self.fan_outs),
        ]

    def members(self, support: Support) -> list[int]:
        return [self.sites[j - 1] for j in gf2.ones(support)]

    def check_routes(self) -> list[Route]:
        return [self.routes["Z", face] for face in self.syndrome]

    def roots(self) -> list[int]:
        """Those of the checks."""
        return [route.root for route in self.check_routes()]

    def used(self) -> set[int]:
        children = (child for route in self.routes.values() for _, child in route.edges)
        return {*self.sites, *children, *(route.root for route in self.routes.values())}


def _pruned(edges: Iterable[Edge], members: Iterable[int]) -> tuple[Edge, ...]:
    needed, kept = set(members), []
    for parent, child in reversed(list(edges)):
        if child in needed:
            needed.add(parent)
            kept.append((parent, child))
    return tuple(reversed(kept))


def wiring_of(layout: Layout, chip: Chip) -> Wiring:
    """Of the first block. Branches that reach no data lead to parked results, and are left out."""
    site, routes = chip.site, dict[Check, Route]()
    fan_outs, parities, syndrome = (layout.checks.get(name, ()) for name in NAMES)
    wiring = Wiring(tuple(site[q] for q in layout.data[0]), fan_outs, parities, syndrome, routes)
    for check, tree in layout.trees.items():
        edges = ((site[a], site[b]) for a, b in tree.edges)
        routes[check] = Route(site[tree.root], _pruned(edges, wiring.members(check[1])))
    return wiring


def layout_of(wiring: Wiring, chip: Chip) -> Layout:
    qubits = chip.qubits
    data = tuple(qubits[site] for site in wiring.sites)

    def tree(support: Support, route: Route) -> Tree:
        edges = tuple((qubits[a], qubits[b]) for a, b in route.edges)
        return Tree(qubits[route.root], edges, tuple((j, data[j - 1]) for j in gf2.ones(support)))

    trees = {c: tree(c[1], wiring.routes[c]) for c in wiring.needed() if c in wiring.routes}
    checks = dict(zip(NAMES, (wiring.fan_outs, wiring.parities, wiring.syndrome)))
    return Layout((data,), checks, trees)
