"""What a transversal non-Clifford layer does to a code state that carries an X error.

The layer multiplies each codeword by a phase. A Walsh transform over the X stabilizers writes
that as a sum, over X syndromes, of a Z error with that syndrome times a logical Z rotation. If
the results will tell the terms apart, they cannot interfere, and one may be drawn at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from rm_hw.codes import gf2
from rm_hw.simulation.reference import BlockCode

_NEGLIGIBLE = 1e-12
_TABLE_BITS = 12
"""If errors have at most this many bits, the effects of them all are worked out at once."""


class Odds:
    """Rows of probabilities over some options."""

    def __init__(self, probabilities: NDArray[np.float64]) -> None:
        self.probabilities = np.where(probabilities > _NEGLIGIBLE, probabilities, 0.0)

    @cached_property
    def _equal_shares(self) -> NDArray[np.uint8] | None:
        """Each row's options, repeated in proportion to their odds, or None if that is inexact."""
        rows, width = self.probabilities.shape
        shares = np.rint(self.probabilities * width)
        if not np.allclose(shares, self.probabilities * width, rtol=0, atol=_NEGLIGIBLE):
            return None
        return np.repeat(
            np.tile(np.arange(width, dtype=np.uint8), rows), shares.astype(int).ravel()
        )

    def draw(self, rows: NDArray[np.intp], rng: np.random.Generator) -> NDArray[np.uint8]:
        width = self.probabilities.shape[1]
        if self._equal_shares is not None:
            share = np.frombuffer(rng.bytes(len(rows)), np.uint8) & np.uint8(width - 1)
            return self._equal_shares.take(rows * width + share)
        bounds = np.cumsum(self.probabilities, axis=1)
        chance, drawn = rng.random(len(rows)), np.zeros(len(rows), np.uint8)
        for bound in (bounds / bounds[:, -1:]).T[:-1]:
            drawn += chance >= bound.take(rows)
        return drawn

    @cached_property
    def possible(self) -> tuple[NDArray[np.uint8], NDArray[np.intp]]:
        """Each row's options with the possible ones first, and how many those are."""
        impossible = self.probabilities == 0
        order = np.argsort(impossible, axis=1, kind="stable").astype(np.uint8)
        return order, np.count_nonzero(~impossible, axis=1)


@dataclass(frozen=True)
class LayerEffects:
    """What a layer does to each of some X errors.

    Attributes:
        odds: by error, the chance of each syndrome.
        amplitudes: by error, the amplitude of each syndrome on logical zero.
        rotation, phases: logical one gains the phase `phases[rotation[error, syndrome]]`.
    """

    odds: Odds
    amplitudes: NDArray[np.complex128]
    rotation: NDArray[np.intp]
    phases: NDArray[np.complex128]


class Layer:
    """Z rotations by `exponents` on the qubits of one block.

    An error is given modulo the X stabilizers, by its bits on the `free` qubits. Bit i of a
    syndrome stands for Z on the i-th of the `pivots`.
    """

    def __init__(self, code: BlockCode, exponents: Sequence[float]) -> None:
        self.code = code
        self.pivots = list(code.x_stabilizers)
        self.free = [i for i in range(len(exponents)) if i not in code.x_stabilizers]
        self._exponents = list(exponents)

    @cached_property
    def _table(self) -> LayerEffects:
        return self.effects(np.arange(2 ** len(self.free)))

    def look_up(self, errors: NDArray[np.integer]) -> tuple[LayerEffects, NDArray[np.intp]]:
        """A table of effects that covers these errors, and each error's row in it."""
        if len(self.free) <= _TABLE_BITS:
            return self._table, errors.astype(np.intp)
        distinct, rows = np.unique(errors, return_inverse=True)
        return self.effects(distinct), rows

    def after(self, error: int) -> tuple[NDArray[np.float64], NDArray[np.complex128]]:
        """For this X error, each syndrome's chance and the phase that logical one then gains."""
        effects, (row,) = self.look_up(np.array([error]))
        return effects.odds.probabilities[row], effects.phases[effects.rotation[row]]

    def effects(self, errors: NDArray[np.integer]) -> LayerEffects:
        generators = list(self.code.x_stabilizers.values())
        size = 2 ** len(generators)
        words = np.array([word ^ self.code.offset for word in gf2.all_sums(generators)], "u8")
        spread = np.zeros(len(errors), np.uint64)
        for bit, position in enumerate(self.free):
            flipped = errors.astype(np.uint64) >> np.uint64(bit) & np.uint64(1)
            spread |= flipped << np.uint64(position)
        strings = spread[:, None] ^ words
        angle = np.zeros(strings.shape)
        for exponent in set(self._exponents):
            chosen = gf2.mask(i for i, power in enumerate(self._exponents) if power == exponent)
            angle += np.pi * exponent * np.bitwise_count(strings & np.uint64(chosen))
        amplitude = np.exp(1j * angle) @ scipy.linalg.hadamard(size) / size
        # Logical one has the complementary strings, and so the conjugate amplitude but for a
        # constant. The pivots' own Z errors flip its sign once each.
        half_turns = sum(self._exponents) - 2 * np.angle(amplitude) / np.pi
        half_turns += np.bitwise_count(np.arange(size))
        odds = Odds(np.abs(amplitude) ** 2)
        half_turns = np.where(odds.probabilities > 0, np.round(half_turns % 2, 12) % 2, 0)
        distinct, rotation = np.unique(half_turns, return_inverse=True)
        phases = np.exp(1j * np.pi * distinct)
        return LayerEffects(odds, amplitude, rotation.reshape(half_turns.shape), phases)
