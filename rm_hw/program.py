"""Logical programs: their words, which code each needs, and their ideal results."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rm_hw.codes.reed_muller import code_name, transversal_exponent
from rm_hw.errors import InputError
from rm_hw.options import whole_number

LARGEST_M = 6
"""Experiments reach RM(1,6), 63 qubits, whose errors still fit one 64-bit word."""
MAX_STEPS = 1000

CONVERSIONS = {"forward": 1, "backward": -1}
PHASES = {"Z": 1.0, "S": 0.5, "Sdg": -0.5, "T": 0.25, "Tdg": -0.25, "sqrtT": 0.125}
"""Each diagonal gate as a power of Z."""
WORDS = (*CONVERSIONS, "X", "Y", "H", *PHASES)

STATES = {"0": "", "1": "X", "+": "H", "-": "H Z", "+i": "H S", "-i": "H Sdg"}
"""The gates that make each input state from |0>."""
TO_Z_BASIS = {"X": ("H",), "Y": ("Sdg", "H"), "Z": ()}

_MATRICES: dict[str, NDArray[np.complex128]] = {
    "X": np.array([[0, 1], [1, 0]], complex),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "H": np.array([[1, 1], [1, -1]], complex) / np.sqrt(2),
    **{word: np.diag([1, np.exp(1j * np.pi * power)]) for word, power in PHASES.items()},
}


class Step(NamedTuple):
    """A conversion or a logical gate, with the logical qubits that it acts on."""

    word: str
    qubits: tuple[int, ...] = (0,)


def is_clifford(word: str) -> bool:
    return (2 * PHASES.get(word, 0.0)).is_integer()


def parse(program: str, m: int) -> tuple[Step, ...]:
    """The steps of a program that starts in RM(1,m), each checked against the code it runs in."""
    known = {word.lower(): word for word in WORDS}
    written = program.replace(",", " ").split()
    if len(written) > MAX_STEPS:
        raise InputError(f"The program has {len(written):,} words; the limit is {MAX_STEPS:,}.")
    steps = []
    for position, text in enumerate(written, 1):
        where = f"{text!r} (word {position} of the program)"
        if (word := known.get(text.lower())) is None:
            raise InputError(f"Unknown word {where}. Use: {' '.join(WORDS)}.")
        m += CONVERSIONS.get(word, 0)
        if m < 3:
            raise InputError(
                f"{where} starts from the Steane code (m = 3), and there is no smaller code. "
                "Put 'forward' before it, or start from --m 4."
            )
        if m > LARGEST_M:
            raise InputError(
                f"{where} leads to RM(1,{m}), and experiments stop at RM(1,{LARGEST_M}). "
                "`rm-hw resources` counts larger conversions."
            )
        if word in PHASES and transversal_exponent(m, PHASES[word]) is None:
            raise InputError(
                f"{where} is not transversal in {code_name(m)}. Put 'forward' before it."
            )
        if word == "H" and m > 3:
            raise InputError(
                f"{where} is not transversal in {code_name(m)}. Put 'backward' before it."
            )
        steps.append(Step(word))
    return tuple(steps)


@dataclass(frozen=True)
class Program:
    """Steps on `qubits` logical qubits that each start in RM(1,m).

    Attributes:
        text: how the experiment folder and the reports name the program.
        state, bases: the input, and the readouts to run, when the user names none.
    """

    text: str
    steps: tuple[Step, ...]
    m: int
    qubits: int = 1
    state: str = "+"
    bases: tuple[str, ...] = ("X", "Y", "Z")

    @property
    def m_range(self) -> tuple[int, int]:
        """The smallest and the largest code that any logical qubit is ever in."""
        now, seen = [self.m] * self.qubits, {self.m}
        for word, (qubit, *_) in self.steps:
            now[qubit] += CONVERSIONS.get(word, 0)
            seen.add(now[qubit])
        return min(seen), max(seen)

    def ideal(self, state: str, basis: str) -> tuple[float, ...]:
        """The chance of each logical result, from the gates' matrices alone."""
        vector = np.array([1, 0], complex)
        words = (step.word for step in self.steps if step.word not in CONVERSIONS)
        for word in (*STATES[state].split(), *words, *TO_Z_BASIS[basis]):
            vector = _MATRICES[word] @ vector
        return tuple(np.round(np.abs(vector) ** 2, 14).tolist())


ProgramLike = str | Program


def read(program: ProgramLike, m: int) -> Program:
    if isinstance(program, Program):
        return program
    m = whole_number("m", m, 3, LARGEST_M)
    return Program(program, parse(program, m), m)
