"""The T gate in correct mode: one of them beside the paper's, and up to ten beside detect mode."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import comparison
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from page import Table, with_margin

from rm_hw.analysis.estimators.logical_error import LogicalError
from rm_hw.base.arguments import DEFAULT_SHOTS
from rm_hw.compiler.pipeline import compile_bases
from rm_hw.report.figures import percent
from rm_hw.report.picture import Picture
from rm_hw.studies.left_behind import error_of

DEVICES, NOISES = ("all-to-all", "grid-12x12"), ("uniform:0.0001", "si1000:0.0001")
TABLE_SHOTS = 3_000_000
CURVES = (
    ("minimal", "correct"),
    ("lean", "correct"),
    ("lean", "detect"),
    ("coherent", "detect"),
)
MORE_ANCILLAS = 32

Curves = Mapping[tuple[str, str], Mapping[int, LogicalError]]


def measured(
    count: int, shots: int = DEFAULT_SHOTS, **options: Any
) -> tuple[list[object], LogicalError]:
    """T, T H T and so on: the cells of a row, and the error."""
    experiments = compile_bases(" H ".join("T" * count), **options)
    error, size = error_of(experiments, experiments["X"].noise(), shots), experiments["X"].size()
    sizes = size["qubits"], size["two_qubit_gates"]
    return [*sizes, percent(error.kept_share), with_margin(error.infidelity)], error


def plot_of(curves: Curves, title: str) -> Picture:
    def draw(figure: Figure) -> None:
        errors, shares = figure.subplots(1, 2, sharex=True)
        for (scheme, mode), points in curves.items():
            line = "o-" if mode == "correct" else "s--"
            style = {"color": comparison.COLOURS[scheme], "ms": 4, "label": f"{scheme}, {mode}"}
            found = [point.infidelity for point in points.values()]
            spread = [[abs(each[end] - each.value) for each in found] for end in (1, 2)]
            errors.errorbar(list(points), [each.value for each in found], spread, fmt=line, **style)
            shares.plot(list(points), [p.kept_share for p in points.values()], line, **style)
        errors.set(title="Logical error, with 95% intervals", xscale="log", yscale="log")
        shares.set(title="Kept share")
        errors.yaxis.set_major_formatter("{x:.0e}")
        shares.yaxis.set_major_formatter(PercentFormatter(1, 1))
        for axes in errors, shares:
            axes.set_xticks(list(points), list(map(str, points)))
            axes.set_xticks([], minor=True)
            axes.set_xlabel("T gates")
            axes.grid()
        shares.legend()
        figure.suptitle(title)

    return Picture("correcting", title, (10.0, 4.2), draw)


def main(arguments: Sequence[str] | None = None) -> Table:
    parser = comparison.parser(__doc__)
    parser.add_argument("--devices", nargs="+", default=DEVICES, help="the first gets the plot")
    parser.add_argument("--noises", nargs="+", default=NOISES, help="the first gets the plot")
    parser.add_argument("--counts", nargs="+", type=int, default=[1, 2, 3, 5, 7, 10])
    options = parser.parse_args(arguments)
    header, rows = ["qubits", "CZ gates", "kept share", "logical error"], []
    chips = [(device, None) for device in options.devices] + [("all-to-all", MORE_ANCILLAS)]
    for noise, (device, ancillas), scheme in product(options.noises, chips, ("minimal", "lean")):
        if ancillas and noise.startswith("uniform:"):  # more ancillas only shorten the waits
            continue
        chosen = {"device": device, "ancillas": ancillas, "noise": noise, "scheme": scheme}
        where = f"{device}, {ancillas} ancillas" if ancillas else device
        rows.append([noise, where, scheme, *measured(1, TABLE_SHOTS, mode="correct", **chosen)[0]])
    print(one_t := Table(["noise", "device", "scheme", *header], rows), flush=True)

    place = {"device": options.devices[0], "noise": options.noises[0]}
    curves: dict[tuple[str, str], dict[int, LogicalError]] = {curve: {} for curve in CURVES}
    rows = []
    for (scheme, mode), count in product(CURVES, options.counts):
        cells, curves[scheme, mode][count] = measured(count, scheme=scheme, mode=mode, **place)
        rows.append([scheme, mode, count, *cells])
    title = "T, T H T, ... on |+>, {device}, noise {noise} (simulated)".format(**place)
    print(f"\n{title}\n\n{Table(['scheme', 'mode', 'T gates', *header], rows)}")
    comparison.save(plot_of(curves, title), options)
    return one_t


if __name__ == "__main__":
    comparison.run(main)
