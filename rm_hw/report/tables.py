"""The words and tables of a report, which the page and the terminal share."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING

from rm_hw.analysis.budget import FEWEST_FAILURES
from rm_hw.analysis.estimators.fault_sampler import error_scale
from rm_hw.analysis.statistics import Estimate
from rm_hw.base.words import spoken
from rm_hw.report.figures import counted_share, in_percent, percent
from rm_hw.report.geometry import ChipMap
from rm_hw.report.text import table

if TYPE_CHECKING:
    from rm_hw.analysis.budget import Budget, Share
    from rm_hw.analysis.decoders.tally import Analysis

Table = tuple[list[str], list[list[str]]]

_WORST_PRINTED = 8


def span(estimate: Estimate) -> str:
    return f"95% interval {estimate.low:.2e} to {estimate.high:.2e}"


def error_name(budget: Budget) -> str:
    if budget.is_infidelity:
        return "Logical error"
    return f"Logical error in {', '.join(budget.bases)}"


def worst_parts(budget: Budget) -> dict[str, Share]:
    chip = ChipMap.of(budget.experiment)
    return {chip.name(part): share for part, share in budget.by_part.items()}


def _about_the_error(budget: Budget) -> str:
    if not error_scale(budget.experiment):
        return (
            "Even with no noise this readout is random, and can give any result, so no logical "
            "error is counted in it."
        )
    if (error := budget.logical_error) is None:
        return "The logical error is unknown, because the simulation met none in a kept shot."
    text = f"{error_name(budget)} of the kept shots: {error.value:.2e} ({span(error)})."
    if budget.failures < FEWEST_FAILURES:
        return (
            f"{text} Dividing it up takes {FEWEST_FAILURES} kept shots that fail, and the sample "
            f"has {budget.failures:,}. Take more with --shots."
        )
    if budget.order is None:
        return f"{text} The sample shows too little dependence on the noise to divide it up."
    return f"{text} It grows as the noise to the power {budget.order:.1f}."


def budget_lines(budget: Budget) -> list[str]:
    gauge = ""
    if budget.gauge_kept < 1:
        gauge = (
            f" Post-selecting the gauge discards {Fraction(1 - budget.gauge_kept)} of all shots, "
            "even with no noise."
        )
    if not budget.by_kind:
        return [f"With noise {budget.noise} there is no error to divide up.{gauge}"]
    return [
        f"Simulated, noise {budget.noise}. {_about_the_error(budget)}",
        f"Kept: {in_percent(Estimate(budget.kept, *budget.kept_interval))} of all shots in "
        f"{spoken(budget.bases)}.{gauge} A shot has on average "
        f"{budget.discard_rate:.3g} faults that would each discard it, which to first order "
        f"keeps {percent(budget.gauge_kept * math.exp(-budget.discard_rate))}.",
    ]


def shares_table(title: str, shares: Mapping[str, Share]) -> Table:
    def error(share: Share) -> str:
        if share.error is None or share.margin is None:
            return "-"
        low, high = (100 * (share.error + sign * share.margin) for sign in (-1, 1))
        return f"{share.error:.1%} ({low:.1f} to {high:.1f})"

    rows = [[name, error(share), f"{share.discards:.1%}"] for name, share in shares.items()]
    return [title, "logical error", "discards"], rows


def budget_tables(budget: Budget) -> dict[str, Table]:
    return {
        "stage": shares_table("stage", budget.by_stage),
        "kind": shares_table("kind of noise", budget.by_kind),
        "part": shares_table("qubit or coupler", worst_parts(budget)),
    }


def budget_text(budget: Budget) -> str:
    tables = [
        table(header, rows[:_WORST_PRINTED] if name == "part" else rows)
        for name, (header, rows) in budget_tables(budget).items()
        if rows
    ]
    return "\n\n".join(["\n".join(budget_lines(budget)), *tables])


def firing_table(predicted: Mapping[str, float], seen: Analysis | None, source: str) -> Table:
    rows = [[name, f"{rate:.2%}"] for name, rate in predicted.items()]
    if seen is None or not seen.right_gauge:
        return ["check or flag", "predicted"], rows
    rows = [[*row, counted_share(seen.fired[row[0]], seen.right_gauge)] for row in rows]
    return ["check or flag", "predicted", source], rows
