"""How many chips still get a verified layout as qubits die at random, and how good it is."""

import argparse
import random
import statistics
import time

from matplotlib.figure import Figure

import rm_hw
from rm_hw.analysis.estimators.logical_error import estimate
from rm_hw.base import storage
from rm_hw.report.figures import percent
from rm_hw.report.text import table

SHOTS = 500_000


def trial(options: argparse.Namespace, dead: int, chip: int) -> tuple[float, float, float] | None:
    """Seconds to a verified layout, its kept share and its logical error; None if there is none."""
    qubits = rm_hw.load_device(options.device).qubits
    settings = {"device": options.device, "scheme": options.scheme}
    settings["exclude"] = random.Random(f"{dead} {chip}").sample(qubits, dead)
    began = time.perf_counter()
    try:
        if options.steps:
            settings["layout"] = rm_hw.search_layout(steps=options.steps, **settings).layout
        experiments = {basis: rm_hw.compile(basis=basis, **settings) for basis in "XYZ"}
    except rm_hw.InputError:
        return None
    if not all(map(rm_hw.verify, experiments.values())):
        return None
    seconds = time.perf_counter() - began
    found = estimate(experiments, None, SHOTS, chip)
    return seconds, found.kept_share, found.infidelity.value if found.infidelity else 1.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--device", default="willow_pink")
    parser.add_argument("--scheme", default="minimal")
    parser.add_argument("--dead", type=int, nargs="+", default=[3, 10, 20, 30, 40])
    parser.add_argument("--chips", type=int, default=20)
    parser.add_argument("--steps", type=int, default=0, help="of layout search; 0 only compiles")
    parser.add_argument("--plot", default="dead-qubit-yield.png", help="a new .png or .svg file")
    options = parser.parse_args()
    storage.refuse_existing(options.plot)
    if (
        not 0
        <= min(options.dead)
        <= max(options.dead)
        <= len(rm_hw.load_device(options.device).qubits)
    ):
        parser.error("--dead must be from 0 to the number of the device's qubits")

    figure = Figure(figsize=(8, 3.4), layout="constrained")
    left, right = figure.subplots(1, 2, sharex=True)
    rows, shares = [], []
    for dead in options.dead:
        good = list(filter(None, (trial(options, dead, chip) for chip in range(options.chips))))
        shares.append(100 * len(good) / options.chips)
        rows.append([dead, f"{len(good)} of {options.chips}", "-", "-", "-"])
        if good:
            seconds, kept, errors = zip(*good)
            medians = (percent(statistics.median(values)) for values in (kept, errors))
            rows[-1][2:] = [f"{max(seconds):.1f}", *medians]
            right.plot([dead] * len(good), [100 * share for share in kept], "C0.", alpha=0.5)
    print(table(["dead", "verified", "slowest (s)", "median kept", "median logical error"], rows))

    left.plot(options.dead, shares, "o-")
    left.set(xlabel="dead qubits", ylabel="chips with a verified layout (%)", ylim=(-5, 105))
    right.set(xlabel="dead qubits", ylabel="shots kept (%), a dot a chip", ylim=0)
    figure.suptitle(f"{options.device}, scheme {options.scheme} (simulated)", parse_math=False)
    with storage.new_path(options.plot) as scratch:
        figure.savefig(scratch, format=options.plot.rsplit(".")[-1], dpi=120)


if __name__ == "__main__":
    try:
        main()
    except rm_hw.InputError as error:
        raise SystemExit(str(error)) from None
