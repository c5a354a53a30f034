"""Whether measured bits behave as this circuit's would under its noise model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtr, bdtrc

from rm_hw.analysis.decoders.tally import Analysis, Tally
from rm_hw.bits import packed
from rm_hw.bits.formulas import Netlist
from rm_hw.bits.packed import Words
from rm_hw.experiment import Experiment
from rm_hw.noise.model import USUAL_UNIFORM, NoiseModel
from rm_hw.simulation.sampling import NoisyCircuit

PREDICTION_SHOTS = 200_000

_CHANCE = 1e-6
"""How rarely sampling alone may make one check, flag or key look wrong."""
_QUIET = 0.25
_LEEWAY = 3
"""One check may be this many times as noisy as the rest of the chip suggests."""
_COIN = 0.4
_STUCK = 0.85
_DECISIVE_NATS = 30
_UNMODELLED, _SHARPER = 0.05, 0.02
"""By how much a result's share may be blunter than predicted, or sharper than ideal, unremarked."""

Rates = NDArray[np.float64]


@dataclass(frozen=True)
class Prediction:
    """Simulated shots, always with the same seed.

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


def predict(experiment: Experiment, noise: NoiseModel) -> Prediction:
    noisy = NoisyCircuit(experiment.circuit, noise)
    tally, ones = Tally(experiment), dict.fromkeys(experiment.keys, 0.0)
    detectors = Netlist(list(experiment.decoding.detectors.values()))
    unselected = np.zeros(len(detectors.outputs))
    for records, shots in noisy.batches(PREDICTION_SHOTS, np.random.default_rng(0)):
        tally.add(records, shots)
        unselected += packed.count(detectors.evaluate(records), shots) / PREDICTION_SHOTS
        for key in ones:
            ones[key] += float(packed.count(records[key], shots)) / PREDICTION_SHOTS
    return Prediction(tally.analysis(), ones, unselected)


def predicted_rates(experiment: Experiment, noise: str | None = None) -> dict[str, float]:
    """Each check's and flag's rate among simulated shots with the right gauge. Repeatable."""
    return predict(experiment, experiment.noise(noise)).rates


def yardstick(experiment: Experiment, prediction: Prediction) -> Prediction:
    """Too faint a model cannot say which checks fire more than others; uniform:0.001 then does."""
    rates = list(prediction.rates.values())
    if rates and np.median(rates) >= 1e-3:
        return prediction
    return predict(experiment, experiment.noise(USUAL_UNIFORM))


def _exposure(rates: Rates) -> Rates:
    """Twice the mean number of flips behind a parity's rate. It is proportional to the noise."""
    return -np.log(np.maximum(1 - 2 * rates, 1e-9))


def noise_ratio(observed: Rates, predicted: Rates) -> float:
    """How many times as noisy as predicted the median check or flag is."""
    usable = (predicted > 0) & (predicted < max(_QUIET, np.median(predicted)))
    if not usable.any():
        return 1.0
    return float(np.median(_exposure(observed[usable]) / _exposure(predicted[usable])))


class Inspection:
    """Counts firings of the bits as they were read, and as they may have been meant.

    Args:
        orders: other readings, by name. Each gives the true key of the bit that was read as each
            of `experiment.keys`. The reading "inverted" is always tried.
    """

    def __init__(
        self, experiment: Experiment, expected: Prediction, orders: Mapping[str, Sequence[str]]
    ) -> None:
        self._keys, self._names = experiment.keys, list(experiment.decoding.detectors)
        self._netlist = Netlist(list(experiment.decoding.detectors.values()))
        self._predicted = expected.unselected
        self._coins = np.array([abs(expected.ones[key] - 0.5) < 0.1 for key in self._keys])
        self._orders = {"": self._keys, **orders, "inverted": self._keys}
        self._fired = {name: np.zeros(len(self._names), np.int64) for name in self._orders}
        self._ones = np.zeros(len(self._keys), np.int64)
        self._shots = 0

    def add(self, records: Mapping[str, Words], shots: int) -> None:
        rows = np.array([records[key] for key in self._keys])
        self._shots += shots
        self._ones += packed.count(rows, shots)
        for name, order in self._orders.items():
            reading = dict(zip(order, ~rows if name == "inverted" else rows))
            self._fired[name] += packed.count(self._netlist.evaluate(reading), shots)

    def _exceeds(self, counts: NDArray[np.int64], rate: Rates | float) -> NDArray[np.bool_]:
        return bdtrc(counts - 1, self._shots, rate) < _CHANCE

    def misfits(self, reading: str = "") -> list[str]:
        """What no plausible noise explains, in words, the plainest first.

        Noise raises all rates together. Wrong bits instead make some quiet checks fire like coins,
        and put constants where the circuit has coins.
        """
        fired, shots = self._fired[reading], self._shots
        rates = fired / shots
        scale = max(1.0, noise_ratio(rates, self._predicted))
        if np.median(rates) > _COIN:  # no chip that is worth decoding is this noisy
            scale = 1.0
        allowed = -np.expm1(-_LEEWAY * scale * _exposure(self._predicted)) / 2
        loud = np.flatnonzero(self._exceeds(fired, np.maximum(allowed, _QUIET)))
        found = [
            f"{self._names[i]} fires in {rates[i]:.0%} of shots"
            for i in sorted(loud, key=lambda i: self._predicted[i] - rates[i])
        ]
        ones = dict(zip(self._orders[reading], self._ones))
        counts = np.array([ones[key] for key in self._keys])
        stuck = self._coins & self._exceeds(np.maximum(counts, shots - counts), _STUCK)
        return found + [
            f"{self._keys[i]} should be random but is 1 in {counts[i] / shots:.0%} of shots"
            for i in np.flatnonzero(stuck)
        ]

    def better_reading(self) -> str | None:
        """Another reading that has no misfits and is far likelier than the one that was used."""
        odds = self._predicted.clip(0.01, 0.5)
        nats = {name: fired @ np.log(odds / (1 - odds)) for name, fired in self._fired.items()}
        best = max(nats, key=nats.__getitem__)
        decisive = nats[best] - nats[""] > _DECISIVE_NATS + self._shots
        return best if decisive and not self.misfits(best) else None


def like_coins(analysis: Analysis) -> list[str]:
    """The checks and flags that fire about as often as misread bits would. It needs no model."""
    return [
        name
        for name, fired in analysis.fired.items()
        if bdtrc(fired - 1, analysis.right_gauge, _COIN) < _CHANCE
    ]


def unexplained_result(
    analysis: Analysis, predicted: Analysis, ratio: float
) -> tuple[float, float] | None:
    """The ideal and the measured mean of a parity of the result that noise cannot account for.

    Another state, basis or logical gate leaves every check as it is, and shows only here. Noise
    pulls a mean towards 0: about as far as predicted, unless `ratio` says there is more. It never
    makes one sharper.
    """
    kept, results = analysis.kept, np.arange(len(analysis.counts))
    for mask in reversed(results[1:] if kept else results[:0]):
        even = np.bitwise_count(results & mask) % 2 == 0
        hits, ideal = np.dot(analysis.counts, even), np.dot(analysis.ideal_probabilities, even)
        end, slack = 0.5, _UNMODELLED
        if ratio < 1.25 and predicted.kept:
            end = np.dot(predicted.counts, even) / predicted.kept
            slack += 2.5 / predicted.kept**0.5
        low = min(ideal - _SHARPER, end - (slack if ideal > 0.5 else 0))
        high = max(ideal + _SHARPER, end + (slack if ideal < 0.5 else 0))
        if min(bdtr(hits, kept, max(0, low)), bdtrc(hits - 1, kept, min(1, high))) < _CHANCE:
            return round(2 * ideal - 1, 12) + 0.0, 2 * hits / kept - 1
    return None
