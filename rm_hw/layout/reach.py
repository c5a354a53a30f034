"""Quick estimates of what trees would cost, for pricing thousands of placements.

Nothing is routed. Every estimate is built from chains: the cheapest line of ancillas from a site to
a neighbour of a data qubit.
"""

import math
from collections.abc import Sequence
from functools import cache, cached_property
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from rm_hw.codes import gf2
from rm_hw.codes.equivalents import PLANES
from rm_hw.codes.reed_muller import Support, from_zero
from rm_hw.layout.region import FAR, Prices, Region

_PAIRS = list(combinations(range(15), 2))
_PAIR_FIRST, _PAIR_SECOND = np.array(_PAIRS).T
"""For each pair of the 15 data qubits, their positions in the block."""

_SPLITS = np.array(
    [
        [[_PAIRS.index(pair) for pair in split] for split in splits]
        for a, b, c, d in (gf2.ones(from_zero(plane)) for plane in PLANES)
        for splits in [[((a, b), (c, d)), ((a, c), (b, d)), ((a, d), (b, c))]]
    ]
)
"""For each of `PLANES`, the three ways to split its four qubits into two pairs."""

_LEAF_AS_HUB = 3
"""The surcharge where a cat state's leaf would also have to be one of its inner nodes."""
_SMALLEST_TREE = 2
"""The fewest ancillas in a flagged tree: a root and a flag."""
_CNOT = 0.25
"""The price of a CNOT, in units of a typical ancilla's."""


@cache
def _membership(supports: tuple[Support, ...], block_size: int) -> NDArray[np.float32]:
    """A row for each support, with 1 at each of its qubits."""
    return np.array([[s >> j & 1 for j in range(1, block_size + 1)] for s in supports], np.float32)


@cache
def _positions(supports: tuple[Support, ...]) -> NDArray[np.intp]:
    return np.array([gf2.ones(from_zero(support)) for support in supports])


def relayed(hops: NDArray[np.float64], supports: tuple[Support, ...]) -> Prices:
    """The price of each support's shortest tree of CNOTs, if any qubit may pass them on.

    Args:
        hops: the distance between any two of the block's data qubits.
        supports: they must all have the same weight.
    """
    members, each = _positions(supports), np.arange(len(supports))
    between = _CNOT * (2 * hops[members[:, :, None], members[:, None, :]] - 1)
    gaps, total = between[:, 0].copy(), np.zeros(len(supports), np.float32)
    joined = gaps < 0
    for _ in range(members.shape[1] - 1):
        nearest = np.where(joined, np.inf, gaps).argmin(axis=1)
        total += gaps[each, nearest]
        joined[each, nearest] = True
        np.minimum(gaps, between[each, nearest], out=gaps)
    return total


class Reach:
    """What it costs to reach one block's data qubits from each site of a region.

    Args:
        block: the sites of its data qubits.
        taken: the sites of all blocks' data qubits.
    """

    def __init__(self, region: Region, block: Sequence[int], taken: Sequence[int]) -> None:
        self._region, self._block, self._taken = region, list(block), list(taken)

    def _cheapest_neighbour(self, by_site: Prices) -> Prices:
        cheapest: Prices = np.minimum.reduce(by_site.take(self._region.neighbours, axis=0))
        return cheapest

    def _lengthen(self, by_site: Prices, price: Prices, steps: int) -> None:
        """Lets each site use its neighbours' chains, so many times over."""
        for _ in range(steps):
            np.minimum(by_site, self._cheapest_neighbour(by_site) + price, out=by_site)

    def _chains(self, flagged: bool, cat: bool) -> tuple[Prices, Prices]:
        """Each site's price as an ancilla, and by site and data qubit that of the cheapest chain.

        Args:
            flagged: every tree needs a second node as its flag, so a walled-in site is of no use.
            cat: every data qubit needs a leaf of its own, as in a cat state.
        """
        price = self._region.ancilla_prices[:, None].copy()
        price[self._taken] = FAR
        if flagged:
            price[self._cheapest_neighbour(price) >= FAR] = FAR
        beside, each = self._region.neighbours[:, self._block], np.arange(len(self._block))
        chains = np.full((len(price), len(self._block)), FAR)
        chains[beside, each] = price[beside, 0]
        if cat:
            chains = np.minimum(self._cheapest_neighbour(chains) + price, FAR)
            chains[beside, each] = price[beside, 0] + _LEAF_AS_HUB
        self._lengthen(chains, price, 3 + 2 * math.isqrt(len(self._taken)))
        return price, chains

    @cached_property
    def _flagged(self) -> tuple[Prices, Prices]:
        return self._chains(flagged=True, cat=False)

    def plane_trees(self, flagged: bool = True) -> Prices:
        """The price of the cheapest tree for each of `PLANES`, which is two forks that meet."""
        price, chains = self._flagged if flagged else self._chains(flagged=False, cat=False)
        joined = chains.take(_PAIR_FIRST, 1) + chains.take(_PAIR_SECOND, 1) - price
        self._lengthen(joined, price, 3)
        # Only half of the site's own price is counted, so two forks that meet there add up.
        forks = np.ascontiguousarray((joined - price / 2).T, np.float32)
        meeting = forks.take(_SPLITS[..., 0], axis=0) + forks.take(_SPLITS[..., 1], axis=0)
        cheapest: Prices = np.maximum(meeting.min(axis=(1, 2)), _SMALLEST_TREE if flagged else 0)
        return cheapest

    def star_trees(self, supports: tuple[Support, ...], cat: bool) -> Prices:
        """The price of each support's star: a chain to each data qubit from the best hub.

        Many chains would share ancillas, so heavy checks get a discount.
        """
        price, chains = self._chains(flagged=True, cat=True) if cat else self._flagged
        members = _membership(supports, chains.shape[1])
        stars: Prices = (members @ (chains - price).T + price.T).min(axis=1)
        stars *= np.minimum(1, 2 / np.sqrt(members.sum(axis=1)))
        if cat:  # a data qubit sits where another's cat state could have had its leaf
            lost = np.isin(self._region.neighbours[:, self._block], self._taken).sum(axis=0)
            stars += _LEAF_AS_HUB / 4 * (members @ lost)
        return stars

    def relayed(self, supports: tuple[Support, ...]) -> Prices:
        return relayed(self._region.hops[np.ix_(self._block, self._block)], supports)

    def link(self, site: int, number: int, through_data: bool) -> float:
        """The price of a link from another block's qubit on `site` to data qubit `number`."""
        if through_data:
            return _CNOT * float(2 * self._region.hops[site, self._block[number - 1]] - 1)
        return float(self._flagged[1][self._region.neighbours[:, site], number - 1].min())
