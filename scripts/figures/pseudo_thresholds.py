"""The pseudo-thresholds of one T in correct mode, under uniform:P."""

import argparse
from collections.abc import Sequence

import comparison
from page import Table, with_margin

from rm_hw.studies.sweeps.driver import sweep

NOISE = "uniform:1e-6..3e-3"
CIRCUITS = {
    "lean": {"scheme": "lean"},
    "minimal": {},
    "minimal, shor": {"gadget": "shor"},
}


def main(arguments: Sequence[str] | None = None) -> Table:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", nargs="+", default=["all-to-all", "grid-12x12"])
    rows = []
    for device in parser.parse_args(arguments).devices:
        for name, own in CIRCUITS.items():
            found = sweep(device=device, mode="correct", noise=NOISE, rare=True, seed=1, **own)
            fit = found.series[0].fit
            crossings = fit.pseudo_threshold, fit.checked_pseudo_threshold
            rows.append([device, name, *(with_margin(p) if p else "none" for p in crossings)])
    table = Table(["device", "circuit", "against unencoded", "against checked readout"], rows)
    print(table)
    return table


if __name__ == "__main__":
    comparison.run(main)
