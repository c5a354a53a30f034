"""The layouts that compiling tries, in a fixed order, when it is given none."""

import math
import random
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache, partial
from itertools import accumulate, islice, pairwise
from typing import TypeVar

from rm_hw.devices.device import Device
from rm_hw.layout import bundled
from rm_hw.layout.layout import Layout
from rm_hw.layout.mapper import NoRoom
from rm_hw.layout.need import Need
from rm_hw.layout.placement import Placer
from rm_hw.layout.region import Region
from rm_hw.schemes.scheme import Scheme

Built = TypeVar("Built")

_WARM_ATTEMPTS, _WARM_STEPS = 2, 1000
WARM_START = 0.4
"""The temperature from which to anneal a good placement."""
_RIVALS = 3


def cold_start(placer: Placer) -> float:
    """The temperature from which to anneal a random placement."""
    return 4.0 if placer.region.sparse else 1.2


def _too_small(device: Device, need: Need, connected: int) -> NoRoom:
    has = f"{len(device.qubits)} working qubits"
    if connected < len(device.qubits):
        has += f", of which only {connected} are connected"
    return NoRoom(
        f"The device {device.name} is too small: the experiment needs {need.data_qubits} data "
        f"qubits and ancillas to join them, and it has {has}. Choose a larger device, such as "
        "grid-12x12."
    )


def placer_for(scheme: Scheme, device: Device, need: Need) -> Placer:
    region = Region(device, need, scheme.qubit_order(device))
    if len(region.qubits) < need.data_qubits + 2:
        raise _too_small(device, need, len(region.qubits))
    return Placer(region, need.sizes, partial(scheme.price, region, need))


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
        steps = max(scheme.effort.steps, scheme.effort.on_sparse * placer.region.sparse)
        steps *= len(need.blocks)
        sites = placer.anneal(placer.spread_out(rng), steps, cold_start(placer), rng)
    return scheme.completed(device, placer.layout(sites), need, rng)


@lru_cache(maxsize=64)
def _best_copy(scheme: Scheme, device: Device, need: Need) -> list[Layout]:
    return scheme.copies(device, need)[:1]


def _placements(
    scheme: Scheme, device: Device, need: Need, score: Callable[[Layout], float]
) -> Iterator[Layout | None]:
    """On a sparse chip they differ widely, so the first few come in the order of their scores."""
    attempts = max(1, scheme.effort.attempts // len(need.blocks))  # each takes so much longer
    rest = (_annealed(scheme, device, need, attempt) for attempt in range(attempts))
    if scheme.effort.on_sparse and device.is_sparse:
        first = islice(rest, _RIVALS)
        yield from sorted(first, key=lambda layout: score(layout) if layout else math.inf)
    yield from rest


def first_fit(
    scheme: Scheme,
    device: Device,
    need: Need,
    build: Callable[[Layout], Built],
    safe: Callable[[Layout], bool],
    score: Callable[[Layout], float],
) -> Built:
    """Builds on the first layout that serves. The same arguments always give the same one.

    Args:
        safe: whether a new layout is fault tolerant. Bundled ones are known to be.
        score: the scheme's estimate of a layout. Lower is better.
    """
    if len(device.qubits) <= need.data_qubits:
        raise _too_small(device, need, len(device.qubits))
    if device.couplers is None and scheme.routes_while_writing:
        bounds = pairwise([0, *accumulate(need.sizes)])
        return build(Layout(tuple(device.qubits[start:end] for start, end in bounds)))
    for layout in _best_copy(scheme, device, need):
        with suppress(NoRoom):
            return build(layout)
    if device.couplers is None:
        raise _too_small(device, need, len(device.qubits))
    failures = Counter[str]()
    for placed in _placements(scheme, device, need, score):
        if placed is None:
            failures["left no room for all the trees"] += 1
        elif not safe(placed):
            failures["let a single fault through"] += 1
        else:
            with suppress(NoRoom):
                return build(placed)
            failures["left no room for all the trees"] += 1
    causes = " and ".join(f"{count} {cause}" for cause, count in failures.items())
    mend = "leave out --distance" if need.distance > 2 else "try another scheme or gadget"
    raise NoRoom(
        f"Found no layout for --scheme {scheme.name} with --gadget {need.gadget} on {device.name}, "
        f"which has {len(device.qubits)} qubits and {len(device.couplers)} couplers. Of the "
        f"{failures.total()} placements tried, {causes}. A layout may still exist: give one with "
        f"--layout, or {mend}."
    )
