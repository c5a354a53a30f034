"""Choosing a distance-3 layout's forward checks among those that are cheap where its data sits."""

import random
from dataclasses import replace

from rm_hw.codes import sequences
from rm_hw.codes.equivalents import PLANES
from rm_hw.codes.reed_muller import Support
from rm_hw.devices.device import Device
from rm_hw.layout import costs
from rm_hw.layout.layout import Layout
from rm_hw.layout.routing import Router

STEPS = 6000
_TRIES = 30


def _tree_costs(device: Device, layout: Layout) -> dict[Support, float]:
    router, found = Router(device, layout, 0), {}
    for plane in PLANES:
        if tree := router.route(plane, cat=False):
            arms = ((node, layout.data[0][number - 1]) for number, node in tree.couplings)
            gates = sum(costs.coupler_cost(device, *pair) for pair in (*arms, *2 * tree.edges))
            found[plane] = gates + sum(costs.ancilla_cost(device, node) for node in tree.nodes)
    return found


def with_sequence(device: Device, layout: Layout, rng: random.Random) -> Layout | None:
    """From the forward checks that it has. None if they cannot all be routed."""
    prices = _tree_costs(device, layout)
    start = sequences.repeated_until_safe(3, layout.checks["forward"])
    if not start or not prices.keys() >= set(start):
        return None
    found = sequences.cheapest(start, prices, STEPS, rng)
    return replace(layout, checks={**layout.checks, "forward": found})


def with_checks_moved(layout: Layout, rng: random.Random) -> Layout | None:
    """The same checks in another safe order, which may pack into fewer moments."""
    for _ in range(_TRIES):
        order = list(layout.checks["forward"])
        order.insert(rng.randrange(len(order)), order.pop(rng.randrange(len(order))))
        if not sequences.flaws(3, tuple(order)):
            return replace(layout, checks={**layout.checks, "forward": tuple(order)})
    return None
