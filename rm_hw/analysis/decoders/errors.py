"""What each single fault looks like to a decoder: the detectors that it fires, and its flips."""

from collections import defaultdict

import numpy as np

from rm_hw.analysis.verification.classes import Classes, propagator_of
from rm_hw.analysis.verification.flips import flip_rates
from rm_hw.annotated import AnnotatedCircuit
from rm_hw.noise.model import USUAL_UNIFORM, NoiseModel
from rm_hw.simulation.faults import noise_faults


def error_rates(annotated: AnnotatedCircuit, noise: NoiseModel) -> dict[tuple[int, int], float]:
    """The rate of each error, by the detectors that it fires and the results that it flips.

    The flips are those of the uncorrected results, and faults are followed through the real T.
    An X error at T fires one of several sets of detectors; each is an error of its own here. A
    model with no noise has nothing to weigh errors by, so uniform:0.001 stands in for it.
    """
    noise = annotated.noise(USUAL_UNIFORM) if noise.strength == 0 else noise
    decoding, ideal = annotated.decoding, np.array(annotated.ideal)
    detectors = list(decoding.detectors.values())
    propagator = propagator_of(annotated, [*reversed(detectors), *decoding.uncorrected])
    faults = noise_faults(propagator.parities.simulator.circuit, noise)
    classes = Classes.of(propagator, faults)
    rates = classes.total(flip_rates(annotated, faults))
    chances, cases = propagator.of(classes.effects)

    odds_of: dict[tuple[int, int], np.ndarray] = defaultdict(lambda: np.zeros(len(ideal)))
    entries = chances.tocoo()
    for row, case, share in zip(*(array.tolist() for array in (*entries.coords, entries.data))):
        for bits, _, chance in cases[case]:
            fired, result = divmod(bits, len(ideal))
            odds_of[row, fired][result] += share * chance
    faultless = sum(odds.sum() for (row, _), odds in odds_of.items() if not row)

    index = np.arange(len(ideal))
    flipped = ideal[index[:, None] ^ index]
    merged: dict[tuple[int, int], float] = defaultdict(float)
    for (row, fired), odds in sorted(odds_of.items()):
        flip = int(np.abs(flipped - odds / odds.sum()).sum(axis=1).round(9).argmin())
        merged[fired, flip] += rates[row] * odds.sum() / faultless
    return {(fired, flip): rate for (fired, flip), rate in merged.items() if fired}
