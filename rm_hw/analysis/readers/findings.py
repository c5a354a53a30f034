"""Decoding results files, with a warning for each sign that they are being misread."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rm_hw.analysis.decoders.tally import Analysis, Tally
from rm_hw.analysis.firing import ExpectedBits, expected_bits, yardstick
from rm_hw.analysis.misfits import misreading
from rm_hw.analysis.misfits.results import unexplained_result
from rm_hw.analysis.parts import disagreement
from rm_hw.analysis.readers.files import read, sources_of
from rm_hw.analysis.readers.parts import PartCounts
from rm_hw.analysis.readers.source import Source, orders
from rm_hw.analysis.shots import lines_of
from rm_hw.analysis.statistics import Estimate, interval_of, share_of
from rm_hw.annotated import AnnotatedCircuit
from rm_hw.base import storage
from rm_hw.base.arguments import DECODERS, Decoder, one_of
from rm_hw.base.errors import InputError
from rm_hw.base.storage import PathLike
from rm_hw.bits import packed
from rm_hw.bits.decoding import outcomes
from rm_hw.bits.packed import Words
from rm_hw.noise.model import dated

_NOISIER = 2
_ENOUGH_FOR_RATES = 1000


@dataclass(frozen=True)
class Findings:
    """What some results files say, and how far to trust it.

    Attributes:
        analysis: the analysis of all the files' shots together.
        noise: the model behind `predicted`.
        predicted: for each check and flag, the share of shots in which it should fire. Empty
            if the circuit cannot be simulated.
        notes: what was left out or assumed, and why.
    """

    analysis: Analysis
    sources: Sequence[Source]
    noise: str
    predicted: Mapping[str, float] = field(repr=False)
    warnings: Sequence[str]
    notes: Sequence[str] = ()
    _basis: str = field(default="", repr=False)
    _dated_noise: str = field(default="", repr=False)

    @property
    def observed(self) -> dict[str, float]:
        return self.analysis.firing_rates

    def observed_share(self, name: str) -> Estimate | None:
        """A detector's firing rate with its 95% interval, or None if no gauge was right."""
        return share_of(self.analysis.fired[name], self.analysis.right_gauge)

    def to_json(self) -> dict[str, Any]:
        summary = self.analysis.to_json()
        return summary | {
            "basis": self._basis,
            "ideal_probabilities": dict(zip(summary["counts"], self.analysis.ideal_probabilities)),
            "files": [source.to_json() for source in self.sources],
            "warnings": list(self.warnings),
            "notes": list(self.notes),
            "noise": self.noise,
            "firing": {
                name: {
                    "observed": rate,
                    "observed_interval": interval_of(self.observed_share(name)),
                    "predicted": self.predicted.get(name),
                }
                for name, rate in self.observed.items()
            },
        }

    def __str__(self) -> str:
        from rm_hw.report.firing import findings_report

        return findings_report(self, self._basis, self._dated_noise)


def analyze_files(
    experiment: AnnotatedCircuit,
    paths: PathLike | Sequence[PathLike],
    *,
    format: str | None = None,
    bit_order: PathLike = "circuit",
    shots: int | None = None,
    per_shot: PathLike | None = None,
    decoder: Decoder = "single-step",
    noise: str | None = None,
    pub: int | Sequence[int] | None = None,
) -> Findings:
    """Decodes the shots of all the files together, in memory that does not grow with them.

    Args:
        format: "json", "csv", "npy", or one of Stim's: "01", "b8", "r8", "ptb64", "hits" or
            "dets". By default each file's name and content decide.
        bit_order: for bits without keys: "circuit" (that of `experiment.keys`), "reversed",
            "sorted", or a file that lists the keys.
        shots: the number of shots that there must be. Nothing else shows that a file was cut
            between two shots.
        per_shot: a new file for each shot's logical result, or "-" if it is discarded.
        noise: the model for the predicted rates, the doubt curve and "mle". By default the
            experiment's.
        pub: which pub of each file to read, counted from 0, or several. By default all are added
            up, and refused if they disagree.
    """
    listed = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not (sources := sources_of(experiment, listed, bit_order, pub)):
        raise InputError("There are no results files to analyze. Name at least one.")
    return findings_in(experiment, sources, format, shots, per_shot, decoder, noise)


class ReadTogether(NamedTuple):
    """What the reading of one circuit shares with that of the other circuits of a suite.

    Attributes:
        outcomes: is called with the logical outcomes of each batch of shots.
        openings: each file read so far, by its first shots, which give away a copy.
    """

    outcomes: Callable[[NDArray[np.int16]], None]
    openings: dict[bytes, Source]


def findings_in(
    annotated: AnnotatedCircuit,
    sources: Sequence[Source],
    format: str | None = None,
    shots: int | None = None,
    per_shot: PathLike | None = None,
    decoder: Decoder = "single-step",
    noise: str | None = None,
    together: ReadTogether | None = None,
) -> Findings:
    simulated = _simulated(annotated, noise)
    if simulated.failure and one_of("decoder", decoder, DECODERS) == "mle":
        raise InputError(
            "The decoder mle simulates the circuit, so use single-step for this one. "
            + simulated.failure
        )
    tally, expected = Tally(annotated, decoder, noise, not simulated.failure), simulated.yardstick
    warnings, notes = list[str](), list[str]()
    openings, by_file = together.openings if together else {}, {}
    with ExitStack() as stack:
        lines = None
        if per_shot is not None:
            lines = stack.enter_context(stack.enter_context(storage.new_path(per_shot)).open("wb"))
        for source in sources:
            inspection, parts = None, PartCounts(source, len(annotated.ideal))
            for number, (records, size) in enumerate(read(source, format)):
                if number == 0:
                    if expected:
                        others = _other_orders(source)
                        inspection = misreading.Inspection(annotated, expected, others)
                    opening = b"".join(words[:1].tobytes() for words in records.values())
                    if size >= 64 and (twin := openings.setdefault(opening, source)) is not source:
                        warnings.append(
                            f"{source.path} starts with the same 64 shots as {twin.path}. "
                            "If one is a copy, its shots are counted twice."
                        )
                if inspection:
                    inspection.add(records, size)
                rows = tally.add(records, size)
                batch_outcomes = outcomes(rows, size)
                parts.add(batch_outcomes)
                if together:
                    together.outcomes(batch_outcomes)
                if lines:
                    lines.write(lines_of(rows, size))
            warnings += [*parts.warnings(), *_file_warnings(source, inspection)]
            notes += parts.notes()
            by_file[source.path] = sum(
                parts.counts.values(), np.zeros(1 + len(annotated.ideal), int)
            )
            if source.format == "hits" and _ends_in_zeros(records, size):
                notes.append(
                    f"{source.path} ends in an empty line. In hits, that is a shot in which every "
                    "bit is 0, so delete any that an editor added."
                )
        if not (analysis := tally.analysis()).shots:
            raise InputError(
                f"{sources[0].path} holds {sources[0].skipped[0]}, and no shots. Name the job's "
                "result, which ends in -result.json."
            )
        if shots is not None and analysis.shots != shots:
            cause = (
                "cut short, or missing" if analysis.shots < shots else "there twice, or another's"
            )
            raise InputError(
                f"The results hold {analysis.shots:,} shots, not {shots:,}: a file is {cause}."
            )
    if not warnings and (differences := disagreement(by_file)):
        warnings.append(
            f"The files disagree, and are added up all the same: {differences}. Some may be "
            "another circuit's."
        )
    warnings = warnings or list(_overall_warnings(analysis, simulated))
    rates = simulated.under_model.rates if simulated.under_model else {}
    notes += _left_out(simulated, sources)
    labels = annotated.intent.basis, dated(annotated.noise(noise)) if rates else ""
    return Findings(analysis, sources, simulated.noise, rates, warnings, notes, *labels)


class _SimulatedBits(NamedTuple):
    """What a simulation says that the measured bits should look like.

    Attributes:
        under_model: the bits to expect under the noise model.
        yardstick: the bits that the warnings compare the results with.
        failure: why the simulation failed, if it did.
    """

    noise: str
    under_model: ExpectedBits | None
    yardstick: ExpectedBits | None
    failure: str = ""


def _simulated(annotated: AnnotatedCircuit, noise: str | None) -> _SimulatedBits:
    """Simulates the circuit's bits, or records why that failed.

    Decoding needs no simulation, so only a mistake in the `noise` that was asked for raises.
    """
    name = str(annotated.intent.noise if noise is None else annotated.noise(noise))
    under_model = None
    try:
        model = annotated.noise(noise)
        name, under_model = str(model), expected_bits(annotated, model)
        return _SimulatedBits(name, under_model, yardstick(annotated, under_model))
    except Exception as error:  # an edited circuit or another's noise model can fail in any way
        cause = str(error) if isinstance(error, InputError) else f"{error!r}."
        return _SimulatedBits(name, under_model, None, f"The simulation failed: {cause}")


def _left_out(simulated: _SimulatedBits, sources: Sequence[Source]) -> Iterator[str]:
    """Notes on what a failed simulation has left unchecked."""
    if not simulated.failure:
        return
    rates = "" if simulated.under_model else "the predicted rates and "
    yield (
        f"The shots are decoded in full, but {rates}most tests for misread bits are left out. "
        + simulated.failure
    )
    if any(not source.keyed and source.bit_order in ("circuit", "reversed") for source in sources):
        yield (
            "Bits without keys were matched with the measurements of the circuit as it is now. "
            "If it was rearranged after the shots were taken, list the keys in their old order in "
            "a file, and give that to --bit-order."
        )


def _ends_in_zeros(records: Mapping[str, Words], shots: int) -> bool:
    return not any(packed.unpack(words, shots)[-1] for words in records.values())


def _other_orders(source: Source) -> dict[str, Sequence[str]]:
    """For each other bit order, by name, the true keys of the bits read as `source.keys`."""
    keys = source.keys
    used = keys if source.keyed else source.order
    if len(used) != len(keys):
        return {}
    meant = orders(keys)
    if source.format == "b8" and len(keys) % 8 == 0:
        meant["bytes"] = [used[i ^ 7] for i in range(len(keys))]
    position = {key: i for i, key in enumerate(used)}
    return {
        name: [order[position[key]] for key in keys]
        for name, order in meant.items()
        if list(order) != list(used)
    }


def _file_warnings(source: Source, inspection: misreading.Inspection | None) -> Iterator[str]:
    stages = {key.partition("_")[0] for key in source.keys}
    if foreign := [
        name for name in source.ignored if name.rpartition("_")[0].split("_")[0] in stages
    ]:
        yield (
            f"{source.path} looks like another circuit's data: it has {len(foreign)} measurement "
            f"keys that this one lacks, such as {foreign[0]!r}."
        )
    if inspection is None:
        return
    if reading := inspection.better_reading():
        reorder = (
            "Check how they got their keys." if source.keyed else f"Use --bit-order {reading}."
        )
        looks = {
            "reversed": f"bit-reversed: its checks fit when each shot is read backwards. {reorder}",
            "circuit": f"misordered: its checks fit in the circuit's own order. {reorder}",
            "sorted": f"misordered: its checks fit when the keys are sorted by name. {reorder}",
            "bytes": "bit-reversed within each byte. Write it with numpy's bitorder='little'.",
            "inverted": "inverted: its checks fit when 0 and 1 are swapped. Write |0> as 0.",
        }
        yield f"{source.path} looks {looks[reading]}"
    elif misfits := inspection.misfits():
        more = f", and {len(misfits) - 1} more do not fit" if misfits[1:] else ""
        yield (
            f"{source.path} looks like another circuit's data: {misfits[0]}{more}. "
            "If folder and bit order are right, those qubits may be broken."
        )


def _overall_warnings(analysis: Analysis, simulated: _SimulatedBits) -> Iterator[str]:
    under_model, expected = simulated.under_model, simulated.yardstick
    if expected is None:
        if coins := misreading.like_coins(analysis):
            yield (
                f"The results look misordered, or like another circuit's data: {coins[0]} fires "
                f"in {analysis.firing_rates[coins[0]]:.0%} of shots. If folder and bit order are "
                "right, its qubits may be broken."
            )
        return
    observed = np.array(list(analysis.firing_rates.values()))
    ratio = misreading.noise_ratio(observed, np.array(list(expected.rates.values())))
    if turned := unexplained_result(analysis, expected.analysis, ratio):
        yield (
            "The results look like another circuit's data, with another state, basis or logical "
            f"gate: the checks fit, but their noise cannot turn {turned[0]:+.3f} into "
            f"{turned[1]:+.3f}. A coherent error on the chip could."
        )
    if expected is under_model and ratio > _NOISIER and analysis.right_gauge >= _ENOUGH_FOR_RATES:
        yield (
            f"The checks and flags show {ratio:.1f} times the noise of the model "
            f"({simulated.noise}). Give a newer calibration, or another model with --noise."
        )
