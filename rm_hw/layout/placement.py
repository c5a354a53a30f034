"""Choosing the data qubits' places by simulated annealing on an estimate of the trees' cost."""

import random
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import networkx as nx

from rm_hw.layout.layout import Checks, Layout
from rm_hw.layout.region import Region

Blocks = Sequence[Sequence[int]]
"""For each block, the sites of its data qubits."""


class Priced(NamedTuple):
    """A placement's cost in typical ancillas, and for each block the cheapest checks there."""

    cost: float
    checks: Sequence[Checks]


class Placer:
    """Improves placements. One lists the sites of all data qubits, block after block.

    Args:
        price: the scheme's estimate of a placement.
    """

    def __init__(
        self, region: Region, sizes: Sequence[int], price: Callable[[Blocks], Priced]
    ) -> None:
        self.region, self._price = region, price
        self._bounds, self._n = list(pairwise([0, *accumulate(sizes)])), sum(sizes)

    def _blocks(self, sites: Sequence[int]) -> Blocks:
        return [sites[start:end] for start, end in self._bounds]

    def cost(self, sites: Sequence[int]) -> float:
        return self._price(self._blocks(sites)).cost

    def spread_out(self, rng: random.Random) -> list[int]:
        """A start near the middle, with no two data qubits adjacent while there is room."""
        graph = nx.Graph(dict(enumerate(self.region.adjacent)))
        middle = min(nx.center(graph))
        taken: list[int] = []
        nearby = list(nx.single_source_shortest_path_length(graph, middle))
        if self.region.stripes:
            nearby = list(filter(rng.choice(self.region.stripes).__contains__, nearby))
        for gap in (2, 1, 0):
            for site in nearby:
                around = nx.single_source_shortest_path_length(graph, site, cutoff=gap)
                if len(taken) < self._n and around.keys().isdisjoint(taken):
                    taken.append(site)
        if len(self._bounds) > 1:  # each block starts in a part of its own
            far = nx.single_source_shortest_path_length(graph, rng.choice(taken[self._n // 2 :]))
            taken.sort(key=far.__getitem__)
        blocks = [list(block) for block in self._blocks(taken)]
        for block in blocks:
            rng.shuffle(block)
        return [site for block in blocks for site in block]

    def anneal(
        self,
        start: Sequence[int],
        steps: int,
        heat: float,
        rng: random.Random,
        stop: Callable[[], bool] = bool,
    ) -> list[int]:
        """The cheapest placement met while cooling from `heat`, in typical ancillas, to 0.15."""
        current = best = list(start)
        stripe = next((sites for sites in self.region.stripes if sites.issuperset(start)), None)
        cost = lowest = self.cost(current)
        for step in range(steps):
            if stop():
                break
            moved, which = list(current), rng.randrange(self._n)
            site = moved[which] if rng.random() < 0.45 else rng.choice(moved)
            if site == moved[which] or rng.random() < 0.35:
                for _ in range(rng.choice((1, 2))):
                    site = rng.choice(self.region.adjacent[site])
            if stripe and site not in stripe:
                site = rng.choice(self.region.adjacent[site])
                if site not in stripe:
                    continue
            if site in moved:
                moved[moved.index(site)] = moved[which]
            moved[which] = site
            new = self.cost(moved)
            temperature = heat * (0.15 / heat) ** (step / steps)
            if new < cost + temperature * rng.expovariate(1):
                current, cost = moved, new
                if cost < lowest:
                    best, lowest = current, cost
        return best

    def layout(self, sites: Sequence[int]) -> Layout:
        """The placement and its checks, with no trees yet."""
        blocks = self._blocks(sites)
        data = (tuple(self.region.qubits[site] for site in block) for block in blocks)
        checks = self._price(blocks).checks
        return Layout.joined([Layout((block,), own) for block, own in zip(data, checks)])
