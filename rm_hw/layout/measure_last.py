"""Where results wait until the end: on qubits that nothing else touches, even beforehand.

A fault on such a qubit could otherwise flip it together with a data qubit, and the two would
cancel in its check.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import networkx as nx

from rm_hw.layout.chip import Chip

Path = tuple[int, ...]


class Departure(NamedTuple):
    """Where a result's way out may begin, and the sites that it may not pass through."""

    starts: tuple[int, ...]
    avoided: tuple[int, ...] = ()


def _exits(
    chip: Chip, departure: Departure, relays: Collection[int], closed: set[int]
) -> list[Path]:
    """A way through relays to each unused site that they reach, the cheapest first.

    Each site is entered from that one of its neighbours which is cheapest to reach.
    """
    starts, entered = sorted(departure.starts), closed.union(departure.starts, departure.avoided)

    def weight(site: int, onto: int, _: object) -> float | None:
        if onto in entered or not (site in relays or site in starts):
            return None
        entered.add(onto)
        return 2 * chip.links[site][onto]

    prices, paths = nx.multi_source_dijkstra(chip.graph, starts, weight=weight)
    unused = [site for site in paths if site not in relays and site not in starts]
    unused.sort(key=lambda site: (prices[site] + chip.ancilla_prices[site], paths[site]))
    return [tuple(paths[site]) for site in unused]


def paths_to_spares(
    chip: Chip, departures: Sequence[Departure], relays: Collection[int], closed: Collection[int]
) -> list[Path] | None:
    """The way of each result to a site of its own, or None if the chip has no room for them all.

    Args:
        relays: the ancillas in use. If too few sites lie beside them, a corridor grows from them.
    """
    walls = set(closed)
    corridor = set(relays) - walls
    while True:
        exits: dict[Departure, list[Path]] = {}
        taken: dict[int, Path] = {}
        for departure in departures:
            if departure not in exits:
                exits[departure] = _exits(chip, departure, corridor, walls)
            ways = exits[departure]
            if (free := next((path for path in ways if path[-1] not in taken), None)) is None:
                break
            taken[free[-1]] = free
        else:
            return list(taken.values())
        reached = walls.union(corridor, (path[-1] for path in ways))
        opened = {path[-1]: len(chip.links[path[-1]].keys() - reached) for path in ways}
        if not any(opened.values()):
            return None
        corridor.add(max(opened, key=opened.__getitem__))
