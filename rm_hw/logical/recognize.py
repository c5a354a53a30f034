"""Telling from a gate's matrix which logical gates it is, so that its spelling does not matter."""

from functools import cache
from itertools import product

import numpy as np

from rm_hw.logical.gates import MATRICES, Matrix, Step, phase_words, unitary

WIDEST = 3
"""The most qubits on which a gate is recognized."""
GATE_SET = "X, Y, Z, H, S, T, CNOT, CZ, CS, CCZ, Toffoli and their inverses"

_TOLERANCE = 1e-6
_SWAP = (Step("CNOT", (0, 1)), Step("CNOT", (1, 0)), Step("CNOT", (0, 1)))


def recognize(matrix: Matrix) -> tuple[Step, ...] | None:
    """Steps on qubits 0, 1, ... that equal the matrix but for a global phase, if any are found."""
    qubits = len(matrix).bit_length() - 1
    if qubits > WIDEST or not np.isfinite(matrix).all():
        return None
    if (steps := _diagonal(matrix)) is not None:
        return steps
    if qubits == 1:
        spellings, matrices = _one_qubit_gates()
        overlaps = np.abs(np.einsum("kij,ij->k", matrices.conj(), matrix))
        nearest = int(np.argmax(overlaps > overlaps.max() - _TOLERANCE))
        return spellings[nearest] if _alike(matrix, matrices[nearest]) else None
    for target, (there, back) in product(range(qubits), (("H", "H"), ("Sdg H", "H S"))):
        before, after = ([Step(w, (target,)) for w in words.split()] for words in (there, back))
        turn = unitary(before, qubits)
        if (steps := _diagonal(turn @ matrix @ turn.conj().T)) is not None:
            if steps == (Step("CZ", (0, 1)),) and qubits == 2:
                return (*before[:-1], Step("CNOT", (1 - target, target)), *after[1:])
            return (*before, *steps, *after)
    return _SWAP if qubits == 2 and _alike(matrix, unitary(_SWAP, 2)) else None


def _alike(a: Matrix, b: Matrix) -> bool:
    return bool(np.abs(a - b * np.exp(1j * np.angle(np.vdot(b, a)))).max() < _TOLERANCE)


def _diagonal(matrix: Matrix) -> tuple[Step, ...] | None:
    """Peels off a phase gate for each set of qubits, a set's subsets before it."""
    left, count = np.diagonal(matrix).copy(), len(matrix).bit_length() - 1
    if np.abs(matrix - np.diag(left)).max() > _TOLERANCE:
        return None
    rows, steps = np.arange(len(left)), list[Step]()
    for ones in range(1, len(left)):
        qubits = tuple(q for q in range(count) if ones >> (count - 1 - q) & 1)
        angle = float(np.angle(left[ones] / left[0]))
        eighths = round(angle * 4 / np.pi)
        words = phase_words(len(qubits), eighths)
        if words is None or abs(angle - eighths * np.pi / 4) > _TOLERANCE:
            return None
        left[rows & ones == ones] *= np.exp(-1j * angle)
        steps += [Step(word, qubits) for word in words]
    return tuple(steps)


@cache
def _one_qubit_gates() -> tuple[list[tuple[Step, ...]], Matrix]:
    """Each gate whose Euler angles are multiples of pi/4, those with the fewest T and H first."""
    turns = [phase_words(1, eighths) or [] for eighths in range(8)]
    tilts = [["X"], ["Y"], ["H"], ["X", "H"], ["H", "T", "H"], ["X", "H", "T", "H"]]
    spellings = sorted(
        ([*first, *tilt, *last] for first, tilt, last in product(turns, tilts, turns)),
        key=lambda words: (words.count("T") + words.count("Tdg"), words.count("H"), len(words)),
    )
    matrices = [
        np.linalg.multi_dot([np.eye(2), *(MATRICES[word] for word in reversed(words))])
        for words in spellings
    ]
    return [tuple(map(Step, words)) for words in spellings], np.array(matrices)
