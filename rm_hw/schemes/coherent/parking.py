"""Where the results of the Steane checks wait until the end: a qubit for each check of each trip.

Such a qubit relays nothing, even beforehand. A fault there could flip it together with a data
qubit, and the two would cancel in its check.
"""

from collections.abc import Collection
from heapq import heappop, heappush

from rm_hw.layout.chip import Chip
from rm_hw.schemes.coherent.wiring import Route, Wiring


def _exits(chip: Chip, route: Route, relays: Collection[int], data: Collection[int]) -> list[Route]:
    """The route, drawn out to each unused site that relays join to its root. Cheapest first."""
    found: list[tuple[float, Route]] = []
    waiting, seen = [(0.0, route)], {*route.nodes, *data}
    while waiting:
        cost, (root, edges) = heappop(waiting)
        for site, error in chip.links[root].items():
            if site not in seen:
                seen.add(site)
                longer = Route(site, ((site, root), *edges))
                if site in relays:
                    heappush(waiting, (cost + 2 * error, longer))
                else:
                    found.append((cost + 2 * error + chip.wear[site].false_flag, longer))
    return [longer for _, longer in sorted(found)]


def _on_any_free_site(chip: Chip, wiring: Wiring, trips: int) -> list[list[Route]] | None:
    """Where any two qubits interact, a new root simply takes the old one's place."""
    routes, used = wiring.check_routes(), wiring.used()
    free = [site for site in chip.open_sites if site not in used]
    if len(free) < len(routes) * (trips - 1):
        return None

    def moved(route: Route, root: int) -> Route:
        return Route(root, tuple((root if a == route.root else a, b) for a, b in route.edges))

    return [routes, *([moved(route, free.pop(0)) for route in routes] for _ in range(trips - 1))]


def parked(
    chip: Chip, wiring: Wiring, trips: int, shared: Collection[int] = ()
) -> list[list[Route]] | None:
    """For each trip, its checks' routes. None if the chip has no room for their results.

    With more than one trip, the layout's roots become relays, and a corridor grows from them.

    Args:
        shared: relays of links and other blocks. A corridor may cross them.
    """
    routes = wiring.check_routes()
    if trips <= 1:
        return [routes]
    if chip.device.couplers is None:
        return _on_any_free_site(chip, wiring, trips)
    data = set(wiring.sites)
    relays = wiring.used().union(shared) - data
    while True:
        exits = [_exits(chip, route, relays, data) for route in routes]
        taken: dict[int, Route] = {}
        for turn in range(trips * len(routes)):
            own = exits[turn % len(routes)]
            if (free := next((r for r in own if r.root not in taken), None)) is None:
                break
            taken[free.root] = free
        else:
            chosen = list(taken.values())
            return [chosen[start : start + 3] for start in range(0, len(chosen), 3)]
        reached = data.union(relays, (route.root for route in own))
        opened = {route.root: len(chip.links[route.root].keys() - reached) for route in own}
        if not any(opened.values()):
            return None
        relays.add(max(opened, key=opened.__getitem__))
