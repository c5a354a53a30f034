"""A logical Bell test: compile, verify, submit, fetch, and work out S.

H, T and CNOT make (|00> + exp(i pi/4) |11>) / sqrt(2). For that state XX + XY + YX - YY is 2.83.
No Clifford circuit that is read in Pauli bases can pass 2.

The same command may be run again: it keeps its folders, and sends only the shots that are missing.
"""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import cirq
import comparison
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import rm_hw
from rm_hw.analysis import statistics
from rm_hw.analysis.statistics import Estimate
from rm_hw.backends.backend import backend_class
from rm_hw.base.options import whole_number
from rm_hw.cli.arguments import count, given
from rm_hw.readers import results_in
from rm_hw.report.picture import BLUE, FAINT, GREEN, INK, ORANGE, Picture, printable
from rm_hw.report.text import analysis_table, interval

SIGNS = {"XX": 1, "XY": 1, "YX": 1, "YY": -1}
TARGET = ("backend", "project", "processor", "device_config")
_A, _B = cirq.LineQubit.range(2)
CIRCUIT = cirq.Circuit(cirq.H(_A), cirq.T(_A), cirq.CNOT(_A, _B))


def chsh(analyses: Mapping[str, rm_hw.Analysis]) -> Estimate:
    return statistics.sum_of_means(
        ([sign, -sign, -sign, sign], analyses[basis].counts) for basis, sign in SIGNS.items()
    )


def prepared(folder: Path, basis: str, where: Mapping[str, Any]) -> rm_hw.Experiment:
    experiment = rm_hw.compile(CIRCUIT, scheme="coherent", basis=basis, **where)
    if not (verdict := rm_hw.verify(experiment)):
        raise rm_hw.InputError(f"Nothing was sent, because the circuit is {verdict}")
    print(f"{basis}: {verdict}")
    if not (folder / "experiment.json").exists():
        experiment.save(folder)
    elif (saved := rm_hw.load(folder)).circuit != experiment.circuit or (
        saved.device.name != experiment.device.name
    ):
        raise rm_hw.InputError(f"{folder} holds another experiment. Choose another --out.")
    return experiment


def plot_of(analyses: Mapping[str, rm_hw.Analysis], title: str) -> Picture:
    def bars(axes: Axes, found: Mapping[str, Estimate], colour: str) -> None:
        for x, (value, low, high) in enumerate(found.values()):
            axes.bar(x, value, 0.6, yerr=[[value - low], [high - value]], color=colour, ecolor=INK)
            axes.text(x, value / 2, f"{value:+.3f}", ha="center", color="white", weight="bold")
        axes.set_xticks(range(len(found)), list(found))

    def draw(figure: Figure) -> None:
        left, right = figure.subplots(1, 2, width_ratios=(3, 1.3))
        bars(left, {b: statistics.expectation(a.counts) for b, a in analyses.items()}, BLUE)
        ideals = [analysis.ideal for analysis in analyses.values()]
        left.hlines(
            ideals, *([x + d for x in range(4)] for d in (-0.4, 0.4)), ORANGE, label="ideal"
        )
        left.axhline(0, color=INK, lw=0.6)
        left.set(ylabel="correlation", ylim=(-1, 1))
        right.axhspan(0, 2, color=FAINT, label="within reach of Clifford circuits")
        right.axhline(2 * math.sqrt(2), color=ORANGE)
        bars(right, {"S = XX + XY + YX - YY": chsh(analyses)}, GREEN)
        right.set(xlim=(-0.7, 0.7), ylim=(0, 3))
        figure.legend(loc="outside lower center", ncols=2)
        figure.suptitle(printable(title))

    return Picture("bell", title, (7.6, 3.4), draw)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = comparison.parser(__doc__, "bell.png", 200_000)
    parser.add_argument("--out", default="bell", help="for the four experiments (default: bell)")
    parser.add_argument("--device", help="as for `rm-hw compile`, like the next three")
    parser.add_argument("--exclude")
    parser.add_argument("--layout")
    parser.add_argument("--decouple", action="store_true")
    for name in TARGET:
        parser.add_argument(f"--{name.replace('_', '-')}", help="as for `rm-hw submit`")
    parser.add_argument("--wait", type=count, default=600, help="seconds for jobs (default: 600)")
    options = parser.parse_args(arguments)
    whole_number("seed", options.seed, 0, 2**60)
    where = given(options, "device", "exclude", "layout", "decouple")
    target = given(options, *TARGET)
    simulated = not options.project and backend_class(options.backend or "virtual").simulates

    folders = {basis: Path(options.out) / basis for basis in SIGNS}
    experiments = {basis: prepared(folder, basis, where) for basis, folder in folders.items()}
    warnings = set[str]()
    for number, folder in enumerate(folders.values()):
        seed = len(SIGNS) * options.seed + number if simulated else None
        sent = rm_hw.submit(folder, shots=options.shots, top_up=True, seed=seed, **target)
        for warning in sorted(set(sent.warnings) - warnings):
            print(f"Warning: {warning}")
        warnings.update(sent.warnings)
    analyses = {}
    for basis, folder in folders.items():
        if rm_hw.fetch(folder, wait=options.wait).running or not results_in(folder):
            raise rm_hw.InputError(f"The jobs of {folder} are not done. Run this command again.")
        analyses[basis] = rm_hw.analyze_files(experiments[basis], results_in(folder)).analysis
    print(f"\n{analysis_table(analyses)}")
    if not all(analysis.kept for analysis in analyses.values()):
        raise rm_hw.InputError("A basis kept no shots, so there is no S. Take more with --shots.")
    name = experiments["XX"].device.name + ", simulated" * simulated
    print(f"\nS = {interval(chsh(analyses))} on {name}")
    plot_of(analyses, f"A logical Bell test on {name}, with 95% intervals").save(options.plot, True)
    print(f"Wrote {options.plot}")


if __name__ == "__main__":
    comparison.run(main)
