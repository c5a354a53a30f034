"""What a sweep found, as data and as a table."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rm_hw.analysis.statistics import Estimate, estimate_json
from rm_hw.base import storage
from rm_hw.base.words import spoken
from rm_hw.studies.sweeps.grid import SWEPT
from rm_hw.suites.baselines import Baseline

_LEFT_OUT = {"rounds": "default", "distance": 2}
"""What it means when the settings have no value for one of these."""


def _estimate_text(estimate: Estimate) -> str:
    return "{:.2e} ({:.2e} to {:.2e})".format(*estimate)


@dataclass(frozen=True)
class SweepPoint:
    """The logical error under one noise model.

    Attributes:
        p: the model's strength P, or None if it takes none.
        logical_error: the infidelity among kept shots and its 95% interval. None if none is kept.
        unencoded: the infidelity of one unencoded qubit.
        shots, errors: the totals in the CSV. None for an estimate by fault count.
        checked_readout: the unencoded qubit's error and kept share, if its readout is checked.
    """

    noise: str
    p: float | None
    kept_share: float
    logical_error: Estimate | None
    unencoded: float
    shots: int | None = None
    errors: int | None = None
    kept_share_interval: tuple[float, float] = (0.0, 1.0)
    checked_readout: Baseline | None = None

    def to_json(self) -> dict[str, Any]:
        names = ("noise", "p", "shots", "errors", "kept_share", "kept_share_interval", "unencoded")
        plain = {name: getattr(self, name) for name in names}
        plain["checked_readout"] = self.checked_readout and self.checked_readout.to_json()
        return plain | estimate_json("logical_error", self.logical_error)


def model_of(point: SweepPoint) -> str:
    """The name of the point's noise model, without its strength."""
    return point.noise.partition(":")[0]


@dataclass(frozen=True)
class CurveFit:
    """What an estimate by fault count adds to its points.

    Attributes:
        exponent: the slope of log error against log P.
        pseudo_threshold: the P at which the error rises past the unencoded one, if it does so
            within the points' range. It is sought only under `uniform`.
        exact_faults: the numbers of faults that were enumerated, and not sampled.
        converged: False if the shots ran out before each interval was narrow enough.
        checked_pseudo_threshold: the same against the unencoded qubit with a checked readout.
    """

    exponent: float | None
    pseudo_threshold: Estimate | None
    shots: int
    exact_faults: tuple[int, ...]
    converged: bool
    checked_pseudo_threshold: Estimate | None = None

    def to_json(self) -> dict[str, Any]:
        names = ("exponent", "shots", "exact_faults", "converged")
        plain = {name: getattr(self, name) for name in names}
        for name in ("pseudo_threshold", "checked_pseudo_threshold"):
            plain |= estimate_json(name, getattr(self, name))
        return plain

    def lines(self, uniform: bool = True) -> list[str]:
        lines = [] if self.exponent is None else [f"fitted exponent: {self.exponent:.2f}"]
        crossings = {"": self.pseudo_threshold, ", checked readout": self.checked_pseudo_threshold}
        if uniform:
            for baseline, crossing in crossings.items():
                threshold = _estimate_text(crossing) if crossing else "none in range"
                lines.append(f"pseudo-threshold{baseline}: {threshold}")
        exact = f"; exact for {', '.join(map(str, self.exact_faults))} faults"
        lines.append(f"{self.shots:,} shots{exact if self.exact_faults else ''}")
        if not self.converged:
            lines.append("The shots ran out before the precision was reached. Raise --max-shots.")
        return lines


@dataclass(frozen=True)
class Series:
    """The points of one combination of options. Their shots are read in these `bases`."""

    settings: Mapping[str, Any]
    points: tuple[SweepPoint, ...]
    fit: CurveFit | None = None
    _calibration: str = ""
    bases: tuple[str, ...] = ()

    @property
    def _models(self) -> list[str]:
        return list(dict.fromkeys(map(model_of, self.points)))

    def to_json(self) -> dict[str, Any]:
        points = [point.to_json() for point in self.points]
        fit = self.fit.to_json() if self.fit else {}
        return {**self.settings, "bases": list(self.bases), "points": points, **fit}

    def lines(self) -> list[str]:
        table = [["noise", "shots", "errors", "kept", "logical error (95% interval)"]]
        table[0] += ["unencoded", "checked readout"]
        for point in self.points:
            error = _estimate_text(point.logical_error) if point.logical_error else "unknown"
            counts = [f"{point.shots or 0:,}", f"{point.errors or 0:,}"]
            shares = (100 * share for share in (point.kept_share, *point.kept_share_interval))
            kept = "{:.3g}% ({:.3g} to {:.3g})".format(*shares)
            checked = f"{point.checked_readout.infidelity:.2e}" if point.checked_readout else "-"
            table.append([point.noise, *counts, kept, error, f"{point.unencoded:.2e}", checked])
        if self.fit:
            table = [[row[0], *row[3:]] for row in table]
        widths = [max(map(len, column)) for column in zip(*table)]
        rows = [
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
            for row in table
        ]
        if self.bases:
            rows.append(f"read in {spoken(self.bases)}")
        if self._calibration:
            rows.append(f"calibration: {self._calibration}")
        return rows + (self.fit.lines(self._models == ["uniform"]) if self.fit else [])


@dataclass(frozen=True)
class Sweep:
    """Simulated logical errors, in a series for each combination of the swept options."""

    series: tuple[Series, ...]

    def _words(self, series: Series, varying: bool) -> list[str]:
        """The series' settings that vary across the sweep, or else those that all series share."""
        words = []
        for name in SWEPT:
            value = series.settings.get(name)
            if any(other.settings.get(name) != value for other in self.series) == varying:
                if name not in _LEFT_OUT:
                    words.append(str(value))
                elif value or varying:
                    words.append(f"{name}: {value or _LEFT_OUT[name]}")
        if varying and any(other._models != series._models for other in self.series):
            words += series._models
        return words

    @property
    def title(self) -> str:
        """The program, its input, and the settings that all the series share."""
        first = self.series[0]
        program = f"{first.settings['program'] or 'no gates'} on |{first.settings['state']}>"
        return ", ".join([program, *self._words(first, varying=False)])

    @property
    def labels(self) -> list[str]:
        """For each series, the settings that tell it from the others."""
        return [", ".join(self._words(series, varying=True)) or "encoded" for series in self.series]

    def to_json(self) -> dict[str, Any]:
        return {"series": [series.to_json() for series in self.series]}

    def plot(self, path: storage.PathLike) -> None:
        """Writes a .png, .svg or .pdf. It replaces only an earlier plot of counts from a CSV."""
        from rm_hw.studies.sweeps.plot import save_plot

        save_plot(self, path)

    def __str__(self) -> str:
        paragraphs = [
            "\n".join([label, *(f"  {line}" for line in series.lines())])
            for label, series in zip(self.labels, self.series)
        ]
        return "\n\n".join([f"Simulated: {self.title}", *paragraphs])
