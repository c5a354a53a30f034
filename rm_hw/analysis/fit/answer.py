"""The result of a fit: each part's noise factor, the suspects, and the tests of the model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from rm_hw.analysis.fit.design import Floats, device_with
from rm_hw.analysis.fit.fitting import Fitting
from rm_hw.analysis.fit.misfits import tests_of
from rm_hw.analysis.fit.posterior import LEAST
from rm_hw.analysis.misfits.evidence import Test
from rm_hw.analysis.statistics import Z_95, Estimate, estimate_json
from rm_hw.annotated import AnnotatedCircuit
from rm_hw.base import storage
from rm_hw.devices.device import FITTED, Device
from rm_hw.devices.files import write_device
from rm_hw.noise.scaling import Part

_LIKE_A_COIN = 0.25
"""The mean of a check, as +1 or -1, below which it fires almost like a coin."""


class Candidate(NamedTuple):
    """A part, the chance that it is the one at fault, and its factor if it is."""

    part: Part
    chance: float
    factor: Estimate


class Suspect(NamedTuple):
    """One part, or a group whose parts the shots cannot tell apart, the likeliest first.

    Attributes:
        harm: the faults per shot that it adds beyond the overall level, counting those that fire
            a check.
    """

    candidates: Sequence[Candidate]
    harm: float

    @property
    def parts(self) -> list[str]:
        """The candidates' qubits and couplers, by the device's names for them."""
        return list(dict.fromkeys(candidate.part.name for candidate in self.candidates))

    def to_json(self) -> dict[str, Any]:
        candidates = [
            {"name": part.name, "kind": part.kind, "chance": chance}
            | estimate_json("factor", factor)
            for part, chance, factor in self.candidates
        ]
        first = estimate_json("factor", self.candidates[0].factor)
        return {"parts": self.parts, **first, "harm": self.harm, "candidates": candidates}


class Correlations(NamedTuple):
    """The correlations between one circuit's detectors, among its shots with the right gauge."""

    names: Sequence[str]
    measured: Floats
    modelled: Floats


@dataclass(frozen=True)
class Fit:
    """The noise that explains some shots, as factors on the calibrated noise, with 95% intervals.

    Attributes:
        device: the device with the fitted noise as its calibration.
        overall: the factor of the parts that are not suspects. Parts that were not seen get it too.
        factors: the factor of each part that the checks can see.
        tests: the tests of whether any such model fits the shots.
        experiment: the circuit that has most shots.
    """

    device: Device
    shots: int
    overall: Estimate
    suspects: Sequence[Suspect]
    factors: Mapping[Part, Estimate] = field(repr=False)
    tests: Sequence[Test] = field(repr=False)
    notes: Sequence[str]
    experiment: AnnotatedCircuit = field(repr=False)
    correlations: Correlations | None = field(repr=False)

    @property
    def misfits(self) -> list[Test]:
        """The tests that failed. If there are any, the factors are only a rough guide."""
        return [test for test in self.tests if test.failed]

    def save(self, path: storage.PathLike) -> None:
        """Writes the device file."""
        write_device(self.device, path)

    def to_json(self) -> dict[str, Any]:
        return estimate_json("overall", self.overall) | {
            "shots": self.shots,
            "suspects": [suspect.to_json() for suspect in self.suspects],
            "fits": not self.misfits,
            "misfits": [test.name for test in self.misfits],
            "tests": [test._asdict() for test in self.tests],
            "parts": [
                {"name": part.name, "kind": part.kind} | estimate_json("factor", factor)
                for part, factor in self.factors.items()
            ],
            "notes": list(self.notes),
        }

    def __str__(self) -> str:
        from rm_hw.report.fit import text

        return text(self)


def _estimate(value: float, error: float) -> Estimate:
    return Estimate(value, max(0.0, value - Z_95 * error), value + Z_95 * error)


def _cautions(fitting: Fitting, calibrated: Device, misfit: bool) -> Iterator[str]:
    if calibrated.is_fitted:
        yield "This device is itself a fit, and the factors are relative to that."
    if fitting.posterior.overall < 2 * LEAST:
        yield f"No factor is fitted below {LEAST}, so the true ones may be lower."
    samples = [block.measured for block in fitting.blocks]
    check_means = [sample.means[: len(sample.design.names)] for sample in samples]
    if misfit and np.median(np.concatenate(check_means)) < _LIKE_A_COIN:
        yield (
            "Most checks fire almost like a coin. That is too much noise for the fit, so trust "
            "neither its suspects nor the causes of its misfits."
        )


def answer(fitting: Fitting, annotated: AnnotatedCircuit, shots: int, notes: Sequence[str]) -> Fit:
    """The `Fit` that a finished fitting amounts to. Its correlations are those of `annotated`."""
    posterior, parts, calibrated = fitting.posterior, fitting.parts, annotated.device
    known = calibrated.calibration
    couplers = [part for part in parts if part.kind == "coupler"]
    at_zero, at_one = (
        device_with(calibrated, posterior.overall, dict.fromkeys(couplers, factor)).calibration
        for factor in (0, 1)
    )

    def reported(number: int, factor: float, error: float) -> Estimate:
        """A part's factor. A coupler's is for its whole error, including the decay in a CZ."""
        part, estimate = parts[number], _estimate(float(factor), float(error))
        assert known and at_zero and at_one
        if part.kind != "coupler" or not (whole := known.couplers[part.qubits]):
            return estimate
        low, high = (end.couplers[part.qubits] / whole for end in (at_zero, at_one))
        return Estimate(*(low + value * (high - low) for value in estimate))

    rates = fitting.visible_rates()
    suspects = []
    for members, chances, factors, errors, _ in posterior.blames:
        candidates = [
            Candidate(parts[number], float(chance), reported(number, factor, error))
            for number, chance, factor, error in zip(members, chances, factors, errors)
        ]
        harm = chances @ (rates[list(members)] * (factors - posterior.overall))
        suspects.append(Suspect(candidates, float(harm)))
    seen = (n for n in sorted(range(len(parts)), key=lambda n: parts[n].name) if rates[n])
    tests = tests_of(fitting)
    misfit = any(test.failed for test in tests)
    doubt = " No such model fits them, so this one is rough." if misfit else ""
    source = calibrated.description.partition(FITTED)[0].strip()
    description = f"{source} {FITTED} to the checks of {shots:,} shots.{doubt}"
    main = next((b for b in fitting.blocks if b.measured.design.annotated is annotated), None)
    correlations = None
    if main and main.simulated:
        correlations = Correlations(
            main.measured.design.names, main.measured.correlations(), main.simulated.correlations()
        )
    return Fit(
        replace(fitting.device, description=description.strip()),
        shots,
        _estimate(posterior.overall, posterior.overall_error),
        sorted(suspects, key=lambda suspect: -suspect.harm),
        {
            parts[n]: reported(n, posterior.factors[n], max(0, posterior.covariance[n, n]) ** 0.5)
            for n in seen
        },
        tests,
        [*notes, *_cautions(fitting, calibrated, misfit)],
        annotated,
        correlations,
    )
