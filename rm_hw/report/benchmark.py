"""A benchmark's page, and its figure."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from rm_hw.analysis.fit.answer import Fit
from rm_hw.analysis.statistics import Estimate
from rm_hw.analysis.verification.verdict import Verdict
from rm_hw.base import storage
from rm_hw.base.arguments import one_of
from rm_hw.experiment import compiled
from rm_hw.report import fit, html, maps, suites
from rm_hw.report.figures import percent
from rm_hw.report.picture import BLUE, GREEN, GREY, ORANGE, Picture, printable
from rm_hw.suites.answer import Benchmark
from rm_hw.suites.figures import DEFINITION, Figures
from rm_hw.suites.suite import BASELINES, MAIN, Group

_SERIES = {
    "sequence": ("encoded", BLUE, "o", 0.0),
    "unencoded": ("unencoded", ORANGE, "s", 0.2),
    "checked_readout": ("checked readout", GREEN, "D", -0.2),
}
"""For each role, its label, its colour, its marker, and how far its points are moved aside."""


def _series(axes: Axes, answer: Benchmark, role: str, figure_of: Any) -> None:
    """Draws one role's predicted and measured figures against the number of T gates."""
    label, colour, marker, aside = _SERIES[role]
    groups = [group for group in answer.suite.groups if group.role == role]

    def points(figures: Figures) -> list[tuple[float, Estimate]]:
        by_length = ((group.t_gates + aside, figure_of(figures, group)) for group in groups)
        return [(x, estimate) for x, estimate in by_length if estimate]

    predicted = [(x, estimate.value) for x, estimate in points(answer.predicted) if estimate.value]
    style: dict[str, Any] = {"marker": "_", "ms": 16, "ls": "--", "lw": 0.9, "color": colour}
    xs, ys = [x for x, _ in predicted], [y for _, y in predicted]
    axes.plot(xs, ys, alpha=0.6, label=None if answer.source else label, **style)
    for number, (x, (value, low, high)) in enumerate(points(answer.measured)):
        if not value:  # a log scale has no room for it, so the arrow starts at the bound
            axes.errorbar(x, high, high / 2, uplims=True, color=colour)
            continue
        reach = [[max(0.0, value - low)], [max(0.0, high - value)]]
        axes.errorbar(
            x, value, reach, fmt=marker, color=colour, label=label if not number else None
        )


def lengths(answer: Benchmark) -> Picture:
    def draw(figure: Figure) -> None:
        errors, kept = figure.subplots(1, 2)
        for axes, figure_of in (errors, Figures.error), (kept, Figures.kept_share):
            for role in _SERIES:
                _series(axes, answer, role, figure_of)
            ticks = [group.t_gates for group in answer.suite.groups if group.role == "sequence"]
            axes.set(xlabel="T gates", xticks=ticks, xlim=(-0.6, ticks[-1] + 0.6))
            if axes.dataLim.y1 > 0:
                axes.set_yscale("log")
                wide = axes.dataLim.y1 > 300 * axes.dataLim.minposy
                axes.yaxis.set_major_locator(LogLocator(subs=(1,) if wide else (1, 2, 5)))
            axes.yaxis.set_major_formatter(lambda share, _: percent(share))
            axes.yaxis.set_minor_formatter(NullFormatter())
            axes.grid(axis="y")
        errors.set_title("Wrong results among the kept shots")
        kept.set_title("Kept share")
        kept.plot([], [], "--", color=GREY, lw=0.9, label="predicted")
        figure.legend(*kept.get_legend_handles_labels(), loc="outside lower center", ncols=4)
        figure.suptitle(printable(answer.source or "Predicted; there are no results yet."), size=9)

    return Picture("lengths", "Error and kept share against the number of T gates", (9, 3.8), draw)


def _tiles(answer: Benchmark) -> list[tuple[str, str, str]]:
    """The headline figures: each a name, a value and a remark."""
    tiles = []
    for name, estimate in ("", answer.error_per_t), (", predicted", answer.predicted_error_per_t):
        if estimate and (not name or estimate.low > 0):
            remark = f"{estimate.low:.2e} to {estimate.high:.2e} (95%)"
            tiles.append((f"Error for each T{name}", f"{estimate.value:.2e}", remark))
    if not answer.source:
        return tiles
    for role in BASELINES:
        ours, theirs = answer.measured.error(MAIN), answer.measured.error(Group(role))
        remark = (
            f"two T: {ours.value:.1e} against {theirs.value:.1e}"
            if ours and theirs
            else "no results"
        )
        tiles.append((f"Against {suites.BASELINE_NAMES[role]}", answer.standings[role], remark))
    return tiles


@dataclass(frozen=True)
class BenchmarkReport:
    """What `Report.of` gives for a benchmark. It is saved and drawn as a `Report` is."""

    answer: Benchmark
    _fitted: Callable[[], Fit | None] = field(default=lambda: None, repr=False, compare=False)

    @property
    def fit(self) -> Fit | None:
        """The noise fitted to results from outside, if they allow a fit. The page asks for it."""
        return self._fitted()

    @property
    def verdict(self) -> Verdict | None:
        return self.answer.verdict

    def pictures(self) -> dict[str, Picture]:
        return {
            "lengths": lengths(self.answer),
            "layout": maps.layout(compiled(self.answer.suite.experiment, "A benchmark")),
        } | fit.pictures(self.fit)

    def picture(self, name: str) -> Picture:
        pictures = replace(self, _fitted=lambda: None).pictures()
        pictures = pictures if name in pictures else self.pictures()
        return pictures[one_of("figure", name, tuple(pictures))]

    def html(self) -> str:
        answer = self.answer
        notes = [answer.source or "There are no results yet.", DEFINITION]
        if answer.doubled:
            notes.append(str(answer.doubled))
        standings = suites.standing_lines(answer) if answer.source else []
        return html.filled(
            "benchmark.html",
            report=self,
            title=printable(suites.title(answer.suite)),
            tiles=_tiles(answer),
            warnings=list(map(printable, answer.warnings)),
            notes=list(map(printable, [*notes, *answer.suite.experiment.device.notes])),
            noise=printable(answer.noise),
            baselines=" ".join([suites.ABOUT_BASELINES, *standings]),
            fit=fit.section(self.fit),
            one_t=suites.one_t_line(answer),
            two_copies=suites.two_copies_line(answer),
            drift=suites.drift_line(answer.drift, True),
            tables={
                "lengths": suites.lengths_table(answer),
                "baselines": suites.baselines_table(answer),
                "circuits": suites.circuits_table(answer),
            },
            pictures={name: picture.svg() for name, picture in self.pictures().items()},
        )

    def save(self, path: storage.PathLike, replace: bool = False) -> None:
        storage.write_text(path, self.html(), replace)

    def to_json(self) -> dict[str, Any]:
        return self.answer.to_json()

    def __str__(self) -> str:
        return str(self.answer)

    def _repr_html_(self) -> str:
        return html.framed(self.html())
