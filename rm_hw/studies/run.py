"""Compile, verify, sample and decode in one call."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import cirq
import numpy as np
from tqdm import tqdm

from rm_hw.analysis import correlations, statistics
from rm_hw.analysis.correlations import OfReadings, Readings
from rm_hw.analysis.decoders.tally import Analysis, analyze, analyze_batches
from rm_hw.analysis.estimators.doubled import Doubled, doubled_json
from rm_hw.analysis.estimators.resolution import Resolution, shortfall, simulated_error
from rm_hw.analysis.verification.verdict import Verdict, verdict_json
from rm_hw.backends.advice import Advice, advice_for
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
from rm_hw.studies.better_scheme import BetterScheme, better_scheme
from rm_hw.studies.inputs import verify_inputs
from rm_hw.studies.left_behind import BothErrors, both_errors


@dataclass(frozen=True)
class Run(OfReadings):
    """Experiments that differ only in their readout, and their results, by basis.

    Attributes:
        experiments, analyses: by basis.
        verdict: for all the bases together, or None if verifying was skipped. If no state was given
            for a program of words, it covers any input.
        noise: the simulated model, or None if another sampler gave the shots.
        advice: a scheme that would keep far more shots, if next to none were kept.
        for_fidelity: further bases, simulated only for the correlations and the fidelity.
        errors: if asked for, the simulated error as it is read and as it is left behind.
    """

    experiments: Mapping[str, Experiment] = field(repr=False)
    analyses: Mapping[str, Analysis]
    verdict: Verdict | None
    noise: str | None
    advice: Advice | None = None
    for_fidelity: Readings = field(default=(), repr=False)
    errors: BothErrors | None = None
    _program: Program | None = field(default=None, repr=False)

    @property
    def _readings(self) -> Readings:
        return [*readings_of(self.experiments, self.analyses), *self.for_fidelity]

    @property
    def _shots(self) -> int:
        return min(analysis.shots for analysis in self.analyses.values())

    @cached_property
    def _simulated(self) -> tuple[statistics.Estimate | None, float]:
        if any(analysis.kept for analysis in self.analyses.values()):
            with suppress(InputError):  # another sampler ran what the simulator cannot
                return simulated_error(self.experiments, self._shots)
        return None, 0.0

    @property
    def _unresolved(self) -> Resolution | None:
        """What the shots would have to be, if they are too few to show the logical error."""
        return shortfall(self.experiments, self._shots, *self._simulated)

    @property
    def logical_error(self) -> statistics.Estimate | None:
        """One minus the `fidelity`, but far more precise.

        None unless one logical qubit was simulated, and decoded by the single-step decoder.
        """
        usual = not any(analysis.single_step for analysis in self.analyses.values())
        return self._simulated[0] if self.noise and self.fidelity and usual else None

    @cached_property
    def doubled(self) -> Doubled | None:
        """What would come of twice the noise, if that is a calibration's."""
        first = next(iter(self.experiments.values()))
        return Doubled.of(self.experiments.values(), first.noise()) if self.noise else None

    @cached_property
    def better_scheme(self) -> BetterScheme | None:
        """Another that does clearly better here. It is compiled, simulated and verified to see.

        None is sought for a run that was not simulated or not verified, or for `left_behind`.
        """
        sought = self.noise and self.verdict is not None and not self.errors
        return better_scheme(self._program, self.experiments) if sought and self._program else None

    def to_json(self) -> dict[str, Any]:
        """What `rm-hw run --json` prints."""
        analyses = list(self.analyses.values())
        summary, fidelity = analyses[0].to_json(), self.fidelity
        if len(analyses) > 1:
            shots, kept = sum(a.shots for a in analyses), sum(a.kept for a in analyses)
            summary = {
                "shots": shots,
                "kept": kept,
                "kept_share_interval": statistics.interval_of(statistics.share_of(kept, shots)),
                "bases": {basis: analysis.to_json() for basis, analysis in self.analyses.items()},
            }
        first, found = next(iter(self.experiments.values())), self.correlations
        if len(analyses) > 1 or found:
            summary["fidelity"] = fidelity and fidelity.value
            summary["fidelity_interval"] = fidelity and fidelity[1:]
        if found:
            summary["correlations"] = correlations.correlations_json(found)
        summary |= statistics.estimate_json("logical_error", self.logical_error)
        summary["shots_to_resolve"] = self._unresolved and self._unresolved.shots
        summary |= self.errors.to_json() if self.errors else {}
        summary["advice"] = self.advice and self.advice.to_json()
        summary["better_scheme"] = self.better_scheme and self.better_scheme.to_json()
        about = {"noise": self.noise, "circuit": first.size(), "notes": list(first.device.notes)}
        return summary | about | doubled_json(self.doubled) | verdict_json(self.verdict)

    def __str__(self) -> str:
        from rm_hw.report.text import run_report

        return run_report(self, self._readings, self._unresolved)


def readings_of(
    experiments: Mapping[str, Experiment], analyses: Mapping[str, Analysis]
) -> Readings:
    return [(experiments[basis].letters, analysis) for basis, analysis in analyses.items()]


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
    decoder, rng = one_of("decoder", decoder, DECODERS), np.random.default_rng(check_seed(seed))
    if sampler is not None and (seed is not None or (options.get("noise") and decoder != "mle")):
        raise InputError(
            "`seed` and `noise` cannot reach another sampler. Set them on the sampler."
        )
    logical = programs.read(program, options.pop("m", Options.m))
    experiments = compile_bases(logical, basis, **options)
    errors = both_errors(logical, experiments, shots, seed, **options) if left_behind else None
    verdict = None if skip_verify else verify_inputs(logical, experiments, options)

    def analyzed(experiment: Experiment) -> Analysis:
        if sampler is None:
            noisy = NoisyCircuit(experiment.circuit, experiment.noise())
            # The bar shows only on a terminal, and only once the work proves long.
            batches, total = noisy.batches(shots, rng), -(-shots // noisy.batch_size)
            shown = tqdm(batches, "shots", total, delay=3, leave=False, disable=None)
            return analyze_batches(experiment, shown, decoder, doubting=True)
        result = sampler.run(experiment.circuit, repetitions=shots)
        return analyze(experiment, result, decoder=decoder)

    analyses = {b: analyzed(experiment) for b, experiment in experiments.items()}
    *_, last = experiments.values()
    further = []
    if basis is None and sampler is None:
        for b in correlations.bases_for_fidelity(logical, last.options.state):
            further.append(((each := compile(logical, basis=b, **options)).letters, analyzed(each)))
    kept = statistics.proportion(sum(a.kept for a in analyses.values()), shots * len(analyses))
    noise = last.options.noise if sampler is None else None
    advice = advice_for(logical, last, kept.high)
    return Run(experiments, analyses, verdict, noise, advice, further, errors, logical)
