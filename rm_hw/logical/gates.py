"""The logical gates, their matrices, and the steps that programs are made of."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.complex128]


class Step(NamedTuple):
    """A conversion or a logical gate, with the logical qubits that it acts on, controls first."""

    word: str
    qubits: tuple[int, ...] = (0,)

    def on(self, qubits: Sequence[int]) -> "Step":
        """The same step with each qubit i replaced by `qubits[i]`."""
        return Step(self.word, tuple([qubits[i] for i in self.qubits]))


CONVERSIONS = {"forward": 1, "backward": -1}
MEASURE = "measure"
"""The word of a last step that lists the qubits to measure, in order. The default is all."""

PHASES = {"Z": 1.0, "S": 0.5, "Sdg": -0.5, "T": 0.25, "Tdg": -0.25, "sqrtT": 0.125}
"""Each diagonal one-qubit gate as a power of Z."""
CONTROLLED_PHASES = {"CZ": 1.0, "CS": 0.5, "CSdg": -0.5, "CCZ": 1.0}

INVERSES = {a: b for w in ("S", "T", "CS") for a, b in ((w, f"{w}dg"), (f"{w}dg", w))}
"""The inverse of each gate of a logical circuit that is not its own inverse."""

_IN_EIGHTHS = {
    1: ("", "T", "S", "S T", "Z", "Sdg Tdg", "Sdg", "Tdg"),
    2: ("", None, "CS", None, "CZ", None, "CSdg", None),
    3: ("", None, None, None, "CCZ", None, None, None),
}


def phase_words(qubits: int, eighths: int) -> list[str] | None:
    """The gates that turn |1...1> by so many eighths of a circle, if the set has them."""
    words = _IN_EIGHTHS[qubits][eighths % 8]
    return None if words is None else words.split()


def _steps(text: str) -> tuple[Step, ...]:
    parts = (part.split() for part in text.split(","))
    return tuple(Step(word, tuple(map(int, qubits))) for word, *qubits in parts)


NETWORKS = {
    "CS": _steps("T 0, T 1, CNOT 0 1, Tdg 1, CNOT 0 1"),
    "CSdg": _steps("Tdg 0, Tdg 1, CNOT 0 1, T 1, CNOT 0 1"),
    "CCZ": _steps(
        "T 0, T 1, T 2, CNOT 0 1, CNOT 0 2, CNOT 1 0, CNOT 2 0, T 0, Tdg 1, Tdg 2, "
        "CNOT 2 1, Tdg 1, CNOT 1 0, CNOT 0 2, CNOT 2 1"
    ),
}
"""CS, CSdg and CCZ in CNOT and T. Done qubit by qubit, they are also the transversal gates.

CCZ spends two more CNOT than it must, so that an X error from the checks between its layers meets
at most two T. Each T that it meets multiplies the cases that verifying has to follow.
"""


def in_cnot_and_t(steps: Iterable[Step]) -> Iterator[Step]:
    for step in steps:
        if step.word in NETWORKS:
            yield from (inner.on(step.qubits) for inner in NETWORKS[step.word])
        else:
            yield step


def inverse(steps: Sequence[Step]) -> list[Step]:
    return [Step(INVERSES.get(word, word), qubits) for word, qubits in reversed(steps)]


def is_clifford(word: str) -> bool:
    return word not in NETWORKS and (2 * PHASES.get(word, 0.0)).is_integer()


def controlled(matrix: Matrix, value: int = 1) -> Matrix:
    """The matrix with a control qubit in front, which must hold `value` for the gate to act."""
    active = np.diag([1 - value, value])
    whole = np.kron(active, matrix) + np.kron(np.eye(2) - active, np.eye(len(matrix)))
    return whole.astype(complex)


def z_power(exponent: float) -> Matrix:
    return np.diag([1, np.exp(1j * np.pi * exponent)])


def rotation(pauli: Matrix, angle: float) -> Matrix:
    return np.cos(angle / 2) * np.eye(len(pauli)) - 1j * np.sin(angle / 2) * pauli


MATRICES: dict[str, Matrix] = {
    "X": np.array([[0, 1], [1, 0]], complex),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "H": np.array([[1, 1], [1, -1]], complex) / np.sqrt(2),
    **{word: z_power(power) for word, power in PHASES.items()},
}
MATRICES |= {f"C{word}": controlled(MATRICES[word]) for word in ("Z", "S", "Sdg")}
MATRICES |= {"CNOT": controlled(MATRICES["X"]), "CCZ": controlled(MATRICES["CZ"])}


def apply(matrix: Matrix, qubits: Sequence[int], columns: Matrix) -> Matrix:
    """A gate times a state, or times a matrix. Qubit 0 is the highest bit of the row's number."""
    front = range(len(qubits))
    tensor = columns.reshape(*[2] * (len(columns).bit_length() - 1), -1)
    tensor = np.moveaxis(tensor, qubits, front)
    tensor = (matrix @ tensor.reshape(len(matrix), -1)).reshape(tensor.shape)
    return np.moveaxis(tensor, front, qubits).reshape(columns.shape)


def evolve(steps: Iterable[Step], columns: Matrix) -> Matrix:
    """Applies the gates among the steps."""
    for word, qubits in steps:
        if word in MATRICES:
            columns = apply(MATRICES[word], qubits, columns)
    return columns


def unitary(steps: Iterable[Step], qubits: int) -> Matrix:
    return evolve(steps, np.eye(2**qubits, dtype=complex))
