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
PAIR_FIRST, PAIR_SECOND = np.array(_PAIRS).T
"""For each pair of the 15 data qubits, their positions in the block."""

SPLITS = np.array(
    [
        [[_PAIRS.index(pair) for pair in split] for split in splits]
        for a, b, c, d in (gf2.ones(from_zero(plane)) for plane in PLANES)
        for splits in [[((a, b), (c, d)), ((a, c), (b, d)), ((a, d), (b, c))]]
    ]
)
"""For each of `PLANES`, the three ways to split its four qubits into two pairs."""

_LEAF_AS_HUB = 3
"""Added where a cat state's leaf would also have to be one of its inner nodes."""


@cache
def _membership(supports: tuple[Support, ...], block_size: int) -> NDArray[np.float32]:
    """A row for each support, with 1 at each of its qubits."""
    return np.array([[s >> j & 1 for j in range(1, block_size + 1)] for s in supports], np.float32)


class Reach:
    """What it costs to reach one block's data qubits from each site of a region.

    Args:
        block: the sites of its data qubits.
        taken: the sites of all blocks' data qubits.
        flagged: every tree needs a second node as its flag, so a walled-in site is of no use.
        cat: every data qubit needs a leaf of its own, as in a cat state.

    Attributes:
        price: a column with each site's price as an ancilla.
        chains: by site and data qubit, the price of the cheapest chain, the site included.
    """

    def __init__(
        self, region: Region, block: Sequence[int], taken: Sequence[int], flagged: bool, cat: bool
    ) -> None:
        self._region = region
        self.price = region.ancilla_prices[:, None].copy()
        self.price[list(taken)] = FAR
        if flagged:
            self.price[self._cheapest_neighbour(self.price) >= FAR] = FAR
        beside, each = region.neighbours[:, block], np.arange(len(block))
        self.chains = np.full((len(self.price), len(block)), FAR)
        self.chains[beside, each] = self.price[beside, 0]
        if cat:
            self.chains = np.minimum(self._cheapest_neighbour(self.chains) + self.price, FAR)
            self.chains[beside, each] = self.price[beside, 0] + _LEAF_AS_HUB
        self._lengthen(self.chains, 3 + 2 * math.isqrt(len(taken)))

    def _cheapest_neighbour(self, by_site: Prices) -> Prices:
        cheapest: Prices = np.minimum.reduce(by_site.take(self._region.neighbours, axis=0))
        return cheapest

    def _lengthen(self, by_site: Prices, steps: int) -> None:
        """Lets each site use its neighbours' chains, so many times over."""
        for _ in range(steps):
            np.minimum(by_site, self._cheapest_neighbour(by_site) + self.price, out=by_site)

    @cached_property
    def forks(self) -> Prices:
        """By pair of data qubits and site, the cheapest tree that joins the three.

        Only half of the site's own price is counted, so two forks that meet there add up.
        """
        joined = self.chains.take(PAIR_FIRST, 1) + self.chains.take(PAIR_SECOND, 1) - self.price
        self._lengthen(joined, 3)
        return np.ascontiguousarray((joined - self.price / 2).T, np.float32)

    def plane_trees(self) -> Prices:
        """For each of `PLANES`, its cheapest tree. A tree on four qubits is two forks that meet."""
        meeting = self.forks.take(SPLITS[..., 0], axis=0) + self.forks.take(SPLITS[..., 1], axis=0)
        cheapest: Prices = meeting.min(axis=(1, 2))
        return cheapest

    def chain_from(self, site: int, number: int) -> float:
        """The cheapest chain between another block's data qubit, on this site, and our own."""
        return float(self.chains[self._region.neighbours[:, site], number - 1].min())

    def star_trees(self, supports: tuple[Support, ...]) -> Prices:
        """For supports of any weight: a chain to each data qubit from the best hub.

        Many chains would share ancillas, so heavy checks get a discount.
        """
        members = _membership(supports, self.chains.shape[1])
        stars: Prices = (members @ (self.chains - self.price).T + self.price.T).min(axis=1)
        stars *= np.minimum(1, 2 / np.sqrt(members.sum(axis=1)))
        return stars
