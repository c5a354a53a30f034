"""Small random changes to a lean layout: its trees, its checks and its places."""

import random

from rm_hw.codes.equivalents import PLANES
from rm_hw.codes.reed_muller import all_qubits
from rm_hw.devices.device import Device
from rm_hw.layout import moves
from rm_hw.layout.layout import Layout
from rm_hw.schemes.lean.parts import EXTENSION, PARTS, STEANE
from rm_hw.schemes.lean.trees import made_safe, with_new_checks, with_new_encoder

_FREEDOM = moves.Freedom({"gauge": (range(4),)}, rerouting=False, free_roots=("Z",))
"""An X tree's root is its control."""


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
    part = STEANE if old & steane else EXTENSION
    supports[which] ^= rng.choice([s for s in supports[part] if s != old])
    trees = {c: t for c, t in layout.trees.items() if c != ("X", old)}
    changed = Layout(layout.data, {**layout.checks, name: tuple(supports)}, trees)
    return with_new_encoder(device, changed, part, rng) if supports[which] in PLANES else None


def _repaired(device: Device, layout: Layout | None, rng: random.Random) -> Layout | None:
    """A lean layout with the trees that it lacks."""
    for part in PARTS:
        if layout is not None:
            lacking = [s for s in layout.checks["encode"][part] if ("X", s) not in layout.trees]
            layout = with_new_encoder(device, layout, part, rng, lacking)
    if layout is None:
        return None
    lacking = [i for i, s in enumerate(layout.checks["gauge"]) if ("Z", s) not in layout.trees]
    return with_new_checks(device, layout, rng, lacking)


def varied(device: Device, layout: Layout, rng: random.Random) -> Layout | None:
    """A neighbour of the layout, or None if the change drawn is not possible."""
    draw, part = rng.random(), rng.choice(PARTS)
    if draw < 0.3:
        only = [rng.choice(layout.checks["encode"][part])] if draw < 0.15 else None
        changed = with_new_encoder(device, layout, part, rng, only)
    elif draw < 0.35:
        changed = with_new_checks(device, layout, rng, [rng.randrange(4)])
    elif draw < 0.55:
        changed = _repaired(device, moves.with_data_moved(device, layout, rng), rng)
    elif draw < 0.7:
        changed = _with_other_plane(device, layout, rng)
    else:
        changed = moves.varied(device, layout, _FREEDOM, rng)
    return made_safe(device, changed)
