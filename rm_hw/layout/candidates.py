"""The placements that compiling tries, in a fixed order, when it is given no layout."""

import random
from collections.abc import Iterator
from functools import lru_cache

from rm_hw.codes.conversion import conversion
from rm_hw.codes.reed_muller import generator_rows
from rm_hw.devices.device import Device
from rm_hw.layout.layout import Layout
from rm_hw.layout.mapper import NoRoom
from rm_hw.layout.placement import Placer

_ATTEMPTS = 4
_STEPS = 3000


def placer_for(device: Device, least_m: int, most_m: int, scheme: str, cat: bool) -> Placer:
    """A placer for programs that move between RM(1,least_m) and RM(1,most_m)."""
    supports = None
    if (least_m, most_m, scheme) != (3, 4, "minimal"):
        supports = list(generator_rows(least_m)) + [
            support
            for m in range(least_m, most_m)
            for direction in ("forward", "backward")
            for checks in conversion(direction, m, scheme)
            for support in checks.supports
        ]
    placer = Placer(device, 2**most_m - 1, supports, cat)
    if len(placer.sites) < 2**most_m + 1:
        raise _too_small(device, 2**most_m - 1, len(placer.sites))
    return placer


def _too_small(device: Device, data: int, connected: int) -> NoRoom:
    return NoRoom(
        f"The device {device.name} is too small: it has {connected} connected qubits, and the "
        f"experiment needs {data} for data and more for ancillas. Choose a larger device, such as "
        "grid-12x12 or all-to-all."
    )


@lru_cache(maxsize=64)
def _annealed(
    device: Device, least_m: int, most_m: int, scheme: str, cat: bool, seed: int
) -> Layout:
    placer, rng = placer_for(device, least_m, most_m, scheme, cat), random.Random(seed)
    return placer.layout(placer.anneal(placer.spread_out(rng), _STEPS, 2.0, rng))


def candidates(
    device: Device, least_m: int, most_m: int, scheme: str, gadget: str, blocks: int = 1
) -> Iterator[Layout]:
    """The same arguments always give the same layouts."""
    n = 2**most_m - 1
    if len(device.qubits) <= n * blocks:
        raise _too_small(device, n * blocks, len(device.qubits))
    if device.couplers is None:
        yield Layout(tuple(device.qubits[n * b : n * (b + 1)] for b in range(blocks)))
        return
    for seed in range(_ATTEMPTS):
        yield _annealed(device, least_m, most_m, scheme, gadget == "shor", seed)
