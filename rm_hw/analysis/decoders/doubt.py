"""How far to doubt each corrected shot, and what giving up the most doubtful ones would gain.

A shot's *doubt* is the chance that its result is wrong, among all the ways in which one or two
faults fire its detectors. It is one half if there is no such way. It only puts the shots in order:
every error on the curve is counted from the results.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rm_hw.analysis import statistics
from rm_hw.analysis.decoders.errors import error_rates
from rm_hw.analysis.statistics import NEGLIGIBLE, Estimate, estimate_json
from rm_hw.annotated import AnnotatedCircuit
from rm_hw.bits import packed
from rm_hw.bits.formulas import Netlist
from rm_hw.bits.packed import Words
from rm_hw.codes import gf2
from rm_hw.noise.model import NoiseModel

LEVELS = (0.0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.4, 0.6, 1.0)
"""The most doubt in each level. Level 0 is for the shots in which nothing fired."""
_UNEXPLAINED = 0.5
_INTERACTING = 0.1
"""The least doubt of two faults. Their detectors are only added up, and at a T they interact."""
_AT_ONCE = 2**12

Indices = NDArray[np.intp]
Floats = NDArray[np.float64]


class DoubtGrader:
    """Sorts the shots of one circuit into levels of doubt.

    A set of detectors is known by a hash, the XOR of a random word for each of them.
    """

    def __init__(self, annotated: AnnotatedCircuit, noise: NoiseModel) -> None:
        decoding, errors = annotated.decoding, error_rates(annotated, noise)
        self._uncorrected = Netlist(decoding.uncorrected)
        self._words = np.random.default_rng(0).integers(2**63, size=len(decoding.detectors))
        self._firing: list[list[int]] = [[] for _ in decoding.detectors]
        hashes = np.zeros(len(errors) + 1, np.int64)
        for number, (fired, _) in enumerate(errors):
            for detector in gf2.ones(fired):
                self._firing[detector].append(number)
                hashes[number] ^= self._words[detector]
        # The last error is none at all, which makes a pair of each single one.
        self._hashes, self._flips = hashes, np.array([flip for _, flip in errors] + [0])
        self._rates = np.array([*errors.values(), 1.0])
        # A flip that leaves the ideal odds as they are does no harm. Errors have the least of
        # the flips that differ by such a one.
        ideal, index = np.array(annotated.ideal), np.arange(len(annotated.ideal))
        harmless = [
            flip for flip in index if np.allclose(ideal[index ^ flip], ideal, 0, NEGLIGIBLE)
        ]
        self._least = (index[:, None] ^ harmless).min(axis=1)

    def _rates_of(self, keys: NDArray[np.int64], wanted: NDArray[np.int64]) -> Floats:
        """For each wanted key, the total rate of the errors that have it. `keys` are by error."""
        known, merged = np.unique(keys, return_inverse=True)
        places = known.searchsorted(wanted).clip(max=len(known) - 1)
        return np.where(known[places] == wanted, np.bincount(merged, self._rates)[places], 0.0)

    def _doubts(self, detector: int, keys: NDArray[np.int64], flips: Indices) -> Floats:
        """The doubt of each pattern in which this detector fires.

        Of any two faults that give such a pattern, exactly one fires the detector.
        """
        firing = np.array(self._firing[detector], np.intp)
        rest = (keys ^ flips)[:, None] ^ self._hashes[firing]
        other_flips = flips[:, None] ^ self._flips[firing]
        total = self._rates_of(self._hashes, rest) @ self._rates[firing]
        right = self._rates_of(self._hashes ^ self._flips, rest ^ other_flips) @ self._rates[firing]
        alone = self._rates_of(self._hashes, keys ^ flips)
        right = np.maximum(right - _INTERACTING * (total - alone), 0)
        return 1 - np.divide(right, total, out=np.full(len(keys), _UNEXPLAINED), where=total > 0)

    def levels(
        self, records: Mapping[str, Words], fired: Words, results: NDArray[np.int16], kept: Indices
    ) -> Indices:
        """The level of each `kept` shot, from each detector's row and every shot's result."""
        shots = len(results)
        hashes, last = np.zeros(shots, np.int64), np.full(shots, -1)
        for detector, row in enumerate(fired):
            which = np.flatnonzero(packed.unpack(row, shots))
            hashes[which] ^= self._words[detector]
            last[which] = detector
        uncorrected = packed.numbers(self._uncorrected.evaluate(records)[::-1], shots)
        flips = self._least[(uncorrected.astype(np.intp) ^ results)[kept]]
        keys, first, of_shot = np.unique(hashes[kept] ^ flips, True, True)
        detectors, levels = last[kept][first], np.zeros(len(keys), np.intp)
        for detector in np.unique(detectors[detectors >= 0]):
            alike = np.flatnonzero(detectors == detector)
            for part in np.array_split(alike, 1 + len(alike) // _AT_ONCE):
                doubts = self._doubts(detector, keys[part], flips[first[part]])
                levels[part] = np.searchsorted(LEVELS, doubts).clip(1, len(LEVELS) - 1)
        return levels[of_shot]


class DoubtPoint(NamedTuple):
    """One point of the doubt curve: the kept shots with at most so much `doubt`.

    Attributes:
        error: their logical error, or None if their results cannot show one.
    """

    doubt: float
    kept: int
    kept_share: Estimate
    error: Estimate | None

    def to_json(self) -> dict[str, Any]:
        figures = estimate_json("kept_share", self.kept_share)
        figures |= estimate_json("logical_error", self.error)
        return {"doubt": self.doubt, "kept": self.kept} | figures


def has_impossible_results(ideal: Sequence[float]) -> bool:
    return min(ideal) < NEGLIGIBLE


def _error(counts: Sequence[int], ideal: Sequence[float]) -> Estimate | None:
    """The share of results that should never come, or else of those with a flipped parity."""
    if has_impossible_results(ideal):
        wrong = sum(count for count, chance in zip(counts, ideal) if chance < NEGLIGIBLE)
        return statistics.proportion(wrong, sum(counts))
    if abs(mean := statistics.parity_expectation(ideal)) < NEGLIGIBLE:
        return None
    value, *ends = ((1 - measured / mean) / 2 for measured in statistics.expectation(counts))
    return statistics.as_share(Estimate(value, min(ends), max(ends)))


def curve(
    by_doubt: Sequence[Sequence[int]], ideal: Sequence[float], shots: int
) -> list[DoubtPoint]:
    """The doubt curve, from all the kept shots down to those in which nothing fired."""
    totals = zip(LEVELS, by_doubt, np.cumsum(by_doubt, axis=0).tolist())
    return [
        DoubtPoint(
            doubt, sum(counts), statistics.proportion(sum(counts), shots), _error(counts, ideal)
        )
        for doubt, at_level, counts in totals
        if any(at_level)
    ][::-1]
