"""Errors that a shot has in superposition, because a later layer may interfere with them.

A layer turns an X error into a sum of Z errors. Those that cannot be drawn at once become *pending*
errors. Each has one bit of a *label*, and a shot is its frame times a sum over labels: the label's
pending errors, times the reference state with that label's own vector on the shadows.

Pending errors are kept commuting, so that their products need no order. No product of them is a
stabilizer or a logical operator, so the terms of the sum are orthogonal.
"""

from collections.abc import Callable, Sequence
from itertools import count
from typing import NamedTuple

import stim

from rm_hw.base.errors import InputError
from rm_hw.codes import gf2
from rm_hw.simulation.tableau import Pauli, Tableau

LABEL_BITS = 40


class Action(NamedTuple):
    """What a Pauli does to the reference state: it adds pending errors and acts on the shadows."""

    label: int
    shadows: Pauli


class Draw(NamedTuple):
    """The parity of a label in `mask` is drawn, and `bit` is then cleared and free.

    If the parity is 1, `kick` joins the frame.
    """

    mask: int
    bit: int
    kick: Pauli


class PendingErrors:
    """The pending errors, each under its bit of the label.

    In every method, `rows` is the list of the tableau's stabilizers.
    """

    def __init__(self, tableau: Tableau) -> None:
        self._tableau = tableau

    def __bool__(self) -> bool:
        return bool(self._tableau.carried)

    def _vectors(self) -> dict[int, int]:
        return {bit: self._tableau.vector(error) for bit, error in self._tableau.carried.items()}

    def errors(self) -> dict[int, Pauli]:
        return {bit: self._tableau.split(vector)[0] for bit, vector in self._vectors().items()}

    def flipping(self, qubit: int) -> int:
        """The label of the pending errors that flip this qubit's result."""
        return gf2.mask(bit for bit, error in self.errors().items() if error.x >> qubit & 1)

    def actions(self, vectors: Sequence[int], rows: Sequence[int]) -> list[Action | None]:
        """The action of each Pauli, or None for one that is a new error or involves the shadows."""
        tableau, pending = self._tableau, self._vectors()
        span, bits = gf2.Span([*map(tableau.without_shadows, rows), *pending.values()]), [*pending]

        def action(vector: int) -> Action:
            errors, stabilizers = divmod(span.solve(vector), 1 << len(rows))
            chosen, stabilizer = [bits[i] for i in gf2.ones(errors)], gf2.combine(rows, stabilizers)
            rest = tableau.string(vector)
            for bit in chosen:
                rest = tableau.carried[bit] * rest
            phase = rest.sign * tableau.sign(stabilizer)
            return Action(gf2.mask(chosen), tableau.split(stabilizer)[1]._replace(phase=phase))

        return [action(vector) if vector in span else None for vector in vectors]

    def _stabilizer(self, rows: Sequence[int], against: Sequence[int], clashes: int) -> int:
        """A stabilizer that anticommutes with just those of `against` that `clashes` chooses.

        It is free of shadows if it can be.
        """
        patterns = gf2.Span(self._tableau.clashes(row, against) for row in reversed(rows))
        return gf2.combine(rows[::-1], patterns.solve(clashes))

    def add(self, vector: int, rows: Sequence[int]) -> None:
        """Makes this Pauli a pending error, unless it already has an action."""
        if self.actions([vector], rows) != [None]:
            return
        tableau, others = self._tableau, list(self._vectors().values())
        if (bit := next(bit for bit in count() if bit not in tableau.carried)) == LABEL_BITS:
            raise InputError(
                f"The simulator follows at most {LABEL_BITS} errors in superposition. Measure the "
                "X stabilizers between the circuit's non-Clifford layers."
            )
        vector ^= self._stabilizer(rows, others, tableau.clashes(vector, others))
        tableau.carried[bit] = tableau.string(vector)

    def remove(self, bit: int) -> stim.PauliString:
        return self._tableau.carried.pop(bit)

    def draw(self, mask: int) -> Draw:
        """Gives up one pending error, so that the label's parity in the mask can be drawn.

        What is left pending has even parity in the mask.
        """
        bit, *others = gf2.ones(mask)
        error = self.remove(bit)
        for other in others:
            self._tableau.carried[other] *= error
        return Draw(mask, bit, self._tableau.split(self._tableau.vector(error))[0])

    def draw_all(self, shown: Callable[[Pauli], int]) -> list[Draw]:
        """Draws every parity of the label that the results will show.

        `shown` is a linear function that gives an error's visible effect, and each of its bits is
        such a parity.
        """
        draws = []
        while traces := {bit: t for bit, error in self.errors().items() if (t := shown(error))}:
            trace = next(iter(traces.values()))
            draws.append(self.draw(gf2.mask(b for b, t in traces.items() if t & trace & -trace)))
        return draws

    def kick_for(self, qubit: int, rows: Sequence[int]) -> int:
        """The stabilizer that flips a random result, and commutes with every pending error.

        Each pending error that would flip the result takes it on, and so no longer does.
        """
        tableau = self._tableau
        kick = self._stabilizer(rows, [tableau.on_chip(z=1 << qubit), *self._vectors().values()], 1)
        for bit in gf2.ones(self.flipping(qubit)):
            on_chip = tableau.string(tableau.without_shadows(kick))
            tableau.carried[bit] *= on_chip * tableau.sign(kick)
        return kick
