"""Charts of the error budget, the firing rates, the results and the decoder's doubt."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from rm_hw.analysis.statistics import proportion
from rm_hw.report.geometry import ChipMap
from rm_hw.report.maps import HeatPanel, heat_maps
from rm_hw.report.picture import (
    BLUE,
    FAINT,
    GREEN,
    INK,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    Picture,
    printable,
)
from rm_hw.report.tables import worst_parts

if TYPE_CHECKING:
    from rm_hw.analysis.budget import Budget, Share
    from rm_hw.analysis.decoders.tally import Analysis

_MOST_BARS = 12
_MOST_NAMES = 110
_MOST_RESULTS = 8
_FATES = {"gauge": FAINT, "preparation": SKY, "checks": BLUE}


def _share_bars(axes: Axes, title: str, shares: Mapping[str, Share]) -> None:
    """Draws a bar for each share. Of many, only the largest are drawn, in their own order."""
    largest = sorted(shares, key=lambda name: -shares[name].size)[:_MOST_BARS]
    shown = {name: share for name, share in shares.items() if name in largest}
    rows = np.arange(len(shown))
    if len(shown) < len(shares):
        title += f" (largest {len(shown)})"
    if all(share.error is not None for share in shown.values()):
        errors, margins = np.array([(s.error, s.margin) for s in shown.values()]).T
        whiskers = {"ecolor": INK, "elinewidth": 0.7}
        axes.barh(
            rows - 0.19,
            errors,
            0.38,
            xerr=margins,
            color=RED,
            error_kw=whiskers,
            label="logical error",
        )
    axes.barh(rows + 0.19, [s.discards for s in shown.values()], 0.38, color=SKY, label="discards")
    axes.set_yticks(rows, list(map(printable, shown)))
    axes.set(title=title, xlim=(0, None), ylim=(len(shown) - 0.4, -0.6))
    axes.xaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
    axes.locator_params(axis="x", nbins=4)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")


def budget_bars(budget: Budget) -> Picture:
    def draw(figure: Figure) -> None:
        panels = figure.subplots(1, 3)
        _share_bars(panels[0], "By stage", budget.by_stage)
        _share_bars(panels[1], "By kind of noise", budget.by_kind)
        _share_bars(panels[2], "By place", worst_parts(budget))
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
        figure.suptitle(f"Shares of the error budget (simulated, noise {budget.noise})")

    return Picture("budget", "The error budget by stage, noise and place", (10.6, 4), draw)


def budget_map(budget: Budget) -> Picture:
    parts = budget.by_part.items()
    errors = {part: 100 * share.error for part, share in parts if share.error is not None}
    panels = [HeatPanel("Share of the logical error", "%", errors)] if errors else []
    panels.append(HeatPanel("Share of the discards", "%", {p: 100 * s.discards for p, s in parts}))
    chip = ChipMap.of(budget.experiment).in_use()
    return heat_maps("budget-map", "The error budget on the chip", chip, panels)


def firing(predicted: Mapping[str, float], seen: Analysis | None, source: str) -> Picture:
    """The firing rate of each check and flag, in the order of the decoding map."""
    names, at = list(predicted), np.arange(len(predicted))
    named = len(names) <= _MOST_NAMES

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        bars = axes.bar(at, list(predicted.values()), 0.8, color=SKY, label="predicted")
        for bar, name in zip(bars, names):
            bar.set_url(printable(f"{name}: predicted {predicted[name]:.2%}"))
        if seen and seen.right_gauge and names:
            rate, low, high = np.array(
                [proportion(seen.fired[n], seen.right_gauge) for n in names]
            ).T
            spread = [rate - low, high - rate]
            axes.errorbar(at, rate, spread, fmt="o", ms=2.5, lw=0.7, color=INK, label=source)
        axes.set_xticks(at if named else [], [printable(n) for n in names if named])
        axes.tick_params(axis="x", labelrotation=90, labelsize=6.5, length=0)
        axes.set(xlim=(-1, len(names)), ylim=(0, None), ylabel="fires in")
        axes.set_xlabel("" if named else f"{len(names)} checks and flags")
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.grid(axis="y")
        figure.legend(loc="outside upper right", ncols=2)

    return Picture("firing", "How often each check and flag fires", (10.6, 3.9), draw)


def _logical_results(axes: Axes, analyses: Mapping[str, Analysis]) -> None:
    labels, bars, ideal = [], [], []
    for basis, analysis in analyses.items():
        counts, odds = analysis.counts, analysis.ideal_probabilities
        likeliest = sorted(range(len(counts)), key=lambda i: (-counts[i], -odds[i]))
        for index in sorted(likeliest[:_MOST_RESULTS]):
            labels.append(f"{basis}: {index:0{len(counts).bit_length() - 1}b}")
            bars.append(proportion(counts[index], analysis.kept) if analysis.kept else (0, 0, 0))
            ideal.append(odds[index])
    (share, low, high), at = np.array(bars).T, np.arange(len(labels))
    axes.bar(at, share, 0.6, yerr=[share - low, high - share], color=GREEN, ecolor=INK)
    axes.hlines(ideal, at - 0.42, at + 0.42, colors=ORANGE, lw=2, label="ideal")
    axes.set_xticks(at, list(map(printable, labels)), rotation=90 if len(labels) > 8 else 0)
    axes.set(title="Logical results among kept shots", ylim=(0, 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(axis="y")


def _discards(axes: Axes, analyses: Mapping[str, Analysis]) -> None:
    at, left = np.arange(len(analyses)), np.zeros(len(analyses))
    for fate, colour in (*_FATES.items(), ("kept", GREEN)):
        counts = [a.kept if fate == "kept" else a.discarded[fate] for a in analyses.values()]
        shares = np.array(counts) / [max(1, a.shots) for a in analyses.values()]
        label = fate if fate == "kept" else f"discarded: {fate}"
        axes.barh(at, shares, 0.6, left, color=colour, label=label)
        left += shares
    lost = np.array([proportion(a.shots - a.kept, max(1, a.shots)) for a in analyses.values()]).T
    axes.errorbar(lost[0], at, xerr=np.abs(lost[1:] - lost[0]), fmt="none", ecolor=INK, capsize=2)
    axes.set_yticks(at, list(map(printable, analyses)))
    axes.set(title="What became of the shots", xlim=(0, 1), ylim=(len(at), -1))
    axes.xaxis.set_major_formatter(PercentFormatter(1))


def results(analyses: Mapping[str, Analysis], source: str) -> Picture:
    def draw(figure: Figure) -> None:
        left, right = figure.subplots(1, 2)
        _logical_results(left, analyses)
        _discards(right, analyses)
        figure.legend(loc="outside lower center", ncols=5)
        figure.suptitle(f"Results ({source}), with 95% intervals")

    return Picture("results", "Logical results and discarded shots", (10.6, 3.4), draw)


def doubt(analyses: Mapping[str, Analysis], source: str) -> Picture | None:
    """The doubt curve of each basis, or None if no basis has one that shows an error.

    A point whose error cannot be told from 0 is drawn at the upper end of its interval.
    """
    curves = {
        basis: np.array(points)
        for basis, analysis in analyses.items()
        if (points := [(p.kept_share.value, *p.error) for p in analysis.doubt_curve if p.error])
    }

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        for i, (basis, points) in enumerate(curves.items()):
            colour, above_zero = (BLUE, ORANGE, GREEN, PURPLE)[i % 4], points[:, 1] > 0
            kept, error, low, high = points[above_zero].T
            label = printable(f"read in {basis}")
            spread = [error - low, high - error]
            if above_zero.any():
                axes.errorbar(kept, error, spread, fmt="o-", ms=4, lw=1, color=colour, label=label)
            if not above_zero.all():
                kept, *_, high = points[~above_zero].T
                axes.plot(kept, high, "v", color=colour, label=f"{label}: only an upper bound")
        axes.set(xlabel="kept share", ylabel="logical error", yscale="log")
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        axes.yaxis.set_major_formatter("{x:.0e}")
        narrow = axes.get_ylim()[1] < 10 * axes.get_ylim()[0]
        axes.yaxis.set_minor_formatter("{x:.1e}" if narrow else "")
        axes.grid()
        axes.legend()
        figure.suptitle(f"Giving up the most doubtful shots ({source}), with 95% intervals")

    caption = "Logical error against kept share"
    return Picture("doubt", caption, (10.6, 3.8), draw) if curves else None
