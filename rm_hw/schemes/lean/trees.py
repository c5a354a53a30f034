"""Routing the lean scheme's trees: its encoders' fan-outs, and its four gauge checks."""

import random
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import accumulate, islice, permutations, product
from operator import or_

import cirq
import networkx as nx

from rm_hw.codes import gf2
from rm_hw.codes.equivalents import PLANES, encoder_bases
from rm_hw.devices.device import Device
from rm_hw.layout import costs
from rm_hw.layout.layout import Check, Layout, Tree
from rm_hw.layout.routing import Router, choose_roots
from rm_hw.schemes.lean.parts import EXTENSION, STEANE, Cnot, data_of, roots_are_private
from rm_hw.schemes.lean.safety import steane_encoder_is_safe

_REACHES = (0.012, 0.03, 0.06, 0.15, None)
"""Path costs out to which to look in turn: most data qubits are near, and searching is slow."""
_STEANE_DRAWS = 250


def _fan_out(
    device: Device,
    data: Sequence[cirq.Qid],
    control: int,
    support: int,
    holding: int,
    relay: bool,
    rng: random.Random,
) -> Tree | None:
    """A tree from `control` to the rest of the support. Prices are jittered.

    Args:
        holding: the data qubits that earlier fan-outs have touched. They reach no ancilla.
        relay: whether data qubits besides the control may pass the value on.
    """
    sites = {data[j - 1]: j for j in gf2.ones(support)}
    blocked, root = set(data) - sites.keys(), data[control - 1]
    noise: dict[cirq.Qid, float] = {}

    def weight(a: cirq.Qid, b: cirq.Qid, _: object) -> float | None:
        busy = a in sites and bool(holding >> sites[a] & 1)
        if b in blocked or (busy and b not in sites) or (a in sites and a != root and not relay):
            return None
        gates = costs.coupler_cost(device, a, b) * (1 + busy + (b not in sites))
        price = gates if b in sites else gates + costs.ancilla_cost(device, b)
        return price * noise.setdefault(b, rng.uniform(0.7, 1.3))

    nodes, edges = [root], list[Cnot]()
    while left := [site for site in sites if site not in nodes]:
        for cutoff in _REACHES:
            lengths, paths = nx.multi_source_dijkstra(device.graph, nodes, None, cutoff, weight)
            if reached := [site for site in left if site in lengths]:
                break
        else:
            return None
        path = paths[min(reached, key=lengths.__getitem__)]
        edges += nx.utils.pairwise(path)
        nodes += path[1:]
    return Tree(root, tuple(edges), tuple((j, site) for site, j in sites.items())).rooted_at(root)


def with_new_encoder(
    device: Device,
    layout: Layout,
    part: slice,
    rng: random.Random,
    only: Collection[int] | None = None,
) -> Layout | None:
    """One encoder's fan-outs in a random order, from random controls, routed afresh.

    Given `only`, the order stays and just the fan-outs on those supports change.
    """
    encode = list(layout.checks["encode"])
    options = []
    for order in permutations(encode[part]) if only is None else [tuple(encode[part])]:
        before = [0, *accumulate(order, or_)]
        fresh = (gf2.ones(support & ~held) for support, held in zip(order, before))
        options += [(order, controls, before) for controls in product(*fresh)]
    if not options:
        return None
    order, controls, before = rng.choice(options)
    trees = dict(layout.trees)
    for support, control, holding in zip(order, controls, before):
        if only is not None and support not in only:
            continue
        relay = part != STEANE or rng.random() < 0.7
        tree = _fan_out(device, data_of(layout), control, support, holding, relay, rng)
        if tree is None:
            return None
        trees["X", support] = tree
    encode[part] = order
    return Layout(layout.data, {**layout.checks, "encode": tuple(encode)}, trees)


def _with_own_root(device: Device, tree: Tree, taken: set[cirq.Qid]) -> Tree:
    """If every node is taken by others, the tree grows a root on a free neighbour."""
    spare = [(q, node) for node in tree.nodes for q in device.graph[node] if q not in taken]
    if not spare or not taken.issuperset(tree.nodes):
        return tree
    root, node = min(spare, key=lambda edge: costs.ancilla_cost(device, edge[0]))
    return Tree(root, ((root, node), *tree.rooted_at(node).edges), tree.couplings)


def with_new_checks(
    device: Device, layout: Layout, rng: random.Random, which: Sequence[int]
) -> Layout | None:
    """Routes some gauge checks afresh, with the other checks' qubits made dearer."""
    checks = [("Z", support) for support in layout.checks["gauge"]]
    trees = {c: t for c, t in layout.trees.items() if c not in [checks[i] for i in which]}

    def others(check: Check) -> set[cirq.Qid]:
        return {node for c in checks if c != check and c in trees for node in trees[c].nodes}

    for check in (checks[i] for i in which):
        crowded, dearer = others(check), rng.uniform(1, 4)
        jitter = {q: rng.uniform(0.6, 1.4) * (dearer if q in crowded else 1) for q in device.graph}
        tree = Router(device, layout, 0, jitter).route(check[1], cat=False, flagged=False)
        if tree is None:
            return None
        trees[check] = tree
    for check in checks:
        trees[check] = _with_own_root(device, trees[check], others(check).union(data_of(layout)))
    for check, rooted in zip(checks, choose_roots([trees[check] for check in checks])):
        if trees[check].root in others(check) or checks.index(check) in which:
            trees[check] = rooted
    layout = replace(layout, trees=trees)
    return layout if roots_are_private(layout) else None


def _rooted_beyond(
    device: Device, tree: Tree, taken: set[cirq.Qid], walls: set[cirq.Qid]
) -> Tree | None:
    """Rooted at the nearest qubit that is not taken. The way there may share those that are."""
    nodes, edges = list(tree.nodes), list(tree.edges)
    parents: dict[cirq.Qid, cirq.Qid] = {}
    for root in nodes:
        if root not in taken:
            spur = [root]
            while spur[-1] in parents:
                spur.append(parents[spur[-1]])
            edges += nx.utils.pairwise(spur[::-1])
            return Tree(tree.root, tuple(edges), tree.couplings).rooted_at(root)
        onward = [q for q in device.graph[root] if q not in walls and q not in nodes]
        parents |= dict.fromkeys(onward, root)
        nodes += onward
    return None


def made_safe(device: Device, layout: Layout | None) -> Layout | None:
    """The layout if it passes the quick tests, perhaps once its roots leave the Steane encoder.

    A root gives no flag, and on a sparse chip the encoder's long trees seldom miss all four.
    """
    if layout is None or not roots_are_private(layout):
        return None
    if steane_encoder_is_safe(layout):
        return layout
    if not device.is_sparse:
        return None
    encoding = [layout.trees["X", support] for support in layout.checks["encode"][STEANE]]
    trees, checks = dict(layout.trees), [("Z", support) for support in layout.checks["gauge"]]
    walls = set(data_of(layout))
    for check in checks:
        others = [trees[other] for other in checks if other != check]
        taken = {node for tree in (*encoding, *others) for node in tree.nodes}
        if (rooted := _rooted_beyond(device, trees[check], taken, walls)) is None:
            return None
        trees[check] = rooted
        walls.add(rooted.root)
    moved = replace(layout, trees=trees)
    return moved if steane_encoder_is_safe(moved) else None


def _with_other_faces(layout: Layout, rng: random.Random) -> Layout:
    """Which faces encode the Steane block decides, with the gauge checks, what can be safe."""
    faces = tuple(PLANES[i] for i in rng.choice(encoder_bases()[0].tolist()))
    encode = faces + layout.checks["encode"][EXTENSION]
    return replace(layout, checks={**layout.checks, "encode": encode})


def completed(device: Device, placement: Layout, rng: random.Random) -> Layout | None:
    """A placement with its checks chosen, given trees that pass the quick tests."""

    def shortest(drawn: Iterable[Layout | None], count: int) -> Layout | None:
        found = islice(filter(None, drawn), count)
        return min(found, key=lambda d: sum(len(t.edges) for t in d.trees.values()), default=None)

    routed = (with_new_checks(device, placement, rng, rng.sample(range(4), 4)) for _ in range(3))
    if (checked := shortest(routed, 1)) is None:
        return None
    extended = shortest((with_new_encoder(device, checked, EXTENSION, rng) for _ in range(12)), 12)
    if extended is None:
        return None
    faces = (extended if i < 20 else _with_other_faces(extended, rng) for i in range(_STEANE_DRAWS))
    drawn = (with_new_encoder(device, layout, STEANE, rng) for layout in faces)
    return shortest((made_safe(device, each) for each in drawn), 3)
