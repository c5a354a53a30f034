"""What a fit says."""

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
"""A check's mean, as +1 or -1."""


class Candidate(NamedTuple):
    """A part, the chance that it is the one at fault, and its factor if it is."""

    part: Part
    chance: float
    factor: Estimate


class Suspect(NamedTuple):
    """One part, or a group whose parts the shots cannot tell apart, the likeliest first.

    Attributes:
        harm: the faults in a shot that it adds to the overall level, of those that fire a check.
    """

    candidates: Sequence[Candidate]
    harm: float

    @property
    def parts(self) -> list[str]:
        """By the device's names for them."""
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
    """Between the detectors of one circuit, among its shots with the right gauge."""

    names: Sequence[str]
    measured: Floats
    modelled: Floats


@dataclass(frozen=True)
class Fit:
    """The noise that explains some shots, as factors on the calibrated noise, with 95% intervals.

    Attributes:
        device: with the fitted noise as its calibration.
        overall: that of the parts which are no suspects. Parts that were not seen get it too.
        factors: for each part that the checks can see.
        tests: of whether any such model fits the shots.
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
    if fitting.found.overall < 2 * LEAST:
        yield f"No factor is fitted below {LEAST}, so the true ones may be lower."
    alone = [b.measured.means[: len(b.measured.design.names)] for b in fitting.blocks]
    if misfit and np.median(np.concatenate(alone)) < _LIKE_A_COIN:
        yield (
            "Most checks fire almost like a coin. That is too much noise for the fit, so trust "
            "neither its suspects nor the causes of its misfits."
        )


def answer(fitting: Fitting, experiment: AnnotatedCircuit, shots: int, notes: Sequence[str]) -> Fit:
    found, parts, calibrated = fitting.found, fitting.parts, experiment.device
    known = calibrated.calibration
    ends = [
        device_with(
            calibrated, found.overall, dict.fromkeys((p for p in parts if p.kind == "coupler"), f)
        ).calibration
        for f in (0, 1)
    ]

    def reported(number: int, factor: float, error: float) -> Estimate:
        """A coupler's factor is given for its whole error, which includes the decay in a CZ."""
        part, estimate = parts[number], _estimate(float(factor), float(error))
        assert known and ends[0] and ends[1]
        if part.kind != "coupler" or not (whole := known.couplers[part.qubits]):
            return estimate
        low, high = (end.couplers[part.qubits] / whole for end in ends if end)
        return Estimate(*(low + each * (high - low) for each in estimate))

    rates = fitting.visible_rates()
    suspects = []
    for members, chances, factors, errors, _ in found.blames:
        candidates = [
            Candidate(parts[number], float(chance), reported(number, factor, error))
            for number, chance, factor, error in zip(members, chances, factors, errors)
        ]
        harm = chances @ (rates[list(members)] * (factors - found.overall))
        suspects.append(Suspect(candidates, float(harm)))
    seen = (n for n in sorted(range(len(parts)), key=lambda n: parts[n].name) if rates[n])
    tests = tests_of(fitting)
    doubt = " No such model fits them, so this one is rough." * any(t.failed for t in tests)
    source = calibrated.description.partition(FITTED)[0].strip()
    description = f"{source} {FITTED} to the checks of {shots:,} shots.{doubt}"
    main = next((b for b in fitting.blocks if b.measured.design.experiment is experiment), None)
    pair = (main.measured, main.simulated) if main and main.simulated else None
    return Fit(
        replace(fitting.device, description=description.strip()),
        shots,
        _estimate(found.overall, found.overall_error),
        sorted(suspects, key=lambda suspect: -suspect.harm),
        {
            parts[n]: reported(n, found.factors[n], max(0, found.covariance[n, n]) ** 0.5)
            for n in seen
        },
        tests,
        [*notes, *_cautions(fitting, calibrated, bool(doubt))],
        experiment,
        pair and Correlations(pair[0].design.names, *(own.correlations() for own in pair)),
    )
