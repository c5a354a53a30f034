"""The one prediction of a kept share and a logical error, which every command quotes.

A prediction depends only on the circuits and the noise, and so is the same wherever it is asked
for. Plain shots give each circuit's kept share. Its error comes from more of those if that is
enough, and is otherwise estimated by the number of faults.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from rm_hw.analysis import statistics
from rm_hw.analysis.counts import Counts
from rm_hw.analysis.estimators import rare
from rm_hw.analysis.estimators.fault_sampler import FaultSampler, Totals, error_scale
from rm_hw.analysis.estimators.logical_error import kept_share_of, mean_loss
from rm_hw.analysis.estimators.strata import SamplePlainly
from rm_hw.analysis.question import REMEMBERED, Question
from rm_hw.analysis.statistics import NEGLIGIBLE, Estimate, estimate_json
from rm_hw.annotated import AnnotatedCircuit
from rm_hw.base.arguments import DEFAULT_SHOTS
from rm_hw.noise.model import NoiseModel

PRECISION = 0.1
"""An infidelity is sought to within this share of itself."""
_FINEST = 0.01
"""Once that is met, the rest of the shots that were asked for narrow it, down to this share."""
_BATCH, _ENOUGH_KEPT, _MOST_BATCHES = 2**18, 10_000, 4
"""For the kept share, batches of this many shots are taken until enough are kept."""
_USUAL_SIZE, _SIZE_OF_A_FAULT = 2**14, 2**11
"""A circuit's size is its number of possible faults, or so many for each that strikes a shot. One
that is larger than usual is slower to sample, and gets fewer shots."""
_TOO_RARE, _FEW_FAULTS, _MANY_FAULTS = 4, 0.5, 2.0
"""An error is estimated by fault count if it needs this many times the plain shots at hand, unless
a shot has many faults on average. With few, it need only take more shots than were asked for."""
_PATIENCE = 32
"""A patient prediction may do this many times the work to reach its precision."""

Method = Literal["plain shots", "fault count"]


@dataclass(frozen=True)
class CircuitPrediction:
    """What simulation expects of one circuit, with 95% intervals.

    Attributes:
        scale: the loss of a shot whose result is flipped. It is 0 if this basis shows no error.
        noisy: whether the noise model puts any fault on the circuit.
        simulated: the plain shots behind `kept_share` and `counts`.
        counts: the kept ones among them by logical result. They need not be whole numbers.
        loss: the mean loss of a kept shot, which is this basis's part of the infidelity. It is None
            if no shot was kept, or if it was not sought.
        method: how `loss` was found.
    """

    basis: str
    ideal: tuple[float, ...]
    scale: float
    noisy: bool
    simulated: int
    kept_share: Estimate
    counts: tuple[float, ...]
    loss: Estimate | None = None
    method: Method = "plain shots"

    @property
    def expectation(self) -> Estimate | None:
        """The mean of +1 for even and -1 for odd results, or None if no shot was kept."""
        ideal = statistics.parity_expectation(self.ideal)
        # Of several bits, the loss gives the parity only if just the wrong parities are impossible.
        possible = sum(chance >= NEGLIGIBLE for chance in self.ideal)
        only_parity = abs(ideal) > 1 - NEGLIGIBLE and 2 * possible == len(self.ideal)
        if self.loss is None or not (len(self.ideal) == 2 or only_parity):
            return statistics.expectation(self.counts) if any(self.counts) else None
        value, *ends = (min(1.0, max(-1.0, ideal - 2 * loss / ideal)) for loss in self.loss)
        return Estimate(value, min(ends), max(ends))

    @property
    def odds(self) -> tuple[float, ...]:
        """The chance of each logical result in a kept shot. All are 0 if no shot was kept."""
        if len(self.ideal) == 2 and (mean := self.expectation):
            return (1 + mean.value) / 2, (1 - mean.value) / 2
        return tuple(count / (sum(self.counts) or 1) for count in self.counts)


@dataclass(frozen=True)
class Prediction:
    """What simulation expects of one program, in the bases that can show an error.

    Attributes:
        circuits: one for each of those bases or, if there is none, for the first basis.
    """

    noise: str
    circuits: tuple[CircuitPrediction, ...]

    @property
    def bases(self) -> tuple[str, ...]:
        """The readouts that both figures are for."""
        return tuple(circuit.basis for circuit in self.circuits)

    @property
    def kept_share(self) -> Estimate:
        """The share of all shots that is kept, as a mean over the bases."""
        weight = 1 / len(self.circuits)
        return statistics.weighted_sum((weight, circuit.kept_share) for circuit in self.circuits)

    @property
    def logical_error(self) -> Estimate | None:
        """The chance that a kept shot is wrong. None if none is kept, or no error can show."""
        losses = [circuit.loss for circuit in self.circuits if circuit.loss]
        if len(losses) < len(self.circuits):
            return None
        weight = 1 / sum(circuit.scale for circuit in self.circuits)
        total = statistics.weighted_sum((weight, loss) for loss in losses)
        return Estimate(*(min(1.0, max(0.0, end)) for end in total))

    @property
    def is_infidelity(self) -> bool:
        """Whether the bases fix one qubit's ideal state, so that the error is its infidelity."""
        scale = sum(circuit.scale for circuit in self.circuits)
        return len(self.circuits[0].ideal) == 2 and abs(scale - 1) < NEGLIGIBLE

    @property
    def is_noisy(self) -> bool:
        """Whether the noise model puts any fault on the circuits."""
        return any(circuit.noisy for circuit in self.circuits)

    @property
    def error_name(self) -> str:
        """What `logical_error` is called in a sentence."""
        return "logical error" if self.is_infidelity else "chance of a wrong result"

    @property
    def shots_to_resolve(self) -> int | None:
        """The shots in each basis that would measure one qubit's error to within half of it.

        If the simulation met no error, they are those for the upper end of its interval.
        """
        error, kept, first = self.logical_error, self.kept_share.value, self.circuits[0]
        if not (error and kept and self.is_noisy) or len(first.ideal) > 2:
            return None
        ideals = [statistics.parity_expectation(circuit.ideal) for circuit in self.circuits]
        return statistics.shots_to_resolve(error.value or error.high, ideals, kept)

    def to_json(self) -> dict[str, Any]:
        return (
            {"noise": self.noise, "bases": list(self.bases)}
            | {"methods": [circuit.method for circuit in self.circuits]}
            | estimate_json("kept_share", self.kept_share)
            | estimate_json("logical_error", self.logical_error)
        )


def showing_errors(circuits: Iterable[AnnotatedCircuit]) -> list[AnnotatedCircuit]:
    """The circuits in whose basis an error can show or, if there is none, the first."""
    listed = list(circuits)
    return [circuit for circuit in listed if error_scale(circuit)] or listed[:1]


def predict(
    circuits: Iterable[AnnotatedCircuit],
    noise: NoiseModel | str | None = None,
    shots: int = DEFAULT_SHOTS,
    patient: bool = False,
) -> Prediction:
    """Predicts one program's kept share and logical error, from a circuit for each basis.

    The error of a result of several bits is the share of results that ideally never come.

    Args:
        noise: a model or its name. By default the circuits' own.
        shots: more than a million narrow the error's interval. They never change the kept share.
        patient: go on for minutes, and not for a second or so, if the precision needs it.
    """
    used = showing_errors(circuits)
    model = noise if isinstance(noise, NoiseModel) else used[0].noise(noise)
    each = (predict_circuit(circuit, model, shots, patient) for circuit in used)
    return Prediction(str(model), tuple(each))


def predict_kept_share(circuits: Iterable[AnnotatedCircuit], noise: NoiseModel) -> Estimate:
    """The `kept_share` that `predict` gives, without the work of finding the error."""
    each = (_kept(Question.of(circuit, noise))[0] for circuit in showing_errors(circuits))
    return Prediction(str(noise), tuple(each)).kept_share


def predict_circuit(
    circuit: AnnotatedCircuit,
    noise: NoiseModel,
    shots: int = DEFAULT_SHOTS,
    patient: bool = False,
) -> CircuitPrediction:
    """One circuit's part in `predict`, even if its basis shows no error."""
    question = Question.of(circuit, noise)
    if error_scale(circuit):
        return _with_loss(question, max(shots, DEFAULT_SHOTS), patient)
    return _kept(question)[0]


def predict_counts(circuit: AnnotatedCircuit, noise: NoiseModel, shots: int) -> Counts:
    """The prediction as the counts of so many plain shots, which is how a suite stores it.

    `wrong` sums the kept shots' losses. For a result that is ideally certain, those are its errors.
    """
    return _counted(Question.of(circuit, noise), shots)


@lru_cache(maxsize=4)
def _sampler(question: Question) -> FaultSampler:
    return FaultSampler(question.circuit, question.noise, right_gauge=True)


def _mean_faults(sampler: FaultSampler) -> float:
    return float(np.minimum(sampler.faults.weight, 1).sum())


def _for_its_size(shots: float, sampler: FaultSampler) -> int:
    """The shots of this circuit that take about as long as so many of a usual one."""
    size = max(len(sampler.faults), _SIZE_OF_A_FAULT * _mean_faults(sampler), _USUAL_SIZE / 8)
    return math.ceil(shots * _USUAL_SIZE / size)


@lru_cache(maxsize=REMEMBERED)
def _kept(question: Question) -> tuple[CircuitPrediction, Totals]:
    sampler, rng, totals = _sampler(question), question.rng(0), Totals()
    batch = min(_BATCH, _for_its_size(_BATCH, sampler))
    while totals.kept < _ENOUGH_KEPT and totals.shots < _MOST_BATCHES * batch:
        totals = totals.plus(sampler.as_they_come(batch, rng))
    prediction = CircuitPrediction(
        question.basis,
        question.ideal,
        error_scale(question.circuit),
        noisy=len(sampler.faults) > 0,
        simulated=totals.shots,
        kept_share=Estimate(*(sampler.share * end for end in kept_share_of(totals))),
        counts=tuple(np.maximum(totals.counts, 0).tolist()),
    )
    return prediction, totals


@lru_cache(maxsize=REMEMBERED)
def _with_loss(question: Question, shots: int, patient: bool) -> CircuitPrediction:
    (prediction, totals), sampler = _kept(question), _sampler(question)
    loss, rng = mean_loss(totals, prediction.scale), question.rng(1)
    if not (loss and prediction.noisy):
        return replace(prediction, loss=loss)
    # A basis that shows a small part of the infidelity needs less precision, and gets less work.
    precision = PRECISION * math.sqrt(DEFAULT_SHOTS / shots / prediction.scale)
    at_hand = _for_its_size(shots * min(1.0, 2 * prediction.scale), sampler)
    at_least, at_most = min(shots, at_hand), at_hand * (_PATIENCE if patient else 1)

    def shots_to_reach(precision: float) -> float:
        return totals.shots * (statistics.relative_reach(loss) / precision) ** 2

    faults = _mean_faults(sampler)
    enough = shots if faults < _FEW_FAULTS and sampler.share == 1 else _TOO_RARE * at_hand
    if faults < _MANY_FAULTS and shots_to_reach(precision) > enough:
        goals = (precision, at_most), (_FINEST, at_least)
        with suppress(SamplePlainly):
            counted = rare.estimate_loss(question.circuit, question.noise, goals, rng)
            if counted and counted.high - counted.low < loss.high - loss.low:
                return replace(prediction, loss=counted, method="fault count")
    for goal, most in (precision, at_most), (_FINEST, at_least):
        while totals.shots < min(most, shots_to_reach(goal)):
            more = min(max(_BATCH, totals.shots // 2), most - totals.shots)
            totals = totals.plus(sampler.as_they_come(more, rng))
            loss = mean_loss(totals, prediction.scale)
    return replace(prediction, loss=loss)


@lru_cache(maxsize=REMEMBERED)
def _counted(question: Question, shots: int) -> Counts:
    totals = FaultSampler(question.circuit, question.noise).as_they_come(shots, question.rng(2))
    return Counts(shots, totals.kept, max(0.0, round(totals.loss, 6)))
