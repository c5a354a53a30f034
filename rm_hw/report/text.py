"""What the commands print."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import cirq

from rm_hw.analysis import statistics
from rm_hw.analysis.correlations import BellTest, Correlation, Readings, bell_test, fix_the_state
from rm_hw.analysis.estimators.resolution import Resolution
from rm_hw.analysis.statistics import Estimate
from rm_hw.devices.device import dated_name, qubit_name
from rm_hw.report import baselines, figures
from rm_hw.report.figures import counted_share, error_rate, in_percent, percent

if TYPE_CHECKING:
    from rm_hw.analysis.decoders.tally import Analysis
    from rm_hw.analysis.verification.verdict import Verdict
    from rm_hw.experiment import Experiment
    from rm_hw.studies.comparison import Comparison
    from rm_hw.studies.layout_search import Found
    from rm_hw.studies.run import Run

WIDTH = 100
_LEFT_BEHIND = (
    "Left behind is the block after one perfect round of correction, with no discard on its\n"
    "readout. The verdict does not cover it. More --shots narrow an interval that is wide."
)
_LARGEST_DRAWN = 20
"""Rows or columns. Of a larger chip, only the part in use is drawn."""


def table(header: Sequence[object], rows: Sequence[Sequence[object]]) -> str:
    """The first column is aligned left and the others right."""
    cells = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in cells
    )


def chip(experiment: Experiment) -> str:
    """The chip, with the data qubits' numbers, the ancillas and the couplers in use."""
    used = experiment.circuit.all_qubits()
    data, several = experiment.layout.labels, len(experiment.layout.data) > 1
    qubits = [qubit for qubit in experiment.device.qubits if isinstance(qubit, cirq.GridQubit)]
    if len(qubits) < len(experiment.device.qubits):
        places = (f"{label}={qubit_name(q)}" for q, label in data.items() if q in used)
        ancillas = list(map(qubit_name, sorted(used - data.keys())))
        lines = (
            f"{len(used & data.keys())} data qubits: {', '.join(places)}",
            f"{len(ancillas)} ancillas: {', '.join(ancillas)}",
        )
        return "\n".join(textwrap.fill(line, WIDTH, subsequent_indent="  ") for line in lines)
    if max(len({q.row for q in qubits}), len({q.col for q in qubits})) > _LARGEST_DRAWN:
        rows, columns = ({getattr(q, axis) for q in used} for axis in ("row", "col"))
        qubits = [q for q in qubits if q.row in rows and q.col in columns]
    links = {frozenset(op.qubits) for op in experiment.circuit.all_operations()}
    top, left = min(q.row for q in qubits), min(q.col for q in qubits)
    pitch = 4 + several
    width = pitch * (max(q.col for q in qubits) - left + 1)
    canvas = [[" "] * width for _ in range(2 * (max(q.row for q in qubits) - top) + 2)]
    for qubit in qubits:
        y, x = 2 * (qubit.row - top), pitch * (qubit.col - left) + 1 + several
        if frozenset((qubit, cirq.GridQubit(qubit.row, qubit.col + 1))) in links:
            canvas[y][x + 1 : x + pitch] = "-" * (pitch - 1)
        if frozenset((qubit, cirq.GridQubit(qubit.row + 1, qubit.col))) in links:
            canvas[y + 1][x] = "|"
        label = data.get(qubit, "o") if qubit in used else "."
        canvas[y][x + 1 - len(label) : x + 1] = label
    rows_drawn = ["".join(row).rstrip() for row in canvas]
    key = "letter: block   " * several + "number: data qubit   o: ancilla   .: unused"
    return "\n".join([*rows_drawn, f"{key}   lines: couplers in use"])


def size_line(experiment: Experiment) -> str:
    size = experiment.size()
    duration = "" if size["duration_ns"] is None else f", {figures.duration(size['duration_ns'])}"
    return (
        f"Circuit: {size['qubits']} qubits, {size['two_qubit_gates']} CZ gates, "
        f"{size['measurements']} measurements in {size['measurement_moments']} of "
        f"{size['moments']} moments{duration}"
    )


def experiment_report(experiment: Experiment) -> str:
    options = experiment.options
    notes = "".join(f"{textwrap.fill(f'Note: {n}', WIDTH)}\n" for n in experiment.device.notes)
    return (
        f"{options.program or 'no gates'} on |{options.state}> in RM(1,{options.m}), "
        f"device {dated_name(experiment.device)}\n"
        f"scheme {options.scheme}, gadget {options.gadget}, mode {options.mode}, "
        f"gauge {options.gauge_text}{', distance 3' * (options.distance == 3)}\n"
        f"{notes}\n{chip(experiment)}\n\n{size_line(experiment)}"
    )


def verdict_line(verdict: Verdict | None) -> str:
    return f"Verdict: {'fault tolerance was NOT checked' if verdict is None else verdict}"


def analysis_rows(analyses: Mapping[str, Analysis]) -> tuple[list[str], list[list[str]]]:
    """The header and the rows, which the page shares."""
    both = any(analysis.single_step for analysis in analyses.values())
    rows = [
        [basis, f"{a.shots:,}", f"{a.kept:,}", counted_share(a.kept, a.shots), f"{a.ideal:+.4f}"]
        + [figures.expectation(part) for part in (a.single_step, a) if part]
        for basis, a in analyses.items()
    ]
    means = ["single-step decoder", "most likely error"] if both else ["expectation"]
    return ["basis", "shots", "kept", "share", "ideal", *means], rows


def analysis_table(analyses: Mapping[str, Analysis]) -> str:
    shots = sum(analysis.shots for analysis in analyses.values())
    reasons = ", ".join(
        f"{reason} {counted_share(sum(a.discarded[reason] for a in analyses.values()), shots)}"
        for reason in next(iter(analyses.values())).discarded
    )
    discarded = textwrap.fill(f"Discarded, by first reason: {reasons}. {figures.BRACKETS}", WIDTH)
    return f"{table(*analysis_rows(analyses))}\n{discarded}"


def counts_table(analysis: Analysis) -> str:
    """A row for each result that was seen or should be. The first logical bit is on the left."""
    kept, width = analysis.kept, len(analysis.counts).bit_length() - 1
    if not kept:
        return "No counts, because no shots were kept. Take more with --shots."
    rows = [
        [
            f"{i:0{width}b}",
            f"{n:,}",
            f"{ideal * kept:,.1f}",
            "{:.4f} ({:.4f} to {:.4f})".format(*statistics.proportion(n, kept)),
            f"{ideal:.4f}",
        ]
        for i, (n, ideal) in enumerate(zip(analysis.counts, analysis.ideal_probabilities))
        if n or ideal
    ]
    distance = statistics.distance(analysis.counts, analysis.ideal_probabilities)
    return (
        f"{table(['result', 'count', 'ideal count', 'share', 'ideal share'], rows)}\n"
        f"Total variation distance from the ideal: {interval(distance)}"
    )


def correlation_rows(found: Mapping[str, Correlation]) -> tuple[list[str], list[list[str]]]:
    rows = [
        [pauli, f"{kept:,}", f"{ideal:+.4f}", figures.signed(estimate)]
        for pauli, (ideal, estimate, kept) in found.items()
    ]
    return ["correlation", "kept", "ideal", "expectation"], rows


def unresolved_note(resolution: Resolution) -> str:
    return textwrap.fill(figures.unresolved(resolution), WIDTH)


def interval(estimate: statistics.Estimate) -> str:
    return f"{estimate.value:.4f} (95% interval {estimate.low:.4f} to {estimate.high:.4f})"


def bell_line(test: BellTest) -> str:
    found = interval(test.found) if test.found else "unknown, as a basis kept no shots"
    return (
        f"Bell test: S = {test.terms} = {found}. Ideally it is {test.ideal:.4f}, and no Clifford "
        "circuit passes 2."
    )


def run_report(run: Run, readings: Readings, unresolved: Resolution | None) -> str:
    source = (
        "Shots from the given sampler" if run.noise is None else f"Simulated, noise {run.noise}"
    )
    lines = [
        experiment_report(next(iter(run.experiments.values()))),
        verdict_line(run.verdict),
        f"\n{source}:",
        analysis_table(run.analyses),
    ]
    for basis, analysis in run.analyses.items():
        if len(analysis.counts) > 2:
            heading = f"Read in {basis}:\n" * (len(run.analyses) > 1)
            lines.append(f"\n{heading}{counts_table(analysis)}")
    if correlations := run.correlations:
        lines.append(f"\n{table(*correlation_rows(correlations))}")
    if fidelity := run.fidelity:
        lines.append(f"\nFidelity of the logical state: {interval(fidelity)}")
    elif fix_the_state(readings):
        lines.append("\nNo fidelity, because a basis kept no shots. Take more with --shots.")
    elif len(readings) > 1 and len(readings[0][0]) < 3:
        lines.append(
            "\nNo fidelity, because these bases do not fix the state of the result's bits."
        )
    if test := bell_test(readings):
        lines.append(textwrap.fill(bell_line(test), WIDTH))
    if unresolved:
        lines.append(unresolved_note(unresolved))
    elif run.logical_error:
        lines.append(f"Simulation puts the logical error at {error_rate(run.logical_error)}.")
    if run.doubled:
        lines.append(textwrap.fill(str(run.doubled), WIDTH))
    if run.errors:
        names = "as read", "left behind"
        rows = [
            [n, in_percent(e.kept), error_rate(e.infidelity)] for n, e in zip(names, run.errors)
        ]
        lines.append(f"\n{table(['simulated', 'kept', 'logical error (95% interval)'], rows)}")
        lines.append(_LEFT_BEHIND)
    return "\n".join(lines) + _closing(run)


def _closing(run: Run, with_figures: bool = True) -> str:
    """The scheme to try next, if there is one."""
    if not (better := run.better_scheme):
        return f"\n\n{run.advice}" if run.advice else ""
    (kept, error), (kept_here, error_here) = better.merit, better.beaten
    parts = [
        f"In a quick simulation it keeps {in_percent(kept)} of the shots, against "
        f"{percent(kept_here.value)}, and its error is {error_rate(error)}, against "
        f"{error_here.value:.2e}." * with_figures,
        "It relies on the last readout, so compare with --left-behind if the state is to be used "
        "further." * better.detects,
    ]
    remarks = textwrap.wrap(" ".join(filter(None, parts)), WIDTH, break_on_hyphens=False)
    return "\n".join(["", "", f"A better scheme here: --scheme {better.scheme}", *remarks])


def comparison_report(comparison: Comparison) -> str:
    def column(scheme: str) -> list[object]:
        run, error = comparison.runs[scheme], comparison.errors[scheme].infidelity
        size, analyses = run.experiments["X"].size(), run.analyses.values()
        return [
            size["qubits"],
            size["two_qubit_gates"],
            "-" if size["duration_ns"] is None else figures.duration(size["duration_ns"]),
            "not checked" if run.verdict is None else "yes" if run.verdict else "NO",
            counted_share(sum(a.kept for a in analyses), sum(a.shots for a in analyses)),
            f"{error.value:.2e}" if error else "unknown",
            f"{error.low:.2e} to {error.high:.2e}" if error else "-",
        ]

    names = ["qubits", "CZ gates", "duration", "fault tolerant", "kept share", "logical error"]
    bare = [
        [gates + 1, gates, "-", "no", percent(kept), f"{error:.2e}", "exact"]
        for gates, (error, kept, _) in enumerate(comparison.baselines)
    ]
    rows: list[Sequence[object]] = list(
        zip([*names, "95% interval"], *map(column, comparison.runs), *bare)
    )
    if behind := [
        run.errors.left_behind.infidelity for run in comparison.runs.values() if run.errors
    ]:
        rows.append(["left behind", *(f"{e.value:.2e}" if e else "unknown" for e in behind), *"--"])
    others = ((s, run.verdict) for s, run in comparison.runs.items() if s != comparison.asked)
    reason = "".join(f"\n{scheme}: {v}" for scheme, v in others if v is not None and not v)
    errors = {scheme: error.infidelity for scheme, error in comparison.errors.items()}
    remarks = [baselines.EXPLAINED, *baselines.standings(errors, comparison.baselines)]
    asked = comparison.runs[comparison.asked]
    return (
        f"{str(asked).removesuffix(_closing(asked))}\n\n"
        "Side by side, simulated. The logical error is measured against the ideal state:\n"
        f"{table(['', *comparison.runs, *baselines.NAMES], rows)}{reason}\n\n"
        + "\n".join(textwrap.fill(remark, WIDTH) for remark in remarks)
        + _closing(asked, with_figures=False)
    )


def search_report(found: Found) -> str:
    figure = f"kept {in_percent(Estimate(found.kept_share, *found.kept_share_interval))}"
    if len(found.layout.data) == 1:
        figure += f", logical error {error_rate(found.infidelity)}"
    return (
        f"{experiment_report(found.experiment)}\nVerdict: {found.verdict}\n\n"
        f"After {found.steps:,} steps, simulated with noise {found.experiment.options.noise}:\n"
        f"{figure}"
    )


def t_cost_table(rows: Sequence[Mapping[str, Any]]) -> str:
    methods = list(rows[0]["counted"])
    return table(
        ["error rate", *(name for method in methods for name in (method, "(paper)"))],
        [
            [f"{row['error_rate']:.0e}"]
            + [
                cell
                for m in methods
                for cell in (f"{row['counted'][m]:.0f}", f"({row['paper'][m]})")
            ]
            for row in rows
        ],
    )


def resources_report(counted: Mapping[str, Any]) -> str:
    m, forward, backward = counted["m"], counted["forward"], counted["backward"]
    rows = [[name.replace("_", " "), forward[name], backward[name]] for name in forward]
    text = (
        f"One round between RM(1,{m}) and RM(1,{m + 1}): scheme {counted['scheme']}, gadget "
        f"{counted['gadget']}, all-to-all, ancillas reused\n\n"
        + table(["", "forward", "backward"], rows)
    )
    if "t_cost" not in counted:
        return text
    return (
        f"{text}\n\nAverage operations in a logical T, counted from our circuits:\n\n"
        f"{t_cost_table(counted['t_cost'])}\n\n"
        "Ours count 1 for each native gate, reset and measurement, with three fixed rounds, and\n"
        "repeat only a rejected extension or magic state. The paper's rest on unit costs from\n"
        "Choi (2015) that it does not print, so only the order of the methods compares.\n"
        "See docs/explanation/conversion.md."
    )
