"""Several blocks on one chip: their wirings, the links between them, and where results wait."""

import random
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from heapq import heappop, heappush
from typing import NamedTuple

from rm_hw.layout.chip import Chip
from rm_hw.layout.layout import Layout, Link
from rm_hw.layout.need import Need
from rm_hw.schemes.coherent.links import Path, crossing, holders
from rm_hw.schemes.coherent.parking import parked
from rm_hw.schemes.coherent.wiring import Route, Wiring, layout_of, wiring_of

Parking = list[list[Route]]
"""For each trip of one block, the routes of its checks."""

_THROUGH_DATA, _CROWDING = 0.008, 0.004
"""What a link is charged for a relay that holds data, and for one that another link takes."""
_JITTERS = (0.1, 0.3, *[0.6, 0.95] * 8)
"""For each try at a safe path, by how much prices are shaken."""


class Assembly(NamedTuple):
    wirings: tuple[Wiring, ...]
    links: Mapping[Link, Path] = {}

    @staticmethod
    def of(layout: Layout, chip: Chip) -> "Assembly":
        links = {link: tuple(chip.site[q] for q in path) for link, path in layout.links.items()}
        return Assembly(tuple(wiring_of(block, chip) for block in layout.blocks), links)

    def layout(self, chip: Chip) -> Layout:
        links = {link: tuple(chip.qubits[s] for s in path) for link, path in self.links.items()}
        return Layout.joined([layout_of(wiring, chip) for wiring in self.wirings], links)

    def with_block(self, block: int, wiring: Wiring) -> "Assembly":
        return self._replace(wirings=(*self.wirings[:block], wiring, *self.wirings[block + 1 :]))

    def beside(self, block: int) -> set[int]:
        """The sites of all the other blocks."""
        return set().union(*(each.used() for b, each in enumerate(self.wirings) if b != block))

    def ends(self, link: Link) -> tuple[int, ...]:
        return tuple(self.wirings[block].sites[link.number - 1] for block in link[:2])


def parkings(chip: Chip, assembly: Assembly, need: Need) -> list[Parking] | None:
    """Block after block. None if there is no room for all the results."""
    wirings, found = assembly.wirings, list[Parking]()
    if all(block.trips <= 1 for block in need.blocks):
        return [[wiring.check_routes()] for wiring in wirings]
    private = {site for wiring in wirings for site in (*wiring.sites, *wiring.roots())}
    relays = set().union(*(wiring.used() for wiring in wirings), *assembly.links.values())
    for wiring, block in zip(wirings, need.blocks):
        others = private - wiring.used()
        if (own := parked(chip.without(others), wiring, block.trips, relays - others)) is None:
            return None
        found.append(own)
        private.update(route.root for routes in own for route in routes)
        relays.update(site for routes in own for route in routes for site in route.nodes)
    return found


def _cheapest_path(
    chip: Chip, ends: Sequence[int], tolls: Sequence[float], jitter: float, rng: random.Random
) -> Path | None:
    waiting, came = [(0.0, ends[0], ends[0])], dict[int, int]()
    while waiting and ends[1] not in came:
        cost, node, parent = heappop(waiting)
        if came.setdefault(node, parent) == parent:
            for site, error in chip.links[node].items():
                if site not in came:
                    price = (2 * error + tolls[site]) * (1 + jitter * (2 * rng.random() - 1))
                    heappush(waiting, (cost + price, site, node))
    if ends[1] not in came:
        return None
    path = [ends[1]]
    while path[-1] != ends[0]:
        path.append(came[path[-1]])
    return tuple(path[::-1])


def linked(
    chip: Chip, assembly: Assembly, need: Need, rng: random.Random, closed: Collection[int] = ()
) -> Assembly | None:
    """With a safe path for each link that lacks one, or None if one is not found.

    Args:
        closed: sites to keep clear, besides the checks' roots.
    """
    wirings, links = assembly.wirings, dict(assembly.links)
    if chip.device.couplers is None:
        return Assembly(wirings, {link: assembly.ends(link) for link in need.links} | links)
    if not (missing := [link for link in need.links if link not in links]):
        return assembly
    chip = chip.without([*closed, *(root for wiring in wirings for root in wiring.roots())])
    held = {joint: holders(wirings, joint.forms) for joint in need.joints}
    read = set().union(*(wiring.used() for wiring in wirings), *links.values())
    for link in rng.sample(missing, len(missing)):
        joints = [j for j in held if link[:2] == j.links[0][:2] and link.number <= j.width]
        tolls = [0 if site in read else wear.false_flag for site, wear in enumerate(chip.wear)]
        for site in set().union(*(held[joint] for joint in joints)):
            tolls[site] += _THROUGH_DATA
        crowd = Counter(s for other, path in links.items() if other[:2] == link[:2] for s in path)
        for site, count in crowd.items():
            tolls[site] += _CROWDING * count
        for jitter in _JITTERS:
            if (path := _cheapest_path(chip, assembly.ends(link), tolls, jitter, rng)) is None:
                return None
            if all(crossing(joint, path, held[joint]).safe for joint in joints):
                break
            tolls[rng.choice([s for s in path[1:-1] if any(s in held[j] for j in joints)])] *= 3
        else:
            return None
        links[link] = path
        read.update(path)
    return Assembly(wirings, dict(sorted(links.items())))
