"""The steps of a simulation. Each acts on rows of a table that has a bit for each shot."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rm_hw.bits.formulas import Netlist
from rm_hw.simulation.layers import Layer
from rm_hw.simulation.reference import Pauli


class Xor(NamedTuple):
    row: int
    source: int


class Clear(NamedTuple):
    row: int


class Record(NamedTuple):
    """A result is the frame's X on the measured qubit, inverted if the reference run gave 1."""

    row: int
    source: int
    inverted: bool


class ApplyFaults(NamedTuple):
    slot: int


class SetResults(NamedTuple):
    """Applies faults that set a result to `value`, whatever it was."""

    slot: int
    value: bool


class TossCoin(NamedTuple):
    """A 50:50 result. Where the coin is 1, these rows flip."""

    rows: list[int]
    coin: int


class MeasureLogical(NamedTuple):
    """A result whose odds depend on the logical state. Where it is 1, these rows flip."""

    rows: list[int]
    observable: Pauli
    kick: Pauli


class ApplyFixes(NamedTuple):
    """`rows[i]` flip in the shots where the i-th of the conditions holds."""

    conditions: Netlist
    rows: list[list[int]]


class PassLayer(NamedTuple):
    """`errors[i]` lists the rows whose XOR is bit i of the error; `z_rows` are the pivots'."""

    layer: Layer
    errors: list[list[int]]
    z_rows: list[int]
    moment: int


FrameStep = (
    Xor
    | Clear
    | Record
    | ApplyFaults
    | SetResults
    | TossCoin
    | MeasureLogical
    | ApplyFixes
    | PassLayer
)


def prune(
    steps: Sequence[FrameStep], results: NDArray[np.bool_]
) -> tuple[list[FrameStep], NDArray[np.bool_]]:
    """The steps that can reach a result, and for each slot the rows in which a fault can.

    Args:
        results: by row, whether it is read at the end.
    """
    live, kept, by_slot = results.copy(), list[FrameStep](), []
    for step in reversed(steps):
        if isinstance(step, Xor | Clear) and not live[step.row]:
            continue
        if isinstance(step, Xor | Record):
            live[step.source] = True
        elif isinstance(step, Clear):
            live[step.row] = False
        elif isinstance(step, PassLayer):
            live[[row for rows in step.errors for row in rows]] = True
        elif isinstance(step, ApplyFaults | SetResults):
            by_slot.append(live.copy())
        kept.append(step)
    return kept[::-1], np.array(by_slot[::-1], bool).reshape(-1, len(results))
