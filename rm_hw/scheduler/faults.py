"""The quick fault follower: what each fault of a schedule does, found by walking it backward.

It steers the search, and proves nothing. The verifier shares no code with it.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rm_hw.circuits import cliffords
from rm_hw.circuits.kinds import CLIFFORD, CZ, MEASURE, PHASE, RESET, SETTLE
from rm_hw.layout.chip import Chip
from rm_hw.scheduler.packing import Ints, Schedule

_PAULIS = "IXZY"
"""The Paulis, in an order in which multiplying two is the XOR of their positions."""


@cache
def _images() -> Ints:
    """For each numbered Clifford gate, the Paulis that it makes of X and of Z."""
    return np.array([list(map(_PAULIS.index, cliffords.images(n))) for n in cliffords.numbered()])


class FaultEffects(NamedTuple):
    """What each fault flips, as a bit mask. The effect of two faults is the XOR of theirs.

    Attributes:
        by_row: from the last row back, the effects of X and Z on its first site, then on its
            second. The faults come just before the row, and for a reset just after it.
        coins: the effects of Z errors on sites in |0>. Those errors do nothing, so what they flip
            is random.
        of_z: the effect of Z just after each row that is a non-Clifford rotation.
    """

    by_row: list[int]
    coins: list[int]
    of_z: dict[int, int]


def effects_in(
    schedule: Schedule,
    x: list[int],
    z: list[int],
    seen: Sequence[int] = (),
    openings: Ints | None = None,
    as_s: Sequence[int] = (),
) -> FaultEffects:
    """The effects of all faults. Feed-forward is left out, as if its fix were kept in software.

    Args:
        x, z: the effects of an X error, and of a Z error, on each site at the end.
        seen: each row's effect if its measurement is flipped, or if X meets its rotation.
        openings: one-qubit gates in place of the schedule's.
        as_s: the rows whose rotation acts as S. Any other acts as nothing.
    """
    x, z, by_row, coins, of_z = [*x, 0], [*z, 0], list[int](), list[int](), dict[int, int]()
    images = _images()[schedule.openings if openings is None else openings]
    turns = np.where(images[..., 0] == 1, images[..., 1] - 2, images[..., 0] * 4 + images[..., 1])
    columns = schedule.kinds, *schedule.sites.T, *turns.T
    row = len(schedule.kinds)
    for kind, a, b, turn_a, turn_b in zip(*(column[::-1].tolist() for column in columns)):
        row -= 1
        xa, za = x[a], z[a]
        if kind == CZ:
            xb, zb = x[b] ^ za, z[b]
            xa ^= zb
            by_row += xa, za, xb, zb
            if not turn_b:
                x[b] = xb
            elif turn_b == 9:  # H, by far the commonest
                x[b], z[b] = zb, xb
            else:
                x[b], z[b] = _turned(xb, zb, turn_b)
        else:
            if kind == MEASURE:
                xa, za = seen[row], 0
            elif kind == PHASE:
                of_z[row] = za
                xa ^= seen[row] ^ (za if row in as_s else 0)
            by_row += xa, za, 0, 0
            if kind == RESET:
                coins.append(za)
                xa = za = 0
        if not turn_a:
            x[a], z[a] = xa, za
        else:
            x[a], z[a] = (za, xa) if turn_a == 9 else _turned(xa, za, turn_a)
    return FaultEffects(by_row, [coin for coin in coins + z if coin], of_z)


def _turned(x: int, z: int, turn: int) -> tuple[int, int]:
    """The effects of X and Z before a gate. `turn` is 4 times the image of X, plus that of Z."""
    after = 0, x, z, x ^ z
    return (x, x ^ z) if turn == 1 else (after[turn >> 2], after[turn & 3])


def rates_in(schedule: Schedule, chip: Chip) -> NDArray[np.float64]:
    """The chance of each fault, by its row and by the Pauli on each of the row's two sites.

    It includes the wait and the one-qubit gate before the row. Every result is taken to be 0.
    """
    noise, kinds, sites, slots = chip.error_rates, schedule.kinds, schedule.sites, schedule.slots
    counts = np.zeros((len(schedule.moment_kinds) + 1, 6))
    counts[np.arange(1, len(counts)), schedule.moment_kinds] = 1
    so_far = counts.cumsum(axis=0)
    gated = schedule.openings > 0
    busy = int(noise.while_busy)
    ends = (schedule.moments + np.where(kinds == SETTLE, 1, busy * (kinds != MEASURE)))[:, None]
    after_gate = so_far[np.maximum(ends, slots + 1)] - so_far[slots + 1 - busy * gated]
    before_gate = so_far[np.where(gated, slots, slots + 1)] - so_far[schedule.since + 1]
    if not noise.while_resting:
        before_gate[schedule.first] = 0
        after_gate[schedule.first & ~gated] = counts[schedule.moments + 1].repeat(2, 0)[
            (schedule.first & ~gated).ravel()
        ]
    flip, bias = noise.flip.T[sites], (noise.phase - noise.flip).T[sites]
    singles = np.zeros((len(kinds), 2, 4))
    singles += (
        ((after_gate + before_gate) * flip).sum(2) + gated * noise.failure[CLIFFORD, sites] / 3
    )[..., None]
    singles[..., 2] += (after_gate * bias).sum(2)
    singles[np.arange(len(kinds))[:, None], (0, 1), _images()[schedule.openings, 1]] += (
        before_gate * bias
    ).sum(2)
    singles[kinds == RESET] = 0
    failing = noise.failure[kinds, sites[:, 0]] * (kinds < CLIFFORD)
    flipping = (kinds == RESET) | (kinds == MEASURE)
    singles[:, 0, 1] += failing * flipping
    singles[:, 0] += (failing * ~flipping / 3)[:, None]

    rates, errors = np.zeros((len(kinds), 4, 4)), chip.errors
    pairs = sites[kinds == CZ].tolist()
    each = [chip.gate_price] * len(pairs) if chip.complete else [errors[a][b] for a, b in pairs]
    rates[kinds == CZ] = np.array(each)[:, None, None] / 15
    rates[:, :, 0] += singles[:, 0]
    rates[:, 0, :] += singles[:, 1]
    rates[:, 0, 0] = 0
    return rates
