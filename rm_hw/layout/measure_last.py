"""Where results wait until the end: on qubits that nothing else touches, even beforehand.

A fault on such a qubit could otherwise flip it together with a data qubit, and the two would
cancel in its check.
"""

from collections.abc import Collection, Sequence
from heapq import heappop, heappush
from typing import NamedTuple

from rm_hw.layout.chip import Chip

Path = tuple[int, ...]


class Source(NamedTuple):
    """A result's way out begins on one of `starts`, and does not pass through `avoided`."""

    starts: tuple[int, ...]
    avoided: tuple[int, ...] = ()


def _exits(chip: Chip, source: Source, relays: Collection[int], closed: set[int]) -> list[Path]:
    """The way through relays to each unused site that they reach, the cheapest first."""
    found: list[tuple[float, Path]] = []
    waiting: list[tuple[float, Path]] = [(0.0, (start,)) for start in sorted(source.starts)]
    seen = closed.union(source.starts, source.avoided)
    while waiting:
        cost, path = heappop(waiting)
        for site, gate in chip.links[path[-1]].items():
            if site not in seen:
                seen.add(site)
                if site in relays:
                    heappush(waiting, (cost + 2 * gate, (*path, site)))
                else:
                    found.append((cost + 2 * gate + chip.ancilla_prices[site], (*path, site)))
    return [path for _, path in sorted(found)]


def paths_to_spares(
    chip: Chip, sources: Sequence[Source], relays: Collection[int], closed: Collection[int]
) -> list[Path] | None:
    """For each result, the way to a site of its own. None if the chip has no room for them all.

    Args:
        relays: the ancillas in use. If too few sites lie beside them, a corridor grows from them.
    """
    walls = set(closed)
    corridor = set(relays) - walls
    while True:
        exits: dict[Source, list[Path]] = {}
        taken: dict[int, Path] = {}
        for source in sources:
            if source not in exits:
                exits[source] = _exits(chip, source, corridor, walls)
            own = exits[source]
            if (free := next((path for path in own if path[-1] not in taken), None)) is None:
                break
            taken[free[-1]] = free
        else:
            return list(taken.values())
        reached = walls.union(corridor, (path[-1] for path in own))
        opened = {path[-1]: len(chip.links[path[-1]].keys() - reached) for path in own}
        if not any(opened.values()):
            return None
        corridor.add(max(opened, key=opened.__getitem__))
