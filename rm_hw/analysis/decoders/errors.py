"""What each single fault looks like to a decoder: the detectors that it fires, and its flips."""

from collections import defaultdict

import numpy as np

from rm_hw.analysis.verification.classes import Classes, propagator_of
from rm_hw.analysis.verification.flips import flip_rates
from rm_hw.annotated import AnnotatedCircuit
from rm_hw.noise.model import USUAL_UNIFORM, NoiseModel
from rm_hw.simulation.faults import noise_faults


def error_rates(experiment: AnnotatedCircuit, noise: NoiseModel) -> dict[tuple[int, int], float]:
    """By the detectors that fire and the flip of the uncorrected results, through the real T.

    An X error at T fires one of several sets of detectors; each is an error of its own here. A
    model with no noise has nothing to weigh errors by, so uniform:0.001 stands in for it.
    """
    noise = experiment.noise(USUAL_UNIFORM) if noise.strength == 0 else noise
    decoding, ideal = experiment.decoding, np.array(experiment.ideal)
    detectors = list(decoding.detectors.values())
    propagator = propagator_of(experiment, [*reversed(detectors), *decoding.uncorrected])
    faults = noise_faults(propagator.parities.simulator.circuit, noise)
    classes = Classes.of(propagator, faults)
    rates = classes.total(flip_rates(experiment, faults))
    chances, cases = propagator.of(classes.effects)

    seen: dict[tuple[int, int], np.ndarray] = defaultdict(lambda: np.zeros(len(ideal)))
    entries = chances.tocoo()
    for row, case, share in zip(*(each.tolist() for each in (*entries.coords, entries.data))):
        for bits, _, chance in cases[case]:
            fired, result = divmod(bits, len(ideal))
            seen[row, fired][result] += share * chance
    faultless = sum(odds.sum() for (row, _), odds in seen.items() if not row)

    index = np.arange(len(ideal))
    flipped = ideal[index[:, None] ^ index]
    merged: dict[tuple[int, int], float] = defaultdict(float)
    for (row, fired), odds in sorted(seen.items()):
        flip = int(np.abs(flipped - odds / odds.sum()).sum(axis=1).round(9).argmin())
        merged[fired, flip] += rates[row] * odds.sum() / faultless
    return {(fired, flip): rate for (fired, flip), rate in merged.items() if fired}
