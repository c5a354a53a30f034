"""Making a whole coherent layout from places alone, or from a layout that leaves trees out."""

import math
import random

from rm_hw.layout.chip import Chip
from rm_hw.layout.layout import Layout
from rm_hw.layout.mapper import NoRoom
from rm_hw.layout.need import Need
from rm_hw.schemes.coherent import annealing, arranging
from rm_hw.schemes.coherent.assembly import Assembly, linked, parkings
from rm_hw.schemes.coherent.routing import routed, with_usual_checks
from rm_hw.schemes.coherent.wiring import Wiring

_TRIES = 50
_SHORTENING, _ANNEALING = (1500, 1.5), (700, 0.1)
"""For how many steps, and from what temperature, a new placement is improved."""
_MOST_TRIPS_ANNEALED = 4
"""Room for so many trips means a way out to open chip. Parking more at each step is slow."""


def _with_trees(chip: Chip, wiring: Wiring) -> Wiring:
    """Takes the best of a few tries, which is safe if any is."""
    if wiring.routes.keys() >= set(wiring.needed()):
        return wiring
    tries = 1 if chip.device.couplers is None else _TRIES
    found = list(filter(None, (routed(chip, wiring, random.Random(i)) for i in range(tries))))
    if not found:
        raise NoRoom(f"The layout leaves no room on {chip.device.name} for the trees it lacks.")
    return (
        min(found, key=lambda each: annealing.score(chip, each, 1)) if len(found) > 1 else found[0]
    )


def _with_links(chip: Chip, assembly: Assembly, need: Need, rng: random.Random) -> Assembly | None:
    """New links keep clear of where results will wait. Those that no gate uses are dropped."""
    needed = need.links
    assembly = assembly._replace(links={k: p for k, p in assembly.links.items() if k in needed})
    if len(assembly.links) == len(needed):
        return assembly
    parked = parkings(chip, assembly, need) or []
    waiting = [route.root for own in parked for routes in own for route in routes]
    return linked(chip, assembly, need, rng, waiting)


def whole(chip: Chip, layout: Layout, need: Need) -> Assembly:
    """Routes what the layout leaves out."""
    assembly = Assembly.of(layout, chip)
    for number, wiring in enumerate(assembly.wirings):
        wiring = wiring if layout.checks_of(number) else with_usual_checks(wiring)
        free = chip.without(assembly.beside(number))
        assembly = assembly.with_block(number, _with_trees(free, wiring))
    if (joined := _with_links(chip, assembly, need, random.Random(0))) is None:
        raise NoRoom(f"The layout leaves no safe way on {chip.device.name} for the links it lacks.")
    return joined


def improved(chip: Chip, placement: Layout, need: Need, rng: random.Random) -> Assembly | None:
    """Anneals each block of a new placement in turn, and then links them."""
    assembly = Assembly.of(placement, chip)
    for number, wiring in enumerate(assembly.wirings):
        free = chip.without(assembly.beside(number))
        tries = (routed(free, wiring, rng) for _ in range(_TRIES))
        if (start := next(filter(None, tries), None)) is None:
            return None
        trips = min(need.blocks[number].trips, _MOST_TRIPS_ANNEALED)
        short = annealing.shortened(free, start, trips, *_SHORTENING, rng)
        if (best := annealing.annealed(free, short, trips, *_ANNEALING, rng)) is None:
            return None
        assembly = assembly.with_block(number, best)
    if len(need.blocks) == 1:
        return assembly
    joined = _with_links(chip, assembly, need, rng)
    return joined if joined and arranging.score(chip, joined, need) < math.inf else None
