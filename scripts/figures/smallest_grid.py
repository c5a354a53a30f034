"""The CZ gates of one T on ever larger grids, where compiling finds a verified layout."""

from collections.abc import Sequence

import comparison
from compare_devices import CIRCUITS
from matplotlib.figure import Figure
from page import Table

import rm_hw
from rm_hw.compiler.pipeline import compile_bases
from rm_hw.report.picture import Picture

GRIDS = "4x5", "5x5", "5x6", "6x6", "7x7"


def two_qubit_gates(device: str, circuit: str) -> int | None:
    """None if compiling finds no layout, or one that fails `verify` in some basis."""
    try:
        experiments = compile_bases(device=device, **CIRCUITS[circuit][1])
    except rm_hw.InputError:
        return None
    safe = all(map(rm_hw.verify, experiments.values()))
    return experiments["X"].size()["two_qubit_gates"] if safe else None


def main(arguments: Sequence[str] | None = None) -> Table:
    parser = comparison.parser(__doc__)
    parser.add_argument("--grids", nargs="+", default=GRIDS, metavar="RxC", help="smallest first")
    parser.add_argument("--circuits", nargs="+", default=list(CIRCUITS)[:-1], choices=CIRCUITS)
    options, title = parser.parse_args(arguments), "Grids that hold a verified layout"
    gates = {c: [two_qubit_gates(f"grid-{g}", c) for g in options.grids] for c in options.circuits}
    rows = [[circuit, *(count or "-" for count in counts)] for circuit, counts in gates.items()]
    print(table := Table(["circuit", *options.grids], rows))

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        for name, counts in gates.items():
            axes.plot(options.grids, [count or float("nan") for count in counts], "o-", label=name)
        axes.set(xlabel="grid", ylabel="CZ gates", title=title, ylim=0)
        axes.set_xlim(-0.5, len(options.grids) - 0.5)
        axes.legend()

    comparison.save(Picture("grids", title, (6.4, 3.6), draw), options)
    return table


if __name__ == "__main__":
    comparison.run(main)
