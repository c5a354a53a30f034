"""Scoring several blocks together with their links, and improving them."""

import math
import random
from collections import Counter
from functools import lru_cache

from rm_hw.layout.chip import Chip
from rm_hw.layout.need import Joint, Need
from rm_hw.schemes.coherent import moves
from rm_hw.schemes.coherent.annealing import DISCARD_WEIGHT
from rm_hw.schemes.coherent.assembly import Assembly, linked, parkings
from rm_hw.schemes.coherent.faults import Trip, predicted, unsafe_faults
from rm_hw.schemes.coherent.links import crossing, holders
from rm_hw.schemes.coherent.symmetry import SYMMETRIES, renumbered
from rm_hw.schemes.coherent.wiring import Route, Wiring

_HIDING = 0.03
"""About the chance of the one further error that makes an error on two qubits logical."""
_GROWTH = 2.5
"""The power of the number of faults with which the logical error grows."""
_SHARE_OF_LINKS, _SHARE_OF_RENUMBERING = 0.25, 0.05


@lru_cache(maxsize=64)
def block_estimate(
    chip: Chip, wiring: Wiring, checks: tuple[Route, ...], trips: int
) -> tuple[float, float]:
    """As `faults.predicted`. Both are infinite if a single fault could get through."""
    trip = Trip.of(wiring, checks)
    return (math.inf, math.inf) if unsafe_faults(trip) else predicted(chip, trip, trips)


def _joint_estimate(chip: Chip, assembly: Assembly, joint: Joint) -> tuple[float, float]:
    """Its own logical error, and its faults. All data waits for its longest run of gates."""
    held, layer, error, lost = holders(assembly.wirings, joint.forms), Counter[int](), 0.0, 0.0
    for link in joint.links:
        gates, safe, heavy = crossing(joint, path := assembly.links[link], held)
        if not safe:
            return math.inf, math.inf
        failing = 0.0
        for gate in gates:
            a, b = path[gate.a], path[gate.b]
            layer[a] = layer[b] = 1 + max(layer[a], layer[b])
            failing += chip.links[a][b]
        lost += failing
        error += _HIDING * heavy / 15 * failing / len(gates)
    waiting = sum(chip.wear[site].flip + chip.wear[site].phase for site in held)
    return error, lost + max(layer.values()) * waiting


def score(chip: Chip, assembly: Assembly, need: Need) -> float:
    """As `annealing.score`, for several blocks."""
    if (parked := parkings(chip, assembly, need)) is None:
        return math.inf
    errors, losses = zip(
        *(
            block_estimate(chip, wiring, tuple(own[len(own) // 2]), block.trips)
            for wiring, own, block in zip(assembly.wirings, parked, need.blocks)
        )
    )
    relays = set().union(*assembly.links.values()).difference(*(w.used() for w in assembly.wirings))
    error, lost = 0.0, sum(losses) + sum(chip.wear[site].false_flag for site in relays)
    for joint, count in Counter(need.joints).items():
        own_error, own_lost = _joint_estimate(chip, assembly, joint)
        error, lost = error + count * own_error, lost + count * own_lost
    if lost == math.inf:
        return math.inf
    error += sum(errors) * (lost / max(sum(losses), 1e-15)) ** _GROWTH
    return math.log(max(error, 1e-15)) + DISCARD_WEIGHT * lost


def varied(chip: Chip, assembly: Assembly, need: Need, rng: random.Random) -> Assembly | None:
    """A block changes or a link is routed afresh, and so is each link that this disturbs."""
    draw, block, dropped = rng.random(), rng.randrange(len(need.blocks)), []
    if draw < _SHARE_OF_LINKS and assembly.links:
        dropped = rng.choices(list(assembly.links), k=2)
    elif draw > 1 - _SHARE_OF_RENUMBERING and len(assembly.wirings[block].sites) <= 15:
        new = renumbered(assembly.wirings[block], rng.choice(SYMMETRIES))
        assembly = assembly.with_block(block, new)
    elif own := moves.varied(chip.without(assembly.beside(block)), assembly.wirings[block], rng):
        assembly = assembly.with_block(block, own)
    else:
        return None
    roots = {root for wiring in assembly.wirings for root in wiring.roots()}
    kept = {
        link: path
        for link, path in assembly.links.items()
        if link not in dropped and (path[0], path[-1]) == assembly.ends(link)
        if roots.isdisjoint(path)
    }
    return linked(chip, assembly._replace(links=kept), need, rng)


def annealed(
    chip: Chip, assembly: Assembly, need: Need, steps: int, heat: float, rng: random.Random
) -> Assembly:
    """The best assembly met while cooling from `heat`."""
    best = assembly
    cost = lowest = score(chip, assembly, need)
    for step in range(steps):
        if (changed := varied(chip, assembly, need, rng)) is not None:
            new = score(chip, changed, need)
            if new < cost + heat * (1 - step / steps) * rng.expovariate(1):
                assembly, cost = changed, new
                if new < lowest:
                    best, lowest = changed, new
    return best
