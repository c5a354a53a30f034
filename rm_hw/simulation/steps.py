"""The steps of a simulation. Each acts on rows of a table that has a bit for each shot."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rm_hw.bits.formulas import Netlist
from rm_hw.simulation.layers import Layer
from rm_hw.simulation.pending import Action
from rm_hw.simulation.tableau import Pauli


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
    """A step that applies the faults which set a result to `value`, whatever it was."""

    slot: int
    value: bool


class TossCoin(NamedTuple):
    """A 50:50 result. Where the coin is 1, these rows flip."""

    rows: list[int]
    coin: int


class MeasureLogical(NamedTuple):
    """A result whose odds depend on the logical state. Where it is 1, these rows flip.

    Attributes:
        flipping: the label of the pending errors that flip it.
    """

    rows: list[int]
    observable: Pauli
    kick: Pauli
    flipping: int


class MeasurePending(NamedTuple):
    """Results that would be coins, but whose Z acts as pending errors, so that terms interfere.

    Attributes:
        rows, coins: the rows that each result flips, and its coin, with the last result first.
        measured: in order, the action of each one's Z, and the label of the errors that flip it.
    """

    rows: list[list[int]]
    coins: list[int]
    measured: list[tuple[Action, int]]


class Settle(NamedTuple):
    """A step that draws parities of the label, each given by the mask and bit of a `Draw`.

    Where the i-th parity is 1, `rows[i]` flip.
    """

    parities: list[tuple[int, int]]
    rows: list[list[int]]


class ApplyFixes(NamedTuple):
    """Feed-forward, which flips `rows[i]` in the shots where the i-th condition holds."""

    conditions: Netlist
    rows: list[list[int]]


class PassLayer(NamedTuple):
    """A layer whose syndrome is drawn at once.

    `errors[i]` lists the rows whose XOR is bit i of the X error. `z_rows` are the rows of Z on
    the pivots.
    """

    layer: Layer
    errors: list[list[int]]
    z_rows: list[int]


class SplitLayer(NamedTuple):
    """A layer whose terms may interfere with others, so that their amplitudes are kept.

    Attributes:
        errors: as for `PassLayer`, and then a bit for each of `signs`.
        signs: an X error on the pivots gives each syndrome a sign. As far as that is no global
            phase, it is the sign that X on these pivots gives, where their bits are set.
        pending: each pending error's X part, on the free qubits and then on the pivots, by its bit.
        actions: the action of each syndrome's Z error.
        product: the action of a product of pending errors, if that becomes a logical operator here.
        settle: the step that draws what no later layer can interfere with.
    """

    layer: Layer
    errors: list[list[int]]
    signs: list[int]
    pending: dict[int, int]
    actions: list[Action]
    product: Action | None
    settle: Settle


EventStep = MeasureLogical | MeasurePending | Settle | PassLayer | SplitLayer
"""The steps that read or change the logical state."""

FrameStep = Xor | Clear | Record | ApplyFaults | SetResults | TossCoin | ApplyFixes | EventStep


def read_rows(step: EventStep) -> list[list[int]]:
    """For each bit of the X error that the step reads, the rows whose XOR is that bit."""
    return step.errors if isinstance(step, PassLayer | SplitLayer) else []


def drawn_rows(step: EventStep) -> list[list[int]]:
    """For each bit that the step draws, the rows that flip where that bit is 1."""
    if isinstance(step, PassLayer):
        return [[row] for row in step.z_rows]
    if isinstance(step, SplitLayer):
        return step.settle.rows
    return [step.rows] if isinstance(step, MeasureLogical) else step.rows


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
        elif isinstance(step, PassLayer | SplitLayer):
            live[[row for rows in step.errors for row in rows]] = True
        elif isinstance(step, ApplyFaults | SetResults):
            by_slot.append(live.copy())
        kept.append(step)
    return kept[::-1], np.array(by_slot[::-1], bool).reshape(-1, len(results))
