"""A program's decoded results as text, which `run`, `analyze` and `report` all print."""

import textwrap
from collections.abc import Mapping

from rm_hw.analysis import statistics
from rm_hw.analysis.correlations import BellTest, Correlation, bell_test, fix_the_state
from rm_hw.analysis.decoders.tally import Analysis
from rm_hw.analysis.prediction import Prediction
from rm_hw.analysis.results import ProgramResults, readings_in, shots_to_resolve
from rm_hw.base.words import spoken
from rm_hw.report import figures
from rm_hw.report.figures import counted_share, error_rate, in_percent
from rm_hw.report.text import WIDTH, table


def analysis_rows(analyses: Mapping[str, Analysis]) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of the table of bases, which the terminal and the page share."""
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
    discarded = textwrap.fill(
        f"Discarded in {spoken(analyses)}, by first reason: {reasons}. {figures.BRACKETS}", WIDTH
    )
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


def correlation_rows(correlations: Mapping[str, Correlation]) -> tuple[list[str], list[list[str]]]:
    rows = [
        [pauli, f"{kept:,}", f"{ideal:+.4f}", figures.signed(estimate)]
        for pauli, (ideal, estimate, kept) in correlations.items()
    ]
    return ["correlation", "kept", "ideal", "expectation"], rows


def interval(estimate: statistics.Estimate) -> str:
    return f"{estimate.value:.4f} (95% interval {estimate.low:.4f} to {estimate.high:.4f})"


def bell_line(test: BellTest) -> str:
    value = interval(test.found) if test.found else "unknown, as a basis kept no shots"
    return (
        f"Bell test: S = {test.terms} = {value}. Ideally it is {test.ideal:.4f}, and no Clifford "
        "circuit passes 2."
    )


def results_text(results: ProgramResults) -> str:
    """The shots of each basis, and then what the bases say together."""
    analyses, readings = results.analyses, readings_in(results)
    parts = [analysis_table(analyses)]
    for basis, analysis in analyses.items():
        if len(analysis.counts) > 2:
            heading = f"Read in {basis}:\n" if len(analyses) > 1 else ""
            parts.append(heading + counts_table(analysis))
    if correlations := results.correlations:
        parts.append(table(*correlation_rows(correlations)))
    state = []
    if fidelity := results.fidelity:
        state.append(f"Fidelity of the logical state: {interval(fidelity)}")
    elif fix_the_state(readings):
        state.append("No fidelity, because a basis kept no shots. Take more with --shots.")
    elif len(results.experiments) > 1 and len(readings[0][0]) < 3:
        state.append("No fidelity, because these bases do not fix the state of the result's bits.")
    if test := bell_test(readings):
        state.append(textwrap.fill(bell_line(test), WIDTH))
    return "\n\n".join(filter(None, [*parts, "\n".join(state)]))


def prediction_line(prediction: Prediction) -> str:
    """The predicted kept share and error, with the bases that they are for."""
    line = (
        f"Predicted for {spoken(prediction.bases)}: {in_percent(prediction.kept_share)} of the "
        "shots are kept"
    )
    if prediction.logical_error:
        return f"{line}, and the {prediction.error_name} is {error_rate(prediction.logical_error)}."
    return f"{line}."


def unresolved_note(results: ProgramResults, prediction: Prediction | None) -> str:
    """Why a measured fidelity may lie far from one minus the predicted error, if it may."""
    needed = shots_to_resolve(results, prediction)
    if not (needed and prediction and (error := prediction.logical_error)):
        return ""
    shots = f"{float(f'{needed:.2g}'):,.0f}"
    return (
        f"These shots cannot resolve the {prediction.error_name}, so the measured figure shows "
        "mostly shot noise. Measuring it to within half of its size takes "
        f"{'about' if error.value else 'more than'} {shots} shots in each basis."
    )
