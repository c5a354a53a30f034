"""How many chips still get a verified layout as qubits die at random, and how good it is."""

import argparse
import random
import statistics
from collections.abc import Sequence

import comparison
from matplotlib.figure import Figure
from page import Table, rate

import rm_hw
from rm_hw.analysis.estimators.logical_error import estimate
from rm_hw.compiler.pipeline import compile_bases
from rm_hw.report.figures import percent
from rm_hw.report.picture import Picture, printable

SHOTS = 500_000


def trial(options: argparse.Namespace, dead: int, chip: int) -> tuple[float, float] | None:
    """The kept share and the logical error of a verified layout; None if there is none."""
    qubits = rm_hw.load_device(options.device).qubits
    settings = {"device": options.device, "scheme": options.scheme}
    settings["exclude"] = random.Random(f"{dead} {chip}").sample(qubits, dead)
    try:
        if options.steps:
            settings["layout"] = rm_hw.search_layout(steps=options.steps, **settings).layout
        experiments = compile_bases(**settings)
    except rm_hw.InputError:
        return None
    if not all(map(rm_hw.verify, experiments.values())):
        return None
    found = estimate(experiments, None, SHOTS, chip)
    return found.kept_share, found.infidelity.value if found.infidelity else 1.0


def main(arguments: Sequence[str] | None = None) -> Table:
    parser = comparison.parser(__doc__)
    parser.add_argument("--device", default="willow_pink")
    parser.add_argument("--scheme", default="minimal")
    parser.add_argument("--dead", type=int, nargs="+", default=[3, 10, 20, 40])
    parser.add_argument("--chips", type=int, default=10)
    parser.add_argument("--steps", type=int, default=0, help="of layout search; 0 only compiles")
    options = parser.parse_args(arguments)
    if min(options.dead) < 0 or max(options.dead) > len(rm_hw.load_device(options.device).qubits):
        parser.error("--dead must be from 0 to the number of the device's qubits")
    good, rows = {}, []
    for dead in options.dead:
        good[dead] = list(filter(None, (trial(options, dead, n) for n in range(options.chips))))
        rows.append([dead, f"{len(good[dead])} of {options.chips}", "-", "-"])
        if good[dead]:
            kept, error = map(statistics.median, zip(*good[dead]))
            rows[-1][2:] = [percent(kept), rate(error)]
    header = ["dead qubits", "chips with a layout", "median kept share", "median logical error"]
    print(table := Table(header, rows))
    title = f"{options.device}, scheme {options.scheme} (simulated)"

    def draw(figure: Figure) -> None:
        left, right = figure.subplots(1, 2, sharex=True)
        left.plot(list(good), [100 * len(chips) / options.chips for chips in good.values()], "o-")
        for dead, chips in good.items():
            right.plot([dead] * len(chips), [100 * kept for kept, _ in chips], "C0.", alpha=0.5)
        left.set(xlabel="dead qubits", ylabel="chips with a verified layout (%)", ylim=(-5, 105))
        right.set(xlabel="dead qubits", ylabel="kept share (%), a dot a chip", ylim=0)
        figure.suptitle(printable(title))

    comparison.save(Picture("yield", title, (8, 3.4), draw), options)
    return table


if __name__ == "__main__":
    comparison.run(main)
