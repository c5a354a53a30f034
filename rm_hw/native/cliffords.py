"""The 24 one-qubit Clifford gates, numbered, with 0 the identity."""

from functools import cache
from itertools import product

import cirq
import stim

_STIM_NAMES = {"Sdg": "S_DAG"}


@cache
def _group() -> tuple[list[cirq.Gate], list[str], list[stim.Tableau]]:
    gates: list[cirq.Gate] = [cirq.ZPowGate(exponent=z) for z in (0, 0.5, 1, -0.5)]
    gates += [
        cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)
        for x, axis, z in product((0.5, 1), (0, 0.5, 1, -0.5), (0, 0.5, 1, -0.5))
        if x == 0.5 or axis == 0
    ]
    tableaus = [stim.Tableau.from_unitary_matrix(cirq.unitary(g), endian="big") for g in gates]
    return gates, [repr(tableau) for tableau in tableaus], tableaus


@cache
def followed_by(first: int, word: str) -> int:
    _, names, tableaus = _group()
    second = stim.Tableau.from_named_gate(_STIM_NAMES.get(word, word))
    return names.index(repr(tableaus[first].then(second)))


@cache
def images(number: int) -> tuple[int, int]:
    """What the gate turns X, and Z, into: 1 for X, 2 for Z and 3 for Y."""
    tableau, code = _group()[2][number], (0, 1, 3, 2)
    return code[tableau.x_output(0)[0]], code[tableau.z_output(0)[0]]


def native_gate(number: int) -> cirq.Gate:
    """A Z rotation, which most chips do in software, or else one microwave pulse."""
    return _group()[0][number]
