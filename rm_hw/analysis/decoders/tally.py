"""From measured bits to logical results and their statistics."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import cirq
import numpy as np
from numpy.typing import NDArray

from rm_hw.analysis import statistics
from rm_hw.analysis.decoders.doubt import LEVELS, DoubtGrader, DoubtPoint, curve
from rm_hw.analysis.decoders.likelihood import MostLikelyError
from rm_hw.analysis.parts import chosen_pubs, counted, disagreement
from rm_hw.analysis.shots import Batch, batches_of, parts_of
from rm_hw.analysis.statistics import interval_of, parity_expectation, share_of
from rm_hw.annotated import AnnotatedCircuit
from rm_hw.base.arguments import DECODERS, Decoder, one_of
from rm_hw.base.errors import InputError
from rm_hw.bits import packed
from rm_hw.bits.decoding import DISCARDED, REASONS, outcomes
from rm_hw.bits.formulas import Netlist
from rm_hw.bits.packed import Words


@dataclass(frozen=True)
class Analysis:
    """What some shots of one circuit say.

    Attributes:
        counts: kept shots by logical result.
        ideal_probabilities: the noiseless chance of each logical result.
        discarded: the other shots, by the first reason that holds: "gauge", "preparation" or
            "checks".
        fired: for each check and flag, in how many of the `right_gauge` shots it fired. With the
            wrong gauge, the checks after T fire at random however good the chip is.
        single_step: when another decoder gave `counts`, the single-step decoder's analysis of
            the same shots.
        by_doubt: in `correct` mode, `counts` for each of the decoder's levels of doubt.
    """

    shots: int
    counts: tuple[int, ...]
    ideal_probabilities: tuple[float, ...]
    discarded: Mapping[str, int]
    fired: Mapping[str, int] = field(repr=False)
    single_step: "Analysis | None" = None
    by_doubt: tuple[tuple[int, ...], ...] = field(default=(), repr=False, compare=False)

    @property
    def kept(self) -> int:
        """The shots that were not discarded."""
        return sum(self.counts)

    @property
    def right_gauge(self) -> int:
        """The shots that post-selecting the gauge leaves, or all if it is not post-selected."""
        return self.shots - self.discarded["gauge"]

    @property
    def firing_rates(self) -> dict[str, float]:
        """For each check and flag, the share of the `right_gauge` shots in which it fired."""
        return {name: count / max(1, self.right_gauge) for name, count in self.fired.items()}

    @property
    def expectation(self) -> float | None:
        """The mean of +1 and -1 over the kept shots, or None if there are none."""
        return parity_expectation(self.counts) if self.kept else None

    @property
    def stderr(self) -> float | None:
        """The standard error of `expectation`. Prefer `interval` when few shots are kept."""
        mean = self.expectation
        return None if mean is None else statistics.standard_error(mean, self.kept)

    @property
    def interval(self) -> tuple[float, float] | None:
        """The expectation's 95% interval. Unlike `stderr`, it holds for few shots too."""
        return statistics.expectation(self.counts)[1:] if self.kept else None

    @property
    def ideal(self) -> float:
        """The expectation with no noise."""
        return round(parity_expectation(self.ideal_probabilities), 13) + 0.0

    @property
    def doubt_curve(self) -> list[DoubtPoint]:
        """In `correct` mode, what is left as shots are given up in the order of their doubt."""
        return curve(self.by_doubt, self.ideal_probabilities, self.shots)

    def to_json(self) -> dict[str, Any]:
        width = len(self.counts).bit_length() - 1
        counts = {f"{i:0{width}b}": count for i, count in enumerate(self.counts)}
        more: dict[str, Any] = {}
        if self.single_step:
            more["single_step"] = self.single_step.to_json()
        if self.by_doubt:
            more["doubt_curve"] = [point.to_json() for point in self.doubt_curve]
        return {
            "shots": self.shots,
            "kept": self.kept,
            "expectation": self.expectation,
            "stderr": self.stderr,
            "interval": self.interval and list(self.interval),
            "ideal": self.ideal,
            "counts": counts,
            "discarded": dict(self.discarded),
            "kept_share_interval": interval_of(share_of(self.kept, self.shots)),
            "share_intervals": {k: interval_of(share_of(n, self.kept)) for k, n in counts.items()},
        } | more

    def __str__(self) -> str:
        from rm_hw.report.figures import analysis_line

        return analysis_line(self)


class Tally:
    """Decodes batches of shots and keeps count, in memory that does not grow.

    Args:
        doubting: in `correct` mode, also count by doubt, if the circuit can be simulated.
    """

    def __init__(
        self,
        annotated: AnnotatedCircuit,
        decoder: Decoder = "single-step",
        noise: str | None = None,
        doubting: bool = False,
    ) -> None:
        self._annotated, self._decoding = annotated, annotated.decoding
        self._netlist = Netlist([*self._decoding.verdict_bits, *self._decoding.detectors.values()])
        self._mle = None
        if one_of("decoder", decoder, DECODERS) == "mle":
            self._mle = MostLikelyError(annotated, annotated.noise(noise))
        self._doubt = None
        if doubting and annotated.intent.corrects:
            model = annotated.noise(noise)
            with suppress(InputError):
                self._doubt = DoubtGrader(annotated, model)
        self._by_doubt = np.zeros((len(LEVELS), len(annotated.ideal)), np.int64)
        self._shots = 0
        self._counts = np.zeros((2, len(annotated.ideal)), np.int64)
        self._discarded = np.zeros(len(REASONS), np.int64)
        self._fired = np.zeros(len(self._decoding.detectors), np.int64)

    def add(self, records: Mapping[str, Words], shots: int) -> Words:
        """Counts a batch, and returns the rows from which `outcomes` reads each shot's result."""
        end = len(REASONS) + len(self._decoding.results)
        rows = self._netlist.evaluate(records)
        discarded = np.bitwise_or.accumulate(rows[: len(REASONS)])
        kept, results = ~discarded[-1], rows[len(REASONS) : end]
        self._shots += shots
        self._discarded += np.diff(packed.count(discarded, shots), prepend=0)
        self._fired += packed.count(rows[end:] & ~discarded[0], shots)
        self._counts[0] += _histogram(kept, results, shots)
        if self._mle:
            results[:] = self._mle(records, shots, kept, results)
            self._counts[1] += _histogram(kept, results, shots)
        if self._doubt:
            kept_shots = np.flatnonzero((by_shot := outcomes(rows[:end], shots)) != DISCARDED)
            levels = self._doubt.levels(records, rows[end:], by_shot, kept_shots)
            np.add.at(self._by_doubt, (levels, by_shot[kept_shots]), 1)
        return rows[:end]

    def analysis(self) -> Analysis:
        single_step = Analysis(
            self._shots,
            tuple(self._counts[0].tolist()),
            self._annotated.ideal,
            dict(zip(REASONS, self._discarded.tolist())),
            dict(zip(self._decoding.detectors, self._fired.tolist())),
        )
        by_doubt = tuple(map(tuple, self._by_doubt.tolist())) if self._doubt else ()
        if self._mle is None:
            return replace(single_step, by_doubt=by_doubt)
        counts = tuple(self._counts[1].tolist())
        return replace(single_step, counts=counts, single_step=single_step, by_doubt=by_doubt)


def _histogram(kept: Words, results: Words, shots: int) -> NDArray[np.int64]:
    """The number of kept shots with each logical result."""
    matching = kept[None]
    for result in results[::-1]:
        matching = np.concatenate([matching & ~result, matching & result])
    return packed.count(matching, shots)


def analyze_batches(
    annotated: AnnotatedCircuit,
    batches: Iterable[Batch],
    decoder: Decoder = "single-step",
    noise: str | None = None,
    doubting: bool = False,
) -> Analysis:
    tally = Tally(annotated, decoder, noise, doubting)
    for records, shots in batches:
        tally.add(records, shots)
    return tally.analysis()


def _batches(
    annotated: AnnotatedCircuit, result: Any, pub: int | Sequence[int] | None
) -> Iterator[Batch]:
    """The shots of the chosen pubs. With none chosen, several are added up only if they agree."""
    pubs, chosen, keys = parts_of(result), chosen_pubs(pub), annotated.keys
    if chosen and chosen[-1] >= len(pubs):
        raise InputError(f"The result has no pub {chosen[-1]}. Its last is {len(pubs) - 1}.")
    if chosen is None and len(pubs) > 1:
        by_pub = (
            counted(decode(annotated, result_of(keys)), len(annotated.ideal)) for result_of in pubs
        )
        if differences := disagreement({f"pub {i}": counts for i, counts in enumerate(by_pub)}):
            raise InputError(
                f"The result holds {len(pubs)} pubs, and they disagree: {differences}. Choose this "
                "circuit's, as in pub=0."
            )
        warnings.warn(
            f"Adding up {len(pubs)} pubs. Choose with pub= if some are another's.", stacklevel=2
        )
    for number in chosen or range(len(pubs)):
        yield from batches_of(pubs[number](keys), keys)


def analyze(
    experiment: AnnotatedCircuit,
    result: cirq.Result,
    *,
    decoder: Decoder = "single-step",
    noise: str | None = None,
    pub: int | Sequence[int] | None = None,
) -> Analysis:
    """Decodes the result of running `experiment.circuit` on any sampler. Bits are matched by key.

    Args:
        result: or what a vendor's library returns for the exported circuit.
        decoder: "single-step", or "mle" for the most likely error in the whole circuit.
        noise: the model by which "mle" and the doubt curve weigh errors. By default the
            experiment's.
        pub: which of the pubs, or results in a list, to read, counted from 0, or several.
    """
    return analyze_batches(experiment, _batches(experiment, result, pub), decoder, noise, True)


def decode(
    experiment: AnnotatedCircuit,
    result: cirq.Result,
    *,
    decoder: Decoder = "single-step",
    noise: str | None = None,
    pub: int | Sequence[int] | None = None,
) -> NDArray[np.int16]:
    """Decodes as `analyze` does, but gives each shot's logical result, or -1 if it is discarded."""
    tally = Tally(experiment, decoder, noise)
    batches = _batches(experiment, result, pub)
    pieces = (outcomes(tally.add(records, shots), shots) for records, shots in batches)
    return np.concatenate([np.zeros(0, np.int16), *pieces])
