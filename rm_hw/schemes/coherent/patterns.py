"""The bundled layouts, fitted onto any chip by their graphs."""

from dataclasses import replace
from functools import cache, lru_cache

from rm_hw.devices.catalog import load_device
from rm_hw.layout import bundled
from rm_hw.layout.chip import Chip, chip_of
from rm_hw.layout.embedding import embeddings
from rm_hw.schemes.coherent.faults import Trip
from rm_hw.schemes.coherent.gates import Pair
from rm_hw.schemes.coherent.wiring import Edge, Route, Wiring, wiring_of

_KINDS = ("coherent", "coherent-long")
"""Found for one trip, and for several. Any of them can serve either."""
_WORTH_TRYING = 1.5
"""Where one pattern fits, another with so many times its gates is not tried."""


def _pairs(wiring: Wiring) -> list[Edge]:
    trip = Trip.of(wiring, wiring.check_routes())
    gates = (*trip.encoder, *trip.checks, *2 * (trip.ghz + trip.forward))
    return [(gate.a, gate.b) for gate in gates if isinstance(gate, Pair)]


@cache
def _patterns() -> list[tuple[Wiring, list[Edge]]]:
    """Each with its gates, the shortest first."""
    layouts = (each for kind in _KINDS for each in bundled.patterns(kind).items())
    wirings = (wiring_of(layout, chip_of(load_device(name))) for name, layout in layouts)
    return sorted(((wiring, _pairs(wiring)) for wiring in wirings), key=lambda each: len(each[1]))


def _placed(wiring: Wiring, move: dict[int, int]) -> Wiring:
    routes = {
        check: Route(move[root], tuple((move[a], move[b]) for a, b in edges))
        for check, (root, edges) in wiring.routes.items()
    }
    return replace(wiring, sites=tuple(move[site] for site in wiring.sites), routes=routes)


@lru_cache(maxsize=16)
def fitted(chip: Chip) -> list[Wiring]:
    found: list[Wiring] = []
    for wiring, pairs in _patterns():
        if found and len(pairs) > _WORTH_TRYING * len(_pairs(found[0])):
            break
        found += (_placed(wiring, move) for move in embeddings(chip, pairs, wiring.sites))
    return found
