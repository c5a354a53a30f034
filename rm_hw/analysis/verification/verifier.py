"""Checking fault tolerance on the final native circuit, through the real T and the real decoder."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from tqdm import tqdm

from rm_hw.analysis.statistics import parity_expectation
from rm_hw.analysis.verification.classes import Classes, propagator_of, stage_of_each
from rm_hw.analysis.verification.scope import Scope
from rm_hw.analysis.verification.verdict import PairCount, Verdict
from rm_hw.annotated import AnnotatedCircuit
from rm_hw.base.arguments import whole_number
from rm_hw.bits.formulas import ZERO
from rm_hw.circuits.readout_lines import broken_rule
from rm_hw.simulation.faults import every_fault, noise_faults
from rm_hw.simulation.propagation import Endings, Pairs

_TOLERANCE = 1e-7
_FAINT = 1e-12
"""A P at which each fault's rate is proportional to P."""

Floats = NDArray[np.float64]


class FailingPairs(NamedTuple):
    """Pairs of classes that get through. `odds` are of each result, over all gauge results."""

    first: NDArray[np.intp]
    second: NDArray[np.intp]
    odds: Floats


class Verifier:
    """Tries every fault of one circuit, a class at a time."""

    def __init__(self, annotated: AnnotatedCircuit) -> None:
        self.annotated, self.propagator = annotated, propagator_of(annotated)
        self.circuit = self.propagator.parities.simulator.circuit
        self.faults = every_fault(self.circuit)
        self.classes = Classes.of(self.propagator, self.faults)
        self._ideal, self._bits = np.array(annotated.ideal), len(annotated.decoding.results)

    def _among_kept(self, endings: Endings) -> tuple[Floats, Floats]:
        """For each case, the odds of each result among the kept shots, and how wrong they are."""
        odds = endings.odds_by_case(self._bits)
        odds /= odds.sum(axis=1, keepdims=True)
        return odds, np.abs(odds - self._ideal).max(axis=1)

    def wrong(self, endings: Endings) -> NDArray[np.bool_]:
        """For each effect, whether some gauge results lead to other odds than the ideal ones."""
        return np.asarray(endings.chances @ (self._among_kept(endings)[1] > _TOLERANCE) > 0)

    def contrast(self, effect: int) -> str:
        """A phrase on how an effect changes the results, with the worst gauge results."""
        odds, errors = self._among_kept(self.propagator.of([effect]))
        worst, ideal = odds[errors.argmax()], self._ideal
        if len(ideal) == 2:
            values = [parity_expectation(odds.tolist()) for odds in (worst, ideal)]
            return "kept shots with expectation {:+.3f}, not {:+.3f}".format(*values)
        result = int(np.abs(worst - ideal).argmax())
        bits = f"{result:0{self._bits}b}"
        return f"the result {bits} in {worst[result]:.1%} of kept shots, not {ideal[result]:.1%}"

    def described(self, number: int) -> str:
        """The first fault of a class and its stage, in words."""
        fault = self.classes.first(number)
        qubit = self.circuit.qubits[self.faults.qubits[fault, 0]]
        stage = self.annotated.stage_at(int(self.faults.moment[fault]), qubit)
        return f"{self.faults.describe(fault, self.circuit)} (stage {stage})"

    def failing_pairs(self) -> Iterator[FailingPairs]:
        pairs = Pairs(self.propagator, self.classes.effects)
        # The bar shows only on a terminal, and only once the work proves long.
        for first, second, endings in tqdm(pairs, "pairs", delay=3, leave=False, disable=None):
            wrong = np.flatnonzero(self.wrong(endings))
            odds = endings._replace(chances=endings.chances[wrong]).odds(self._bits)
            yield FailingPairs(first[wrong], second[wrong], odds)

    def _by_stage(self) -> tuple[list[str], csr_array]:
        """The stages' names, and the number of faults of each class in each."""
        names, stages = stage_of_each(self.annotated, self.faults)
        shape = len(self.classes.effects), len(names)
        return names, csr_array((self.faults.weight, (self.classes.of_fault, stages)), shape)

    def count_pairs(self) -> tuple[PairCount, str | None]:
        """Counts the pairs of faults that get through, and gives a sentence on one if any does.

        That is the pair which adds most to the error under uniform noise.
        """
        uniform = noise_faults(self.circuit, self.annotated.noise(f"uniform:{_FAINT}"))
        rates = Classes.of(self.propagator, uniform, self.classes.effects).total(
            uniform.weight / _FAINT
        )
        names, weights = self._by_stage()
        faultless = self.propagator.of([0]).odds(self._bits).sum()
        counts, shift, worst = np.zeros((len(names),) * 2), 0 * self._ideal, (-1.0, 0, 0)
        for first, second, odds in self.failing_pairs():
            if not len(first):
                continue
            counts += (weights[first].T @ weights[second]).toarray()
            excess = odds - odds.sum(axis=1, keepdims=True) * self._ideal
            excess *= (rates[first] * rates[second] / faultless)[:, None]
            shift += excess.sum(axis=0)
            harm = np.abs(excess).sum(axis=1)
            worst = max(worst, (harm.max(), first[harm.argmax()], second[harm.argmax()]))
        stages = Counter[str]()
        for a, b in np.argwhere(counts):
            stages[" with ".join(names[i] for i in sorted({a, b}))] += round(counts[a, b])
        coefficient, shown = np.abs(shift).sum() / 2, None
        if self._bits == 1:
            ideal = parity_expectation(self.annotated.ideal)
            coefficient, shown = ideal * shift[1], ideal**2
        total = int(self.faults.weight.sum())
        count = PairCount(
            total * (total - 1) // 2,
            stages.total(),
            float(coefficient) + 0.0,
            dict(stages.most_common()),
            shown,
            self.annotated.intent.state,
        )
        if not stages:
            return count, None
        _, a, b = worst
        result = self.contrast(self.classes.effects[a] ^ self.classes.effects[b])
        return count, f"For example, {self.described(a)} and {self.described(b)} give {result}."


def verify(annotated: AnnotatedCircuit, faults: int | None = None) -> Verdict:
    """The verdict on one circuit, after trying each single fault or, with `faults=2`, each pair."""
    most = annotated.intent.distance - 1 if faults is None else whole_number("faults", faults, 1, 2)
    verifier = Verifier(annotated)
    endings = verifier.propagator.of(effects := verifier.classes.effects)
    wrong, broken = verifier.wrong(endings), broken_rule(verifier.circuit, annotated.device)
    blind = bool(np.ptp(annotated.ideal) < _TOLERANCE)
    reason, distance, pairs = None, None, None
    if broken:
        reason, distance = broken, 0
    elif not endings.chances[[0]].nnz:
        reason, distance = "Even with no fault, every shot is discarded.", 0
    elif wrong[0]:
        reason, distance = f"Even with no fault, the circuit gives {verifier.contrast(0)}.", 0
    elif annotated.intent.corrects and annotated.decoding.discards["checks"] != ZERO:
        reason = "The decoder discards shots for their checks, where it should correct them."
    elif wrong.any():
        first, distance = int(wrong.argmax()), 1
        reason = (
            f"For example, {verifier.described(first)} gives {verifier.contrast(effects[first])}."
        )
    elif most == 2:
        pairs, reason = verifier.count_pairs()
        distance = 2 if reason else None if blind else 3
    weights = verifier.faults.weight
    counts = int(weights.sum()), int(weights[wrong[verifier.classes.of_fault]].sum())
    bases, scopes = (annotated.intent.basis,), (Scope.of(annotated, verifier.propagator),)
    return Verdict(*counts, reason, None, bases, blind, bool(broken), pairs, distance, scopes)
