"""One noiseless Clifford run, against which every shot is a Pauli frame and a small state vector.

The run leaves out the non-Clifford layers and the feed-forward, and takes 0 for every random
result. What a layer does to the logical qubits is carried by a few extra "shadow" qubits,
entangled so that each logical operator on the chip acts like some Pauli on them. A shot's state
is its frame times the reference state contracted with the shot's own vector on the shadows.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import stim

from rm_hw.base.errors import InputError
from rm_hw.codes import gf2

MAX_SHADOWS = 8
_SHADOWS = 2**MAX_SHADOWS - 1


class Pauli(NamedTuple):
    """Bit q of `x` and `z` is for qubit q, or for shadow q."""

    x: int
    z: int
    sign: int = 1


class Collapse(NamedTuple):
    """How a measurement goes.

    Attributes:
        result: the reference result.
        kick: if the result is random, the Pauli on the chip that leads to the other one.
        logical: if its odds depend on the shot's vector, the measured Pauli on the shadows, and
            the kick's part on them.
    """

    result: bool
    kick: Pauli | None = None
    logical: tuple[Pauli, Pauli] | None = None


class BlockCode(NamedTuple):
    """The code that a layer finds on its qubits, in which bit i is the layer's i-th qubit.

    Attributes:
        x_stabilizers: by a pivot qubit that is in no other.
        offset: the bit string that, plus the X stabilizers, gives the logical zero.
        logical_z: as a Pauli on the shadows.
    """

    x_stabilizers: dict[int, int]
    offset: int
    logical_z: Pauli


class Reference:
    def __init__(self, qubits: int) -> None:
        self.shadows = 0
        self._width = MAX_SHADOWS + qubits
        self._simulator = stim.TableauSimulator(seed=0)
        self._simulator.set_num_qubits(self._width)
        self._waiting: list[str] = []

    def gate(self, name: str, qubits: Sequence[int]) -> None:
        self._waiting.append(" ".join([name, *(str(MAX_SHADOWS + q) for q in qubits)]))

    @property
    def _state(self) -> stim.TableauSimulator:
        if self._waiting:
            self._simulator.do_circuit(stim.Circuit("\n".join(self._waiting)))
            self._waiting.clear()
        return self._simulator

    def _stabilizers(self) -> list[int]:
        """As x | z << width, shadows first. Those free of shadows generate all that are."""
        halves = (row.to_numpy(bit_packed=True) for row in self._state.canonical_stabilizers())
        return [
            int.from_bytes(x.tobytes(), "little")
            | int.from_bytes(z.tobytes(), "little") << self._width
            for x, z in halves
        ]

    def _split(self, vector: int) -> tuple[Pauli, Pauli]:
        """Its parts on the chip and on the shadows."""
        z, x = divmod(vector, 1 << self._width)
        return Pauli(x >> MAX_SHADOWS, z >> MAX_SHADOWS), Pauli(x & _SHADOWS, z & _SHADOWS)

    def _z_on(self, qubits: Sequence[int]) -> int:
        return gf2.mask(qubits) << (self._width + MAX_SHADOWS)

    def _sign(self, vector: int) -> int:
        z, x = divmod(vector, 1 << self._width)
        letters = [(0, 1, 3, 2)[(x >> q & 1) + 2 * (z >> q & 1)] for q in range(self._width)]
        return self._state.peek_observable_expectation(stim.PauliString(letters))

    def _shadow_of(self, vector: int, rows: Sequence[int]) -> Pauli | None:
        """The Pauli on the shadows that acts like this one on the chip."""
        on_chip = ~(_SHADOWS | _SHADOWS << self._width)
        span = gf2.Span(row & on_chip for row in rows)
        if vector not in span:
            return None
        stabilizer = gf2.combine(rows, span.solve(vector))
        return self._split(stabilizer)[1]._replace(sign=self._sign(stabilizer))

    def measure(self, qubit: int) -> Collapse:
        target = MAX_SHADOWS + qubit
        if certain := self._state.peek_z(target):
            return Collapse(certain < 0)
        rows = self._stabilizers()
        kick, on_shadows = self._split([row for row in rows if row >> target & 1][-1])
        logical = None
        if on_shadows.x or on_shadows.z:
            measured = self._shadow_of(self._z_on([qubit]), rows)
            assert measured is not None
            logical = measured, on_shadows
        self._state.postselect_z(target, desired_value=False)
        return Collapse(False, kick, logical)

    def layer(self, qubits: Sequence[int], where: str) -> BlockCode:
        """Finds the code on these qubits. X, or Z, on all of them must be its logical operators."""
        rows = self._stabilizers()
        xs = self._even_stabilizers(rows, gf2.mask(qubits) << MAX_SHADOWS)
        zs = self._even_stabilizers(rows, self._z_on(qubits))
        n = len(qubits)
        if n % 2 == 0 or n > 63 or len(xs) > 8 or len(xs) + len(zs) != n - 1:
            raise InputError(
                f"The non-Clifford gates in {where} do not cover one code block. The simulator "
                "is exact only for transversal gates, one block to a moment."
            )

        def local(support: int) -> int:
            return gf2.mask(i for i, qubit in enumerate(qubits) if support >> qubit & 1)

        checks = gf2.transpose([local(self._split(z)[0].z) for z in zs], n)
        offset = gf2.Span(checks).solve(gf2.mask(i for i, z in enumerate(zs) if self._sign(z) < 0))
        logical_z = self._shadow_of(self._z_on(qubits), rows) or self._new_shadow(qubits)
        if offset.bit_count() % 2:
            logical_z = logical_z._replace(sign=-logical_z.sign)
        systematic = gf2.Span(local(self._split(x)[0].x) for x in xs).systematic()
        return BlockCode(systematic, offset, logical_z)

    def _even_stabilizers(self, rows: Sequence[int], inside: int) -> list[int]:
        outside = ((row & ~inside) << 1 | gf2.dot(row, inside) for row in rows)
        return [gf2.combine(rows, choice) for choice in gf2.Span(outside).kernel]

    def _new_shadow(self, qubits: Sequence[int]) -> Pauli:
        if self.shadows == MAX_SHADOWS:
            raise InputError(
                f"The simulator follows at most {MAX_SHADOWS} logical qubits through T."
            )
        shadow, self.shadows = self.shadows, self.shadows + 1
        self._state.h(shadow)
        for qubit in qubits:
            self._state.cz(shadow, MAX_SHADOWS + qubit)
        return Pauli(1 << shadow, 0)


def times_pauli(vectors: np.ndarray, pauli: Pauli) -> np.ndarray:
    """Row vectors on the shadows, each multiplied from the right."""
    index = np.arange(vectors.shape[-1])
    signs = np.where(np.bitwise_count(index & pauli.z) & 1, -pauli.sign, pauli.sign)
    return vectors[..., index ^ pauli.x] * (signs * 1j ** (pauli.x & pauli.z).bit_count())
