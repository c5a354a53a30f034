"""What `rm-hw run` prints, of one scheme or of several side by side."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

from rm_hw.analysis.prediction import Prediction
from rm_hw.base.words import spoken
from rm_hw.report import baselines, figures
from rm_hw.report.figures import error_rate, in_percent, percent
from rm_hw.report.results import prediction_line, results_text, unresolved_note
from rm_hw.report.text import WIDTH, experiment_report, table, verdict_line

if TYPE_CHECKING:
    from rm_hw.studies.better_scheme import BetterScheme
    from rm_hw.studies.comparison import Comparison
    from rm_hw.studies.run import Run

_LEFT_BEHIND = (
    "Left behind is the block after one perfect round of correction, with no discard on its\n"
    "readout. The verdict does not cover it. Over a million --shots narrow a wide error."
)


def run_report(run: Run, prediction: Prediction | None) -> str:
    source = f"Simulated, noise {run.noise}" if run.noise else "Shots from the given sampler"
    predicted = []
    if prediction and prediction.is_noisy:
        line = prediction_line(prediction)
        if not run.noise:
            line += f" That is for the noise {prediction.noise}."
        if any(analysis.single_step for analysis in run.analyses.values()):
            line += " That is for the single-step decoder."
        predicted = [line, unresolved_note(run, prediction), str(run.doubled or "")]
    parts = [
        f"{experiment_report(next(iter(run.experiments.values())))}\n{verdict_line(run.verdict)}",
        f"{source}:\n{results_text(run)}",
        "\n".join(textwrap.fill(line, WIDTH) for line in predicted if line),
    ]
    if run.errors:
        rows = [
            [name, in_percent(error.kept), error_rate(error.infidelity)]
            for name, error in zip(("as read", "left behind"), run.errors)
        ]
        header = [
            f"predicted for {spoken(run.errors.as_read.bases)}",
            "kept",
            "logical error (95% interval)",
        ]
        parts.append(f"{table(header, rows)}\n{_LEFT_BEHIND}")
    return "\n\n".join(filter(None, parts))


def closing(run: Run, better: BetterScheme | None, with_figures: bool = True) -> str:
    """The lines that end a run's text: the scheme to try next, if there is one."""
    if not better:
        return f"\n\n{run.advice}" if run.advice else ""
    (kept, error), (kept_here, error_here) = better.merit, better.beaten
    remarks = []
    if with_figures:
        remarks.append(
            f"In the same bases it is predicted to keep {in_percent(kept)} of the shots, against "
            f"{percent(kept_here.value)}, and its error is {error_rate(error)}, against "
            f"{error_here.value:.2e}."
        )
    if better.detects:
        remarks.append(
            "It relies on the last readout, so compare with --left-behind if the state is to be "
            "used further."
        )
    lines = textwrap.wrap(" ".join(remarks), WIDTH, break_on_hyphens=False)
    return "\n".join(["", "", f"A better scheme here: --scheme {better.scheme}", *lines])


def _column(run: Run, prediction: Prediction) -> list[object]:
    """One scheme's column in the table that compares them."""
    size, error = run.experiments["X"].size(), prediction.logical_error
    return [
        size["qubits"],
        size["two_qubit_gates"],
        "-" if size["duration_ns"] is None else figures.duration(size["duration_ns"]),
        "not checked" if run.verdict is None else "yes" if run.verdict else "NO",
        in_percent(prediction.kept_share),
        f"{error.value:.2e}" if error else "unknown",
        f"{error.low:.2e} to {error.high:.2e}" if error else "-",
    ]


def comparison_report(comparison: Comparison) -> str:
    runs, predictions, asked = comparison.runs, comparison.predictions, comparison.asked
    names = ["qubits", "CZ gates", "duration", "fault tolerant", "kept share", "logical error"]
    encoded = [_column(run, predictions[scheme]) for scheme, run in runs.items()]
    bare = [
        [gates + 1, gates, "-", "no", percent(kept), f"{error:.2e}", "exact"]
        for gates, (error, kept, _) in enumerate(comparison.baselines)
    ]
    rows: list[Sequence[object]] = list(zip([*names, "95% interval"], *encoded, *bare))
    if behind := [run.errors.left_behind.infidelity for run in runs.values() if run.errors]:
        rows.append(["left behind", *(f"{e.value:.2e}" if e else "unknown" for e in behind), *"--"])
    failures = "".join(
        f"\n{scheme}: {run.verdict}"
        for scheme, run in runs.items()
        if scheme != asked and run.verdict is not None and not run.verdict
    )
    errors = {scheme: prediction.logical_error for scheme, prediction in predictions.items()}
    remarks = [baselines.EXPLAINED, *baselines.standings(errors, comparison.baselines)]
    return (
        f"{run_report(runs[asked], predictions[asked])}\n\n"
        f"Side by side, as predicted for {spoken(predictions[asked].bases)}. The logical error is "
        "measured against the ideal state:\n"
        f"{table(['', *runs, *baselines.NAMES], rows)}{failures}\n\n"
        + "\n".join(textwrap.fill(remark, WIDTH) for remark in remarks)
        + closing(runs[asked], comparison.better_scheme, with_figures=False)
    )
