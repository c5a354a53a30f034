"""The curve between `correct` and `detect` mode, as a table."""

import textwrap
from collections.abc import Mapping

from rm_hw.analysis.decoders.doubt import DoubtPoint, has_impossible_results
from rm_hw.analysis.decoders.tally import Analysis
from rm_hw.report.figures import error_rate, in_percent
from rm_hw.report.tables import Table
from rm_hw.report.text import WIDTH, table

EXPLAINED = (
    "Giving up shots in the order of the decoder's doubt, which is the chance of a wrong result "
    "if one or two faults fired the shot's checks. The first row is correct mode, and "
    "'nothing fired' keeps the shots that detect mode would."
)
_RANDOM = (
    "This result is random, so its error comes from the expectation and is rough. A program with a "
    "certain result shows it with far fewer shots."
)
_HEADER = ["doubt up to", "kept", "share", "logical error"]


def _cells(point: DoubtPoint) -> list[str]:
    doubt = f"{point.doubt:.1%}".replace(".0", "") if point.doubt else "nothing fired"
    error = error_rate(point.error) if point.error else "cannot show"
    return [doubt, f"{point.kept:,}", in_percent(point.kept_share), error]


def rows(analyses: Mapping[str, Analysis]) -> Table:
    points = (
        (basis, p) for basis, analysis in analyses.items() for p in analysis.doubt_curve if p.error
    )
    return ["basis", *_HEADER], [[basis, *_cells(point)] for basis, point in points]


def text(analysis: Analysis) -> str:
    points = analysis.doubt_curve
    rough = points[0].error and not has_impossible_results(analysis.ideal_probabilities)
    if points[0].error is None:
        return "The results are equally likely in this basis, so they show no curve of doubt."
    words = f"{EXPLAINED} {_RANDOM}" if rough else EXPLAINED
    if analysis.single_step:
        words += " The errors are those of the mle decoder."
    return f"{textwrap.fill(words, WIDTH)}\n{table(_HEADER, list(map(_cells, points)))}"
