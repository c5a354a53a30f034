"""Tables of single faults: all that could happen, or those of a noise model with their rates."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rm_hw.native.circuit import Tape
from rm_hw.noise.model import KINDS, Channel, kind_of

X, Z, Y, FLIPPED_RESULT = 1, 2, 3, 16
"""A fault's code: two bits for the Pauli on its first qubit, two for its second, one for a flip."""

_CODES = dict(zip(KINDS, [(X, Y, Z), tuple(range(1, 16)), (X,), (FLIPPED_RESULT,), (X, Y, Z)]))
_LONGEST_ODDS = 1e-16

_Row = tuple[int, int, int, int, int, float]


@dataclass(frozen=True)
class Faults:
    """One entry for each fault, which strikes at the end of its moment.

    Attributes:
        qubits: two to a fault; one on a single qubit names it twice.
        kind: an index into `KINDS`.
        weight: a Poisson rate for noise, or the number of slots for which the entry stands.
    """

    moment: NDArray[np.intp]
    qubits: NDArray[np.intp]
    code: NDArray[np.intp]
    kind: NDArray[np.intp]
    weight: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.moment)

    def describe(self, index: int, tape: Tape) -> str:
        code, (a, b) = int(self.code[index]), self.qubits[index]
        number = int(self.moment[index])
        op = next((op for op in tape.moments[number] if a in op.qubits), None)
        if op and code == FLIPPED_RESULT:
            return f"a flipped result of {op.detail!r} in moment {number}"
        parts = [(code & 3, a), (code >> 2, b)]
        paulis = " ".join(f"{'IXZY'[pauli]} on {tape.qubits[q]}" for pauli, q in parts if pauli)
        return f"{paulis} {f'after the {kind_of(op)}' if op else 'while idle'} in moment {number}"


def _table(rows: list[_Row]) -> Faults:
    table = np.array(rows, float).reshape(-1, 6)
    whole = table[:, :5].astype(np.intp)
    return Faults(whole[:, 0], whole[:, 1:3], whole[:, 3], whole[:, 4], table[:, 5])


def every_fault(tape: Tape) -> Faults:
    """Each Pauli after each gate, reset and idle slot, and each flipped result.

    A qubit's consecutive idle slots are one entry, since a fault does the same in any of them.
    """
    rows: list[_Row] = []
    free_from = [0] * len(tape.qubits)

    def idle_until(number: int, qubit: int) -> None:
        if slots := number - free_from[qubit]:
            decay = KINDS.index("decay")
            rows.extend((free_from[qubit], qubit, qubit, code, decay, slots) for code in (X, Y, Z))
        free_from[qubit] = number + 1

    for number, moment in enumerate(tape.moments):
        for op in moment:
            for qubit in op.qubits:
                idle_until(number, qubit)
            kind, a, b = kind_of(op), op.qubits[0], op.qubits[-1]
            codes = (X, Y, Z) if kind == "reset" else _CODES[kind]
            rows.extend((number, a, b, code, KINDS.index(kind), 1) for code in codes)
    for qubit in range(len(tape.qubits)):
        idle_until(len(tape.moments), qubit)
    return _table(rows)


def _rates(channel: Channel) -> list[float]:
    """Rates at which independent Paulis, multiplied together, make exactly this channel."""

    def shrinkage(loss: float) -> float:
        return -math.log1p(-min(loss, 1 - _LONGEST_ODDS))

    if channel.kind == "decay":
        px, py, pz = channel.strength
        of_x, of_y, of_z = (shrinkage(2 * p) for p in (py + pz, px + pz, px + py))
        return [(of_x + of_y + of_z - 2 * own) / 4 for own in (of_x, of_y, of_z)]
    n = len(_CODES[channel.kind])
    return [shrinkage(channel.strength[0] * (n + 1) / n) / (n + 1)] * n


def noise_faults(channels: Iterable[Channel]) -> Faults:
    return _table(
        [
            (c.moment, c.qubits[0], c.qubits[-1], code, KINDS.index(c.kind), rate)
            for c in channels
            for code, rate in zip(_CODES[c.kind], _rates(c))
            if rate > 0
        ]
    )
