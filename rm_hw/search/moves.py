"""Small random changes to a layout's trees, roots, gate order and order of checks."""

import random
from dataclasses import replace

from rm_hw.devices.device import Device
from rm_hw.layout import lean
from rm_hw.layout.layout import Layout, Tree
from rm_hw.layout.routing import Router

_INTERCHANGEABLE = {
    "forward": (range(3), range(3, 8)),
    "backward": (range(3), range(3, 7)),
    "gauge": (range(4),),
}


def _reordered(tree: Tree, rng: random.Random) -> Tree:
    """The couplings, and the spreading from the root, in a random valid order."""
    left, edges, reached = list(tree.edges), [], {tree.root}
    while left:
        edges.append(rng.choice([edge for edge in left if edge[0] in reached]))
        left.remove(edges[-1])
        reached.add(edges[-1][1])
    return Tree(tree.root, tuple(edges), tuple(rng.sample(tree.couplings, len(tree.couplings))))


def _swapped_checks(layout: Layout, rng: random.Random) -> Layout:
    name = rng.choice([name for name in layout.checks if name in _INTERCHANGEABLE])
    supports = list(layout.checks[name])
    i, j = rng.sample(rng.choice(_INTERCHANGEABLE[name]), 2)
    if max(i, j) < len(supports):
        supports[i], supports[j] = supports[j], supports[i]
    return replace(layout, checks={**layout.checks, name: tuple(supports)})


def mutated(device: Device, layout: Layout, cat: bool, rng: random.Random) -> Layout | None:
    """A neighbour of the layout, or None if the change drawn is not possible."""
    if not lean.is_lean(layout):
        return _mutated(device, layout, cat, rng)
    draw = rng.random()
    if draw < 0.3:
        changed = lean.with_new_encoder(
            device, layout, rng.choice(lean.BLOCKS), rng, rng.random() < 0.5
        )
    elif draw < 0.4:
        changed = lean.with_new_checks(device, layout, rng, [rng.randrange(4)])
    else:
        changed = _mutated(device, layout, cat, rng)
    safe = changed and lean.roots_are_private(changed) and lean.steane_encoder_is_safe(changed)
    return changed if safe else None


def _mutated(device: Device, layout: Layout, cat: bool, rng: random.Random) -> Layout | None:
    draw, (check, tree) = rng.random(), rng.choice(list(layout.trees.items()))
    if draw < 0.2 and layout.checks:
        return _swapped_checks(layout, rng)
    if draw < 0.5 and not lean.is_lean(layout):
        jitter = {qubit: rng.uniform(0.3, 2.0) for qubit in device.graph}
        if (routed := Router(device, layout.data[0], jitter).route(check[1], cat)) is None:
            return None
        tree = routed
    if draw < 0.75 and not (lean.is_lean(layout) and check[0] == "X"):
        tree = tree.rooted_at(rng.choice(tree.couplings)[1] if cat else rng.choice(tree.nodes))
    else:
        tree = _reordered(tree, rng)
    return replace(layout, trees={**layout.trees, check: tree})
