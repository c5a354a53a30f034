"""How often each check and flag should fire, which is what measured bits are held against."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from rm_hw.analysis.decoders.tally import Analysis, Tally
from rm_hw.analysis.question import REMEMBERED, Question
from rm_hw.annotated import AnnotatedCircuit
from rm_hw.bits import packed
from rm_hw.bits.formulas import Netlist
from rm_hw.noise.model import USUAL_UNIFORM, NoiseModel
from rm_hw.simulation.sampling import NoisyCircuit

SIMULATED_SHOTS = 200_000
_FAINTEST_RATE = 1e-3

Rates = NDArray[np.float64]


@dataclass(frozen=True)
class ExpectedBits:
    """The bits of simulated shots, which always have the same seed.

    Attributes:
        ones: for each measurement key, the share of shots in which it is 1.
        unselected: each detector's rate over all shots. Misread bits also misread the gauge.
    """

    analysis: Analysis
    ones: Mapping[str, float]
    unselected: Rates

    @property
    def rates(self) -> dict[str, float]:
        return self.analysis.firing_rates


def expected_bits(annotated: AnnotatedCircuit, noise: NoiseModel) -> ExpectedBits:
    return _simulated(Question.of(annotated, noise))


@lru_cache(maxsize=REMEMBERED)
def _simulated(question: Question) -> ExpectedBits:
    annotated = question.circuit
    noisy = NoisyCircuit(annotated.circuit, question.noise)
    tally, ones = Tally(annotated), dict.fromkeys(annotated.keys, 0.0)
    detectors = Netlist(list(annotated.decoding.detectors.values()))
    unselected = np.zeros(len(detectors.outputs))
    for records, shots in noisy.batches(SIMULATED_SHOTS, np.random.default_rng(0)):
        tally.add(records, shots)
        unselected += packed.count(detectors.evaluate(records), shots) / SIMULATED_SHOTS
        for key in ones:
            ones[key] += float(packed.count(records[key], shots)) / SIMULATED_SHOTS
    return ExpectedBits(tally.analysis(), ones, unselected)


def predicted_rates(annotated: AnnotatedCircuit, noise: str | None = None) -> dict[str, float]:
    """Each check's and flag's rate among simulated shots with the right gauge. Repeatable."""
    return expected_bits(annotated, annotated.noise(noise)).rates


def yardstick(annotated: AnnotatedCircuit, expected: ExpectedBits) -> ExpectedBits:
    """The `expected` bits, or those of uniform:0.001 if their model is too faint to rank checks."""
    rates = list(expected.rates.values())
    if rates and np.median(rates) >= _FAINTEST_RATE:
        return expected
    return expected_bits(annotated, annotated.noise(USUAL_UNIFORM))
