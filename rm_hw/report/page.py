"""An experiment's report as one HTML page."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from rm_hw.analysis import statistics
from rm_hw.analysis.correlations import bell_test
from rm_hw.analysis.results import readings_in
from rm_hw.base.words import spoken
from rm_hw.devices.device import dated_name
from rm_hw.report import baselines, doubt, figures, fit, moments, tables
from rm_hw.report.figures import error_rate, percent
from rm_hw.report.html import filled
from rm_hw.report.picture import printable
from rm_hw.report.results import analysis_rows, correlation_rows
from rm_hw.suites.baselines import Baselines

if TYPE_CHECKING:
    from rm_hw.report.summary import Report


def _tiles(report: Report) -> list[tuple[str, str, str]]:
    """The headline figures: each a name, a value and a remark."""
    size, budget = report.experiment.size(), report.budget
    tiles = []
    if fidelity := report.fidelity:
        interval = f"{fidelity.low:.4f} to {fidelity.high:.4f} (95%)"
        tiles.append((f"Fidelity, {report.origin}", f"{fidelity.value:.4f}", interval))
    elif len(report.analyses) == 1 and (seen := report.seen) and seen.interval:
        remark = "{:+.4f} to {:+.4f} (95%), ideal {:+.4f}".format(*seen.interval, seen.ideal)
        tiles.append((f"Expectation, {report.origin}", f"{seen.expectation:+.4f}", remark))
    if (test := bell_test(readings_in(report))) and (s := test.found):
        remark = f"{s.low:.4f} to {s.high:.4f} (95%)"
        tiles.append((f"S of the Bell test, {report.origin}", f"{s.value:.4f}", remark))
    if error := budget.logical_error:
        name = f"{tables.error_name(budget)}, predicted"
        tiles.append((name, f"{error.value:.2e}", f"{error.low:.2e} to {error.high:.2e} (95%)"))
    remark = "{} to {} (95%), noise {}".format(*map(percent, budget.kept_interval), budget.noise)
    tiles.append((f"Kept share in {spoken(budget.bases)}, predicted", percent(budget.kept), remark))
    tiles.append(("CZ gates", f"{size['two_qubit_gates']:,}", f"on {size['qubits']} qubits"))
    depth, measuring = f"{size['moments']:,}", f"{size['measurement_moments']} measuring"
    if (nanos := size["duration_ns"]) is None:
        return [*tiles, ("Moments", depth, measuring)]
    duration = figures.duration(nanos).replace("u", "µ")
    return [*tiles, ("Duration", duration, f"{depth} moments, {measuring}")]


def _facts(report: Report) -> dict[str, str]:
    experiment, options = report.experiment, report.experiment.options
    return {
        "Device": dated_name(experiment.device),
        "Input": f"|{options.state}⟩ in RM(1,{options.m})",
        "Logical qubits": str(len(experiment.layout.data)),
        "Readout": ", ".join(report.experiments),
        "Scheme": options.scheme,
        "Gadget": options.gadget,
        "Mode": options.mode,
        "Distance asked for": str(options.distance),
        "Gauge": options.gauge_text,
        "Rounds": str(options.rounds or "the fewest that are safe"),
        "Echo pulses": "yes" if options.decouple else "no",
        "Measurements": f"{len(experiment.keys):,}",
        "Checks and flags": f"{len(experiment.decoding.detectors):,}",
        "Noise model": report.noise,
    }


def _beside(report: Report, bare: Baselines) -> tuple[list[str], list[list[str]]]:
    """The table of the experiment's predicted figures beside the baselines'."""
    budget = report.budget
    error = budget.logical_error
    ours = error_rate(error) if error else "-"
    rows = [["this experiment", ours, percent(budget.kept), "", ""]]
    for name, (theirs, kept, qubits) in zip(baselines.NAMES, bare):
        standing = statistics.standing(error, theirs)
        rows.append([name, f"{theirs:.2e}", percent(kept), " and ".join(qubits), standing])
    return [
        f"predicted for {spoken(budget.bases)}",
        tables.error_name(budget),
        "kept",
        "qubits",
        "this experiment is",
    ], rows


def html(report: Report, notes: Sequence[str], bare: Baselines | None) -> str:
    experiment = report.experiment
    program = experiment.options.program or "No gates"
    return filled(
        "page.html",
        report=report,
        title=printable(f"{program[:80]}{'…' if program[80:] else ''} on {experiment.device.name}"),
        tiles=_tiles(report),
        facts=_facts(report),
        warnings=list(map(printable, report.warnings)),
        notes=list(map(printable, notes)),
        unencoded=baselines.EXPLAINED,
        doubt=doubt.EXPLAINED,
        fit=fit.section(report.fit),
        budget_lines=tables.budget_lines(report.budget),
        tables=tables.budget_tables(report.budget)
        | {
            "firing": tables.firing_table(report.predicted, report.seen, report.origin),
            "unencoded": bare and _beside(report, bare),
            "results": analysis_rows(report.analyses),
            "doubt": doubt.rows(report.analyses),
            "correlations": correlation_rows(report.correlations),
        },
        pictures={name: picture.svg() for name, picture in report.pictures().items()},
        circuit=moments.steps(experiment),
    )
