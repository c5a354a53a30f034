"""Random Clifford+T sequences whose product is a Clifford, so that their results are certain."""

from functools import cache

import numpy as np

from rm_hw.base.options import CHOICES
from rm_hw.logical import program as programs
from rm_hw.logical.program import Program

_TRIP = "forward T backward"
_BETWEEN = ("", "S", "Z", "Sdg")
"""With one of these between them, the angles of two T gates add. With an X they would cancel, and a
chip that applies no T at all would pass."""


@cache
def _cliffords() -> list[str]:
    """The shortest words for each of the 24 Cliffords, told apart by where they take two axes."""
    by_effect, waiting = dict[object, str](), [""]
    for words in waiting:
        ideal = programs.read(words, 3).ideal
        effect = tuple(round(2 * ideal(state, basis)[0]) for state in "0+" for basis in "XYZ")
        if by_effect.setdefault(effect, words) == words:
            waiting += [f"{words} {word}".strip() for word in ("H", "S", "Sdg", "X", "Y", "Z")]
    return list(by_effect.values())


def sequence(t_gates: int, seed: int) -> Program:
    """Pairs of T gates, each with its own trip, and a random Clifford before and after a pair."""
    rng = np.random.default_rng([seed, t_gates])
    words = [rng.choice(_cliffords())]
    for _ in range(t_gates // 2):
        words += [_TRIP, rng.choice(_BETWEEN), _TRIP, rng.choice(_cliffords())]
    return programs.read(" ".join(filter(None, words)), 3)


def certain_basis(program: Program, state: str) -> str:
    """The basis in which the program's result from this input is certain."""
    basis: str = max(CHOICES["basis"], key=lambda letter: max(program.ideal(state, letter)))
    return basis
