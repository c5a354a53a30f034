"""Signs that bits are misread or are another circuit's: checks that no plausible noise fires."""

from collections.abc import Mapping, Sequence

import numpy as np

from rm_hw.analysis.decoders.tally import Analysis
from rm_hw.analysis.firing import ExpectedBits, Rates
from rm_hw.analysis.misfits.evidence import exceeds
from rm_hw.annotated import AnnotatedCircuit
from rm_hw.bits import packed
from rm_hw.bits.formulas import Netlist
from rm_hw.bits.packed import Words

_QUIET = 0.25
_LEEWAY = 3
"""One check may be this many times as noisy as the rest of the chip suggests."""
_COIN = 0.4
_STUCK = 0.85
_DECISIVE_NATS = 30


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
            of `annotated.keys`. The reading "inverted" is always tried.
    """

    def __init__(
        self,
        annotated: AnnotatedCircuit,
        expected: ExpectedBits,
        orders: Mapping[str, Sequence[str]],
    ) -> None:
        self._keys, self._names = annotated.keys, list(annotated.decoding.detectors)
        self._netlist = Netlist(list(annotated.decoding.detectors.values()))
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

    def misfits(self, reading: str = "") -> list[str]:
        """Phrases on what no plausible noise explains in this reading, the plainest first.

        Noise raises all rates together. Wrong bits instead make some quiet checks fire like coins,
        and put constants where the circuit has coins.
        """
        fired, shots = self._fired[reading], self._shots
        rates = fired / shots
        scale = max(1.0, noise_ratio(rates, self._predicted))
        if np.median(rates) > _COIN:  # no chip that is worth decoding is this noisy
            scale = 1.0
        allowed = -np.expm1(-_LEEWAY * scale * _exposure(self._predicted)) / 2
        loud = np.flatnonzero(exceeds(fired, shots, np.maximum(allowed, _QUIET)))
        too_loud = [
            f"{self._names[i]} fires in {rates[i]:.0%} of shots"
            for i in sorted(loud, key=lambda i: self._predicted[i] - rates[i])
        ]
        ones = dict(zip(self._orders[reading], self._ones))
        counts = np.array([ones[key] for key in self._keys])
        stuck = self._coins & exceeds(np.maximum(counts, shots - counts), shots, _STUCK)
        return too_loud + [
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
        if exceeds(fired, analysis.right_gauge, _COIN)
    ]
