"""The 24 one-qubit Clifford gates, by Stim's names for them."""

from functools import cache
from itertools import product

import cirq
import numpy as np
import stim

IDENTITY = "I"
_STIM_NAMES = {"Sdg": "S_DAG"}


@cache
def _names() -> dict[str, str]:
    """Each gate's name, keyed by the text of its tableau."""
    names: dict[str, str] = {}
    for name, data in stim.gate_data().items():
        if data.is_unitary and data.is_single_qubit_gate:
            names.setdefault(repr(stim.Tableau.from_named_gate(name)), name)
    return names


def name_of(matrix: np.ndarray) -> str | None:
    """The name of the gate with this matrix, or None if it is not a Clifford gate."""
    for name in _names().values():
        known = np.asarray(stim.gate_data(name).unitary_matrix)
        if cirq.allclose_up_to_global_phase(matrix, known, atol=1e-7, rtol=0):
            return name
    return None


@cache
def followed_by(first: str, word: str) -> str:
    """The one gate that does `first` and then `word`, which Stim or a logical program may name."""
    second = stim.Tableau.from_named_gate(_STIM_NAMES.get(word, word))
    return _names()[repr(stim.Tableau.from_named_gate(first).then(second))]


@cache
def images(name: str) -> tuple[str, str]:
    """The Paulis that the gate turns X, and Z, into. Signs are left out."""
    tableau = stim.Tableau.from_named_gate(name)
    return "IXYZ"[tableau.x_output(0)[0]], "IXYZ"[tableau.z_output(0)[0]]


@cache
def cirq_gates() -> dict[str, cirq.Gate]:
    """A Cirq gate for each Clifford, by name.

    It is a Z rotation, which most chips do in software, or else one microwave pulse.
    """
    quarter_turns = (0, 0.5, 1, -0.5)
    gates: list[cirq.Gate] = [cirq.ZPowGate(exponent=z) for z in quarter_turns]
    gates += [
        cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)
        for x, axis, z in product((0.5, 1), quarter_turns, quarter_turns)
        if x == 0.5 or axis == 0
    ]
    tableaus = (stim.Tableau.from_unitary_matrix(cirq.unitary(g), endian="big") for g in gates)
    return {_names()[repr(tableau)]: gate for tableau, gate in zip(tableaus, gates)}


@cache
def reverses_z(name: str) -> bool:
    return stim.Tableau.from_named_gate(name).z_output(0) == stim.PauliString("-Z")


@cache
def numbered() -> tuple[str, ...]:
    """The names of all 24 gates, with the identity first and H second."""
    return tuple(sorted(_names().values(), key=lambda name: (name != IDENTITY, name != "H", name)))


@cache
def then(word: str) -> list[int]:
    """For each gate of `numbered`, the number of the one that does it and then `word`."""
    return [numbered().index(followed_by(first, word)) for first in numbered()]


@cache
def between(first: int, whole: int) -> str:
    """The gate that must follow `first` to make `whole`. Both are positions in `numbered`."""
    return next(name for name in numbered() if then(name)[first] == whole)
