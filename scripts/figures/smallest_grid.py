"""Finds the smallest plain grid on which each kind of experiment gets a verified layout."""

import argparse

from matplotlib.figure import Figure

import rm_hw
from rm_hw.base import storage
from rm_hw.report.text import table

KINDS = {"lean": {"scheme": "lean"}, "flag": {}, "shor": {"gadget": "shor"}}


def two_qubit_gates(device: str, kind: str) -> int | None:
    """None if compiling finds no layout, or one that fails `verify` in some basis."""
    try:
        experiments = [rm_hw.compile(device=device, basis=b, **KINDS[kind]) for b in "XYZ"]
    except rm_hw.InputError:
        return None
    return experiments[0].size()["two_qubit_gates"] if all(map(rm_hw.verify, experiments)) else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    sizes = ["4x5", "4x6", "5x5", "5x6", "6x6", "6x7", "7x7", "7x8", "8x8", "9x9"]
    parser.add_argument("--grids", nargs="+", default=sizes, metavar="RxC", help="smallest first")
    parser.add_argument("--kinds", nargs="+", default=list(KINDS), choices=KINDS)
    parser.add_argument("--plot", default="smallest-grid.png", help="a new .png or .svg file")
    options = parser.parse_args()
    storage.refuse_existing(options.plot)
    gates = {k: [two_qubit_gates(f"grid-{g}", k) for g in options.grids] for k in options.kinds}
    rows = zip(options.grids, *gates.values())
    print("CZ gates in the whole experiment; - where no verified layout was found")
    print(table(["grid", *gates], [[cell or "-" for cell in row] for row in rows]))

    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = figure.subplots()
    for kind, counts in gates.items():
        axes.plot(options.grids, [count or float("nan") for count in counts], "o-", label=kind)
    axes.set(xlabel="grid", ylabel="CZ gates", title="Grids that hold a verified layout", ylim=0)
    axes.set_xlim(-0.5, len(options.grids) - 0.5)
    axes.legend()
    with storage.new_path(options.plot) as scratch:
        figure.savefig(scratch, format=options.plot.rsplit(".")[-1], dpi=120)


if __name__ == "__main__":
    try:
        main()
    except rm_hw.InputError as error:
        raise SystemExit(str(error)) from None
