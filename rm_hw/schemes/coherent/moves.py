"""Small random changes to a wiring."""

import random
from collections.abc import Collection, Mapping
from dataclasses import replace

from rm_hw.codes import gf2
from rm_hw.layout.chip import Chip
from rm_hw.layout.layout import Check
from rm_hw.layout.moves import shuffled_edges
from rm_hw.schemes.coherent.routing import controls, routed
from rm_hw.schemes.coherent.wiring import FACES, Route, Wiring, parity_supports


def _without(wiring: Wiring, checks: Collection[Check]) -> Wiring:
    return replace(wiring, routes={c: r for c, r in wiring.routes.items() if c not in checks})


def _moved(wiring: Wiring, places: Mapping[int, int]) -> Wiring:
    """Puts these data qubits, counted from 0, on these sites. One in the way swaps with it."""
    sites = list(wiring.sites)
    for which, site in places.items():
        if site in sites:
            sites[sites.index(site)] = sites[which]
        sites[which] = site
    changed = gf2.mask(j for j, (a, b) in enumerate(zip(sites, wiring.sites), 1) if a != b)
    filled, routes = set(sites).difference(wiring.sites), dict(wiring.routes)
    followed = dict(zip(wiring.sites, sites))
    for check, route in wiring.routes.items():
        if route.root in filled:
            del routes[check]
        elif check[1] & changed or filled.intersection(route.nodes):
            routes[check] = Route(followed.get(route.root, route.root), ())
    return replace(wiring, sites=tuple(sites), routes=routes)


def _with_data_moved(chip: Chip, wiring: Wiring, rng: random.Random) -> Wiring:
    """One qubit takes a step or two, a qubit and its copy move, or two such pairs swap."""
    sites, half, draw = wiring.sites, 2 ** rng.choice(wiring.levels or [3]), rng.random()

    def beside(site: int) -> int:
        return rng.choice([*chip.links[site], site])

    if draw < 0.45 or not wiring.levels:
        which = rng.randrange(len(sites))
        return _moved(wiring, {which: beside(beside(sites[which]))})
    a, b = rng.sample(range(half - 1), 2)
    if draw < 0.75:
        first, second = rng.sample((a, a + half), 2)
        site = beside(beside(sites[first]) if draw < 0.65 else rng.choice(sites))
        return _moved(wiring, {first: site, second: beside(site)})
    return _moved(wiring, {a: sites[b], a + half: sites[b + half]})


def _with_other_supports(wiring: Wiring, rng: random.Random) -> Wiring:
    """Another face or parity, or the faces in another order."""
    if (draw := rng.random() if wiring.levels else 1) < 0.15:
        parities, m = list(wiring.parities), rng.choice(wiring.levels)
        parities[m - 3] = rng.choice(parity_supports(m))
        return replace(wiring, parities=tuple(parities))
    faces = list(wiring.syndrome if draw < 0.6 else wiring.fan_outs)
    if rng.random() < 0.4:
        rng.shuffle(faces)
    else:
        which = rng.randrange(3)
        others = gf2.Span(faces[:which] + faces[which + 1 :])
        faces[which] = rng.choice([face for face in FACES if face not in others])
    if draw < 0.6:
        return replace(wiring, syndrome=tuple(faces))
    changed = replace(wiring, fan_outs=tuple(faces))
    trees = [("X", face) for face in faces if ("X", face) in wiring.routes]
    return _without(
        changed, [t for t in trees if wiring.routes[t].root not in controls(changed, t)]
    )


def varied(chip: Chip, wiring: Wiring, rng: random.Random) -> Wiring | None:
    """A neighbour of the wiring, or None if the change drawn is not possible."""
    draw = rng.random()
    if draw < 0.4:
        return routed(chip, _with_data_moved(chip, wiring, rng), rng)
    if draw < 0.58:
        return routed(chip, _with_other_supports(wiring, rng), rng)
    checks = wiring.needed()
    (check,) = rng.choices(checks, [len(wiring.routes[c].edges) - 0.9 for c in checks])
    if draw < 0.8:
        return routed(chip, _without(wiring, [check]), rng)
    route = wiring.routes[check]
    route = Route(route.root, () if draw < 0.92 else shuffled_edges(*route, rng))
    return routed(chip, replace(wiring, routes={**wiring.routes, check: route}), rng)
