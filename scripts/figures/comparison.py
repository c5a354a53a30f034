"""What the comparison scripts share: a measured row, its plot, and their options."""

import argparse
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter
from page import with_margin

from rm_hw.analysis.prediction import Prediction, predict, showing_errors
from rm_hw.base.errors import InputError
from rm_hw.cli.arguments import count
from rm_hw.experiment import Experiment
from rm_hw.report.figures import duration, percent
from rm_hw.report.picture import BLUE, FORMATS, GREEN, INK, ORANGE, PURPLE, RED, Picture, printable

COLOURS = {"minimal": BLUE, "full": PURPLE, "adp14": RED, "lean": GREEN, "coherent": ORANGE}
HEADER = "qubits", "CZ gates", "duration", "kept share", "logical error"


class Row(NamedTuple):
    """One circuit under its own noise model."""

    name: str
    colour: str
    experiment: Experiment
    prediction: Prediction

    @staticmethod
    def simulate(
        name: str, colour: str, experiments: Mapping[str, Experiment], options: argparse.Namespace
    ) -> "Row":
        print(f"Simulating {name}", file=sys.stderr)
        circuits = showing_errors(experiments.values())
        return Row(name, colour, circuits[0], predict(circuits, shots=options.shots))

    def cells(self) -> list[object]:
        """The row's cells, in the order of `HEADER`."""
        size = self.experiment.size()
        return [
            size["qubits"],
            size["two_qubit_gates"],
            "-" if size["duration_ns"] is None else duration(size["duration_ns"]).replace("u", "µ"),
            percent(self.prediction.kept_share.value),
            with_margin(self.prediction.logical_error),
        ]


def _bars(axes: Axes, rows: Sequence[Row], title: str, values: list[float]) -> None:
    bars = axes.barh(range(len(rows)), values, 0.6, color=[row.colour for row in rows])
    axes.bar_label(
        bars,
        [f"{value:.4g}" if value >= 100 else f"{value:.3g}" for value in values],
        padding=3,
        size=8,
    )
    axes.set(title=title, xlim=(0, 1.35 * max(values) or 1), xticks=[])
    axes.spines["bottom"].set_visible(False)


def _errors(axes: Axes, rows: Sequence[Row]) -> None:
    axes.set(title="Logical error, with its 95% interval", xscale="log")
    errors = {y: error for y, row in enumerate(rows) if (error := row.prediction.logical_error)}
    errors = {y: error for y, error in errors.items() if error.value}
    for y, (value, low, high) in errors.items():
        spread = [[value - low], [high - value]]
        axes.errorbar(value, y, xerr=spread, fmt="o", color=rows[y].colour, ecolor=INK)
        axes.annotate(
            percent(value), (high, y), (7, 0), textcoords="offset points", va="center", size=8
        )
    values = [error.value for error in errors.values()] or [0.01]
    axes.set_xlim(min(values) / 2, max(values) * 5)
    axes.xaxis.set_major_formatter(lambda value, _: percent(value))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(axis="x")


def plot_of(rows: Sequence[Row], title: str) -> Picture:
    sizes = [row.experiment.size() for row in rows]
    bars = {"CZ gates": [size["two_qubit_gates"] for size in sizes]}
    if all(size["duration_ns"] for size in sizes):
        bars["Duration (µs)"] = [size["duration_ns"] / 1000 for size in sizes]
    bars["Kept share (%)"] = [100 * row.prediction.kept_share.value for row in rows]

    def draw(figure: Figure) -> None:
        widths = [*[1] * len(bars), 2]
        panels = figure.subplots(1, len(widths), sharey=True, width_ratios=widths)
        for axes, (name, values) in zip(panels, bars.items()):
            _bars(axes, rows, name, values)
        _errors(panels[-1], rows)
        panels[0].set_yticks(range(len(rows)), [printable(row.name) for row in rows])
        panels[0].set_ylim(len(rows) - 0.4, -0.6)
        for axes in panels:
            axes.tick_params(axis="y", length=0)
        figure.suptitle(printable(title))

    return Picture("comparison", title, (10.6, 1.2 + 0.3 * len(rows)), draw)


def parser(description: str | None, shots: int | None = None) -> argparse.ArgumentParser:
    def picture_file(name: str) -> str:
        if name.lower().rpartition(".")[2] not in FORMATS:
            raise argparse.ArgumentTypeError("end its name in .svg or .png")
        return name

    made = argparse.ArgumentParser(description=description)
    made.add_argument("--plot", type=picture_file, help="also draw this file, or replace it")
    if shots:
        effort = f"the effort of each prediction, as for `run --compare` (default: {shots:,})"
        made.add_argument("--shots", type=count, default=shots, help=effort)
    return made


def save(picture: Picture, options: argparse.Namespace) -> None:
    if options.plot:
        picture.save(options.plot, replace=True)
        print(f"\nWrote {options.plot}")


def run(main: Callable[[], object]) -> None:
    """Ends bad input as `rm-hw` does, with one line and status 2."""
    try:
        main()
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
