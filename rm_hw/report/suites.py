"""The words and tables of a suite's answer, which the terminal and the page share."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING

from rm_hw.analysis.statistics import Estimate
from rm_hw.devices.device import dated_name, qubit_name
from rm_hw.experiment import compiled
from rm_hw.report import figures
from rm_hw.report.figures import error_rate, in_percent, percent
from rm_hw.report.results import results_text
from rm_hw.report.tables import Table
from rm_hw.report.text import WIDTH, table, verdict_line
from rm_hw.suites.figures import DEFINITION
from rm_hw.suites.suite import BASELINES, MAIN, TWO_COPIES, Group, Suite

if TYPE_CHECKING:
    from rm_hw.analysis.misfits.drift import Drift
    from rm_hw.suites.answer import Bases, Benchmark

BASELINE_NAMES = {"unencoded": "unencoded", "checked_readout": "checked readout"}
ABOUT_BASELINES = (
    "The baselines run the same sequence of two T gates, on the chip's best qubit and best pair. A "
    "physical T is free, so whole sequences are compared, with their preparation and readout."
)


def _roughly(predicted: Estimate | None) -> str:
    """A predicted error, with the margin that the simulation's own sampling leaves."""
    if predicted is None:
        return "-"
    value, _, high = predicted
    return (
        f"{value:.1e} +/- {max(0.01, high / value - 1):.0%}"
        if high < 2 * value
        else f"below {high:.1e}"
    )


def _cells(answer: Benchmark, group: Group) -> list[str]:
    kept, error = answer.measured.kept_share(group), answer.measured.error(group)
    predicted_kept, predicted_error = (
        answer.predicted.kept_share(group),
        answer.predicted.error(group),
    )
    predicted = percent(predicted_kept.value) if predicted_kept else "-", _roughly(predicted_error)
    if not answer.source:
        return list(predicted)
    shots = sum(counts.shots for counts in answer.measured.of(group))
    measured = in_percent(kept) if kept else "-", error_rate(error) if error else "-"
    return [f"{shots:,}", measured[0], predicted[0], measured[1], predicted[1]]


def _header(answer: Benchmark) -> list[str]:
    if not answer.source:
        return ["predicted kept", "predicted error"]
    return ["shots", "kept", "predicted", "error", "predicted"]


def lengths_table(answer: Benchmark) -> Table:
    groups = (group for group in answer.suite.groups if group.role == "sequence")
    return ["T gates", *_header(answer)], [[str(g.t_gates), *_cells(answer, g)] for g in groups]


def _qubits(suite: Suite, group: Group) -> str:
    return " and ".join(
        map(qubit_name, sorted(suite.groups[group][0].runnable.circuit.all_qubits()))
    )


def baselines_table(answer: Benchmark) -> Table:
    rows = [["encoded", *_cells(answer, MAIN)]]
    rows += [[BASELINE_NAMES[role].split()[0], *_cells(answer, Group(role))] for role in BASELINES]
    return ["two T", *_header(answer)], rows


def standing_lines(answer: Benchmark) -> list[str]:
    def error(group: Group) -> str:
        measured = answer.measured.error(group)
        return f" ({measured.value:.1e})" if measured else ""

    targets = "the unencoded qubit", "the checked readout of qubits"
    return [
        f"Two encoded T gates{error(MAIN)} against {target} "
        f"{_qubits(answer.suite, Group(role))}{error(Group(role))}: {answer.standings[role]}."
        for role, target in zip(BASELINES, targets)
    ]


def circuits_table(answer: Benchmark) -> Table:
    rows = []
    for member in answer.suite.members:
        size, counts = member.runnable.size(), answer.counts.get(member.name)
        seen = [f"{count:,}" for count in counts] if counts else ["-"] * 3
        rows.append([member.name, str(size["qubits"]), *seen])
    return ["subfolder", "qubits", "shots", "kept", "wrong"], rows


def two_copies_line(answer: Benchmark) -> str | None:
    if TWO_COPIES not in answer.suite.groups:
        return None
    share, predicted = answer.measured.error(TWO_COPIES), answer.predicted.error(TWO_COPIES)
    expected = _roughly(predicted)
    if share is None:
        return f"Two copies of the T state should give a singlet share of {expected}."
    return (
        f"Two copies of the T state give a singlet share of {error_rate(share)}, "
        f"against {expected} predicted. That bounds the state's error at about {share.high:.1e}, "
        "apart from an error that both copies share."
    )


def one_t_line(answer: Benchmark) -> str | None:
    if answer.one_t is None:
        return None
    return f"One T on |+> gives {figures.signed(answer.one_t)} in Y, where +0.7071 is ideal."


def drift_line(drift: Drift | None, with_errors: bool) -> str:
    if drift is None:
        return "Drift cannot be told: that needs enough kept shots, in their true order."
    what = "the sequences of two T gates" if with_errors else "the circuits of all bases"
    text = f"By quarter of the run, {what} kept {', '.join(map(percent, drift.kept_shares))}"
    if with_errors:
        text += f", with errors of {', '.join(f'{e:.1e}' for e in drift.marked_shares)}"
    if not drift.found:
        return f"No drift was found. {text}."
    odds = "p < 1e-9" if drift.p_value < 1e-9 else f"p = {drift.p_value:.1g}"
    if drift.elsewhere:
        odds += f"; seen in {', '.join(drift.elsewhere)}"
    return f"The chip drifted ({odds}), so the figures are means over this run. {text}."


def headline(answer: Benchmark) -> str:
    error, predicted = answer.error_per_t, answer.predicted_error_per_t
    expected = "unknown, as too few shots are kept"
    if predicted:
        expected = error_rate(predicted) if predicted.low > 0 else f"below {predicted.high:.2e}"
    if not answer.source:
        return f"Predicted error for each T: {expected}"
    measured = error_rate(error) if error else "unknown, as some input has no kept shots that count"
    return f"Error for each T: {measured}\nPredicted:        {expected}"


def title(suite: Suite) -> str:
    return f"Benchmark of a logical T on {dated_name(suite.experiment.device)}"


def _paragraph(lines: Iterable[str | None]) -> str:
    return "\n".join(textwrap.fill(line, WIDTH) for line in lines if line)


def _warnings(warnings: Iterable[str]) -> str:
    return "\n".join(f"Warning: {warning}" for warning in warnings)


def benchmark_text(answer: Benchmark) -> str:
    """All that is printed of a benchmark. The answer comes last, to stay in view."""
    experiment, measured = compiled(answer.suite.experiment, "A benchmark"), bool(answer.source)
    options = experiment.options
    opening = [
        f"{title(answer.suite)}: scheme {options.scheme}, mode {options.mode}, "
        f"{len(answer.suite.members)} circuits",
        *(f"Note: {note}" for note in experiment.device.notes),
        *(verdict_line(answer.verdict).split("\n") if answer.verdict is not None else ()),
        answer.source,
        f"Predictions are simulated with noise {answer.noise}. {figures.BRACKETS} "
        "A +/- is such a margin, as a share of its value.",
    ]
    standings = standing_lines(answer) if measured else []
    parts = [
        _paragraph(opening),
        table(*lengths_table(answer)),
        f"{table(*baselines_table(answer))}\n{_paragraph([ABOUT_BASELINES])}",
        _paragraph(
            [
                one_t_line(answer),
                two_copies_line(answer),
                drift_line(answer.drift, True) if measured else None,
                str(answer.doubled) if answer.doubled and not answer.outlook else None,
            ]
        ),
        "\n".join([_paragraph([DEFINITION]), headline(answer), *standings]),
        str(answer.outlook or ""),
        _warnings(answer.warnings),
    ]
    return "\n\n".join(filter(None, parts))


def bases_text(answer: Bases) -> str:
    parts = [
        _paragraph([drift_line(answer.drift, False)]),
        f"{answer.source}\n{results_text(answer)}",
        _warnings(answer.warnings),
    ]
    return "\n\n".join(filter(None, parts))
