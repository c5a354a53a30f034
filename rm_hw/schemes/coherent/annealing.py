"""Scoring a wiring, and improving it."""

import math
import random

from rm_hw.layout.chip import Chip
from rm_hw.schemes.coherent.faults import Trip, predicted, unsafe_faults
from rm_hw.schemes.coherent.moves import varied
from rm_hw.schemes.coherent.parking import parked
from rm_hw.schemes.coherent.wiring import Wiring

_PER_FAULT, _NO_ROOM = 0.05, 1.5
"""What annealing charges for a fault that gets through, and for checks that cannot be parked."""
DISCARD_WEIGHT = 2
_PER_ANCILLA = 0.3
"""In gates."""
_PER_GATE = 0.025
"""A gate seldom costs less, so most changes can be refused on their number of gates alone."""


def _trip(chip: Chip, wiring: Wiring, trips: int) -> tuple[Trip, bool]:
    """The middle trip, and whether there is room for all of them."""
    routes = parked(chip, wiring, trips)
    middle = routes[len(routes) // 2] if routes else wiring.check_routes()
    return Trip.of(wiring, middle), routes is not None


def _estimate(chip: Chip, trip: Trip, trips: int) -> float:
    error, lost = predicted(chip, trip, trips)
    return math.log(max(error, 1e-15)) + DISCARD_WEIGHT * lost


def score(chip: Chip, wiring: Wiring, trips: int) -> float:
    """The logarithm of logical error over the square of the kept share. Infinite if unusable."""
    trip, room = _trip(chip, wiring, trips)
    return _estimate(chip, trip, trips) if room and not unsafe_faults(trip) else math.inf


def shortened(
    chip: Chip, wiring: Wiring, trips: int, steps: int, heat: float, rng: random.Random
) -> Wiring:
    """Anneals on the number of gates alone, which is quick enough to rearrange a whole block."""
    cost = math.inf
    for step in range(steps):
        if (changed := varied(chip, wiring, rng) if step else wiring) is None:
            continue
        most = cost + heat * (1.1 - step / steps) * rng.expovariate(1)
        new = Trip.of(changed, changed.check_routes()).size + _PER_ANCILLA * len(changed.used())
        if new <= most and parked(chip, changed, trips) is None:
            new += _NO_ROOM / _PER_GATE
        if new <= most:
            wiring, cost = changed, new
    return wiring


def annealed(
    chip: Chip, wiring: Wiring, trips: int, steps: int, heat: float, rng: random.Random
) -> Wiring | None:
    """The best usable wiring met while cooling from `heat`. The way may lead through others."""
    best, lowest = None, math.inf
    cost = most_gates = math.inf
    for step in range(steps):
        if (changed := varied(chip, wiring, rng) if step else wiring) is None:
            continue
        slack = heat * (1 - step / steps) * rng.expovariate(1)
        gates = Trip.of(changed, changed.check_routes()).size
        if gates > most_gates + slack / _PER_GATE:
            continue
        trip, room = _trip(chip, changed, trips)
        if (new := _estimate(chip, trip, trips) + _NO_ROOM * (not room)) > cost + slack:
            continue
        unsafe = unsafe_faults(trip)
        if (new := new + _PER_FAULT * unsafe) <= cost + slack:
            wiring, cost = changed, new
            most_gates = gates + 2 if room and not unsafe else math.inf
            if room and not unsafe and new < lowest:
                best, lowest = changed, new
    return best
