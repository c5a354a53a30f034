"""The error budget: logical error and discards by stage, kind of noise, qubit and coupler."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import cirq
import numpy as np
import scipy.stats

from rm_hw.analysis.estimators.fault_sampler import error_scale
from rm_hw.analysis.estimators.gauge import gauge_share
from rm_hw.analysis.estimators.sensitivity import FOLDS, Floats, Mechanisms
from rm_hw.analysis.prediction import predict, showing_errors
from rm_hw.analysis.statistics import Estimate, estimate_json
from rm_hw.analysis.verification.classes import stage_of_each
from rm_hw.annotated import AnnotatedCircuit
from rm_hw.base.arguments import DEFAULT_SHOTS, MAX_SHOTS, check_seed, whole_number
from rm_hw.base.errors import InputError
from rm_hw.devices.device import Coupler, coupler_name, qubit_name

FEWEST_FAILURES = 20
"""With fewer failed shots than this, the sampling error cannot itself be trusted."""


class Share(NamedTuple):
    """One line of a budget.

    Attributes:
        error: rate * d(logical error) / d(rate) for this noise, over the same for all noise. None
            if the sample cannot tell. Sampling can make a small share negative.
        margin: half the width of the 95% interval of `error`.
        discards: this noise's exact part of the rate of faults that would each lose a shot.
    """

    error: float | None
    margin: float | None
    discards: float

    @property
    def size(self) -> float:
        """The share by which lines are ranked: that of the error, or else of the discards."""
        return self.discards if self.error is None else self.error


@dataclass(frozen=True)
class Budget:
    """Where the logical error and the discards come from.

    Shares add up to 1 over the stages, over the kinds, and over qubits and couplers together.

    Attributes:
        bases: the readouts that the budget is drawn from.
        logical_error: the predicted error of the kept shots. It is the infidelity if
            `is_infidelity`, and otherwise the chance of a wrong result in these bases. It is None
            if they show no error, or if the simulation met none.
        failures: the sampled shots with an error, from which its shares are found.
        order: the power of the noise's strength with which the logical error grows here.
        kept: the predicted share of all shots that is kept. `kept_interval` is its 95% interval.
        gauge_kept: the share that would be kept with no noise.
        discard_rate: the mean number of faults in a shot that would each lose it. To first order,
            `kept` is `gauge_kept * exp(-discard_rate)`.
        by_qubit: all noise but that of two-qubit gates, which is `by_coupler`.
    """

    experiment: AnnotatedCircuit = field(repr=False)
    noise: str
    bases: tuple[str, ...]
    logical_error: Estimate | None
    is_infidelity: bool
    failures: int
    order: float | None
    kept: float
    gauge_kept: float
    discard_rate: float
    by_stage: Mapping[str, Share] = field(repr=False)
    by_kind: Mapping[str, Share] = field(repr=False)
    by_qubit: Mapping[cirq.Qid, Share] = field(repr=False)
    by_coupler: Mapping[Coupler, Share] = field(repr=False)
    kept_interval: tuple[float, float] = (0.0, 1.0)

    @property
    def by_part(self) -> dict[cirq.Qid | Coupler, Share]:
        """The shares of qubits and couplers together, the costliest first."""
        parts: list[tuple[Any, Share]] = [*self.by_qubit.items(), *self.by_coupler.items()]
        return dict(sorted(parts, key=lambda part: -part[1].size))

    def to_json(self) -> dict[str, Any]:
        def lines(shares: Mapping[Any, Share], name: Callable[[Any], str]) -> dict[str, Any]:
            return {name(key): share._asdict() for key, share in shares.items()}

        return {f.name: getattr(self, f.name) for f in fields(self) if f.repr} | {
            **estimate_json("logical_error", self.logical_error),
            "by_stage": lines(self.by_stage, str),
            "by_kind": lines(self.by_kind, str),
            "by_qubit": lines(self.by_qubit, qubit_name),
            "by_coupler": lines(self.by_coupler, coupler_name),
        }

    def __str__(self) -> str:
        from rm_hw.report.tables import budget_text

        return budget_text(self)

    def _repr_svg_(self) -> str | None:
        from rm_hw.report.charts import budget_bars

        return budget_bars(self).svg() if self.by_kind else None


def _margin(leaving_out: Floats) -> float:
    """The jackknife's 95% half-width, from a value followed by those without each fold."""
    deviation = math.sqrt((FOLDS - 1) * np.var(leaving_out[1:]))
    return float(scipy.stats.t.ppf(0.975, FOLDS - 1) * deviation)


def _lines(mechanisms: Mechanisms) -> dict[tuple[str, Hashable], Floats]:
    """For each line of the budget, what part of each class's rate belongs to it."""
    sampler, classes = mechanisms.sampler, mechanisms.sampler.classes.of_fault
    faults, qubits = sampler.faults, sampler.simulator.circuit.qubits
    rates = mechanisms.rates[classes]
    part = faults.weight / np.where(rates > 0, rates, np.inf)
    lines: dict[tuple[str, Hashable], Floats] = defaultdict(lambda: np.zeros(len(mechanisms.rates)))

    def add(axis: str, key: Hashable, chosen: np.ndarray) -> None:
        lines[axis, key] += np.bincount(classes[chosen], part[chosen], len(mechanisms.rates))

    names, stages = stage_of_each(sampler.annotated, faults)
    for number, name in enumerate(names):
        add("stage", name, stages == number)
    for source in np.unique(faults.source):
        add("kind", faults.sources[source], faults.source == source)
    first, second = faults.qubits.T
    for a, b in np.unique(faults.qubits, axis=0):
        if a == b:
            add("qubit", qubits[a], (first == a) & (second == a))
        else:
            add("coupler", frozenset((qubits[a], qubits[b])), (first == a) & (second == b))
    return lines


def _listed(experiments: object) -> list[AnnotatedCircuit]:
    """The circuits of one budget as a list, checked to differ only in their basis."""
    given = experiments.values() if isinstance(experiments, Mapping) else experiments
    listed: list[Any] = list(given) if isinstance(given, Iterable) else [given]
    if not listed or not all(isinstance(entry, AnnotatedCircuit) for entry in listed):
        raise InputError("Give an Experiment, or a list or a mapping of them, one for each basis.")
    bases = {circuit.intent.basis for circuit in listed}
    if len(bases) < len(listed) or not all(map(listed[0].differs_only_in_basis, listed)):
        raise InputError(
            "The experiments of one budget may differ only in their basis, and each basis comes "
            "once. Ask for a budget of each."
        )
    return listed


def error_budget(
    experiments: AnnotatedCircuit | Mapping[str, AnnotatedCircuit] | Iterable[AnnotatedCircuit],
    *,
    noise: str | None = None,
    shots: int = DEFAULT_SHOTS,
    seed: int | None = None,
) -> Budget:
    """Simulates where an experiment's logical error and discards come from.

    Args:
        experiments: one, or one for each basis, in a list or as in `Run.experiments`. Bases in
            which no error can show are left out, unless there are no others.
        noise: by default the experiments' own.
        shots, seed: the sample in each basis from which the shares are found. The error and the
            kept share themselves are the prediction that every command quotes.
    """
    shots, rng = whole_number("shots", shots, 1, MAX_SHOTS), np.random.default_rng(check_seed(seed))
    used = showing_errors(_listed(experiments))
    scale, model = sum(map(error_scale, used)), used[0].noise(noise)
    prediction = predict(used, model, shots)
    slopes: dict[tuple[str, Hashable], Floats] = defaultdict(lambda: np.zeros(FOLDS + 1))
    discards: dict[tuple[str, Hashable], float] = defaultdict(float)
    error, failures = 0.0, 0
    for circuit in used:
        mechanisms = Mechanisms(circuit, model)
        lines, discard_rates = _lines(mechanisms), mechanisms.discard_rates()
        for line, parts in lines.items():
            discards[line] += float(discard_rates @ parts) / len(used)
        if scale:
            sampled = mechanisms.sample(shots, rng)
            error += float(sampled.error[0]) / scale
            failures += sampled.failures
            for line, parts in lines.items():
                slopes[line] += sampled.slopes @ parts / scale

    kinds = [line for line in discards if line[0] == "kind"]
    slope = sum((slopes[line] for line in kinds), np.zeros(FOLDS + 1))
    discard_rate = sum(discards[line] for line in kinds)
    known = failures >= FEWEST_FAILURES and bool(np.isfinite(slope).all()) and error > 0
    # Where the error is near one half, more noise no longer raises it, and shares mean nothing.
    divisible = known and slope[0] > 2 * _margin(slope)

    def shares(axis: str) -> dict[Any, Share]:
        def share(line: tuple[str, Hashable]) -> Share:
            lost = discards[line] / (discard_rate or 1)
            if not divisible:
                return Share(None, None, lost)
            return Share(float(slopes[line][0] / slope[0]), _margin(slopes[line] / slope), lost)

        return {line[1]: share(line) for line in discards if line[0] == axis}

    predicted, (kept, least_kept, most_kept) = prediction.logical_error, prediction.kept_share
    return Budget(
        used[0],
        prediction.noise,
        prediction.bases,
        predicted if predicted and predicted.value else None,
        prediction.is_infidelity,
        failures,
        float(slope[0] / error) if divisible else None,
        kept,
        gauge_share(mechanisms.sampler.simulator, used[-1].decoding.discards["gauge"]),
        float(discard_rate),
        by_stage=shares("stage"),
        by_kind=shares("kind"),
        by_qubit=shares("qubit"),
        by_coupler=shares("coupler"),
        kept_interval=(least_kept, most_kept),
    )
