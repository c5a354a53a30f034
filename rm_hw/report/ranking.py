"""The placements of a trial, as text."""

from __future__ import annotations

import shlex
import textwrap
from typing import TYPE_CHECKING

from rm_hw.analysis import statistics
from rm_hw.devices.device import dated_name, qubit_name
from rm_hw.report.figures import BRACKETS, in_percent, percent
from rm_hw.report.text import WIDTH, table, verdict_line

if TYPE_CHECKING:
    from rm_hw.suites.ranking import Placement, Ranking

_EXPLAINED = (
    "Each runs the sequence of two T gates from three inputs. The noise is how many times the "
    "predicted one would give the kept share. The score is the error to expect from that noise and "
    f"from the wrong results together, and the lowest wins. {BRACKETS}"
)


def _row(placement: Placement) -> list[object]:
    name, experiment, predicted, (shots, kept, wrong), noise, score = placement
    error = f"{predicted.wrong / predicted.kept:.1e}" if predicted.kept else "-"
    row = [
        name,
        qubit_name(experiment.layout.data[0][0]),
        percent(predicted.kept / predicted.shots),
        error,
    ]
    share = statistics.share_of(int(kept), int(shots))
    measured = [in_percent(share) if share else "-", f"{wrong:,.0f}"]
    return [*row, *measured, f"{noise:.2f}" if noise else "-", f"{score:.1e}" if score else "-"]


def text(ranking: Ranking) -> str:
    experiment, count = ranking.placements[0].experiment, len(ranking.placements)
    header = ["placement", "near", "predicted kept", "predicted error"]
    header += ["kept", "wrong", "noise", "score"]
    width = len(header) if ranking.source else 4
    lines = [
        f"{count} placements on {dated_name(experiment.device)}: "
        f"scheme {experiment.options.scheme}",
        verdict_line(ranking.verdict) if ranking.verdict is not None else "",
        ranking.source,
        "\n" + table(header[:width], [_row(placement)[:width] for placement in ranking.placements]),
        textwrap.fill(_EXPLAINED, WIDTH) if ranking.source else "",
        *(f"Warning: {warning}" for warning in ranking.warnings),
    ]
    if ranking.winner:
        lines.append(
            f"\nThe winner is {ranking.winner}. Being chosen by them, its figures flatter it."
        )
        if ranking.tied:
            lines.append(f"These shots do not show that it beats {' or '.join(ranking.tied)}.")
    elif ranking.source:
        lines.append("\nNo placement kept a shot, so none wins.")
    if ranking.layout_file:
        lines.append(
            "To measure it afresh, repeat `rm-hw benchmark` with this in place of --placements:\n"
            f"  --layout {shlex.quote(ranking.layout_file)}"
        )
    if ranking.fresh:
        lines.append(f"Measured afresh:\n\n{ranking.fresh}")
    return "\n".join(filter(None, lines))
