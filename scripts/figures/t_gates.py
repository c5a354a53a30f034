"""Logical error and kept share against the number of T gates, for each scheme and baseline."""

import sys
from collections.abc import Sequence
from typing import NamedTuple

import comparison
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter
from page import Table, rate, with_margin

from rm_hw.analysis.prediction import Prediction, predict
from rm_hw.analysis.statistics import Estimate
from rm_hw.base.errors import InputError
from rm_hw.base.options import CHOICES
from rm_hw.compiler.pipeline import compile_bases
from rm_hw.experiment import Experiment
from rm_hw.report.baselines import NAMES
from rm_hw.report.figures import percent
from rm_hw.report.picture import INK, Picture
from rm_hw.suites.baselines import Baselines, baselines

HOPELESS = 1e-4
"""A scheme that keeps less gets no estimate of its error, and is not tried on a longer program."""


class Point(NamedTuple):
    scheme: str
    count: int
    experiment: Experiment
    prediction: Prediction

    @property
    def kept(self) -> float:
        return self.prediction.kept_share.value

    @property
    def error(self) -> Estimate | None:
        return self.prediction.logical_error if self.kept >= HOPELESS else None

    def cells(self) -> list[object]:
        size = self.experiment.size()
        return [
            self.scheme,
            self.count,
            size["qubits"],
            size["two_qubit_gates"],
            percent(self.kept) if self.kept else "none",
            with_margin(self.error),
        ]


def program(count: int) -> str:
    return " H ".join("T" * count)


def plot_of(points: Sequence[Point], bare: dict[int, Baselines], title: str) -> Picture:
    def draw(figure: Figure) -> None:
        errors, shares = figure.subplots(1, 2, sharex=True)
        for scheme in dict.fromkeys(point.scheme for point in points):
            style = {"color": comparison.COLOURS.get(scheme), "marker": "o"}
            kept = {p.count: p.kept for p in points if p.scheme == scheme and p.kept}
            shares.plot(list(kept), list(kept.values()), label=scheme, **style)
            known = {p.count: p.error for p in points if p.scheme == scheme and p.error}
            spread = [[abs(e[end] - e.value) for e in known.values()] for end in (1, 2)]
            errors.errorbar(list(known), [e.value for e in known.values()], spread, **style)
        for own, dashes, label in zip(zip(*bare.values()), ("--", ":"), NAMES):
            errors.plot(list(bare), [baseline.infidelity for baseline in own], dashes, color=INK)
            shares.plot(
                list(bare),
                [baseline.kept_share for baseline in own],
                dashes,
                color=INK,
                label=label,
            )
        for axes, name in ((errors, "Logical error, with 95% intervals"), (shares, "Kept share")):
            axes.set(title=name, xlabel="T gates", yscale="log", xticks=list(bare))
            axes.yaxis.set_major_formatter(lambda value, _: f"{100 * value:g}%")
            axes.yaxis.set_minor_formatter(NullFormatter())
            axes.grid(axis="y")
        errors.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        shares.legend()
        figure.suptitle(title)

    return Picture("t-gates", title, (10.0, 4.2), draw)


def main(arguments: Sequence[str] | None = None) -> Table:
    parser = comparison.parser(__doc__, 5_000_000)
    parser.add_argument("--device", default="willow_pink", help="a name or a device file")
    parser.add_argument(
        "--schemes", nargs="+", default=CHOICES["scheme"], choices=CHOICES["scheme"]
    )
    parser.add_argument("--most", type=int, default=5, choices=range(1, 11), help="T gates")
    options = parser.parse_args(arguments)
    counts, points = range(1, options.most + 1), list[Point]()
    for scheme in options.schemes:
        for count in counts:
            print(f"Simulating {scheme}, {program(count)}", file=sys.stderr)
            try:
                experiments = compile_bases(program(count), device=options.device, scheme=scheme)
            except InputError as error:
                print(error, file=sys.stderr)
                break
            prediction = predict(experiments.values(), shots=options.shots)
            points.append(Point(scheme, count, experiments["X"], prediction))
            if points[-1].kept < HOPELESS:
                break
    if not points:
        raise InputError("Nothing could be compiled.")
    first = points[0].experiment
    noise, name = first.options.noise, first.device.name
    bare = {n: baselines(first.device, noise, program(n), "+") for n in counts}
    title = f"T, T H T, ... on |+>, {name}, noise {noise} (simulated)"
    rows = [[*p.cells(), *(rate(each.infidelity) for each in bare[p.count])] for p in points]
    header = ["scheme", "T gates", "qubits", "CZ gates", "kept share", "logical error", *NAMES]
    print(title, table := Table(header, rows), sep="\n\n")
    comparison.save(plot_of(points, bare, title), options)
    return table


if __name__ == "__main__":
    comparison.run(main)
