"""Figures from counted shots as text, each with its 95% interval in brackets."""

from rm_hw.analysis import statistics
from rm_hw.analysis.decoders.tally import Analysis
from rm_hw.analysis.statistics import Estimate

BRACKETS = "Brackets hold 95% intervals."


def percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def in_percent(estimate: Estimate) -> str:
    """A share and its interval in percent, with enough digits to tell the ends apart."""
    digits = next(
        (d for d in range(3, 8) if f"{estimate.low:.{d}g}" != f"{estimate.high:.{d}g}"), 3
    )
    value, low, high = (f"{100 * end:.{digits}g}" for end in estimate)
    return f"{value}% ({low} to {high})"


def counted_share(hits: int, trials: int) -> str:
    return in_percent(statistics.proportion(hits, trials)) if trials else "-"


def signed(estimate: Estimate | None) -> str:
    return "{:+.4f} ({:+.4f} to {:+.4f})".format(*estimate) if estimate else "no shots kept"


def error_rate(estimate: Estimate | None) -> str:
    if estimate is None:
        return "unknown: no shots kept"
    return f"{estimate.value:.2e} ({estimate.low:.2e} to {estimate.high:.2e})"


def expectation(analysis: Analysis) -> str:
    return signed(statistics.expectation(analysis.counts) if analysis.kept else None)


def analysis_line(analysis: Analysis) -> str:
    return (
        f"kept {analysis.kept:,} of {analysis.shots:,} shots, or "
        f"{counted_share(analysis.kept, analysis.shots)}\n"
        f"expectation {expectation(analysis) if analysis.kept else 'unknown'}, "
        f"ideal {analysis.ideal:+.4f}"
    )


def duration(nanos: float) -> str:
    size, unit = (1e3, "us") if nanos < 1e6 else (1e6, "ms") if nanos < 1e9 else (1e9, "s")
    return f"{nanos / size:.2f} {unit}"
