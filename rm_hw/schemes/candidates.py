"""The layouts that compiling tries, in a fixed order, when it is given none."""

import random
from collections.abc import Callable, Iterator
from functools import lru_cache

from rm_hw.codes.conversion import conversion
from rm_hw.codes.reed_muller import generator_rows
from rm_hw.devices.device import Device
from rm_hw.layout import bundled
from rm_hw.layout.layout import Layout
from rm_hw.layout.mapper import NoRoom
from rm_hw.layout.placement import Placer
from rm_hw.layout.validation import Need
from rm_hw.schemes.lean import trees as lean

_WARM_ATTEMPTS, _WARM_STEPS = 2, 1000
_EFFORT, _LEAN_EFFORT = (4, 3000), (8, 1000)
"""Attempts, and annealing steps for each. Tight placements often leave lean no safe encoder."""
COLD_START, WARM_START = 1.2, 0.4
"""Temperatures from which to anneal a random placement, and a good one."""


def too_small(device: Device, need: Need) -> NoRoom:
    return NoRoom(
        f"The device {device.name} is too small: the experiment needs "
        f"{need.data_qubits * need.blocks} data qubits and ancillas to join them, and found no "
        f"room among its {len(device.qubits)}. Choose a larger device, such as grid-12x12."
    )


def placer_for(device: Device, need: Need) -> Placer:
    supports: list[int] | str = "lean" if need.scheme == "lean" else "minimal"
    if bundled.kind_of(need) is None:
        supports = list(generator_rows(need.least_m)) + [
            support
            for m in range(need.least_m, need.most_m)
            for direction in ("forward", "backward")
            for checks in conversion(direction, m, need.scheme)
            for support in checks.supports
        ]
    placer = Placer(device, need.data_qubits, supports, need.gadget == "shor")
    if len(placer.sites) < need.data_qubits + 2:
        raise too_small(device, need)
    return placer


def warm_starts(placer: Placer, device: Device, need: Need) -> list[list[int]]:
    """Copies of the bundled placements, cheapest first."""
    index = {qubit: i for i, qubit in enumerate(placer.sites)}
    copies = [c for c in bundled.data_copies(device, need) if all(qubit in index for qubit in c)]
    starts = [[index[qubit] for qubit in copy] for copy in copies]
    return sorted(starts, key=lambda sites: placer.price(sites)[0])


@lru_cache(maxsize=64)
def _annealed(device: Device, need: Need, attempt: int, steps: int) -> Layout | None:
    placer, rng = placer_for(device, need), random.Random(attempt)
    starts = warm_starts(placer, device, need) if attempt < _WARM_ATTEMPTS else []
    if len(starts) > attempt:
        sites = placer.anneal(starts[attempt], _WARM_STEPS, WARM_START, rng)
    else:
        sites = placer.anneal(placer.spread_out(rng), steps, COLD_START, rng)
    layout = placer.layout(sites)
    return lean.completed(device, layout, rng) if need.scheme == "lean" else layout


_whole_copies = lru_cache(maxsize=64)(bundled.whole_copies)


def candidates(device: Device, need: Need, safe: Callable[[Layout], bool]) -> Iterator[Layout]:
    """The same arguments always give the same layouts. A new one is offered only if `safe`."""
    n = need.data_qubits
    if len(device.qubits) <= n * need.blocks:
        return
    if device.couplers is None and need.scheme != "lean":
        yield Layout(tuple(device.qubits[n * b : n * (b + 1)] for b in range(need.blocks)))
        return
    yield from _whole_copies(device, need)[:1]
    attempts, steps = _LEAN_EFFORT if need.scheme == "lean" else _EFFORT
    for attempt in range(attempts if device.couplers is not None else 0):
        if (layout := _annealed(device, need, attempt, steps)) and safe(layout):
            yield layout
