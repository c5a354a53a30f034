"""One qubit's part in a CNOT or CZ between blocks: its gates, and what their faults do.

Each end is copied along the path to the middle, where a CZ joins the copies. A relay that holds
data hands its own value on first, so that it cancels:

    a - r - h - s - b      h to s,  a to r,  r to h,  h to s,  s with b,  and back again
"""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from rm_hw.codes import gf2
from rm_hw.layout.need import Joint
from rm_hw.logical.program import MAX_LOGICAL_QUBITS
from rm_hw.schemes.coherent.faults import LOGICAL, step_back
from rm_hw.schemes.coherent.gates import Pair, X, Z
from rm_hw.schemes.coherent.order import LARGE, STEANE, WAITING
from rm_hw.schemes.coherent.wiring import Wiring

Path = tuple[int, ...]

_HELD = {STEANE: range(1, 8), WAITING: (*range(1, 8), *range(9, 16)), LARGE: range(1, 16)}
_FIRST_FLAG = 1 << 8 * MAX_LOGICAL_QUBITS
"""An effect has a byte for each block, as in `faults`, and then the flags."""


class Holder(NamedTuple):
    """A data qubit that is not in |0>."""

    block: int
    number: int
    form: str


class Crossing(NamedTuple):
    """A link's gates, on positions along its path.

    Attributes:
        safe: whether no single fault in them could get through any program.
        heavy: how many faults leave an unflagged error on two qubits, which one more would hide.
    """

    gates: tuple[Pair, ...]
    safe: bool
    heavy: int


def holders(wirings: Sequence[Wiring], forms: Sequence[str]) -> dict[int, Holder]:
    return {
        wiring.sites[number - 1]: Holder(block, number, form)
        for block, (wiring, form) in enumerate(zip(wirings, forms))
        for number in _HELD[form]
    }


def _arm(nodes: Sequence[int], letter: int, holding: Sequence[bool]) -> list[Pair]:
    """Adds the first node's value of this letter to each of the others."""
    steps = [Pair(a, Z if i else letter, b, X) for i, (a, b) in enumerate(pairwise(nodes))]
    return [*(step for step in steps[:0:-1] if holding[step.a]), *steps]


def _gates(letters: tuple[int, int], holding: Sequence[bool]) -> list[Pair]:
    """The two arms meet as near the middle as they can, with an end or an ancilla at one tip."""
    last = len(holding) - 1
    clean = [i in (0, last) or not held for i, held in enumerate(holding)]
    meetings = (i for i in range(last) if clean[i] or clean[i + 1])
    left = min(meetings, key=lambda i: abs(2 * i + 1 - last))
    arms = [
        _arm(range(left + 1), letters[0], holding),
        _arm(range(last, left, -1), letters[1], holding),
    ]
    middle = Pair(left, Z if left else letters[0], left + 1, Z if left + 1 < last else letters[1])
    first, second = arms if clean[left] else arms[::-1]
    cancelling = [] if clean[left] and clean[left + 1] else [middle]
    return [*first, *cancelling, *second, middle, *second[::-1], *first[::-1]]


def _effects(position: int, holder: Holder | None) -> list[int]:
    """Of X and of Z. Beyond the Steane block X raises a flag, and Z flips the GHZ state's sign."""
    flag = _FIRST_FLAG << MAX_LOGICAL_QUBITS + position
    if holder is None:
        return [flag, 0]
    block, number, form = holder
    on_block, sign = (LOGICAL | number % 8) << 8 * block, (_FIRST_FLAG << block) * (number > 7)
    if form == LARGE:
        return [flag, on_block << 4 | sign]
    return [flag, sign] if number > 7 else [on_block, on_block << 4]


@cache
def _crossing(letters: tuple[int, int], passed: tuple[Holder | None, ...]) -> Crossing:
    """Later gates add the X and Z errors of the blocks together, so no sum may be logical."""
    gates = _gates(letters, [holder is not None for holder in passed])
    effects, safe, heavy = {i: _effects(i, holder) for i, holder in enumerate(passed)}, True, 0
    for gate in reversed(gates):
        for effect in step_back(gate, effects):
            if 0 < effect < _FIRST_FLAG:
                parts = {effect >> shift & 15 for shift in range(0, effect.bit_length(), 4)} - {0}
                safe = safe and LOGICAL not in gf2.Span(parts)
                heavy += any(part < LOGICAL for part in parts)
    return Crossing(tuple(gates), safe, heavy)


def crossing(joint: Joint, path: Path, held: Mapping[int, Holder]) -> Crossing:
    """`path` starts at the block that comes first in the layout."""
    letters = Z, X if joint.word == "CNOT" else Z
    in_order = joint.blocks[0] < joint.blocks[1]
    return _crossing(letters if in_order else letters[::-1], tuple(map(held.get, path)))
