"""From measured bits to logical results and their statistics."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import cirq
import numpy as np
from numpy.typing import NDArray

from rm_hw import packed
from rm_hw.decoding import REASONS, Decoding
from rm_hw.errors import InputError
from rm_hw.experiment import Experiment
from rm_hw.logic import Netlist
from rm_hw.packed import Words

Batch = tuple[Mapping[str, Words], int]
"""Packed results by key, and how many shots they hold."""

DISCARDED = -1
_BATCH = 2**18


def parity_expectation(weights: Sequence[float]) -> float:
    """The mean of +1 for even and -1 for odd logical results."""
    signed = sum(-w if index.bit_count() % 2 else w for index, w in enumerate(weights))
    return signed / sum(weights)


@dataclass(frozen=True)
class Analysis:
    """What some shots of one experiment say.

    Attributes:
        counts: kept shots by logical result.
        ideal_probabilities: the noiseless chance of each logical result.
        discarded: shots by the first reason that holds: "gauge", "preparation" or "checks".
        fired: for each check and flag, the number of shots in which it fired.
    """

    shots: int
    counts: tuple[int, ...]
    ideal_probabilities: tuple[float, ...]
    discarded: Mapping[str, int]
    fired: Mapping[str, int] = field(repr=False)

    @property
    def kept(self) -> int:
        return sum(self.counts)

    @property
    def expectation(self) -> float | None:
        """The mean of +1 and -1 over the kept shots, None if there are none."""
        return parity_expectation(self.counts) if self.kept else None

    @property
    def stderr(self) -> float | None:
        mean = self.expectation
        return None if mean is None else math.sqrt((1 - mean**2) / self.kept)

    @property
    def ideal(self) -> float:
        return round(parity_expectation(self.ideal_probabilities), 13) + 0.0

    def to_json(self) -> dict[str, Any]:
        width = len(self.counts).bit_length() - 1
        return {
            "shots": self.shots,
            "kept": self.kept,
            "expectation": self.expectation,
            "stderr": self.stderr,
            "ideal": self.ideal,
            "counts": {f"{i:0{width}b}": count for i, count in enumerate(self.counts)},
            "discarded": dict(self.discarded),
        }

    def __str__(self) -> str:
        kept = f"kept {self.kept:,} of {self.shots:,} shots ({100 * self.kept / max(1, self.shots):.3g}%)"
        if self.expectation is None:
            return f"{kept}, so there is no expectation (ideal {self.ideal:+.4f})"
        return f"{kept}, expectation {self.expectation:+.4f} +/- {self.stderr:.4f} (ideal {self.ideal:+.4f})"


class Tally:
    """Decodes batches of shots with the single-step decoder, and keeps count."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment, self._decoding = experiment, experiment.decoding
        self._netlist = Netlist([*self._decoding.verdict_bits, *self._decoding.detectors.values()])
        self._shots = 0
        self._counts = np.zeros(len(experiment.ideal), np.int64)
        self._discarded = np.zeros(len(REASONS), np.int64)
        self._fired = np.zeros(len(self._decoding.detectors), np.int64)

    def add(self, records: Mapping[str, Words], shots: int) -> None:
        rows = self._netlist.evaluate(records)
        results = self._results(records, shots, rows)
        gone = np.bitwise_or.accumulate(rows[: len(REASONS)])
        self._shots += shots
        self._discarded += np.diff(packed.count(gone, shots), prepend=0)
        self._fired += packed.count(rows[len(REASONS) + len(results) :], shots)
        matching = ~gone[-1:]
        for result in results[::-1]:
            matching = np.concatenate([matching & ~result, matching & result])
        self._counts += packed.count(matching, shots)

    def _results(self, records: Mapping[str, Words], shots: int, rows: Words) -> Words:
        return rows[len(REASONS) : len(REASONS) + len(self._decoding.results)]

    def analysis(self) -> Analysis:
        return Analysis(
            self._shots,
            tuple(self._counts.tolist()),
            self._experiment.ideal,
            dict(zip(REASONS, self._discarded.tolist())),
            dict(zip(self._decoding.detectors, self._fired.tolist())),
        )


def outcomes(rows: Words, shots: int) -> NDArray[np.int16]:
    """Each shot's logical result as a number, or `DISCARDED`, from `Decoding.verdict_bits`."""
    results = packed.numbers(rows[len(REASONS) :][::-1], shots).astype(np.int16)
    results[packed.unpack(np.bitwise_or.reduce(rows[: len(REASONS)]), shots)] = DISCARDED
    return results


def batches_of(result: cirq.Result, keys: Sequence[str]) -> Iterator[Batch]:
    """Checks that the result holds one bit a shot for each key, and packs it."""
    if not isinstance(result, cirq.Result):
        raise InputError(f"Expected a cirq.Result, not {type(result).__name__}.")
    records = result.records
    if missing := [key for key in keys if key not in records]:
        raise InputError(
            f"The results lack the measurement key {missing[0]!r} ({len(missing)} of {len(keys)} "
            "keys are missing). They must come from this experiment's circuit."
        )
    shots = len(records[keys[0]])
    for key in keys:
        if records[key].shape != (shots, 1, 1):
            raise InputError(
                f"The results for {key!r} have shape {records[key].shape}, not {(shots, 1, 1)}: "
                "each key needs one bit for each shot."
            )
    for start in range(0, shots, _BATCH):
        batch = {}
        for key in keys:
            bits = records[key][start : start + _BATCH, 0, 0]
            if (wrong := (bits != 0) & (bits != 1)).any():
                shot = int(wrong.argmax())
                raise InputError(
                    f"Shot {start + shot + 1} has the value {bits[shot]} for {key!r}; "
                    "only 0 and 1 can be decoded."
                )
            batch[key] = packed.pack(bits.astype(bool))
        yield batch, len(bits)


def analyze_batches(experiment: Experiment, batches: Iterable[Batch]) -> Analysis:
    tally = Tally(experiment)
    for records, shots in batches:
        tally.add(records, shots)
    return tally.analysis()


def analyze(experiment: Experiment, result: cirq.Result) -> Analysis:
    """Decodes the result of running `experiment.circuit` on any sampler. Bits are matched by key."""
    return analyze_batches(experiment, batches_of(result, experiment.keys))
