"""Fitting the bundled layouts of several blocks onto one chip, each near those that it meets."""

import math
import random
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rm_hw.layout.chip import Chip
from rm_hw.layout.need import Need
from rm_hw.schemes.coherent import arranging, patterns
from rm_hw.schemes.coherent.assembly import Assembly, linked
from rm_hw.schemes.coherent.parking import parked
from rm_hw.schemes.coherent.symmetry import SYMMETRIES, renumbered
from rm_hw.schemes.coherent.wiring import Wiring

_PER_HOP = 0.012
"""The faults that one more relay adds to a link."""
_BEAM, _RIVALS = 300, 3
_OUTWARD = (0.0, 0.3, 1.0, 1.0, 3.0, 3.0)
"""For each attempt, how hard the blocks are pushed to one edge of the chip, to leave more room."""
_ENOUGH = 2
"""Packings, of which the best is taken."""
_OLD_NUMBERS = np.argsort(SYMMETRIES, axis=1)


class Packing(NamedTuple):
    """`best` is None if the blocks do not all fit. `most` says how many did."""

    best: Assembly | None
    most: int


def _in_turn(need: Need) -> list[int]:
    """The block with the most trips comes first, and then the one that most links tie to those."""
    order: list[int] = []
    links = need.links

    def urgency(block: int) -> tuple[int, int]:
        ties = sum(n for (a, b, _), n in links.items() if {a, b}.difference(order) == {block})
        return min(1, need.blocks[block].trips), ties + need.blocks[block].trips

    while left := [block for block in range(len(need.blocks)) if block not in order]:
        order.append(max(left, key=urgency))
    return order


def _placed(
    chip: Chip, free: Chip, need: Need, block: int, done: dict[int, Wiring], push: np.ndarray
) -> Wiring | None:
    """The block's best place among the `free` sites, numbered so that its links are short."""
    trips, size = need.blocks[block].trips, need.blocks[block].size
    far, surcharge = np.zeros((size + 1, len(chip.qubits))), push.copy()
    for (a, b, number), uses in need.links.items():
        if block in (a, b) and (other := done.get(a + b - block)):
            far[number] += _PER_HOP * uses * chip.hops[other.sites[number - 1]]
    surcharge += far.sum(axis=0) / size

    def with_links(wiring: Wiring) -> tuple[float, Wiring]:
        sites = np.array([0, *wiring.sites])
        lengths = far[np.arange(size + 1), sites[_OLD_NUMBERS[:, : size + 1]]].sum(axis=1)
        best = renumbered(wiring, SYMMETRIES[int(lengths.round(9).argmin())])
        return float(lengths.min() + push[sites[1:]].sum()), best

    found = patterns.fitted(
        free, size > 7, surcharge.tolist(), _BEAM, lambda wiring: parked(free, wiring, trips)
    )
    by_pattern: dict[int, list[tuple[float, Wiring]]] = {}
    for wiring in found:
        by_pattern.setdefault(len(wiring.used()), []).append(with_links(wiring))

    def cost(entry: tuple[float, Wiring]) -> float:
        length, wiring = entry
        routes = parked(free, wiring, trips)
        if routes is None:
            return math.inf
        _, lost = arranging.block_estimate(chip, wiring, tuple(routes[len(routes) // 2]), trips)
        return round(length + lost, 9)

    shortest = (sorted(own, key=lambda each: round(each[0], 9)) for own in by_pattern.values())
    rivals = [entry for own in shortest for entry in own[:_RIVALS]]
    return min(rivals, key=cost)[1] if rivals else None


def _attempt(chip: Chip, need: Need, outward: float, rng: random.Random) -> Packing:
    reach = np.where(chip.hops < len(chip.qubits), chip.hops, 0).sum(axis=1)
    rim, middle = np.argsort(-reach, kind="stable"), np.argmax([len(own) for own in chip.links])
    if outward:
        anchor = rim[rng.randrange(len(rim) // 4 + 1)]
    else:
        anchor = min(np.flatnonzero(chip.hops[middle] < len(rim)), key=lambda site: reach[site])
    push = chip.hops[anchor] * _PER_HOP * (outward or 0.1) / 10
    free, done, waiting = chip, dict[int, Wiring](), set[int]()
    for block in _in_turn(need):
        wiring = _placed(chip, free, need, block, done, push)
        if not wiring or not (trips := parked(free, wiring, need.blocks[block].trips)):
            return Packing(None, len(done))
        routes = [route for own in trips for route in own]
        free = free.without(wiring.used().union(*(route.nodes for route in routes)))
        done[block] = wiring
        waiting.update(route.root for route in routes)
    whole = linked(chip, Assembly(tuple(done[b] for b in sorted(done))), need, rng, waiting)
    if whole is None or arranging.score(chip, whole, need) == math.inf:
        return Packing(None, len(done) - 1)
    return Packing(whole, len(done))


@lru_cache(maxsize=16)
def packed(chip: Chip, need: Need) -> Packing:
    found, most = list[Assembly](), 0
    for number, outward in enumerate(_OUTWARD):
        whole, count = _attempt(chip, need, outward, random.Random(number))
        found += [whole] if whole else []
        most = max(most, count)
        if len(found) == _ENOUGH or (number > _ENOUGH and most < len(need.blocks) - 1):
            break
    best = min(found, key=lambda each: round(arranging.score(chip, each, need), 9), default=None)
    return Packing(best, most)


def room_for(chip: Chip, need: Need) -> int:
    """How many of the first blocks can be placed and linked."""
    count = packed(chip, need).most
    while count > 1 and packed(chip, need.only(range(count))).best is None:
        count -= 1
    return count
