"""Prints each gadget's fitted exponent and pseudo-threshold in correct mode, as a table.

    python scripts/figures/pseudo_thresholds.py [--device NAME ...] [--plot FILE]

The exponent is fitted from P = 1e-5 to 1e-4. All figures are simulated under uniform:P.
"""

import argparse

import numpy as np

from rm_hw.base.options import CHOICES
from rm_hw.sweeps.driver import sweep
from rm_hw.sweeps.results import Series, Sweep

NOISE = "uniform:1e-6..1e-3"
FITTED = (1e-5, 1e-4)


def row(series: Series) -> str:
    errors = {point.p: point.logical_error.value for point in series.points}
    fitted = np.log([(p, error) for p, error in errors.items() if FITTED[0] <= p <= FITTED[1]])
    crossings = series.fit.pseudo_threshold, series.fit.checked_pseudo_threshold
    cells = [
        f"`{series.settings['device']}`",
        series.settings["gadget"],
        *(f"{errors[p]:.2e}" for p in FITTED),
        f"{np.polyfit(*fitted.T, 1)[0]:.2f}",
        *("{:.2e} ({:.2e} to {:.2e})".format(*each) if each else "none" for each in crossings),
    ]
    return f"| {' | '.join(cells)} |" + ("" if series.fit.converged else " (not converged)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--device", nargs="+", default=["all-to-all", "grid-12x12", "willow_pink"])
    parser.add_argument("--plot", help="a picture of the first device's curves")
    options = parser.parse_args()
    found = sweep(
        device=options.device,
        gadget=CHOICES["gadget"],
        mode="correct",
        noise=NOISE,
        rare=True,
        precision=0.05,
        seed=1,
        progress=True,
    )
    header = "device | gadget | error at 1e-5 | error at 1e-4 | exponent | pseudo-threshold"
    print(f"| {header} | against a checked readout |\n{'|---' * 7}|")
    print(*map(row, found.series), sep="\n")
    if options.plot:
        Sweep(found.series[: len(CHOICES["gadget"])]).plot(options.plot)


if __name__ == "__main__":
    main()
