"""A stabilizer state of the chip and of a few extra "shadow" qubits, with Paulis as integers.

A *vector* is x | z << width, with the shadows in the lowest bits of each half. It has no sign.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import stim

from rm_hw.codes import gf2

MAX_SHADOWS = 8
_SHADOWS = 2**MAX_SHADOWS - 1


class Pauli(NamedTuple):
    """A Pauli operator, in which bit q of `x` and `z` is for qubit q, or for shadow q."""

    x: int
    z: int
    phase: complex = 1


class Tableau:
    """The stabilizer state of the chip and the shadows. A qubit's number does not count shadows."""

    def __init__(self, qubits: int) -> None:
        self._width = MAX_SHADOWS + qubits
        self._simulator = stim.TableauSimulator(seed=0)
        self._simulator.set_num_qubits(self._width)
        self._waiting: list[str] = []
        self._carried: dict[int, stim.PauliString] = {}

    def gate(self, name: str, qubits: Sequence[int]) -> None:
        self._waiting.append(" ".join([name, *(str(MAX_SHADOWS + q) for q in qubits)]))

    def _catch_up(self) -> stim.TableauSimulator:
        if self._waiting:
            gates = stim.Circuit("\n".join(self._waiting))
            self._simulator.do_circuit(gates)
            self._carried.update({name: p.after(gates) for name, p in self._carried.items()})
            self._waiting.clear()
        return self._simulator

    @property
    def carried(self) -> dict[int, stim.PauliString]:
        """Paulis that the gates conjugate, with their signs. The caller adds and removes them."""
        self._catch_up()
        return self._carried

    def peek(self, qubit: int) -> int:
        """The expectation value of Z on this qubit."""
        return self._catch_up().peek_z(MAX_SHADOWS + qubit)

    def collapse_to_zero(self, qubit: int) -> None:
        self._catch_up().postselect_z(MAX_SHADOWS + qubit, desired_value=False)

    def entangle(self, shadow: int, qubits: Sequence[int]) -> None:
        """Entangles an unused shadow, so that Z on all these qubits acts like X on it."""
        state = self._catch_up()
        state.h(shadow)
        for qubit in qubits:
            state.cz(shadow, MAX_SHADOWS + qubit)

    def stabilizers(self) -> list[int]:
        """The stabilizer generators. Those free of shadows come last, and generate all such."""
        return [self.vector(row) for row in self._catch_up().canonical_stabilizers()]

    def sign(self, vector: int) -> int:
        """The sign with which this vector is a stabilizer."""
        return self._catch_up().peek_observable_expectation(self.string(vector))

    def vector(self, string: stim.PauliString) -> int:
        x, z = (int.from_bytes(h.tobytes(), "little") for h in string.to_numpy(bit_packed=True))
        return x | z << self._width

    def string(self, vector: int) -> stim.PauliString:
        octets = -(-self._width // 8)
        halves = divmod(vector, 1 << self._width)
        z, x = (np.frombuffer(half.to_bytes(octets, "little"), np.uint8) for half in halves)
        return stim.PauliString.from_numpy(xs=x, zs=z, num_qubits=self._width)

    def on_chip(self, x: int = 0, z: int = 0) -> int:
        """The vector with X and Z on the qubits in these masks."""
        return (x | z << self._width) << MAX_SHADOWS

    def without_shadows(self, vector: int) -> int:
        return vector & ~(_SHADOWS | _SHADOWS << self._width)

    def split(self, vector: int) -> tuple[Pauli, Pauli]:
        """The vector's parts on the chip and on the shadows."""
        z, x = divmod(vector, 1 << self._width)
        return Pauli(x >> MAX_SHADOWS, z >> MAX_SHADOWS), Pauli(x & _SHADOWS, z & _SHADOWS)

    def clashes(self, vector: int, others: Sequence[int]) -> int:
        """A mask in which bit i is set if the vector anticommutes with `others[i]`."""
        z, x = divmod(vector, 1 << self._width)
        return gf2.overlaps(z | x << self._width, others)
