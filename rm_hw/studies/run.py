"""Compile, verify, sample and decode in one call."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import cirq
import numpy as np

from rm_hw.analysis import statistics
from rm_hw.analysis.decoders.tally import Analysis, analyze, analyze_batches
from rm_hw.analysis.estimators.resolution import Resolution, simulated_shortfall
from rm_hw.analysis.verification.verifier import Verdict, combined, verdict_json, verify
from rm_hw.base.errors import InputError
from rm_hw.base.options import (
    DEFAULT_SHOTS,
    MAX_SHOTS,
    Basis,
    Decoder,
    Options,
    check_seed,
    choose,
    whole_number,
)
from rm_hw.compiler import compile_bases
from rm_hw.experiment import Experiment
from rm_hw.logical.program import ProgramLike
from rm_hw.simulation.sampling import NoisyCircuit
from rm_hw.studies.advice import Advice, better_scheme


@dataclass(frozen=True)
class Run:
    """Experiments that differ only in their readout, and their results, by basis.

    Attributes:
        verdict: for all the bases together, or None if verifying was skipped.
        noise: the simulated model, or None if another sampler gave the shots.
        advice: a scheme that would keep far more shots, if next to none were kept.
    """

    experiments: Mapping[str, Experiment] = field(repr=False)
    analyses: Mapping[str, Analysis]
    verdict: Verdict | None
    noise: str | None
    advice: Advice | None = None

    @property
    def fidelity(self) -> statistics.Estimate | None:
        """With the ideal logical state, and its 95% interval. Needs all three bases."""
        return fidelity_of(self.analyses)

    @cached_property
    def _unresolved(self) -> Resolution | None:
        """What the shots would have to be, if they are too few to show the logical error."""
        if not any(analysis.kept for analysis in self.analyses.values()):
            return None
        try:
            return simulated_shortfall(
                self.experiments, min(a.shots for a in self.analyses.values())
            )
        except InputError:  # another sampler ran what the simulator cannot
            return None

    def to_json(self) -> dict[str, Any]:
        analyses = list(self.analyses.values())
        summary = analyses[0].to_json()
        if len(analyses) > 1:
            fidelity = self.fidelity
            shots, kept = sum(a.shots for a in analyses), sum(a.kept for a in analyses)
            summary = {
                "shots": shots,
                "kept": kept,
                "kept_share_interval": statistics.interval_of(statistics.share_of(kept, shots)),
                "fidelity": fidelity.value if fidelity else None,
                "fidelity_interval": fidelity[1:] if fidelity else None,
                "bases": {basis: analysis.to_json() for basis, analysis in self.analyses.items()},
            }
        first = next(iter(self.experiments.values()))
        summary["shots_to_resolve"] = self._unresolved and self._unresolved.shots
        summary["advice"] = self.advice and self.advice.to_json()
        about = {"noise": self.noise, "circuit": first.size(), "notes": list(first.device.notes)}
        return summary | about | verdict_json(self.verdict)

    def __str__(self) -> str:
        from rm_hw.report.text import run_report

        return run_report(self, self._unresolved)


def fidelity_of(analyses: Mapping[str, Analysis]) -> statistics.Estimate | None:
    if len(analyses) < 3 or any(len(analysis.counts) != 2 for analysis in analyses.values()):
        return None
    return statistics.fidelity(
        [analysis.ideal for analysis in analyses.values()],
        [analysis.counts for analysis in analyses.values()],
    )


def run(
    program: ProgramLike = Options.program,
    *,
    shots: int = DEFAULT_SHOTS,
    basis: Basis | None = None,
    seed: int | None = None,
    sampler: cirq.Sampler | None = None,
    decoder: Decoder = "single-step",
    skip_verify: bool = False,
    **options: Any,
) -> Run:
    """Runs an experiment on the exact simulator, or on any `sampler`.

    Args:
        shots: for each basis.
        basis: X, Y or Z. By default all three, which gives a fidelity.
        skip_verify: for programs with so many T gates that verifying takes too long.
        options: as for `rm_hw.compile`, `noise` among them.
    """
    shots = whole_number("shots", shots, 1, MAX_SHOTS)
    decoder, rng = choose("decoder", decoder), np.random.default_rng(check_seed(seed))
    if sampler is not None and (seed is not None or (options.get("noise") and decoder != "mle")):
        raise InputError(
            "`seed` and `noise` cannot reach another sampler. Set them on the sampler."
        )
    experiments = compile_bases(program, basis, **options)
    verdict = None if skip_verify else combined({b: verify(e) for b, e in experiments.items()})
    analyses = {}
    for b, experiment in experiments.items():
        if sampler is None:
            noisy = NoisyCircuit(experiment.circuit, experiment.noise())
            analyses[b] = analyze_batches(experiment, noisy.batches(shots, rng), decoder)
        else:
            result = sampler.run(experiment.circuit, repetitions=shots)
            analyses[b] = analyze(experiment, result, decoder=decoder)
    kept = statistics.proportion(sum(a.kept for a in analyses.values()), shots * len(analyses))
    noise = experiment.options.noise if sampler is None else None
    return Run(experiments, analyses, verdict, noise, better_scheme(program, experiment, kept.high))
