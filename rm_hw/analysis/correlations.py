"""Correlations between logical qubits, and the fidelity of their state.

A Pauli such as "XI" has a letter for each bit of the result, and I for a bit that it ignores.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rm_hw.analysis import statistics
from rm_hw.analysis.decoders.tally import Analysis
from rm_hw.analysis.statistics import NEGLIGIBLE, Estimate

Readings = Sequence[tuple[str, Analysis]]
"""Analyses, each with the basis of every bit of its results."""


class Correlation(NamedTuple):
    """The mean of one Pauli, with no noise and as measured.

    Attributes:
        found: the mean over the `kept` shots of all bases that show it, or None if there are none.
    """

    ideal: float
    found: Estimate | None
    kept: int


def _signs(letters: str) -> dict[str, NDArray[np.int_]]:
    """For each bit, each pair and all bits together: the Pauli, and its value in each result."""
    width = len(letters)
    bits = np.array(list(product((1, -1), repeat=width)))
    return {
        "".join(letters[i] if i in on else "I" for i in range(width)): bits[:, on].prod(axis=1)
        for size in (width, 2, 1)
        for on in combinations(range(width), size)
    }


def correlations(readings: Readings) -> dict[str, Correlation]:
    """The mean of each Pauli, those on the most qubits first. Results of one bit have none."""
    ideals, counts = {}, defaultdict[str, Any](lambda: np.zeros(2, np.int64))
    for letters, analysis in readings:
        if len(letters) < 2:
            continue
        for pauli, signs in _signs(letters).items():
            ideals[pauli] = round(float(signs @ analysis.ideal_probabilities), 13) + 0.0
            counts[pauli] += [(signs == sign) @ np.array(analysis.counts) for sign in (1, -1)]
    by_pauli = {}
    for pauli in sorted(ideals, key=lambda pauli: (pauli.count("I"), pauli)):
        kept = int(counts[pauli].sum())
        estimate = statistics.expectation(counts[pauli].tolist()) if kept else None
        by_pauli[pauli] = Correlation(ideals[pauli], estimate, kept)
    return by_pauli


def correlations_json(by_pauli: Mapping[str, Correlation]) -> dict[str, Any]:
    return {
        pauli: {
            "ideal": ideal,
            "expectation": estimate and estimate.value,
            "interval": statistics.interval_of(estimate),
            "kept": kept,
        }
        for pauli, (ideal, estimate, kept) in by_pauli.items()
    }


def fix_the_state(readings: Readings) -> bool:
    """Whether these bases show all of an ideal state on one qubit or two."""
    widths = {len(letters) for letters, _ in readings}
    if widths == {1}:
        axes = dict(readings).values()
        return len(axes) == 3 and abs(sum(axis.ideal**2 for axis in axes) - 1) < NEGLIGIBLE
    squares = sum(correlation.ideal**2 for correlation in correlations(readings).values())
    return widths == {2} and abs(squares - 3) < NEGLIGIBLE


def fidelity(readings: Readings) -> Estimate | None:
    """The fidelity with the ideal state of one or two qubits, if the kept shots fix that state."""
    if readings and len(readings[0][0]) == 1 and fix_the_state(readings):
        axes = dict(readings).values()
        return statistics.fidelity([axis.ideal for axis in axes], [axis.counts for axis in axes])
    if not fix_the_state(readings := [reading for reading in readings if reading[1].kept]):
        return None
    known, samples = correlations(readings), []
    for letters, analysis in readings:
        weights = {p: known[p].ideal * analysis.kept / known[p].kept for p in _signs(letters)}
        values = np.sum([weights[p] * signs for p, signs in _signs(letters).items()], axis=0)
        samples.append((values.tolist(), analysis.counts))
    ends = statistics.sum_of_means(samples)
    return statistics.as_share(Estimate(*((1 + end) / 4 for end in ends)))


class BellTest(NamedTuple):
    """The CHSH sum S of four bases, with no noise and as measured.

    Attributes:
        terms: S spelt out, as in "XX + XY + YX - YY".
        found: the measured S, or None if a basis kept no shot.
    """

    terms: str
    ideal: float
    found: Estimate | None


def bell_test(readings: Readings) -> BellTest | None:
    """The CHSH sum of four of these bases that is largest with no noise, if that passes 2."""
    known, best = dict(readings), (2 + NEGLIGIBLE, dict[str, int]())
    for first_axes, second_axes in product(combinations("XYZ", 2), repeat=2):
        bases = list(map("".join, product(first_axes, second_axes)))
        if not known.keys() >= set(bases):
            continue
        for odd, sign in product(bases, (1, -1)):
            signs = {basis: -sign if basis == odd else sign for basis in bases}
            if (ideal := sum(signs[basis] * known[basis].ideal for basis in bases)) > best[0]:
                best = ideal, signs
    ideal, signs = best
    if not signs:
        return None
    terms = " ".join(f"{'+' if sign > 0 else '-'} {basis}" for basis, sign in signs.items())
    samples = [([s, -s, -s, s], known[basis].counts) for basis, s in signs.items()]
    all_have_shots = all(known[basis].kept for basis in signs)
    return BellTest(
        terms.removeprefix("+ "),
        ideal,
        statistics.sum_of_means(samples) if all_have_shots else None,
    )


def bases_for_fidelity(
    order: Sequence[int], ideal_in: Callable[[str], Sequence[float]]
) -> list[str]:
    """A few bases that, with ZZ, show every Pauli of which the ideal two-qubit state has a part.

    Args:
        order: the logical qubit of each bit of the result.
        ideal_in: gives the ideal chance of each result in a basis.
    """
    shown = {}
    for basis in map("".join, product("XYZ", repeat=2)):
        paulis = _signs("".join(basis[qubit] for qubit in order)).items()
        ideal = ideal_in(basis)
        shown[basis] = {pauli for pauli, signs in paulis if abs(signs @ ideal) > NEGLIGIBLE}
    chosen, left = [], set().union(*shown.values()) - shown["ZZ"]
    while left:
        chosen.append(max(shown, key=lambda basis: len(shown[basis] & left)))
        left -= shown[chosen[-1]]
    return sorted(chosen)
