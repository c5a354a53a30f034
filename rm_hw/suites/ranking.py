"""Ranking the placements of a trial by what was measured on them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from rm_hw.analysis import statistics
from rm_hw.analysis.counts import Counts, total
from rm_hw.analysis.estimators.gauge import gauge_share
from rm_hw.analysis.statistics import estimate_json
from rm_hw.analysis.verification.verdict import Verdict, verdict_json
from rm_hw.base import storage
from rm_hw.base.errors import InputError
from rm_hw.devices.device import qubit_name
from rm_hw.experiment import Experiment, compiled
from rm_hw.layout.layout import Layout
from rm_hw.simulation.simulator import simulator_of
from rm_hw.suites.answer import Benchmark
from rm_hw.suites.reading import DecodedShots
from rm_hw.suites.suite import Member, Suite

_WORTH = 4
"""The error that the kept share implies counts as much as this many wrong results."""


class Placement(NamedTuple):
    """One placement of a trial, with its counts added up over its inputs.

    Attributes:
        noise: how many times the predicted noise would give its measured kept share.
        score: the error of its two T gates that is to be expected. The lowest wins.
    """

    name: str
    experiment: Experiment
    predicted: Counts
    measured: Counts
    noise: float | None
    score: float | None

    def to_json(self) -> dict[str, Any]:
        shots, kept, wrong = self.measured
        qubits = sorted(self.experiment.circuit.all_qubits())
        return (
            {"name": self.name, "qubits": list(map(qubit_name, qubits))}
            | self.measured._asdict()
            | estimate_json("kept_share", statistics.share_of(int(kept), int(shots)))
            | estimate_json("error", statistics.share_of(int(wrong), int(kept)))
            | {"predicted": self.predicted._asdict(), "noise": self.noise, "score": self.score}
        )


def _placement(name: str, members: Sequence[Member], seen: DecodedShots) -> Placement:
    """Scores a placement by its wrong results and its discards together.

    A few seconds show few errors, but many discards. An error takes two faults, so it goes with
    the square of the noise that the discards show.
    """
    first, counts = compiled(members[0].runnable, "A trial of placements"), seen.counts
    measured = total(counts[member.name] for member in members if member.name in counts)
    predicted = total(member.predicted for member in members)
    if not (measured.kept and predicted.kept):
        return Placement(name, first, predicted, measured, None, None)
    most_kept = gauge_share(simulator_of(first.circuit), first.decoding.discards["gauge"])
    lost, expected = (
        max(1e-6, math.log(most_kept * totals.shots / totals.kept))
        for totals in (measured, predicted)
    )
    implied = (predicted.wrong + 0.5) / predicted.kept * (lost / expected) ** 2
    score = (_WORTH + measured.wrong) / (_WORTH / implied + measured.kept)
    return Placement(name, first, predicted, measured, lost / expected, score)


@dataclass(frozen=True)
class Ranking:
    """Placements by what was measured. The winner was chosen by its figures, so they flatter it.

    Attributes:
        placements: the best first. With no shots yet, in the order in which they were found.
        layout_file: where the winner's layout was written, if anywhere.
        fresh: the winner's benchmark, from new shots, if they were simulated.
    """

    suite: Suite = field(repr=False)
    placements: Sequence[Placement] = field(repr=False)
    source: str
    warnings: Sequence[str] = ()
    verdict: Verdict | None = None
    layout_file: str | None = None
    fresh: Benchmark | None = field(default=None, repr=False)

    @staticmethod
    def of(suite: Suite, seen: DecodedShots, source: str) -> Ranking:
        members = defaultdict(list)
        for member in suite.members:
            members[member.name.partition("-")[0]].append(member)
        placements = [_placement(name, its_members, seen) for name, its_members in members.items()]
        placements.sort(key=lambda placement: placement.score or math.inf)
        return Ranking(suite, placements, source, seen.warnings)

    @property
    def winner(self) -> str | None:
        return self.placements[0].name if self.placements[0].score else None

    @property
    def tied(self) -> list[str]:
        """The other placements whose score may be as low as the winner's, by a 95% interval."""
        first, *others = self.placements

        def is_close(other: Placement) -> bool:
            variance = sum(1 / (_WORTH + placement.measured.wrong) for placement in (first, other))
            ratio = other.score / first.score if first.score and other.score else math.inf
            return math.log(ratio) < statistics.Z_95 * math.sqrt(variance)

        return [other.name for other in others if is_close(other)]

    @property
    def layout(self) -> Layout | None:
        """The winner's layout, or None if no placement wins."""
        return self.placements[0].experiment.layout if self.winner else None

    def with_layout_in(self, folder: storage.PathLike) -> Ranking:
        """Saves the winner's layout in the folder, and gives the ranking with that file's name.

        The file is named for its placement, so another winner never replaces it.
        """
        if self.layout is None:
            return self
        try:
            if not (path := Path(folder) / f"{self.winner}.layout.json").exists():
                self.layout.save(path)
        except InputError as error:
            return replace(self, warnings=[*self.warnings, f"The layout was not saved. {error}"])
        return replace(self, layout_file=str(path))

    def to_json(self) -> dict[str, Any]:
        return verdict_json(self.verdict) | {
            "placements": [placement.to_json() for placement in self.placements],
            "winner": self.winner,
            "tied": self.tied,
            "layout": self.layout and self.layout.to_json(),
            "layout_file": self.layout_file,
            "fresh": self.fresh and self.fresh.to_json(),
            "source": self.source,
            "warnings": list(self.warnings),
        }

    def __str__(self) -> str:
        from rm_hw.report.ranking import text

        return text(self)
