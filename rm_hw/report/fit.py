"""A fit as text, as pictures, and as a page."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from rm_hw.analysis.statistics import Estimate
from rm_hw.devices.device import dated_name
from rm_hw.report import html, maps
from rm_hw.report.geometry import ChipMap
from rm_hw.report.picture import Picture, printable
from rm_hw.report.tables import Table
from rm_hw.report.text import WIDTH, table

if TYPE_CHECKING:
    from rm_hw.analysis.fit.answer import Correlations, Fit
    from rm_hw.analysis.misfits.evidence import Test

_PANELS = {
    "coupler": "CZ error",
    "readout": "Readout error",
    "dephasing": "Dephasing",
    "relaxation": "Relaxation",
}
_MOST_CANDIDATES, _MOST_NAMED = 6, 40
_EXPLAINED = (
    "A factor is the fitted noise over the calibrated one, with its 95% interval. Where the shots "
    "say little, it is pulled toward the overall factor. Noise that fires no check cannot be seen."
)
_ABOUT_SUSPECTS = (
    "A suspect is clearly at least twice as noisy as the rest. Where parts cannot be told apart, "
    "they share a number, and each has its chance to be the one, and its factor if it is."
)
_NO_SUSPECT = "No part is clearly twice as noisy as the rest."


def _factor(estimate: Estimate) -> str:
    return "{:.2f} ({:.2f} to {:.2f})".format(*estimate)


def _suspects(fit: Fit) -> Table:
    rows = []
    for number, (candidates, harm) in enumerate(fit.suspects, 1):
        for i, (part, chance, factor) in enumerate(candidates[:_MOST_CANDIDATES]):
            added = f"{harm:.2g}" if i == 0 else ""
            rows.append([str(number), str(part), f"{chance:.0%}", _factor(factor), added])
        if rest := candidates[_MOST_CANDIDATES:]:
            share = sum(candidate.chance for candidate in rest)
            rows.append([str(number), f"{len(rest)} more", f"{share:.0%}", "", ""])
    return ["suspect", "part", "chance", "factor", "added faults a shot"], rows


def _odds(p_value: float) -> str:
    return "p < 1e-9" if p_value < 1e-9 else f"p = {p_value:.1g}"


def _verdict(fit: Fit) -> tuple[str, str]:
    if fit.misfits:
        return "NO such model fits", "the factors are only a rough guide."
    return (
        "The model fits",
        f"it passes all {len(fit.tests)} tests. More shots could show a misfit.",
    )


def _evidence(test: Test) -> str:
    cause = f" That points to {test.cause}." if test.failed else ""
    return f"{test.evidence.removesuffix('.')} ({_odds(test.p_value)}).{cause}"


def _title(fit: Fit) -> str:
    return f"Noise of {dated_name(fit.experiment.device)}, from {fit.shots:,} shots"


def text(fit: Fit) -> str:
    def paragraph(*lines: str) -> str:
        return "\n".join(textwrap.fill(line, WIDTH) for line in lines)

    suspects = _NO_SUSPECT
    if fit.suspects:
        suspects = f"{table(*_suspects(fit))}\n{paragraph(_ABOUT_SUSPECTS)}"
    return "\n\n".join(
        [
            paragraph(_title(fit), *(f"Note: {note}" for note in fit.notes)),
            paragraph(f"Overall factor: {_factor(fit.overall)}", _EXPLAINED),
            suspects,
            paragraph(": ".join(_verdict(fit)), *map(_evidence, fit.misfits)),
        ]
    )


def factors(fit: Fit) -> Picture:
    panels, chip = [], ChipMap.of(fit.experiment)
    top = max(2 * fit.overall.value, *(factor.value for factor in fit.factors.values()))
    for kind, title in _PANELS.items():
        of_kind = {
            part.qubits: factor.value for part, factor in fit.factors.items() if part.kind == kind
        }
        values = {qubits if kind == "coupler" else min(qubits): f for qubits, f in of_kind.items()}
        panels.append(maps.HeatPanel(title, "fitted / calibrated", values, top=top))
    return maps.heat_maps("factors", "Fitted over calibrated noise", chip, panels)


def correlations(matrices: Correlations) -> Picture:
    names, measured, modelled = matrices
    apart = ~np.eye(len(names), dtype=bool)
    panels = {
        "Measured": measured,
        "Modelled": modelled,
        "Measured - modelled": measured - modelled,
    }

    def draw(figure: Figure) -> None:
        for number, (axes, (title, values)) in enumerate(
            zip(figure.subplots(1, 3), panels.items())
        ):
            scale = values if number == 2 else measured
            reach = max(0.02, np.abs(scale[apart]).max(initial=0))
            shown = np.where(apart, values, np.nan)
            image = axes.imshow(shown, "RdBu_r", vmin=-reach, vmax=reach, interpolation="none")
            axes.set(title=title, xlabel="check or flag, in the circuit's order")
            if number == 0 and len(names) <= _MOST_NAMED:
                axes.set_yticks(range(len(names)), list(map(printable, names)), size=5.5)
            axes.xaxis.get_major_locator().set_params(integer=True)
            axes.yaxis.set_visible(number == 0)
            figure.colorbar(image, ax=axes, shrink=0.6, pad=0.02)

    return Picture("correlations", "Correlations between checks", (10.6, 3.4), draw)


def pictures(fit: Fit | None) -> dict[str, Picture]:
    if fit is None:
        return {}
    between = {"correlations": correlations(fit.correlations)} if fit.correlations else {}
    return {"factors": factors(fit)} | between


def section(fit: Fit | None) -> dict[str, Any] | None:
    """What a page's section on the fit is filled with, besides its pictures."""
    if fit is None:
        return None
    return {
        "overall": f"Overall, its noise was {_factor(fit.overall)} times the calibration's.",
        "explained": " ".join([_EXPLAINED, *fit.notes]),
        "suspects": _suspects(fit),
        "about_suspects": _ABOUT_SUSPECTS if fit.suspects else _NO_SUSPECT,
        "parts": (["part", "factor"], [[str(p), _factor(f)] for p, f in fit.factors.items()]),
        "fits": not fit.misfits,
        "verdict": _verdict(fit),
        "tests": [(test.failed, _evidence(test)) for test in fit.tests],
    }


def page(fit: Fit) -> str:
    interval = f"{fit.overall.low:.2f} to {fit.overall.high:.2f} (95%)"
    worst = str(fit.suspects[0].candidates[0].part) if fit.suspects else "no part stands out"
    return html.filled(
        "fit.html",
        title=printable(_title(fit)),
        fit=section(fit),
        warnings=(),
        notes=(),
        tiles=[
            ("Overall factor", f"{fit.overall.value:.2f}", interval),
            ("Suspects", str(len(fit.suspects)), printable(worst)),
        ],
        pictures={name: picture.svg() for name, picture in pictures(fit).items()},
    )
