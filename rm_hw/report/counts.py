"""Logical bitstring counts beside the ideal ones."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rm_hw.analysis.decode import Analysis


def counts_table(analysis: Analysis) -> str:
    """A row for each result that was seen or should be. The first logical bit is on the left."""
    from rm_hw.report.text import table  # That module imports this one.

    kept, width = analysis.kept, len(analysis.counts).bit_length() - 1
    if not kept:
        return "No counts, because no shots were kept. Take more with --shots."
    results = list(enumerate(zip(analysis.counts, analysis.ideal_probabilities)))
    rows = [
        [f"{i:0{width}b}", f"{n:,}", f"{ideal * kept:,.1f}", f"{n / kept:.4f}", f"{ideal:.4f}"]
        for i, (n, ideal) in results
        if n or ideal
    ]
    distance = sum(abs(n / kept - ideal) for _, (n, ideal) in results) / 2
    return (
        f"{table(['result', 'count', 'ideal count', 'share', 'ideal share'], rows)}\n"
        f"Total variation distance from the ideal: {distance:.4f}"
    )
