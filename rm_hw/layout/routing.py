"""The router: it grows a cheap tree to some data qubits, out of networkx's shortest paths."""

import random
from collections import Counter
from collections.abc import Callable, Collection, Container, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Literal, NamedTuple

import networkx as nx
import numpy as np

from rm_hw.codes import gf2
from rm_hw.layout.chip import Chip
from rm_hw.layout.layout import Tree
from rm_hw.layout.pool import pooled_tree, size_of

Edge = tuple[int, int]
Shape = Literal["flag", "bare", "shor", "relay"]
_Weight = Callable[[int, int, object], float | None]

_BEST_HUBS, _MOST_HUBS = 5, 24
"""A single try starts at one of so many central sites. After so many starts the router gives up."""
_DONE = -1
"""The target of every search. Only an end may step to it, so the nearest end is found."""
_UNFORKED = {"relay": 0, "flag": 1, "bare": 1, "shor": 2}
"""How many sites at a branch's tip cannot start another: the data qubit, and its Shor leaf."""


class TreeRequest(NamedTuple):
    """What a gadget asks of its tree.

    The first three shapes are trees of ancillas, each with a node beside every end. `flag` has at
    least two nodes, and `shor` a leaf for each end. A `relay` tree has the ends among its nodes.

    Attributes:
        ends: the site of each data qubit to reach, by the qubit's number.
        closed: the sites that the tree may not enter.
        holding: for a relay tree, the sites that are not in |0>, which cost more gates to pass.
        roots: the sites from which a relay tree may start.
    """

    shape: Shape
    ends: Mapping[int, int]
    closed: Collection[int]
    holding: Collection[int] = ()
    roots: Sequence[int] = ()

    def is_met_by(self, tree: Tree, chip: Chip) -> bool:
        """Whether a tree that was routed for this check still fits, now that others have moved."""
        if not tree.couplings or any(node in self.closed for node in tree.nodes[1:]):
            return False
        if self.shape == "relay":
            return tree.root in self.roots and all(self.ends[n] == q for n, q in tree.couplings)
        return tree.root not in self.closed and all(
            chip.coupled(node, self.ends[number]) for number, node in tree.couplings
        )


class SiteCosts(NamedTuple):
    """What it costs to enter each site, besides the gates.

    Attributes:
        jitter: the largest share by which the price of a step is shaken at random.
    """

    by_site: list[float]
    jitter: float = 0.0


@lru_cache(maxsize=32)
def _site_graph(chip: Chip) -> nx.DiGraph:
    """The chip's couplers, and an edge from each site to `_DONE`."""
    return nx.DiGraph({site: [*neighbours, _DONE] for site, neighbours in enumerate(chip.links)})


@lru_cache(maxsize=32)
def _step_graph(chip: Chip) -> nx.DiGraph:
    """The same ways with nodes (parent, site), for prices that depend on how a site was reached.

    A path starts at (site, site), and ends at (`_DONE`, `_DONE`).
    """
    graph = nx.DiGraph()
    for site, neighbours in enumerate(chip.links):
        for parent in (site, *neighbours):
            steps = [(site, onto) for onto in neighbours if onto != parent]
            graph.add_edges_from(((parent, site), step) for step in (*steps, (_DONE, _DONE)))
    return graph


class _Growth:
    """A tree that grows a branch at a time. Each branch is a shortest path found by networkx.

    Attributes:
        price, edges: the tree's price before shaking, and its edges in order from the start.
        sites: all its sites, the ends included.
        forks: the sites at which a branch may start, each with how many times a gate that leaves
            it is repeated. A relay that holds a value doubles the gates beyond it.
    """

    def __init__(
        self, chip: Chip, request: TreeRequest, start: int, costs: SiteCosts, rng: random.Random
    ) -> None:
        self._chip, self._request, self._costs, self._rng = chip, request, costs, rng
        self.price, self.edges = 0.0, list[Edge]()
        self.sites, self.forks = {start}, {start: 1}

    def join(self, ends: Container[int]) -> None:
        """Adds the cheapest branch to any of these ends, or raises `nx.NetworkXNoPath`."""
        links, closed, forks = self._chip.links, self._request.closed, self.forks
        (site_costs, jitter), draw = self._costs, self._rng.random
        needs_leaf = self._request.shape == "shor"
        visited, repeats, prices = set(self.sites), dict(forks), dict[Edge, float]()

        def weight(site: int, onto: int, _: object) -> float | None:
            """The shaken price of a step, or None if it may not be taken."""
            if site in ends:
                return 0.0 if onto == _DONE else None
            visited.add(site)
            if onto == _DONE or onto in visited:
                return None
            if onto in ends:
                if needs_leaf and site in forks:
                    return None
                price = links[site][onto] * repeats.get(site, 1)
            elif onto in closed:
                return None
            else:  # a relay is entered, and later given back
                price = 2 * links[site][onto] * repeats.get(site, 1) + site_costs[onto]
            prices[site, onto] = price
            return price * (1 + jitter * (2 * draw() - 1))

        if self._request.holding:
            branch = self._path_past_values(weight, ends, repeats)
        else:
            graph = _site_graph(self._chip)
            _, (*branch, _) = nx.multi_source_dijkstra(graph, sorted(forks), _DONE, weight=weight)
        self.price += sum(prices[edge] for edge in pairwise(branch))
        self.edges += pairwise(branch)
        self.sites.update(branch)
        for site in branch[: len(branch) - _UNFORKED[self._request.shape]]:
            forks[site] = repeats.get(site, 1)

    def _path_past_values(
        self, weight: _Weight, ends: Container[int], repeats: dict[int, int]
    ) -> list[int]:
        """The same search where some sites hold values. It fills in `repeats` as it reaches them.

        Only the cheapest way to a site is followed further, so no path crosses itself.
        """
        holding, parents = self._request.holding, dict[int, int]()

        def step_weight(last: Edge, step: Edge, edge: object) -> float | None:
            parent, site = last
            if parents.setdefault(site, parent) != parent:
                return None
            if site not in repeats:
                inherited = 1 if site in ends else repeats[parent]
                repeats[site] = 2 * inherited if site in holding else inherited
            return weight(site, step[1], edge)

        graph, starts = _step_graph(self._chip), [(site, site) for site in sorted(self.forks)]
        _, steps = nx.multi_source_dijkstra(graph, starts, (_DONE, _DONE), weight=step_weight)
        return [site for _, site in steps[:-1]]


def grown(
    chip: Chip,
    request: TreeRequest,
    start: int,
    costs: SiteCosts,
    rng: random.Random,
    count: int | None = None,
) -> tuple[float, list[Edge]] | None:
    """Joins the nearest end to the tree until `count` of them, or all, are in it.

    Returns the price, and the edges in order from `start`, those into the ends included. Returns
    None if an end cannot be reached.
    """
    tree, ends = _Growth(chip, request, start, costs, rng), set(request.ends.values())
    try:
        if request.shape == "shor":  # the farthest end first, while no leaf is in the way
            for end in sorted(ends, key=chip.hops_from(start).__getitem__)[::-1]:
                tree.join({end})
        else:
            for _ in range(len(ends - {start}) if count is None else count):
                tree.join(ends - tree.sites)
    except nx.NetworkXNoPath:
        return None
    return tree.price, tree.edges


def _ancilla_tree(
    chip: Chip, request: TreeRequest, hub: int, costs: SiteCosts, rng: random.Random
) -> tuple[float, Tree] | None:
    """The price and the tree of ancillas that grows from `hub`, or None if there is no room."""
    if (found := grown(chip, request, hub, costs, rng)) is None:
        return None
    (price, edges), number = found, {site: n for n, site in request.ends.items()}
    couplings = tuple(sorted((number[b], a) for a, b in edges if b in number))
    tree = trimmed(Tree(hub, tuple(edge for edge in edges if edge[1] not in number), couplings), 1)
    if request.shape == "shor":
        return price, tree.rooted_at(couplings[0][1])
    if request.shape == "flag" and not tree.edges:  # a lone ancilla has no flag
        around = chip.links[tree.root].items()
        spare = [(2 * gate + costs.by_site[b], b) for b, gate in around if b not in request.closed]
        if not spare:
            return None
        price, tree = price + min(spare)[0], tree.with_branch((tree.root, min(spare)[1]))
    return price, tree


def _relay_tree(
    chip: Chip, request: TreeRequest, costs: SiteCosts, rng: random.Random
) -> Tree | None:
    couplings = tuple(request.ends.items())
    if chip.complete:
        root = request.roots[0]
        return Tree(root, tuple((root, site) for _, site in couplings if site != root), couplings)
    root = rng.choice(request.roots)
    found = grown(chip, request, root, costs, rng)
    return Tree(root, tuple(found[1]), couplings) if found else None


def _all_to_all_tree(
    chip: Chip, request: TreeRequest, costs: SiteCosts, rng: random.Random
) -> Tree | None:
    free = [site for site in range(len(chip.qubits)) if site not in request.closed]
    free.sort(key=lambda site: costs.by_site[site] + chip.gate_price * costs.jitter * rng.random())
    assert request.shape != "relay"
    if len(free) < size_of(support := gf2.mask(request.ends), request.shape):
        return None
    return pooled_tree(support, free, request.shape, rooted=rng.random() < 0.5)


def routed(
    chip: Chip, request: TreeRequest, costs: SiteCosts, rng: random.Random, tries: int = 1
) -> Tree | None:
    """A tree that meets the request, or None if none is found.

    Args:
        tries: so many trees of ancillas are grown, each from another hub, and the cheapest wins.
    """
    if request.shape == "relay":
        return _relay_tree(chip, request, costs, rng)
    if chip.complete:
        return _all_to_all_tree(chip, request, costs, rng)
    distances = np.sum([chip.hops_from(end) for end in request.ends.values()], axis=0)
    hubs = [
        site for site in np.argsort(distances, kind="stable").tolist() if site not in request.closed
    ]
    if tries == 1:
        hubs.insert(0, hubs.pop(rng.randrange(min(_BEST_HUBS, len(hubs)))))
    trees: list[tuple[float, Tree]] = []
    for hub in hubs[:_MOST_HUBS]:
        if found := _ancilla_tree(chip, request, hub, costs, rng):
            price, tree = found
            trees.append((price + costs.by_site[hub], tree))
            if len(trees) == tries:
                break
    return min(trees, key=lambda each: each[0])[1] if trees else None


def well_rooted(tree: Tree, others: Sequence[Tree], avoided: Container[int] = ()) -> Tree:
    """The same tree with a root that few others use, so that many checks can be read together."""
    crowd = Counter(node for other in others for node in other.nodes)
    degree = Counter(node for edge in tree.edges for node in edge)
    return tree.rooted_at(min(tree.nodes, key=lambda n: (n in avoided, crowd[n], -degree[n])))


def trimmed(tree: Tree, least: int = 2) -> Tree:
    """The tree without branches that reach no data qubit, but with at least `least` nodes."""
    coupled = {node for _, node in tree.couplings}
    while len(tree.nodes) > least and not coupled.issuperset(tree.nodes):
        ends = [node for edge in tree.edges for node in edge]
        leaf = next((node for node in ends if node not in coupled and ends.count(node) == 1), None)
        if leaf is None:
            break
        edges = tuple(edge for edge in tree.edges if leaf not in edge)
        root = edges[0][0] if edges else tree.couplings[0][1]
        tree = Tree(root, edges, tree.couplings, tree.turn)
    return tree
