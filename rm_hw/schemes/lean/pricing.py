"""What a placement would cost the lean scheme."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from rm_hw.codes import gf2
from rm_hw.codes.equivalents import PLANES
from rm_hw.codes.reed_muller import from_zero
from rm_hw.layout.placement import Priced
from rm_hw.layout.reach import PAIR_FIRST, PAIR_SECOND, SPLITS, Reach
from rm_hw.layout.region import FAR, Prices, Region
from rm_hw.schemes.lean.algebra import cheapest_checks

_DATA_MICROS = 1.5
_FAN_OUT_WEIGHT = 0.8
_DIRECT_LINK, _RELAY = np.float32(0.1), np.float32(0.8)
"""Of a CNOT between adjacent data qubits, and what a link through ancillas adds to their price."""
_SHARED_NODE, _NO_OWN_ROOT = 1.0, 3.0
_ROUNDING = 1e-4

_LINKS = ((0, 1), (2, 3), (0, 2), (1, 3), (0, 3), (1, 2))
"""The six pairs of a plane's four qubits, in the order of `SPLITS`."""
_SPANNING_TREES = np.array(
    [
        [link in three for link in _LINKS]
        for three in combinations(_LINKS, 3)
        if len({end for link in three for end in link}) == 4
    ],
    np.float32,
).T
"""A column for each of the 16 ways to join four qubits with three links."""


def price(region: Region, block: Sequence[int]) -> Priced:
    """The data qubits' own wear, four gauge checks, seven fan-outs, and the checks' crowding."""
    reach = Reach(region, block, block, flagged=False, cat=False)
    checks = reach.plane_trees()
    fan_outs = checks
    if not region.sparse:  # there, data that counts on relaying walls itself in
        fan_outs = np.minimum(checks, _relayed_fan_outs(region, block, reach))
    trees, planes = cheapest_checks(checks, _FAN_OUT_WEIGHT * fan_outs)
    cost = region.data_price(block, _DATA_MICROS) + trees + _crowding(region, reach, planes[:4])
    chosen = tuple(PLANES[i] for i in planes)
    return Priced(cost, [{"gauge": chosen[:4], "encode": chosen[4:]}])


def _relayed_fan_outs(region: Region, block: Sequence[int], reach: Reach) -> Prices:
    """For each plane, the cheapest tree whose branch points are its own data qubits."""
    sites = np.array(block)
    adjacent = (region.neighbours[:, sites[PAIR_FIRST]] == sites[PAIR_SECOND]).any(axis=0)
    links = np.where(adjacent, _DIRECT_LINK, reach.forks.min(axis=1) + _RELAY)
    cheapest: Prices = (links[SPLITS].reshape(-1, len(_LINKS)) @ _SPANNING_TREES).min(axis=1)
    return cheapest


def _crowding(region: Region, reach: Reach, planes: Sequence[int]) -> float:
    """Checks that cross each other run in turn, and one with no node to itself has no root."""
    chains, price, trees = reach.chains.T.tolist(), reach.price[:, 0].tolist(), []
    by_meeting_site = reach.forks[SPLITS[planes]].sum(axis=2).min(axis=1)
    for plane, costs in zip(planes, by_meeting_site):
        if costs.min() >= FAR / 2:
            return 0.0
        nodes = set(np.flatnonzero(costs <= costs.min() + _ROUNDING).tolist())
        for position in gf2.ones(from_zero(PLANES[plane])):
            # From the tree's nearest node, follow the cheapest chain down to this data qubit.
            chain = chains[position]
            node = min(nodes, key=lambda node: chain[node] - price[node])
            while price[node] + _ROUNDING < chain[node] < FAR:
                node = min(region.adjacent[node], key=chain.__getitem__)
                nodes.add(node)
        trees.append(nodes)
    uses = Counter(node for nodes in trees for node in nodes)
    rootless = sum(all(uses[node] > 1 for node in nodes) for nodes in trees)
    return _SHARED_NODE * (uses.total() - len(uses)) + _NO_OWN_ROOT * rootless
