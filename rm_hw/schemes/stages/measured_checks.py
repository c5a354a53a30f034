"""What the schemes that measure their checks through trees of ancillas ask of a layout."""

import random
from collections.abc import Sequence
from functools import cache

import cirq
import numpy as np
from numpy.typing import NDArray

from rm_hw.base.options import Gadget
from rm_hw.codes import equivalents, symmetry
from rm_hw.codes.equivalents import PLANES
from rm_hw.codes.reed_muller import Support
from rm_hw.devices.device import Device
from rm_hw.layout import validation
from rm_hw.layout.layout import FAN_OUT, Checks, Layout, Tree
from rm_hw.layout.region import Prices

_BACKWARD_WEIGHT = 1.5
"""The backward checks' trees also prepare the block and its extension."""


def check_layout(layout: Layout, device: Device, sizes: Sequence[int], gadget: Gadget) -> None:
    def problem(basis: str, tree: Tree, data: Sequence[cirq.Qid]) -> str:
        return (
            validation.crossing_problem(tree, layout.data_qubits)
            or validation.coupling_problem(tree, data, device)
            or (validation.cat_problem(tree) if gadget == "shor" and basis != FAN_OUT else "")
        )

    validation.check_places(layout, device, sizes)
    validation.check_trees(layout, device, problem)
    validation.check_links(layout, device, layout.data_qubits, "data")


def cheapest(planes: Prices) -> tuple[float, Checks]:
    """The cost and the cheapest set of weight-4 checks that converts between 7 and 15 qubits."""
    cost, chosen = equivalents.cheapest_checks(planes, _BACKWARD_WEIGHT)
    supports = tuple(PLANES[i] for i in chosen)
    return cost, {"forward": supports[:8], "backward": supports[8:]}


@cache
def _images(supports: tuple[Support, ...]) -> NDArray[np.intp]:
    """What these checks become under the codes' symmetries, as indices into `PLANES`."""
    index = {plane: i for i, plane in enumerate(PLANES)}
    return np.array(
        [
            [index[symmetry.renumbered(support, new)] for support in supports]
            for new in symmetry.with_shifts()
        ]
    )


def cheapest_like(
    supports: tuple[Support, ...], planes: Prices
) -> tuple[float, tuple[Support, ...]]:
    """The cheapest sequence that differs from this one only in how the qubits are numbered."""
    costs = planes[_images(supports)].sum(axis=1)
    return float(costs.min()), tuple(PLANES[i] for i in _images(supports)[costs.argmin()])


def without_one(
    planes: Prices, current: Sequence[Support], out: Support, rng: random.Random
) -> Prices:
    """Shaken prices that favour the `current` checks, except for `out`, which they penalize."""
    shaken = planes * np.array([rng.uniform(0.6, 1.4) for _ in PLANES], np.float32)
    shaken[[PLANES.index(support) for support in current if support in PLANES]] /= 8
    if out in PLANES:
        shaken[PLANES.index(out)] *= 100
    return shaken


def reordered(supports: Sequence[Support], rng: random.Random) -> tuple[Support, ...]:
    """The Steane block's three X stabilizers, or the extension's four, in another order."""
    first, second = list(supports[:3]), list(supports[3:])
    rng.shuffle(rng.choice((first, second)))
    return (*first, *second)


def other_backward(
    current: Sequence[Support], planes: Prices, rng: random.Random
) -> tuple[Support, ...]:
    if rng.random() < 0.5:
        return reordered(current, rng)
    _, found = cheapest(without_one(planes, current, rng.choice(current), rng))
    new = [support for support in found["backward"] if support not in current]
    kept = (support if support in found["backward"] else new.pop(0) for support in current)
    return tuple(kept) if len(current) == 7 else found["backward"]
