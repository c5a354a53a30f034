"""What a verdict covers, and the ways in which it could be true and say little."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rm_hw.analysis.statistics import parity_expectation
from rm_hw.annotated import AnnotatedCircuit
from rm_hw.base.words import spoken
from rm_hw.logical.gates import CONVERSIONS
from rm_hw.simulation.propagation import Propagator

_TOLERANCE = 1e-7


class Scope(NamedTuple):
    """The input, the readout and the blind spots of one circuit that was verified.

    Attributes:
        shown: for one logical qubit, its ideal expectation squared. It is None for several.
        unseen: the bits of the result, from 1, whose flip leaves the ideal odds as they are.
        idle: for each non-Clifford gate, whether it meets |0> or |1> when there is no fault.
        kept: the share of shots with no fault that is kept.
    """

    state: str | None
    basis: str
    qubits: int
    bits: int
    shown: float | None
    unseen: frozenset[int]
    idle: tuple[bool, ...]
    converts: bool
    kept: float

    @staticmethod
    def of(annotated: AnnotatedCircuit, propagator: Propagator) -> "Scope":
        bits = len(annotated.decoding.results)
        qubits = annotated.intent.qubits or bits
        ideal = np.reshape(annotated.ideal, [2] * bits)
        changes = [np.abs(np.diff(ideal, axis=bit)).max() for bit in range(bits)]
        return Scope(
            annotated.intent.state,
            annotated.intent.basis,
            qubits,
            bits,
            parity_expectation(annotated.ideal) ** 2 if qubits == 1 else None,
            frozenset(bit for bit, change in enumerate(changes, 1) if change < _TOLERANCE),
            propagator.idle_layers(),
            any(name.startswith(tuple(CONVERSIONS)) for name, _ in annotated.stages),
            float(propagator.of([0]).odds(bits).sum()),
        )


def cover_any_state(scopes: Sequence[Scope]) -> bool:
    """Whether these inputs and bases fix all that the program does to one logical qubit.

    With given faults, a kept shot has applied some unitary. A mixture of those is linear on the
    Bloch vector, and lengthens none. So a row of its matrix is fixed once the entries that were
    checked make up a unit vector.
    """
    rows = defaultdict[str, dict[str, float]](dict)
    for scope in scopes:
        if scope.state is None:
            continue
        axis = "i" if scope.state.endswith("i") else "Z" if scope.state.isdigit() else "X"
        rows[scope.basis][axis] = scope.shown or 0.0
    return all(sum(rows[basis].values()) > 1 - _TOLERANCE for basis in "XYZ")


def inputs_text(scopes: Sequence[Scope], passed: bool) -> str:
    """A phrase on the inputs that were tried and, if they `passed`, on what that shows."""
    if not (states := dict.fromkeys(scope.state for scope in scopes if scope.state)):
        return "only from the circuit's own input"
    kets = [f"|{state}...{state}>" if scopes[0].qubits > 1 else f"|{state}>" for state in states]
    if not passed:
        return f"tried from {spoken(kets)}"
    if cover_any_state(scopes):
        return f"from {spoken(kets)}, and so from any state"
    return f"only from {spoken(kets)}"


def caveats(scopes: Sequence[Scope]) -> list[str]:
    """Sentences on what holds of every one of these circuits."""
    first, sentences = scopes[0], []
    bases = list(dict.fromkeys(scope.basis for scope in scopes))
    unseen = sorted(frozenset.intersection(*(scope.unseen for scope in scopes)))
    if not first.converts and not first.idle:
        sentences.append("The circuit has no conversion and no T gate.")
    if idle := sum(map(all, zip(*(scope.idle for scope in scopes)))):
        gates = f"{idle} of the {len(first.idle)} T gates {'meets' if idle == 1 else 'meet'}"
        sentences.append(
            f"{gates if first.idle[1:] else 'The T gate meets'} |0> or |1>, where a wrong phase "
            "cannot show."
        )
    if first.qubits == len(bases) == 1 and not unseen:
        sentences.append(f"A logical {bases[0]} error at the end cannot show in this one basis.")
    elif 0 < len(unseen) < first.bits:
        bits = f"{'bits' if len(unseen) > 1 else 'bit'} {spoken(map(str, unseen))}"
        sentences.append(f"A flip of {bits} of the result cannot show.")
    if first.bits < first.qubits:
        sentences.append(f"Only {first.bits} of the {first.qubits} logical qubits give a result.")
    if 0 < first.kept < 1 and not math.isclose(first.kept, 1):
        sentences.append(f"Even with no fault, only 1 shot in {1 / first.kept:,.0f} is kept.")
    return sentences
