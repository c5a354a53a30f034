"""Small random changes to a layout: its trees and gate order, and for lean its places too."""

import random
from dataclasses import replace

from rm_hw.codes import gf2
from rm_hw.codes.equivalents import PLANES
from rm_hw.codes.reed_muller import all_qubits
from rm_hw.devices.device import Device
from rm_hw.layout.layout import Layout, Tree
from rm_hw.layout.routing import Router
from rm_hw.schemes.lean import trees as lean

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


def _with_data_moved(device: Device, layout: Layout, rng: random.Random) -> Layout | None:
    """One data qubit steps aside or changes places. The trees that it disturbs are routed again."""
    data, which = list(layout.data[0]), rng.randrange(len(layout.data[0]))
    old = new = data[which]
    for _ in range(rng.choice((1, 1, 2, 2, 3))):
        new = rng.choice(list(device.graph[new]))
    moved = [new if qubit == old else old if qubit == new else qubit for qubit in data]
    numbers = gf2.mask(j for j, (a, b) in enumerate(zip(data, moved), 1) if a != b)
    trees = {c: t for c, t in layout.trees.items() if not c[1] & numbers and new not in t.nodes}
    return _repaired(device, Layout((tuple(moved),), layout.checks, trees), rng)


def _with_other_plane(device: Device, layout: Layout, rng: random.Random) -> Layout | None:
    """One gauge check, or one fan-out, takes another support that does the same job."""
    name = rng.choice(("gauge", "encode"))
    supports = list(layout.checks[name])
    which, steane = rng.randrange(len(supports)), all_qubits(3)
    old = supports[which]
    if name == "gauge":
        supports[which] = rng.choice([p for p in PLANES if p & steane == old & steane])
        trees = {c: t for c, t in layout.trees.items() if c != ("Z", old)}
        return _repaired(
            device, Layout(layout.data, {**layout.checks, name: tuple(supports)}, trees), rng
        )
    block = lean.BLOCKS[0 if old & steane else 1]
    supports[which] ^= rng.choice([s for s in supports[block] if s != old])
    trees = {c: t for c, t in layout.trees.items() if c != ("X", old)}
    changed = Layout(layout.data, {**layout.checks, name: tuple(supports)}, trees)
    return lean.with_new_encoder(device, changed, block, rng) if supports[which] in PLANES else None


def _repaired(device: Device, layout: Layout | None, rng: random.Random) -> Layout | None:
    """A lean layout with the trees that it lacks."""
    for block in lean.BLOCKS:
        if layout is not None:
            lacking = [s for s in layout.checks["encode"][block] if ("X", s) not in layout.trees]
            layout = lean.with_new_encoder(device, layout, block, rng, lacking)
    if layout is None:
        return None
    lacking = [i for i, s in enumerate(layout.checks["gauge"]) if ("Z", s) not in layout.trees]
    return lean.with_new_checks(device, layout, rng, lacking)


def mutated(device: Device, layout: Layout, cat: bool, rng: random.Random) -> Layout | None:
    """A neighbour of the layout, or None if the change drawn is not possible."""
    if not lean.is_lean(layout):
        return _mutated(device, layout, cat, rng)
    draw, block = rng.random(), rng.choice(lean.BLOCKS)
    if draw < 0.3:
        only = [rng.choice(layout.checks["encode"][block])] if draw < 0.15 else None
        changed = lean.with_new_encoder(device, layout, block, rng, only)
    elif draw < 0.35:
        changed = lean.with_new_checks(device, layout, rng, [rng.randrange(4)])
    elif draw < 0.55:
        changed = _with_data_moved(device, layout, rng)
    elif draw < 0.7:
        changed = _with_other_plane(device, layout, rng)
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
