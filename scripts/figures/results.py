"""Regenerates the tables and plots of docs/results.md, and those of the README and other pages.

The scripts beside this one do the work, and each takes other devices and settings when it is run
alone. Every seed is fixed. A section is written as soon as it is done.
"""

import argparse
import contextlib
import io
import os
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path

import compare_devices
import compare_distances
import compare_ibm
import compare_routing
import comparison
import correcting
import dead_qubit_yield
import nbformat
import page
import pseudo_thresholds
import smallest_grid
import t_gates
import tour
import trapped_ions
from page import Table

import rm_hw
from rm_hw.analysis.correlations import bell_test
from rm_hw.analysis.results import readings_in
from rm_hw.base import storage
from rm_hw.devices.device import dated_name
from rm_hw.report.figures import percent

IMAGES = page.ROOT / "docs" / "img"
BELL = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; h q[0]; t q[0]; cx q[0], q[1];'
Tables = dict[str, Table]


def _plot(name: str) -> list[str]:
    return ["--plot", str(IMAGES / name)]


def willow() -> Tables:
    whole = compare_devices.main(["--devices", "willow_pink", "--shots", "1e7"])
    whole = whole.only(*whole.header[1:])
    short = whole.only("circuit", "qubits", "CZ gates", "kept share", "logical error")
    return {
        "willow": whole,
        "headline": Table(short.header, [row for row in short.rows if "," not in str(row[0])]),
    }


def other_devices() -> Tables:
    found = compare_devices.main(["--devices", "all-to-all", "grid-12x12", "weber", "rainbow"])
    columns = "device", "circuit", "qubits", "CZ gates", "kept share", "logical error"
    return {"devices": found.only(*columns)}


def several_t() -> Tables:
    found = t_gates.main(["--schemes", "minimal", "lean", "coherent", *_plot("t-gates.png")])
    return {"t-gates": Table(found.header, [row for row in found.rows if row[1] != 1])}


def benchmark() -> Tables:
    rows = []
    for device, unit, amount in (
        ("willow_pink", "shots", 2_000_000),
        ("fake_kingston", "seconds", 300),
        ("fake_boston", "seconds", 300),
    ):
        found = rm_hw.benchmark(device=device, decouple=True, seed=0, **{unit: amount})
        errors = map(page.with_margin, (found.error_per_t, found.predicted_error_per_t))
        rows.append([device, f"{amount:,} {unit}", *errors, *found.standings.values()])
        if device == "willow_pink":
            rm_hw.Report.of(found).picture("lengths").save(IMAGES / "benchmark.png", replace=True)
    beside = "beside unencoded", "beside checked readout"
    return {"benchmark": Table(["device", "spent", "error for each T", "predicted", *beside], rows)}


def bell() -> Tables:
    rows = []
    for device in map(rm_hw.load_device, ("willow_pink", "fake_berlin")):
        settings = {"scheme": "coherent", "basis": "XX,XY,YX,YY", "shots": 10**7, "seed": 1}
        run = rm_hw.run(BELL, device=device, **settings)
        test, seen = bell_test(readings_in(run)), run.analyses.values()
        kept = sum(each.kept for each in seen) / sum(each.shots for each in seen)
        assert run.verdict and test and test.found
        size, s = run.experiments["XX"].size(), "{:.4f} ({:.4f} to {:.4f})".format(*test.found)
        sizes = size["qubits"], size["two_qubit_gates"]
        rows.append([dated_name(device), *sizes, percent(kept), s])
    return {"bell": Table(["device", "qubits", "CZ gates", "kept share", "S"], rows)}


def ibm() -> Tables:
    coherent = compare_ibm.main([])
    others = compare_ibm.main(
        ["--snapshots", "fake_berlin", "fake_kingston", "--schemes", "lean", "minimal"]
    )
    rows = [row for row in (*coherent.rows, *others.rows) if "nighthawk" not in str(row[0])]
    shown = (name for name in coherent.header if name != compare_ibm.FIT)
    return {"ibm": Table(coherent.header, rows).only(*shown)}


def correct_mode() -> Tables:
    return {"correct": correcting.main(_plot("correcting.png"))}


def pictures() -> Tables:
    """Those of the README and the guides."""

    def save(subject: object, *names: str) -> None:
        report = rm_hw.Report.of(subject, seed=1)
        for name in names:
            report.picture(Path(name).stem).save(IMAGES / name, replace=True)

    save(rm_hw.run(scheme="coherent", seed=1), "layout.svg", "schedule.png", "budget.png")
    twice = "forward T backward forward T backward"
    save(rm_hw.run(twice, device="all-to-all", mode="correct", basis="Y", seed=1), "doubt.png")
    swept = rm_hw.sweep(
        scheme=["minimal", "lean", "coherent"],
        noise=["uniform:3e-4..3e-3", "device"],
        max_shots=20_000_000,
        max_errors=200,
        seed=1,
        workers=1,
    )
    swept.plot(IMAGES / "sweep.png")
    return {}


def notebook() -> Tables:
    storage.write_text(tour.TOUR, f"{nbformat.writes(tour.executed())}\n", replace=True)
    return {}


SECTIONS: dict[str, Callable[[], Tables]] = {
    "damaged": lambda: {"damaged": dead_qubit_yield.main([])},
    "ibm": ibm,
    "ions": lambda: {"ions": trapped_ions.main([])},
    "correct": correct_mode,
    "distance": lambda: {"distance": compare_distances.main([])},
    "thresholds": lambda: {"thresholds": pseudo_thresholds.main([])},
    "routing": lambda: {"routing": compare_routing.main([])},
    "grids": lambda: {"grids": smallest_grid.main([])},
    "benchmark": benchmark,
    "willow": willow,
    "devices": other_devices,
    "t-gates": several_t,
    "bell": bell,
    "pictures": pictures,
    "notebook": notebook,
}
"""The longest come first, so that the workers finish together."""


def _quietly(section: str) -> tuple[Tables, float]:
    began = time.monotonic()
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        return SECTIONS[section](), time.monotonic() - began


def _section(name: str) -> str:
    if name not in SECTIONS:
        raise argparse.ArgumentTypeError(f"choose from {', '.join(SECTIONS)}")
    return name


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "sections", nargs="*", type=_section, help=f"of {', '.join(SECTIONS)} (default: all)"
    )
    parser.add_argument("--workers", type=int, default=2, help="(default: 2)")
    options, failed = parser.parse_args(arguments), []
    os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with ProcessPoolExecutor(options.workers, max_tasks_per_child=1) as pool:
        jobs = {pool.submit(_quietly, name): name for name in options.sections or SECTIONS}
        for job in as_completed(jobs):
            if error := job.exception():
                failed.append(jobs[job])
                print(f"{jobs[job]}: {error.__cause__ or error}", file=sys.stderr)
                continue
            tables, seconds = job.result()
            for name, table in tables.items():
                (home,) = (
                    each for each in (page.RESULTS, page.README) if name in page.names_in(each)
                )
                page.write(home, name, table)
            print(f"{jobs[job]}: written after {seconds:.0f} s", flush=True)
    if failed:
        sys.exit(f"These sections failed, and were left as they were: {', '.join(failed)}.")


if __name__ == "__main__":
    comparison.run(main)
