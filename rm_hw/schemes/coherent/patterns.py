"""The bundled layouts, fitted onto any chip by their graphs."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, lru_cache

from rm_hw.devices.catalog import load_device
from rm_hw.layout import bundled
from rm_hw.layout.chip import Chip, chip_of
from rm_hw.layout.embedding import BEAM, embeddings
from rm_hw.schemes.coherent.faults import Trip
from rm_hw.schemes.coherent.gates import Pair
from rm_hw.schemes.coherent.wiring import Edge, Route, Wiring, wiring_of

_KINDS = {True: ("coherent", "coherent-long"), False: ("coherent-steane",)}
"""By whether the block converts. One found for a single trip can serve several too."""
_WORTH_TRYING = 1.5
"""Where one pattern fits, another with so many times its gates is not tried."""


def _pairs(wiring: Wiring) -> list[Edge]:
    trip = Trip.of(wiring, wiring.check_routes())
    gates = (*trip.encoder, *trip.checks, *2 * (trip.ghz + trip.forward))
    return [(gate.a, gate.b) for gate in gates if isinstance(gate, Pair)]


@cache
def _patterns(converts: bool) -> list[tuple[Wiring, list[Edge]]]:
    """Each with its gates, the shortest first."""
    layouts = (each for kind in _KINDS[converts] for each in bundled.patterns(kind).items())
    wirings = (wiring_of(layout, chip_of(load_device(name))) for name, layout in layouts)
    return sorted(((wiring, _pairs(wiring)) for wiring in wirings), key=lambda each: len(each[1]))


def _placed(wiring: Wiring, move: dict[int, int]) -> Wiring:
    routes = {
        check: Route(move[root], tuple((move[a], move[b]) for a, b in edges))
        for check, (root, edges) in wiring.routes.items()
    }
    return replace(wiring, sites=tuple(move[site] for site in wiring.sites), routes=routes)


def fitted(
    chip: Chip,
    converts: bool,
    surcharge: Sequence[float] = (),
    width: int = BEAM,
    usable: Callable[[Wiring], object] = bool,
) -> list[Wiring]:
    """The cheapest usable places of each pattern that is worth trying. See `embeddings`."""
    found: list[Wiring] = []
    for wiring, pairs in _patterns(converts):
        if found and len(pairs) > _WORTH_TRYING * len(_pairs(found[0])):
            break
        moves = embeddings(chip, pairs, wiring.sites, surcharge, width)
        found += filter(usable, (_placed(wiring, move) for move in moves))
    return found


@lru_cache(maxsize=16)
def alone(chip: Chip, converts: bool) -> list[Wiring]:
    """For a block that has the chip to itself."""
    return fitted(chip, converts)
