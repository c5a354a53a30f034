"""Compile, verify, sample and decode in one call."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import cirq
import numpy as np
from tqdm import tqdm

from rm_hw.analysis import correlations, statistics
from rm_hw.analysis.correlations import Readings
from rm_hw.analysis.decoders.tally import Analysis, analyze, analyze_batches
from rm_hw.analysis.doubled import Doubled, doubled_json
from rm_hw.analysis.prediction import Prediction, predict
from rm_hw.analysis.results import ProgramResults, shots_json, shots_to_resolve, state_json
from rm_hw.analysis.statistics import Estimate, estimate_json
from rm_hw.analysis.verification.verdict import Verdict, verdict_json
from rm_hw.base.arguments import (
    DECODERS,
    DEFAULT_SHOTS,
    MAX_SHOTS,
    Decoder,
    check_seed,
    one_of,
    whole_number,
)
from rm_hw.base.errors import InputError
from rm_hw.base.options import Basis, Options
from rm_hw.compiler.pipeline import compile, compile_bases
from rm_hw.experiment import Experiment
from rm_hw.logical import program as programs
from rm_hw.logical.program import Program, ProgramLike
from rm_hw.simulation.sampling import NoisyCircuit
from rm_hw.studies.better_scheme import Advice, BetterScheme, Experiments, advice_for, better_scheme
from rm_hw.studies.inputs import verify_inputs
from rm_hw.studies.left_behind import BothErrors, both_errors


@dataclass(frozen=True)
class Run(ProgramResults):
    """Experiments that differ only in their readout, and their results, by basis.

    Attributes:
        experiments, analyses: the circuit of each basis, and its decoded shots.
        verdict: for all the bases together, or None if verifying was skipped. If no state was given
            for a program of words, it covers any input.
        noise: the simulated model, or None if another sampler gave the shots.
        advice: a scheme that would keep far more shots, if next to none were kept.
        for_fidelity: further bases, simulated only for the correlations and the fidelity.
        errors: if asked for, the predicted error as it is read and as it is left behind.
        doubled: what would come of twice the noise, if that is a calibration's.
    """

    experiments: Mapping[str, Experiment] = field(repr=False)
    analyses: Mapping[str, Analysis]
    verdict: Verdict | None
    noise: str | None
    advice: Advice | None = None
    for_fidelity: Readings = field(default=(), repr=False)
    errors: BothErrors | None = None
    _program: Program | None = field(default=None, repr=False)
    doubled: Doubled | None = field(default=None, repr=False)
    _prediction: Prediction | None = field(default=None, repr=False)
    _effort: int = field(default=DEFAULT_SHOTS, repr=False)
    _verified_alternatives: Sequence[Experiments] | None = field(default=None, repr=False)

    @property
    def logical_error(self) -> Estimate | None:
        """One minus the `fidelity`, but predicted, and so far more precise.

        It is None unless the bases fix the state of one logical qubit, and the shots were simulated
        with some noise and then decoded by the single-step decoder.
        """
        usual = not any(analysis.single_step for analysis in self.analyses.values())
        prediction = self._prediction
        if self.noise and usual and prediction and prediction.is_infidelity and prediction.is_noisy:
            return prediction.logical_error
        return None

    @cached_property
    def better_scheme(self) -> BetterScheme | None:
        """Another scheme that does clearly better here, if there is one.

        Asking for it compiles, simulates and verifies the others. From then on the run's text and
        JSON have it too. None is sought for a run that was not simulated or not verified, or for
        `left_behind`.
        """
        if not (self._program and self.noise) or self.verdict is None or self.errors:
            return None
        return better_scheme(
            self._program, self.experiments, self._effort, self._verified_alternatives
        )

    @property
    def _better_so_far(self) -> BetterScheme | None:
        """The `better_scheme`, if anyone has asked for it."""
        return vars(self).get("better_scheme")

    def to_json(self) -> dict[str, Any]:
        """What `rm-hw run --json` prints. That command asks for `better_scheme` first."""
        (basis, analysis), *others = self.analyses.items()
        summary = shots_json(self) if others else analysis.to_json() | {"basis": basis}
        if others or self.correlations:
            summary |= state_json(self)
        summary |= estimate_json("logical_error", self.logical_error)
        summary |= self.errors.to_json() if self.errors else {}
        summary |= {
            "predicted": self._prediction and self._prediction.to_json(),
            "shots_to_resolve": shots_to_resolve(self, self._prediction),
            "advice": self.advice and self.advice.to_json(),
            "better_scheme": self._better_so_far and self._better_so_far.to_json(),
            "noise": self.noise,
            "circuit": self.experiments[basis].size(),
            "notes": list(self.experiments[basis].device.notes),
        }
        return summary | doubled_json(self.doubled) | verdict_json(self.verdict)

    def __str__(self) -> str:
        from rm_hw.report.runs import closing, run_report

        return run_report(self, self._prediction) + closing(self, self._better_so_far)


def run(
    program: ProgramLike = Options.program,
    *,
    shots: int = DEFAULT_SHOTS,
    basis: Basis | Sequence[Basis] | None = None,
    seed: int | None = None,
    sampler: cirq.Sampler | None = None,
    decoder: Decoder = "single-step",
    skip_verify: bool = False,
    left_behind: bool = False,
    **options: Any,
) -> Run:
    """Runs an experiment on the exact simulator, or on any `sampler`.

    Args:
        shots: for each basis.
        basis: one, or a list. By default all three, which gives a fidelity. A circuit is by default
            read in Z. One on two qubits is also simulated in the bases that its fidelity needs.
        skip_verify: for programs so long that verifying takes too much time.
        left_behind: also estimate the logical error, and that of the state which the program leaves
            behind: after one perfect round of correction, with no discard on the last readout.
        options: as for `rm_hw.compile`, `noise` among them.
    """
    shots = whole_number("shots", shots, 1, MAX_SHOTS)
    # More shots narrow the prediction too, where its figures are what was asked for.
    effort = shots if left_behind else DEFAULT_SHOTS
    decoder, rng = one_of("decoder", decoder, DECODERS), np.random.default_rng(check_seed(seed))
    if sampler is not None and (seed is not None or (options.get("noise") and decoder != "mle")):
        raise InputError(
            "`seed` and `noise` cannot reach another sampler. Set them on the sampler."
        )
    logical = programs.read(program, options.pop("m", Options.m))
    experiments = compile_bases(logical, basis, **options)
    errors = both_errors(logical, experiments, effort, **options) if left_behind else None
    verdict = None if skip_verify else verify_inputs(logical, experiments, options)

    # The prediction comes first, so that no trouble with it can lose shots that were paid for.
    first = next(iter(experiments.values()))
    noise, prediction = first.noise(), None
    if logical.qubits == 1:
        with suppress(InputError):  # another sampler may run what the simulator cannot
            prediction = predict(experiments.values(), noise, effort, patient=left_behind)

    def analyzed(experiment: Experiment) -> Analysis:
        if sampler is None:
            noisy = NoisyCircuit(experiment.circuit, experiment.noise())
            # The bar shows only on a terminal, and only once the work proves long.
            batches, total = noisy.batches(shots, rng), -(-shots // noisy.batch_size)
            shown = tqdm(batches, "shots", total, delay=3, leave=False, disable=None)
            return analyze_batches(experiment, shown, decoder, doubting=True)
        result = sampler.run(experiment.circuit, repetitions=shots)
        return analyze(experiment, result, decoder=decoder)

    analyses = {name: analyzed(experiment) for name, experiment in experiments.items()}
    further = []
    if basis is None and sampler is None:
        for name in _bases_for_fidelity(logical, first.options.state):
            experiment = compile(logical, basis=name, **options)
            further.append((experiment.letters, analyzed(experiment)))
    kept = statistics.proportion(sum(a.kept for a in analyses.values()), shots * len(analyses))
    return Run(
        experiments,
        analyses,
        verdict,
        first.options.noise if sampler is None else None,
        advice_for(logical, experiments, kept.high, noise),
        further,
        errors,
        logical,
        Doubled.of(experiments.values(), noise) if sampler is None else None,
        prediction,
        effort,
    )


def among(run: Run, others: Iterable[Run], shots: int) -> tuple[Run, Prediction]:
    """The run as part of a comparison, and its prediction from so many shots.

    Its better scheme is then one of the `others`, and is chosen by their own figures.
    """
    prediction = predict(run.experiments.values(), shots=shots, patient=bool(run.errors))
    verified = [other.experiments for other in others if other.verdict]
    compared = replace(run, _prediction=prediction, _effort=shots, _verified_alternatives=verified)
    return compared, prediction


def _bases_for_fidelity(program: Program, state: str) -> list[str]:
    """The further bases that the fidelity needs, if the program reads both of two qubits."""
    order = programs.measured(program.steps, program.qubits)
    if (program.qubits, len(order)) != (2, 2):
        return []
    return correlations.bases_for_fidelity(order, partial(program.ideal, state))
