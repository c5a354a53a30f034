"""What the comparison scripts share: a measured row, its table, its plot, and their options."""

import argparse
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from rm_hw.analysis.estimators.budget import Budget, error_budget
from rm_hw.base.errors import InputError
from rm_hw.cli.arguments import count
from rm_hw.experiment import Experiment
from rm_hw.report.figures import percent
from rm_hw.report.picture import BLUE, FORMATS, GREEN, INK, ORANGE, PURPLE, RED, Picture, printable
from rm_hw.report.tables import chance
from rm_hw.report.text import table

COLOURS = {"minimal": BLUE, "full": PURPLE, "adp14": RED, "lean": GREEN, "coherent": ORANGE}


class Row(NamedTuple):
    """One circuit under one noise model. `remark` fills the table's column of that script."""

    name: str
    colour: str
    remark: str
    budget: Budget

    @staticmethod
    def simulate(
        name: str,
        colour: str,
        remark: str,
        experiments: Mapping[str, Experiment],
        noise: str | None,
        options: argparse.Namespace,
    ) -> "Row":
        print(f"Simulating {name}", file=sys.stderr)
        budget = error_budget(experiments, noise=noise, shots=options.shots, seed=options.seed)
        return Row(name, colour, remark, budget)

    def cells(self) -> list[object]:
        size, error = self.budget.experiment.size(), self.budget.logical_error
        return [
            self.name,
            size["qubits"],
            size["two_qubit_gates"],
            size["measurement_moments"],
            "-" if size["duration_ns"] is None else f"{size['duration_ns'] / 1000:.2f}",
            self.remark,
            percent(self.budget.kept),
            chance(error.value) if error else "too few shots",
            f"{chance(error.low)} to {chance(error.high)}" if error else "-",
        ]


def table_of(rows: Sequence[Row], remark: str) -> str:
    header = ["", "qubits", "CZ", "measuring", "us", remark, "kept", "infidelity", "95% interval"]
    return table(header, [row.cells() for row in rows])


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


def _infidelities(axes: Axes, rows: Sequence[Row]) -> None:
    axes.set(title="Infidelity, with its 95% interval", xscale="log")
    errors = {y: error for y, row in enumerate(rows) if (error := row.budget.logical_error)}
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
    sizes = [row.budget.experiment.size() for row in rows]
    bars = {"CZ gates": [size["two_qubit_gates"] for size in sizes]}
    if all(size["duration_ns"] for size in sizes):
        bars["Duration (µs)"] = [size["duration_ns"] / 1000 for size in sizes]
    bars["Shots kept (%)"] = [100 * row.budget.kept for row in rows]

    def draw(figure: Figure) -> None:
        widths = [*[1] * len(bars), 2]
        panels = figure.subplots(1, len(widths), sharey=True, width_ratios=widths)
        for axes, (name, values) in zip(panels, bars.items()):
            _bars(axes, rows, name, values)
        _infidelities(panels[-1], rows)
        panels[0].set_yticks(range(len(rows)), [printable(row.name) for row in rows])
        panels[0].set_ylim(len(rows) - 0.4, -0.6)
        for axes in panels:
            axes.tick_params(axis="y", length=0)
        figure.suptitle(printable(title))

    return Picture("comparison", title, (10.6, 1.2 + 0.3 * len(rows)), draw)


def parser(description: str | None, plot: str, shots: int) -> argparse.ArgumentParser:
    def picture_file(name: str) -> str:
        if name.lower().rpartition(".")[2] not in FORMATS:
            raise argparse.ArgumentTypeError("end its name in .svg or .png")
        return name

    made = argparse.ArgumentParser(description=description)
    made.add_argument(
        "--plot", type=picture_file, default=plot, help=f"replaced if it exists (default: {plot})"
    )
    made.add_argument("--shots", type=count, default=shots, help=f"a basis (default: {shots:,})")
    made.add_argument("--seed", type=int, default=1, help="(default: 1)")
    return made


def run(main: Callable[[], None]) -> None:
    """Ends bad input as `rm-hw` does, with one line and status 2."""
    try:
        main()
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
