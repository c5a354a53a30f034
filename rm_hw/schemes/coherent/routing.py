"""Routing the trees that a wiring lacks."""

import random
from collections.abc import Collection
from dataclasses import replace
from heapq import heappop, heappush

from rm_hw.codes import gf2
from rm_hw.codes.reed_muller import generator_rows
from rm_hw.layout.chip import Chip
from rm_hw.layout.layout import Check
from rm_hw.schemes.coherent import gates
from rm_hw.schemes.coherent.wiring import Edge, Route, Wiring, ghz_tree, parity_supports

_JITTERS = (0.05, 0.05, 0.6)


def with_usual_checks(wiring: Wiring) -> Wiring:
    """For places that come alone. Each row of the generator matrix has a qubit of its own."""
    faces, levels = tuple(generator_rows(3)), range(3, len(wiring.sites).bit_length())
    parities = tuple(parity_supports(m)[0] for m in levels)
    return Wiring(wiring.sites, faces, parities, faces if levels else (), {})


def controls(wiring: Wiring, check: Check) -> list[int]:
    """The data qubits that may be a tree's root. A Steane check has an ancilla for one."""
    basis, support = check
    if basis == "X" and support in wiring.fan_outs:
        for earlier in wiring.fan_outs[: wiring.fan_outs.index(support)]:
            support &= ~earlier
    elif basis == "Z" and support in wiring.syndrome:
        return []
    elif check not in map(ghz_tree, wiring.levels):
        support &= -support
    return wiring.members(support)


def _holding(wiring: Wiring, check: Check) -> set[int]:
    basis, support = check
    if basis == "X" and support in wiring.fan_outs:
        earlier = wiring.fan_outs[: wiring.fan_outs.index(support)]
        return {site for face in earlier for site in wiring.members(face)}
    m = max(3, max(gf2.ones(support)).bit_length() - 1)
    holding = gates.holding_in(wiring, m)
    return holding.difference(wiring.members(support)) if check == ghz_tree(m) else holding


def _tree(
    chip: Chip,
    wiring: Wiring,
    check: Check,
    root: int,
    blocked: Collection[int],
    rng: random.Random,
) -> Route | None:
    """Joins the nearest member to the tree until all are in it. Prices are jittered."""
    members, holding, used = set(wiring.members(check[1])), _holding(wiring, check), wiring.used()
    repeats, edges, jitter = {root: 1}, list[Edge](), rng.choice(_JITTERS)
    while not members <= repeats.keys():
        waiting = [(0.0, node, node, times) for node, times in sorted(repeats.items())]
        came: dict[int, tuple[int, int]] = {}
        while waiting:
            cost, node, parent, times = heappop(waiting)
            if node in came:
                continue
            came[node] = parent, times
            if node in members and node not in repeats:
                break
            for site, error in chip.links[node].items():
                if site not in came and site not in repeats and site not in blocked:
                    onward = (1 if site in members else times) * (1 + (site in holding))
                    price = error * times * (1 + (site not in members))
                    price += 0 if site in used else chip.wear[site].false_flag
                    price *= 1 + jitter * (2 * rng.random() - 1)
                    heappush(waiting, (cost + price, site, node, onward))
        else:
            return None
        path = []
        while node not in repeats:
            parent, repeats[node] = came[node]
            path.append((parent, node))
            node = parent
        edges += path[::-1]
    return Route(root, tuple(edges))


def _free_root(
    chip: Chip, wiring: Wiring, check: Check, taken: Collection[int], rng: random.Random
) -> int | None:
    """One of the nearest sites, more likely if it is beside several members."""
    ring, seen = wiring.members(check[1]), set[int]()
    while ring:
        seen.update(ring)
        beside = [site for node in ring for site in chip.links[node] if site not in seen]
        if free := [site for site in beside if site not in taken]:
            return rng.choices(free, [free.count(site) for site in free])[0]
        ring = list(dict.fromkeys(beside))
    return None


def _stars(chip: Chip, wiring: Wiring) -> Wiring | None:
    """Where any two qubits interact, a root reaches each member directly."""
    routes, used = dict(wiring.routes), wiring.used()
    free = (site for site in chip.open_sites if site not in used)
    for check in wiring.needed():
        if check not in routes:
            if (root := next(iter(controls(wiring, check) or free), None)) is None:
                return None
            others = (site for site in wiring.members(check[1]) if site != root)
            routes[check] = Route(root, tuple((root, site) for site in others))
    return replace(wiring, routes=routes)


def routed(chip: Chip, wiring: Wiring, rng: random.Random) -> Wiring | None:
    """With every tree. One with no edges, or that crosses a check's root, keeps only its root."""
    if chip.device.couplers is None:
        return _stars(chip, wiring)
    needed = wiring.needed()
    roots = {check: route.root for check, route in wiring.routes.items() if check in needed}
    steane = needed[: len(wiring.syndrome)]
    for check in steane:
        if check not in roots:
            taken = {*wiring.sites, *(roots[other] for other in steane if other in roots)}
            if (root := _free_root(chip, wiring, check, taken, rng)) is None:
                return None
            roots[check] = root
    private = {roots[check] for check in steane}
    routes = {
        check: route
        for check, route in wiring.routes.items()
        if check in needed and route.edges and private.isdisjoint(route.nodes[1:])
    }
    wiring = replace(wiring, routes=routes)
    for check in needed:
        if check not in routes:
            if not (options := [roots[check]] if check in roots else controls(wiring, check)):
                return None
            if (route := _tree(chip, wiring, check, rng.choice(options), private, rng)) is None:
                return None
            routes[check] = route
    return wiring
