"""One noiseless Clifford run, against which every shot is a Pauli frame and a small state vector.

The run leaves out the non-Clifford layers and the feed-forward, and takes 0 for every random
result. What a layer does to the logical qubits is carried by a few extra "shadow" qubits,
entangled so that each logical operator on the chip acts like some Pauli on them. A shot's state
is its frame times the reference state contracted with the shot's own vector on the shadows.
"""

from collections.abc import Sequence
from typing import NamedTuple

from rm_hw.base.errors import InputError
from rm_hw.codes import gf2
from rm_hw.simulation.pending import Action, PendingErrors
from rm_hw.simulation.tableau import MAX_SHADOWS, Pauli, Tableau


class Collapse(NamedTuple):
    """How a measurement goes.

    Attributes:
        result: the reference result.
        flipping: the label of the pending errors that flip it.
        kick: if the result is random, the Pauli on the chip that leads to the other one.
        action: the action of the measured Z, if the odds depend on the shot's state.
        on_shadows: the kick's part on the shadows.
    """

    result: bool
    flipping: int
    kick: Pauli | None = None
    action: Action | None = None
    on_shadows: Pauli = Pauli(0, 0)


class BlockCode(NamedTuple):
    """The code that a layer finds on its qubits, in which bit i is the layer's i-th qubit.

    Attributes:
        x_stabilizers: the X stabilizers, each keyed by a pivot qubit that is in no other.
        offset: the bit string with no pivot that, plus the X stabilizers, gives logical zero.
        logical_z: the logical Z, as a Pauli on the shadows.
    """

    x_stabilizers: dict[int, int]
    offset: int
    logical_z: Pauli


class Reference:
    def __init__(self, qubits: int) -> None:
        self.shadows, self._tableau = 0, Tableau(qubits)
        self.pending, self.gate = PendingErrors(self._tableau), self._tableau.gate

    def is_logical(self, qubit: int) -> bool:
        """Whether measuring this qubit now would measure the shadows alone."""
        if self._tableau.peek(qubit):
            return False
        z = self._tableau.on_chip(z=1 << qubit)
        (action,) = self.pending.actions([z], self._tableau.stabilizers())
        return action is not None and not action.label

    def measure(self, qubit: int) -> Collapse:
        """Measures a qubit in the reference run, taking 0 if the result is random.

        If the measured Z acts as pending errors, the first of them is pending no longer.
        """
        tableau, flipping = self._tableau, self.pending.flipping(qubit)
        if certain := tableau.peek(qubit):
            return Collapse(certain < 0, flipping)
        rows, z = tableau.stabilizers(), tableau.on_chip(z=1 << qubit)
        (action,) = self.pending.actions([z], rows) if self.shadows or self.pending else [None]
        if action and action.label:
            self.pending.remove(gf2.ones(action.label)[0])
        kick, on_shadows = tableau.split(self.pending.kick_for(qubit, rows))
        tableau.collapse_to_zero(qubit)
        return Collapse(False, flipping, kick, action, on_shadows)

    def layer(self, qubits: Sequence[int], where: str) -> tuple[BlockCode, Action | None]:
        """Finds the code on these qubits. X, or Z, on all of them must be its logical operators.

        If some pending errors multiply to the logical Z, the first of them is pending no longer.
        The action of their product then comes with the code.
        """
        tableau, block = self._tableau, gf2.mask(qubits)
        rows = tableau.stabilizers()
        xs = self._even_stabilizers(rows, tableau.on_chip(x=block))
        zs = self._even_stabilizers(rows, tableau.on_chip(z=block))
        n = len(qubits)
        if n % 2 == 0 or n > 63 or len(xs) > 8 or len(xs) + len(zs) != n - 1:
            raise InputError(
                f"The non-Clifford gates in {where} do not cover one code block. The simulator "
                "is exact only for transversal gates, one block to a moment."
            )

        def local(support: int) -> int:
            return gf2.mask(i for i, qubit in enumerate(qubits) if support >> qubit & 1)

        checks = gf2.transpose([local(tableau.split(z)[0].z) for z in zs], n)
        signs = gf2.mask(i for i, z in enumerate(zs) if tableau.sign(z) < 0)
        offset = gf2.Span(checks).solve(signs)
        systematic = gf2.Span(local(tableau.split(x)[0].x) for x in xs).systematic()
        for pivot, stabilizer in systematic.items():
            if offset >> pivot & 1:
                offset ^= stabilizer
        logical_z, product = self._logical_z(qubits, rows)
        if offset.bit_count() % 2:
            logical_z = logical_z._replace(phase=-logical_z.phase)
        return BlockCode(systematic, offset, logical_z), product

    def keep_pending(self, qubits: Sequence[int]) -> list[Action]:
        """Makes Z on each of these qubits pending. Entry s is the action of Z on the subset s."""
        rows = self._tableau.stabilizers()
        errors = [self._tableau.on_chip(z=1 << qubit) for qubit in qubits]
        for error in errors:
            self.pending.add(error, rows)
        return [action for action in self.pending.actions(gf2.all_sums(errors), rows) if action]

    def _even_stabilizers(self, rows: Sequence[int], inside: int) -> list[int]:
        outside = ((row & ~inside) << 1 | gf2.dot(row, inside) for row in rows)
        return [gf2.combine(rows, choice) for choice in gf2.Span(outside).kernel]

    def _logical_z(self, qubits: Sequence[int], rows: Sequence[int]) -> tuple[Pauli, Action | None]:
        (action,) = self.pending.actions([self._tableau.on_chip(z=gf2.mask(qubits))], rows)
        if action and not action.label:
            return action.shadows, None
        if self.shadows == MAX_SHADOWS:
            raise InputError(
                f"The simulator follows at most {MAX_SHADOWS} logical qubits through T."
            )
        shadow, self.shadows = self.shadows, self.shadows + 1
        product = None
        if action:
            # Z is these errors after `action.shadows`, and from here on it is X on the new shadow.
            self.pending.remove(gf2.ones(action.label)[0])
            x, z, phase = action.shadows
            product = Action(action.label, Pauli(x | 1 << shadow, z, 1 / phase))
        self._tableau.entangle(shadow, qubits)
        return Pauli(1 << shadow, 0), product
