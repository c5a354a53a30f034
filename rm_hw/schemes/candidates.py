"""The layouts that compiling tries, in a fixed order, when it is given none."""

import random
from collections.abc import Callable, Iterator
from functools import lru_cache, partial

from rm_hw.devices.device import Device
from rm_hw.layout import bundled
from rm_hw.layout.layout import Layout
from rm_hw.layout.mapper import NoRoom
from rm_hw.layout.need import Need
from rm_hw.layout.placement import Placer
from rm_hw.layout.region import Region
from rm_hw.schemes.scheme import Scheme

_WARM_ATTEMPTS, _WARM_STEPS = 2, 1000
COLD_START, WARM_START = 1.2, 0.4
"""Temperatures from which to anneal a random placement, and a good one."""


def too_small(device: Device, need: Need) -> NoRoom:
    return NoRoom(
        f"The device {device.name} is too small: the experiment needs "
        f"{need.data_qubits} data qubits and ancillas to join them, and found no "
        f"room among its {len(device.qubits)}. Choose a larger device, such as grid-12x12."
    )


def placer_for(scheme: Scheme, device: Device, need: Need) -> Placer:
    region = Region(device, need.data_qubits)
    if len(region.qubits) < need.data_qubits + 2:
        raise too_small(device, need)
    return Placer(region, need.blocks, need.block_size, partial(scheme.price, region, need))


def warm_starts(placer: Placer, device: Device, kind: str | None) -> list[list[int]]:
    """Copies of the bundled placements of this kind, cheapest first."""
    site = {qubit: i for i, qubit in enumerate(placer.region.qubits)}
    copies = [c for c in bundled.data_copies(device, kind) if all(qubit in site for qubit in c)]
    return sorted(([site[qubit] for qubit in copy] for copy in copies), key=placer.cost)


@lru_cache(maxsize=64)
def _annealed(scheme: Scheme, device: Device, need: Need, attempt: int) -> Layout | None:
    placer, rng = placer_for(scheme, device, need), random.Random(attempt)
    kind = scheme.bundled_kind(need) if attempt < _WARM_ATTEMPTS else None
    if len(starts := warm_starts(placer, device, kind)) > attempt:
        sites = placer.anneal(starts[attempt], _WARM_STEPS, WARM_START, rng)
    else:
        sites = placer.anneal(placer.spread_out(rng), scheme.effort.steps, COLD_START, rng)
    return scheme.completed(device, placer.layout(sites), rng)


_whole_copies = lru_cache(maxsize=64)(bundled.whole_copies)


def candidates(
    scheme: Scheme, device: Device, need: Need, safe: Callable[[Layout], bool]
) -> Iterator[Layout]:
    """The same arguments always give the same layouts. A new one is offered only if `safe`."""
    if len(device.qubits) <= need.data_qubits:
        return
    if device.couplers is None and scheme.routes_while_writing:
        n = need.block_size
        yield Layout(tuple(device.qubits[n * b : n * (b + 1)] for b in range(need.blocks)))
        return
    yield from _whole_copies(device, scheme.bundled_kind(need))[:1]
    for attempt in range(scheme.effort.attempts if device.couplers is not None else 0):
        if (layout := _annealed(scheme, device, need, attempt)) and safe(layout):
            yield layout
