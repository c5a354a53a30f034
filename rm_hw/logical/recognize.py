"""Telling from a gate's matrix which logical gates it is, so that its spelling does not matter."""

from collections.abc import Iterator
from functools import cache
from itertools import combinations, product

import numpy as np

from rm_hw.logical.gates import MATRICES, Matrix, Step, inverse, phase_words, unitary

WIDEST = 3
"""The most qubits on which a gate is recognized."""
GATE_SET = "X, Y, Z, H, S, T, CNOT, CZ, CS, CCZ, Toffoli and their inverses"

_TOLERANCE = 1e-6
_SWAP = (Step("CNOT", (0, 1)), Step("CNOT", (1, 0)), Step("CNOT", (0, 1)))
_CONTROLLED = {
    word: [Step(gate, (0, 1) if gate.startswith("C") else (1,)) for gate in words.split()]
    for word, words in {
        **{word: f"C{word}" for word in ("Z", "S", "Sdg")},
        "X": "CNOT",
        "Y": "Sdg CNOT S",
        "H": "S H T CNOT Tdg H Sdg",
    }.items()
}
"""The steps of each one-qubit gate on qubit 1, when qubit 0 controls it."""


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
        return spellings[nearest] if _equal_up_to_phase(matrix, matrices[nearest]) else None
    for there in _frames(qubits):
        turn = unitary(there, qubits)
        if (steps := _diagonal(turn @ matrix @ turn.conj().T)) is not None:
            if steps == (Step("CZ", (0, 1)),) and qubits == 2:
                target, before = there[-1].qubits[0], there[:-1]
                return (*before, Step("CNOT", (1 - target, target)), *inverse(before))
            return (*there, *steps, *inverse(there))
    if qubits == 2:
        return _SWAP if _equal_up_to_phase(matrix, unitary(_SWAP, 2)) else _controlled(matrix)
    return None


def _frames(qubits: int) -> Iterator[list[Step]]:
    """Yields Clifford changes of basis that may make a gate diagonal, the simplest first.

    Each of them ends in an H.
    """
    turns = [
        [[Step(w, (q,)) for w in words] for words in (["H"], ["Sdg", "H"])] for q in range(qubits)
    ]
    yield from (turn for qubit_turns in turns for turn in qubit_turns)
    for a, b in combinations(range(qubits), 2):
        yield from ([*first, *second] for first, second in product(turns[a], turns[b]))
        if qubits == 3:  # a controlled SWAP is a Toffoli between two CNOTs
            yield [Step("CNOT", (b, a)), Step("H", (b,))]


def _controlled(matrix: Matrix) -> tuple[Step, ...] | None:
    """The steps of a controlled one-qubit gate, found word by word, or None for any other gate.

    There is no controlled T. Plain T and T dagger take turns in its place, so that they cancel
    where the control is 0, and a CS makes up for each T dagger where it is 1.
    """
    for control, target in ((0, 1), (1, 0)):
        blocks = np.moveaxis(matrix.reshape([2] * 4), (control, 2 + control), (0, 1))
        if np.abs(blocks[0, 1]).max() > _TOLERANCE:
            continue
        always, more = recognize(blocks[0, 0]), recognize(blocks[1, 1] @ blocks[0, 0].conj().T)
        if always is None or more is None:
            return None
        steps, odd = [step.on([1]) for step in always], False
        for word, _ in more:
            if word in ("T", "Tdg"):
                plain, odd = "Tdg" if odd else "T", not odd
                steps.append(Step(plain, (1,)))
                if word != plain:
                    steps += _CONTROLLED["S" if word == "T" else "Sdg"]
            else:
                steps += _CONTROLLED[word]
        steps = [step.on([control, target]) for step in steps]
        phase = _diagonal(matrix @ unitary(steps, 2).conj().T)
        return None if odd or phase is None else (*steps, *phase)
    return None


def _equal_up_to_phase(a: Matrix, b: Matrix) -> bool:
    return bool(np.abs(a - b * np.exp(1j * np.angle(np.vdot(b, a)))).max() < _TOLERANCE)


def _diagonal(matrix: Matrix) -> tuple[Step, ...] | None:
    """The phase gates that make up a diagonal matrix, or None if the gate set has none that do.

    A gate is peeled off for each set of qubits, after those for its subsets.
    """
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
    """The steps and matrices of one-qubit gates whose Euler angles are multiples of pi/4.

    Those with the fewest T, and then the fewest H, come first.
    """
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
