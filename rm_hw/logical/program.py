"""Logical programs: their words, which code each needs, and their ideal results."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from rm_hw.base.arguments import whole_number
from rm_hw.base.errors import InputError
from rm_hw.base.options import Basis, State
from rm_hw.codes.reed_muller import code_name, transversal_exponent
from rm_hw.logical.gates import (
    CONVERSIONS,
    MEASURE,
    NETWORKS,
    PHASES,
    Step,
    evolve,
    in_cnot_and_t,
)
from rm_hw.logical.planner import Placed, placed
from rm_hw.logical.reading import CircuitLike

LARGEST_M = 6
"""The largest m of an experiment. RM(1,6) has 63 qubits, so an error still fits a 64-bit word."""
MAX_STEPS = 1000
MAX_LOGICAL_QUBITS = 8
"""The most logical qubits in an experiment, which is as many as the simulator can follow."""

WORDS = (*CONVERSIONS, "X", "Y", "H", *PHASES)
_BY_LOWER_CASE = {word.lower(): word for word in WORDS}

STATES = {"0": "", "1": "X", "+": "H", "-": "H Z", "+i": "H S", "-i": "H Sdg"}
"""The gates that make each input state from |0>."""
TO_Z_BASIS = {"X": ("H",), "Y": ("Sdg", "H"), "Z": ()}


def _conversions(start: int, end: int) -> list[str]:
    return ["forward" if end > start else "backward"] * abs(end - start)


def _with_conversions(words: Sequence[str], start: int) -> list[str]:
    """The words with conversions added, only when a gate needs one and only as far as it needs.

    The program starts and ends in RM(1,start).
    """
    steps, m = list[str](), start
    for word in words:
        needed = 3 if word == "H" else m
        while word in PHASES and transversal_exponent(needed, PHASES[word]) is None:
            needed += 1
        steps += [*_conversions(m, needed), word]
        m = needed
    return steps + _conversions(m, start)


def parse(program: str, m: int) -> tuple[Step, ...]:
    """The steps of a program that starts in RM(1,m), each checked against the code it runs in.

    A program that names no conversion gets the fewest that serve. Any other is taken literally.
    """
    written = program.replace(",", " ").split()
    if len(written) > MAX_STEPS:
        raise InputError(f"The program has {len(written):,} words; the limit is {MAX_STEPS:,}.")
    places = [f"{text!r} (word {i} of the program)" for i, text in enumerate(written, 1)]
    for text, where in zip(written, places):
        if text.lower() not in _BY_LOWER_CASE:
            raise InputError(
                f"Unknown word {where}. Use: {' '.join(WORDS)}. For several qubits, name an "
                "OpenQASM or .qc file."
            )
    words = [_BY_LOWER_CASE[text.lower()] for text in written]
    if CONVERSIONS.keys().isdisjoint(words):
        return tuple(map(Step, _with_conversions(words, m)))
    for word, where in zip(words, places):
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
    return tuple(map(Step, words))


@dataclass(frozen=True)
class Program:
    """Steps on `qubits` logical qubits that each start in RM(1,m).

    Attributes:
        text: how the experiment folder and the reports name the program.
        state, bases: the input, and the readouts to run, when the user names none. Both hold for
            every logical qubit.
    """

    text: str
    steps: tuple[Step, ...]
    m: int
    qubits: int = 1
    state: State = "+"
    bases: tuple[Basis, ...] = ("X", "Y", "Z")

    def codes_of(self, qubit: int) -> list[int]:
        """The m of each code that this logical qubit is in, in order."""
        changes = (CONVERSIONS[w] for w, on in self.steps if w in CONVERSIONS and on == (qubit,))
        return list(accumulate(changes, initial=self.m))

    def check_basis(self, basis: str) -> None:
        if len(basis) not in (1, self.qubits):
            count, mend = "1 logical qubit", "Give one letter"
            if self.qubits > 1:
                count, mend = f"{self.qubits} logical qubits", f"{mend} for each, or one for all"
            raise InputError(
                f"The basis {basis} has {len(basis)} letters, and the program has {count}. {mend}."
            )

    def ideal(self, state: str, basis: str) -> tuple[float, ...]:
        """The chance of each logical result, from the gates' matrices alone."""
        qubits = range(self.qubits)
        first = [Step(word, (q,)) for q in qubits for word in STATES[state].split()]
        last = [Step(word, (q,)) for q in qubits for word in TO_Z_BASIS[letter_of(basis, q)]]
        vector = evolve([*first, *self.steps, *last], np.eye(2**self.qubits, 1, dtype=complex))
        chances = np.abs(vector.reshape([2] * self.qubits)) ** 2
        results = np.einsum(chances, range(self.qubits), measured(self.steps, self.qubits))
        return tuple(np.round(results.ravel(), 14).tolist())


def letter_of(basis: Basis, qubit: int) -> str:
    """This logical qubit's letter in a basis, which has a letter for each qubit or one for all."""
    return basis[qubit] if len(basis) > 1 else basis


def measured(steps: Sequence[Step], qubits: int) -> tuple[int, ...]:
    """The qubits that give the result's bits, from the highest to the lowest."""
    return steps[-1].qubits if steps and steps[-1].word == MEASURE else tuple(range(qubits))


ProgramLike = Program | Placed | CircuitLike


def read(program: ProgramLike, m: int) -> Program:
    """The program that some words, a logical circuit or a plan describe.

    Text is read as words, unless it is a circuit or could only be a file's name.
    """
    if isinstance(program, Program):
        return program
    m = whole_number("m", m, 3, LARGEST_M)
    if isinstance(program, str) and not _is_circuit(program):
        steps = parse(program, m)
        as_written = len(steps) == len(program.replace(",", " ").split())
        return Program(program if as_written else " ".join(s.word for s in steps), steps, m)
    if m != 3:
        raise InputError(f"A logical circuit starts in the Steane code. Leave out --m {m}.")
    return _of_plan(program if isinstance(program, Placed) else placed(program))


def _is_circuit(text: str) -> bool:
    if all(word in _BY_LOWER_CASE for word in text.lower().replace(",", " ").split()):
        return False
    return any(mark in text for mark in "./\\;") or os.path.isfile(text)


def _of_plan(planned: Placed) -> Program:
    count, name = len(planned.qubits), planned.name
    steps = list(in_cnot_and_t(planned.steps) if planned.checked else planned.steps)
    for size, most, noun in (
        (count, MAX_LOGICAL_QUBITS, "logical qubits"),
        (len(steps), MAX_STEPS, "gates and conversions"),
    ):
        if size > most:
            raise InputError(
                f"{name} has {size:,} {noun}, and an experiment holds at most {most:,}. "
                "`rm-hw plan` takes larger circuits."
            )
    if planned.measured != tuple(range(count)):
        steps.append(Step(MEASURE, planned.measured))
    if any(step.word in NETWORKS for step in planned.steps):
        form = "in CNOT and T form, with checks" if planned.checked else "purely transversal"
        name += f" (CS and CCZ {form})"
    return Program(name, tuple(steps), 3, count, "0", ("Z",))
