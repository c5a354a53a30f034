"""Signs that no independent faults at steady rates, however strong, give the measured shots."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtr

from rm_hw.analysis.fit.design import Floats
from rm_hw.analysis.fit.fitting import Block, Fitting
from rm_hw.analysis.fit.sample import Sample
from rm_hw.devices.device import qubit_name

CHANCE = 1e-3
"""How rarely a chip that does follow the model may fail one test."""
_STRETCHES = 8
_TAILS = (0.03, 0.003, 0.0003)


class Test(NamedTuple):
    """`p_value` is the chance of such evidence if the model holds. `cause` could give it."""

    name: str
    p_value: float
    evidence: str
    cause: str

    @property
    def failed(self) -> bool:
        return self.p_value < CHANCE


def _rates(fitting: Fitting, blocks: Sequence[Block]) -> Test:
    """Of every feature at once."""
    squares = count = 0.0
    for block in blocks:
        residuals = block.residuals(fitting.found.factors)
        squares += float(residuals @ residuals) / max(1.0, block.spread())
        count += len(residuals)
    freedom = max(1.0, count - fitting.found.freedom)
    evidence = (
        "The rates at which checks fire, alone and together, are off by a chi-squared of "
        f"{squares:,.0f} for {freedom:,.0f} degrees of freedom."
    )
    # Rare events give chi-squared a longer tail than Gaussian ones do.
    p_value = float(chdtrc(freedom / 1.5, squares / 1.5))
    return Test("correlations", p_value, evidence, "crosstalk, leakage or coherent errors")


def _leakage(fitting: Fitting, blocks: Sequence[Block]) -> Test:
    """Whether the fit would gain from leakage on one qubit, or on all alike."""
    qubits = sorted({qubit for block in blocks for qubit in block.measured.design.scrambles})
    scores, information = np.zeros(len(qubits) + 1), np.zeros(len(qubits) + 1)
    shared = np.zeros((len(qubits) + 1, len(fitting.parts)))
    for block in blocks:
        leakage, trust = block.measured.design.leakage(), 1 / max(1.0, block.spread())
        each = np.array([leakage[qubit][block.usable] for qubit in qubits])
        slopes = np.vstack([each, each.sum(axis=0)]) @ block.whitening.T
        scores += trust * slopes @ block.residuals(fitting.found.factors)
        information += trust * (slopes**2).sum(axis=1)
        shared[:, block.columns] += trust * slopes @ block.whitening @ block.slopes
    information = (information - ((shared @ fitting.found.covariance) * shared).sum(axis=1)).clip(1)
    p_values = ndtr(-scores / np.sqrt(information)) * [*[2 * len(qubits)] * len(qubits), 2]
    best = int(p_values.argmin())
    where = qubit_name(qubits[best]) if best < len(qubits) else "each qubit"
    chance, error = scores[best] / information[best], information[best] ** -0.5
    evidence = (
        f"Checks fire together as if {where} leaked with a chance of {chance:.1e} +/- {error:.1e} "
        "in each CZ."
    )
    return Test("leakage", min(1.0, float(p_values[best])), evidence, "leakage")


Counted = tuple[int, int, int, int]
"""The hits and shots that were measured, and those that were simulated."""


def _excess(counts: Sequence[Counted]) -> tuple[float, float, float]:
    """The p-value of so many measured hits, and their share and the simulated one.

    The simulated device was itself corrected by a simulation, so their errors count twice.
    """
    hits, shots, expected, simulated = np.array(counts, float).T
    pooled = (hits + expected + 1) / (shots + simulated + 2)
    variance = (shots * pooled * (1 - pooled) * (1 + 2 * shots / simulated)).sum()
    wanted = (expected * shots / simulated).sum()
    sigmas = (hits.sum() - wanted - 1) / math.sqrt(variance)
    return float(ndtr(-sigmas)), hits.sum() / shots.sum(), wanted / shots.sum()


def _crowded(measured: Sample, simulated: Sample, tail: float) -> Counted:
    most = np.quantile(simulated.fired, 1 - tail)
    hits, expected = (int((own.fired > most).sum()) for own in (measured, simulated))
    return hits, measured.shots, expected, simulated.shots


def _unusual(measured: Sample, simulated: Sample, tail: float) -> Counted:
    """Half of the simulated shots say which patterns are usual. The others are a control."""
    first, control = np.array_split(simulated.hashes, 2)
    known, counts = np.unique(first, return_counts=True)
    usual = known[
        counts >= np.sort(counts)[np.searchsorted(np.cumsum(np.sort(counts)), tail * len(first))]
    ]
    hits, expected = (int((~np.isin(own, usual)).sum()) for own in (measured.hashes, control))
    return hits, len(measured.hashes), expected, max(1, len(control))


def _tails(
    blocks: Sequence[Block], count: Callable[[Sample, Sample, float], Counted]
) -> tuple[float, str]:
    pairs = [(block.measured, block.simulated) for block in blocks if block.simulated]
    p_value, seen, expected = min(
        _excess([count(*pair, tail) for pair in pairs]) for tail in _TAILS
    )
    shares = f"{100 * seen:.3g}% of the shots, against {100 * expected:.3g}% in the model"
    return min(1.0, len(_TAILS) * p_value), shares


def _in_time(samples: Sequence[Sample]) -> Iterator[Test]:
    """By the number of detectors that fire in each shot."""
    sums, weight, neighbours, shots = np.zeros(_STRETCHES), 0.0, 0.0, 0
    for sample in (sample for sample in samples if sample.fired.std()):
        mean, variance = sample.fired.mean(), sample.fired.var()
        stretches: list[Floats] = [s - mean for s in np.array_split(sample.fired, _STRETCHES)]
        sums += [stretch.sum() * mean / variance for stretch in stretches]
        weight += sample.shots * mean**2 / variance / _STRETCHES
        for stretch in (stretch - stretch.mean() for stretch in stretches):
            neighbours += stretch[1:] @ stretch[:-1] / variance
        shots += sample.shots
    if not shots:
        return
    changes = ", ".join(f"{change:+.1%}" for change in sums / weight)
    evidence = f"By eighth of the run, checks fired more than on average by {changes}."
    yield Test("drift", float(chdtrc(_STRETCHES - 1, sums @ sums / weight)), evidence, "drift")
    evidence = (
        f"The checks of one shot and the next have a correlation of {neighbours / shots:.2g}."
    )
    cause = "bursts, or leakage that outlasts a shot"
    yield Test("bursts", float(ndtr(-neighbours / math.sqrt(shots))), evidence, cause)


def tests_of(fitting: Fitting) -> list[Test]:
    blocks = [block for block in fitting.blocks if block.simulated]
    (crowded, many), (unusual, rare) = _tails(blocks, _crowded), _tails(blocks, _unusual)
    return [
        _rates(fitting, blocks),
        _leakage(fitting, blocks),
        Test("many checks", crowded, f"Many checks fire at once in {many}.", "leakage or bursts"),
        Test(
            "rare patterns",
            unusual,
            f"A rare set of checks fires in {rare}.",
            "leakage or crosstalk",
        ),
        *_in_time([block.measured for block in blocks if block.measured.in_order]),
    ]
