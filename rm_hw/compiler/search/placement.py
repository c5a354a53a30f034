"""New places for the data qubits, annealed on an estimate of what their trees would cost."""

import math
import random
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from rm_hw.compiler.search.annealing import annealed, in_steps
from rm_hw.compiler.search.draft import Task
from rm_hw.layout.layout import Checks, Layout
from rm_hw.layout.mapper import NoRoom
from rm_hw.layout.reach import Reach
from rm_hw.layout.region import Region

_HEAT = 1.3
"""The starting temperature on a square grid, in units of a typical ancilla's price."""


class _Placement(NamedTuple):
    """The positions of all data qubits, block after block, and each block's cheapest checks."""

    sites: list[int]
    score: float
    checks: Sequence[Checks]
    usable: bool = True

    def is_within(self, slack: float, of: "_Placement") -> bool:
        return self.score <= of.score + slack


def too_small(task: Task, connected: int) -> NoRoom:
    device = task.chip.device
    has = f"{len(device.qubits)} working qubits"
    if connected < len(device.qubits):
        has += f", of which only {connected} are connected"
    return NoRoom(
        f"The device {device.name} is too small: the experiment needs {sum(task.request.sizes)} "
        f"data qubits and ancillas to join them, and it has {has}. Choose a larger device, such "
        "as grid-12x12."
    )


class Placer:
    """Anneals the places of the data qubits. With `apart`, they keep to their own readout lines."""

    def __init__(self, task: Task, apart: bool) -> None:
        self._task, sizes = task, task.request.sizes
        self._count, self._bounds = sum(sizes), list(pairwise([0, *accumulate(sizes)]))
        self._region, self._links = Region(task.chip, self._count, apart), task.request.links
        if len(self._region.sites) < self._count + 2:
            raise too_small(task, len(self._region.sites))

    def _priced(self, sites: list[int]) -> _Placement:
        scheme, request = self._task.scheme, self._task.request
        blocks = [sites[start:end] for start, end in self._bounds]
        reaches = [Reach(self._region, block, sites) for block in blocks]
        costs, checks = zip(
            *(scheme.cheapest_checks(request, *each) for each in enumerate(reaches))
        )
        cost = sum(costs) + float(self._region.data_prices[sites].sum())
        for (first, second, number), uses in self._links.items():
            link = reaches[second].link(blocks[first][number - 1], number, bool(request.least))
            cost += math.sqrt(uses) * link
        return _Placement(sites, cost, checks)

    def _spread_out(self, rng: random.Random) -> list[int]:
        """A start near the middle, with no two data qubits adjacent while there is room."""
        hops, taken = self._region.hops, list[int]()
        stripes = self._region.stripes
        nearby = sorted(rng.choice(stripes)) if stripes else range(len(hops))
        for gap in (2, 1, 0):
            for site in nearby:
                if len(taken) < self._count and np.all(hops[site, taken] > gap):
                    taken.append(site)
        if len(self._bounds) > 1:  # each block starts in a part of its own
            taken.sort(key=hops[rng.choice(taken[self._count // 2 :])].__getitem__)
        return [s for start, end in self._bounds for s in rng.sample(taken[start:end], end - start)]

    def placed(self, steps: int, rng: random.Random) -> Layout:
        """A layout with places and checks, and no trees yet."""
        start, adjacent = self._spread_out(rng), self._region.adjacent
        stripe = next((part for part in self._region.stripes if part.issuperset(start)), None)

        def varied(placement: _Placement) -> _Placement | None:
            moved, which = list(placement.sites), rng.randrange(self._count)
            site = moved[which] if rng.random() < 0.45 else rng.choice(moved)
            if site == moved[which] or rng.random() < 0.35:
                for _ in range(rng.choice((1, 2))):
                    site = rng.choice(adjacent[site])
            if stripe and site not in stripe and (site := rng.choice(adjacent[site])) not in stripe:
                return None
            if site in moved:
                moved[moved.index(site)] = moved[which]
            moved[which] = site
            return self._priced(moved)

        heat = _HEAT * self._region.stretch**2
        best = annealed(self._priced(start), varied, in_steps(steps), heat, rng)
        sites = [self._region.sites[position] for position in best.sites]
        blocks = (tuple(sites[start:end]) for start, end in self._bounds)
        return Layout.joined(
            [Layout((block,), checks) for block, checks in zip(blocks, best.checks)]
        )
