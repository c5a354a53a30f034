"""What shots of an experiment are likely to show, before any is paid for."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from rm_hw.analysis.decoders.tally import Tally
from rm_hw.experiment import Experiment
from rm_hw.noise.model import NoiseModel
from rm_hw.simulation.sampling import NoisyCircuit

_ENOUGH_KEPT = 10_000
_MOST_SIMULATED = 2_000_000


@dataclass(frozen=True)
class Forecast:
    """From a simulation with a fixed seed. The last five are None if it kept no shot.

    Attributes:
        expectation_stderr: the forecast's own sampling error.
        error: how far noise moves the expectation from the ideal one. More shots do not help.
        stderr: the standard error that the submitted shots will give.
        shots_needed: for a standard error of `precision`.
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

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    def _error_text(self) -> str:
        error, margin = self.error or 0.0, 2 * (self.expectation_stderr or 0.0)
        if error < margin:
            return f"under {error + margin:.4f}: too small for this prediction to resolve"
        return f"{error:.4f} +/- {margin / 2:.4f}, which more shots do not reduce"

    def __str__(self) -> str:
        heading = f"Predicted from {self.simulated:,} simulated shots, noise {self.noise}:"
        if self.shots_needed is None:
            return f"{heading} none is kept. Expect nothing from fewer than that."
        stderr = "too few shots kept to have one" if self.stderr is None else f"{self.stderr:.2g}"
        return (
            f"{heading}\n"
            f"  kept share      {100 * self.kept_share:.3g}%\n"
            f"  expectation     {self.expectation:+.4f} (ideal {self.ideal:+.4f})\n"
            f"  error           {self._error_text()}\n"
            f"  standard error  {stderr}\n"
            f"  shots needed    {self.shots_needed:,} for a standard error of {self.precision:g}"
        )


def forecast(experiment: Experiment, noise: NoiseModel, shots: int, precision: float) -> Forecast:
    noisy = NoisyCircuit(experiment.circuit, noise)
    tally = Tally(experiment)
    for records, size in noisy.batches(_MOST_SIMULATED, np.random.default_rng(0)):
        tally.add(records, size)
        if (seen := tally.analysis()).kept >= _ENOUGH_KEPT:
            break
    share, mean = seen.kept / seen.shots, seen.expectation
    known = str(noise), seen.shots, precision, seen.ideal, share
    if mean is None:
        return Forecast(*known)
    # Even with no spread, n kept shots resolve the mean only in steps of 2/n.
    kept_needed = max((1 - mean**2) / precision**2, 2 / precision)
    return Forecast(
        *known,
        expectation=mean,
        expectation_stderr=seen.stderr,
        error=abs(mean - seen.ideal),
        stderr=math.sqrt((1 - mean**2) / (shots * share)) if shots * share >= 1 else None,
        shots_needed=math.ceil(kept_needed / share),
    )
