"""One qubit's part in a CNOT or CZ between blocks: its gates, and what their faults do.

Each end is copied along the path to the middle, where a CZ joins the copies. A relay that holds
data hands its own value on first, so that it cancels:

    a - r - h - s - b      h to s,  a to r,  r to h,  h to s,  s with b,  and back again
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import cirq

from rm_hw.codes import gf2
from rm_hw.layout.measure_last import Path
from rm_hw.layout.request import BlockGate
from rm_hw.logical.program import MAX_LOGICAL_QUBITS
from rm_hw.scheduler.faults import effects_in
from rm_hw.scheduler.packing import scheduled
from rm_hw.scheduler.timeline import Pair, Timeline, X, Z
from rm_hw.schemes.coherent.order import LARGE, STEANE, WAITING

LOGICAL = 8
_HELD = {STEANE: range(1, 8), WAITING: (*range(1, 8), *range(9, 16)), LARGE: range(1, 16)}
_FIRST_FLAG = 1 << 8 * MAX_LOGICAL_QUBITS
"""An effect has a byte for each block, and then the flags. The byte's halves are the X and the Z
error on the Steane block, each as its syndrome and its parity."""


class Holder(NamedTuple):
    """A data qubit that is not in |0>."""

    block: int
    number: int
    form: str


class Crossing(NamedTuple):
    """A link's gates, on positions along its path.

    Attributes:
        safe: whether no single fault in them could get through any program.
    """

    gates: tuple[Pair, ...]
    safe: bool


def holders(blocks: Sequence[Sequence[int]], forms: Sequence[str]) -> dict[int, Holder]:
    return {
        sites[number - 1]: Holder(block, number, form)
        for block, (sites, form) in enumerate(zip(blocks, forms))
        for number in _HELD[form]
    }


def _arm(nodes: Sequence[int], letter: int, holding: Sequence[bool]) -> list[Pair]:
    """The gates that add the first node's value of this letter to each of the others."""
    steps = [(a, Z if i else letter, b, X, False) for i, (a, b) in enumerate(pairwise(nodes))]
    return [*(step for step in steps[:0:-1] if holding[step[0]]), *steps]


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
    middle = (
        left,
        Z if left else letters[0],
        left + 1,
        Z if left + 1 < last else letters[1],
        False,
    )
    first, second = arms if clean[left] else arms[::-1]
    cancelling = [] if clean[left] and clean[left + 1] else [middle]
    back = [(*gate[:4], True) for gate in reversed(first + second)]
    return [*first, *cancelling, *second, middle, *back]


def _effects(position: int, holder: Holder | None) -> list[int]:
    """The effects of an X and of a Z error on one qubit of the path.

    Beyond the Steane block X raises a flag, and Z flips the GHZ state's sign.
    """
    flag = _FIRST_FLAG << MAX_LOGICAL_QUBITS + position
    if holder is None:
        return [flag, 0]
    block, number, form = holder
    on_block = (LOGICAL | number % 8) << 8 * block
    sign = _FIRST_FLAG << block if number > 7 else 0
    if form == LARGE:
        return [flag, on_block << 4 | sign]
    return [flag, sign] if number > 7 else [on_block, on_block << 4]


@lru_cache(maxsize=4096)
def _crossing(letters: tuple[int, int], passed: tuple[Holder | None, ...]) -> Crossing:
    """Later gates add the X and Z errors of the blocks together, so no sum may be logical."""
    gates = _gates(letters, [holder is not None for holder in passed])
    timeline = Timeline(cirq.LineQubit.range(len(passed)))
    timeline.add(gates)
    for site in range(len(passed)):
        timeline.settle(site)
    x, z = map(list, zip(*map(_effects, range(len(passed)), passed)))
    found = effects_in(scheduled(timeline), x, z).by_row
    sums = {e for i in range(0, len(found), 4) for e in gf2.all_sums(found[i : i + 4])}
    parts = (
        {effect >> shift & 15 for shift in range(0, effect.bit_length(), 4)}
        for effect in sums
        if effect < _FIRST_FLAG
    )
    return Crossing(tuple(gates), not any(LOGICAL in gf2.Span(errors) for errors in parts))


def crossing(block_gate: BlockGate, path: Path, held: Mapping[int, Holder]) -> Crossing:
    """The gates of one link, whose `path` starts at the block that comes first in the layout."""
    letters = Z, X if block_gate.word == "CNOT" else Z
    in_order = block_gate.blocks[0] < block_gate.blocks[1]
    return _crossing(letters if in_order else letters[::-1], tuple(map(held.get, path)))


def is_safe(uses: Iterable[tuple[BlockGate, Mapping[int, Holder]]], path: Path) -> bool:
    return all(crossing(block_gate, path, held).safe for block_gate, held in uses)
