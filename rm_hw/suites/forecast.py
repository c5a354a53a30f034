"""What shots are likely to show, before any is paid for. It restates the prediction."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from rm_hw.analysis.doubled import Doubled, doubled_json
from rm_hw.analysis.prediction import predict_circuit
from rm_hw.analysis.statistics import Z_95, parity_expectation, standard_error
from rm_hw.annotated import AnnotatedCircuit
from rm_hw.devices.device import dated_name
from rm_hw.noise.model import NoiseModel
from rm_hw.suites.outlook import Outlook, outlook_of
from rm_hw.suites.predicted import predicted_for
from rm_hw.suites.suite import Suite


@dataclass(frozen=True)
class Forecast:
    """The prediction for one circuit, in its `basis`. Most figures are None if no shot is kept.

    Attributes:
        simulated: the shots from which the kept share is known.
        expectation_stderr, expectation_interval, kept_share_interval: the forecast's own sampling
            error, and its 95% intervals.
        error: how far noise moves the expectation from the ideal one. More shots do not lessen it.
        stderr: the standard error that the submitted shots will give.
        kept_shots: how many of the submitted shots will be kept.
        shots_needed: the shots that would give a standard error of `precision`.
        calibration: the chip and the day that the noise is from, if it is a calibration's.
        doubled: in that case, what would come of twice the noise.
    """

    noise: str
    simulated: int
    precision: float
    ideal: float
    kept_share: float
    expectation: float | None = None
    expectation_stderr: float | None = None
    error: float | None = None
    stderr: float | None = None
    shots_needed: int | None = None
    expectation_interval: tuple[float, float] | None = None
    kept_share_interval: tuple[float, float] = (0.0, 1.0)
    kept_shots: int = 0
    calibration: str = ""
    doubled: Doubled | None = None
    basis: str = ""

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | doubled_json(self.doubled)

    def _error_text(self) -> str:
        low, high = self.expectation_interval or (-1.0, 1.0)
        least, most = sorted(abs(end - self.ideal) for end in (low, high))
        if low <= self.ideal <= high:
            return f"under {most:.2g}: too small for this prediction to resolve"
        return f"{self.error:.2g} ({least:.2g} to {most:.2g}), which more shots do not reduce"

    def __str__(self) -> str:
        noise = f"{self.noise} ({self.calibration})" if self.calibration else self.noise
        heading = f"Predicted by simulation, for the basis {self.basis} and noise {noise}:"
        if self.expectation is None or self.expectation_interval is None:
            return f"{heading} none of {self.simulated:,} shots is kept. Expect nothing from fewer."
        stderr = "too few shots kept to have one" if self.stderr is None else f"{self.stderr:.2g}"
        shares = (100 * share for share in (self.kept_share, *self.kept_share_interval))
        kept = "{:.3g}% ({:.3g} to {:.3g})".format(*shares)
        mean = "{:+.4f} ({:+.4f} to {:+.4f})".format(self.expectation, *self.expectation_interval)
        return (
            f"{heading}\n"
            f"  kept share      {kept}\n"
            f"  kept shots      about {self.kept_shots:,}\n"
            f"  expectation     {mean}, ideal {self.ideal:+.4f}\n"
            f"  error           {self._error_text()}\n"
            f"  standard error  {stderr}\n"
            f"  shots needed    {self.shots_needed:,} for a standard error of {self.precision:g}"
        ) + (f"\n{self.doubled}" if self.doubled else "")


def _of_one(circuit: AnnotatedCircuit, noise: NoiseModel, shots: int, precision: float) -> Forecast:
    predicted, doubled = predict_circuit(circuit, noise), Doubled.of([circuit], noise)
    (share, least, most), ideal = (
        predicted.kept_share,
        round(parity_expectation(predicted.ideal), 13) + 0.0,
    )
    forecast = Forecast(
        str(noise),
        predicted.simulated,
        precision,
        ideal,
        share,
        kept_share_interval=(least, most),
        calibration=dated_name(noise.device) if noise.needs_calibration and noise.device else "",
        doubled=doubled,
        basis=predicted.basis,
    )
    if predicted.expectation is None:
        return forecast
    mean, low, high = predicted.expectation
    # Even with no spread, n kept shots resolve the mean only in steps of 2/n.
    kept_needed = max((1 - mean**2) / precision**2, 2 / precision)
    return replace(
        forecast,
        expectation=mean,
        expectation_stderr=(high - low) / (2 * Z_95),
        error=abs(mean - ideal),
        stderr=standard_error(mean, shots * share) if shots * share >= 1 else None,
        shots_needed=math.ceil(kept_needed / share),
        expectation_interval=(low, high),
        kept_shots=round(shots * share),
    )


def forecast(
    suite: Suite, noise: NoiseModel, shots: Mapping[str, int], precision: float
) -> Forecast | Outlook:
    """What to expect of so many shots of each circuit, by its name."""
    if suite.is_lone:
        return _of_one(suite.experiment, noise, sum(shots.values()), precision)
    if suite.has_predictions:
        suite = predicted_for(suite, noise, sum(shots.values()))
    return outlook_of(suite, noise, shots)
