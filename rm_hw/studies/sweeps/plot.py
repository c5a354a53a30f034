"""A sweep's picture: logical error and kept share against noise."""

import os
import textwrap
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator

from rm_hw.base import storage
from rm_hw.base.errors import InputError
from rm_hw.noise.registry import NOISE_MODELS
from rm_hw.studies.sweeps.results import Sweep, SweepPoint, model_of

_FORMATS = ("png", "svg", "pdf")
_REDRAWABLE = "rm-hw sweep, from counts"
"""The mark of a picture that can be drawn again from its CSV, and so may be replaced."""
_BASELINES: dict[str, dict[str, Any]] = {
    "unencoded": {"color": "black", "linestyle": "--", "linewidth": 1},
    "unencoded,\nchecked readout": {"color": "black", "linestyle": (0, (1, 1)), "linewidth": 1.3},
}
_DASHES: tuple[Any, ...] = ("-", ":", "-.")
_LIMIT: dict[str, Any] = {"marker": "v", "markerfacecolor": "none", "linestyle": "none"}


def check_plot_path(path: storage.PathLike) -> None:
    """Refuses a path that the plot cannot take, so that a sweep fails before its work."""
    target = Path(path)
    if target.suffix[1:].lower() not in _FORMATS:
        raise InputError(f"Cannot draw {path}: a plot's name ends in .png, .svg or .pdf.")
    folder = next(parent for parent in target.absolute().parents if os.path.exists(parent))
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"Cannot write {path}: {folder} is not a writable folder.")
    readable = target.is_file() and os.access(target, os.R_OK)
    if os.path.lexists(target) and not (readable and _REDRAWABLE.encode() in target.read_bytes()):
        raise InputError(f"{path} already exists, and is never overwritten. Choose another --plot.")


def _draw(
    axes: Sequence[Axes], xs: Sequence[float], points: Sequence[SweepPoint], style: dict[str, Any]
) -> None:
    estimates = [(x, point.logical_error) for x, point in zip(xs, points) if point.logical_error]
    seen = [(x, error) for x, error in estimates if error.value]
    axes[0].errorbar(
        [x for x, _ in seen],
        [error.value for _, error in seen],
        [[e.value - e.low for _, e in seen], [e.high - e.value for _, e in seen]],
        capsize=3,
        **style,
    )
    for x, error in estimates:
        if not error.value:
            axes[0].plot(x, error.high, color=style["color"], **_LIMIT)
    shares = np.array([point.kept_share or np.nan for point in points])
    ends = np.array([point.kept_share_interval for point in points]).T
    axes[1].errorbar(xs, shares, np.abs(ends - shares), capsize=3, **style)


def _unencoded(point: SweepPoint) -> list[float]:
    return [point.unencoded, point.checked_readout.infidelity if point.checked_readout else np.nan]


def _label_between_decades(axis: Axis) -> None:
    """Adds ticks at 2 and 5, and labels them if the axis spans less than two decades."""
    low, high = axis.get_view_interval()
    axis.set_minor_locator(LogLocator(subs=(2, 5)))
    if high < 100 * low:
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter("{x:g}")


def figure_of(sweep: Sweep) -> Figure:
    """The sweep's figure.

    Device noise has no P, so it has a panel of its own. `none` has no place on a log scale.
    """
    curves = [sorted((q for q in s.points if q.p), key=lambda q: q.p or 0) for s in sweep.series]
    singles = [[point for point in series.points if point.p is None] for series in sweep.series]
    widths = [4] if any(curves) or not any(singles) else []
    if any(singles):
        widths.append(1)
    figure = Figure(figsize=(8.5, 6), layout="constrained")
    grid = figure.subplots(
        2, len(widths), sharex="col", sharey="row", squeeze=False,
        width_ratios=widths, height_ratios=[3, 1],
    )  # fmt: skip
    models = list(dict.fromkeys(model_of(point) for curve in curves for point in curve))
    left, right, handles = list(grid[:, 0]), list(grid[:, -1]), []
    for i, (curve, single, marker) in enumerate(zip(curves, singles, cycle("osD^PX*"))):
        style: dict[str, Any] = {"color": f"C{i % 10}", "marker": marker, "markersize": 4}
        handles.append(Line2D([], [], **style))
        for model, dashes in zip(models, cycle(_DASHES)):
            if points := [point for point in curve if model_of(point) == model]:
                strengths = [point.p or 0 for point in points]
                _draw(left, strengths, points, style | {"linestyle": dashes})
        for point in single:
            _draw(right, [i], [point], style)
            for error, line in zip(_unencoded(point), _BASELINES.values()):
                right[0].plot([i - 0.5, i + 0.5], [error] * 2, **line)
    for model in models:
        bare = {q.p or 0: _unencoded(q) for curve in curves for q in curve if model_of(q) == model}
        ps = sorted(bare)
        for values, line in zip(zip(*map(bare.__getitem__, ps)), _BASELINES.values()):
            left[0].plot(ps, values, marker="_" if len(ps) == 1 else "", markersize=40, **line)
        spelled = [
            name for name in NOISE_MODELS if name.partition(":")[0] in models and ":" in name
        ]
        letters = " or ".join(dict.fromkeys(name[-1] for name in spelled))
        left[1].set(xscale="log", xlabel=f"{letters} of {' and '.join(spelled)}")
        _label_between_decades(left[1].xaxis)
    if any(singles):
        right[1].set(xticks=[], xlabel="device noise", xlim=(-0.7, len(singles) - 0.3))
    for axes, label in zip(left, ("logical error among kept shots", "kept share")):
        if max(panel.dataLim.y1 for panel in axes.get_shared_y_axes().get_siblings(axes)) <= 0:
            axes.set_ylim(1e-6, 1)  # nothing was kept, and a log axis needs some range
        axes.set(yscale="log", ylabel=label)
    _label_between_decades(left[1].yaxis)
    for axes in grid.flat:
        axes.grid(alpha=0.3)

    labels = [*sweep.labels, *_BASELINES]
    handles += [Line2D([], [], **line) for line in _BASELINES.values()]
    if len(models) > 1:
        for model, dashes in zip(models, cycle(_DASHES)):
            labels.append(model)
            handles.append(Line2D([], [], color="gray", linestyle=dashes))
    errors = [point.logical_error for points in curves + singles for point in points]
    if any(error and not error.value for error in errors):
        labels.append("no error seen:\n95% upper limit")
        handles.append(Line2D([], [], color="gray", **_LIMIT))
    legend = figure.legend(handles, labels, loc="outside right center", frameon=False)
    title = textwrap.shorten(sweep.title, 160, placeholder=" ...")
    heading = figure.suptitle(textwrap.fill(f"{title} (simulated, 95% intervals)", 90), fontsize=11)
    for text in (*legend.get_texts(), heading):
        text.set(parse_math=False, usetex=False)
    return figure


def save_plot(sweep: Sweep, path: storage.PathLike) -> None:
    check_plot_path(path)
    creator = "rm-hw" if sweep.series[0].fit else _REDRAWABLE
    with storage.new_path(path, replace=True) as scratch:
        figure_of(sweep).savefig(
            scratch, format=Path(path).suffix[1:].lower(), dpi=130, metadata={"Creator": creator}
        )
