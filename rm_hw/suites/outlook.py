"""The precision to expect of a suite, before it is run."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rm_hw.analysis import correlations, statistics
from rm_hw.analysis.decoders.tally import Analysis
from rm_hw.analysis.doubled import Doubled, doubled_json
from rm_hw.analysis.prediction import predict, predict_circuit
from rm_hw.analysis.statistics import Estimate, estimate_json
from rm_hw.base.arguments import MAX_SHOTS
from rm_hw.base.words import spoken
from rm_hw.noise.model import NoiseModel, dated
from rm_hw.suites.figures import Figures
from rm_hw.suites.predicted import doubled_for
from rm_hw.suites.suite import BASELINES, MAIN, Group, Suite


@dataclass(frozen=True)
class Outlook:
    """What the shots would give if they came out just as predicted.

    Attributes:
        figures: each expected figure, by its name in the JSON of `analyze`. One is None if too few
            shots are kept to give it.
        standings: for a benchmark, how it would stand beside each baseline.
        among: the bases or the circuits that `kept_share` is for, in words.
    """

    noise: str
    shots: Mapping[str, int]
    kept_share: float
    kept_share_interval: tuple[float, float]
    figures: Mapping[str, Estimate | None]
    standings: Mapping[str, str]
    doubled: Doubled | None = None
    among: str = "of all circuits"

    @property
    def warnings(self) -> list[str]:
        """A warning if the shots are too few to be worth their cost."""
        if "error_per_t" not in self.figures:
            return []
        error = self.figures["error_per_t"]
        if error and error.high - error.value <= error.value / 2:
            return []
        if not error or error.value <= 0:
            return [
                "These shots are expected to show no error for each T, and at best to bound it."
            ]
        times = (4 * (error.high / error.value - 1)) ** 2
        return [
            "These shots are too few to give the error for each T to within half of it. To within "
            f"a quarter would take up to {float(f'{times:.2g}'):,g} times as many."
        ]

    def to_json(self) -> dict[str, Any]:
        document: dict[str, Any] = {"noise": self.noise, "kept_share": self.kept_share}
        document["kept_share_interval"] = list(self.kept_share_interval)
        document["among"] = self.among
        for name, estimate in self.figures.items():
            document |= estimate_json(name, estimate)
        return (
            document
            | doubled_json(self.doubled)
            | {"standings": dict(self.standings), "shots": dict(self.shots)}
        )

    def __str__(self) -> str:
        lines = [f"kept share: {100 * self.kept_share:.3g}% {self.among}"]
        for name, estimate in self.figures.items():
            text = "too few shots are kept to give one"
            if estimate:
                value, reach = estimate.value, max(np.diff(sorted(estimate)))
                text = f"{value:+.4f}, to within {reach:.2g}"
                if name == "error_per_t":
                    share = f", or {reach / value:.0%} of it" if value > 0 else ""
                    text = f"{value:.2e}, to within {reach:.1e}{share}"
            label = {"error_per_t": "error for each T", "chsh": "S of the Bell test"}.get(name)
            lines.append(f"{label or name.replace('_', ' ')}: {text}")
        lines += [f"against {name.replace('_', ' ')}: {s}" for name, s in self.standings.items()]
        total = sum(self.shots.values())
        margins = " with 95% margins," if self.figures else ""
        heading = f"Expected of {total:,} shots,{margins} under noise {self.noise}:"
        return "\n  ".join([heading, *lines]) + (f"\n{self.doubled}" if self.doubled else "")


def _figures(suite: Suite, analyses: Mapping[str, Analysis]) -> dict[str, Estimate | None]:
    readings = [(suite.experiments[name].letters, analysis) for name, analysis in analyses.items()]
    figures = {
        f"expectation_in_{name}": statistics.expectation(analysis.counts)
        if any(analysis.counts)
        else None
        for name, analysis in analyses.items()
    }
    if correlations.fix_the_state(readings):
        figures["fidelity"] = correlations.fidelity(readings)
    if bell := correlations.bell_test(readings):
        figures["chsh"] = bell.found
    return figures


def _of_bases(suite: Suite, noise: NoiseModel, shots: Mapping[str, int]) -> Outlook:
    """The outlook of one program in several bases.

    The values are the predicted ones, and the margins are those of the planned shots.
    """
    predicted = {
        name: predict_circuit(circuit, noise) for name, circuit in suite.experiments.items()
    }

    def figures_from(taken: Mapping[str, int]) -> dict[str, Estimate | None]:
        analyses = {}
        for name, expected in predicted.items():
            # Rounding the running total keeps the sum of the counts right.
            running = taken[name] * expected.kept_share.value * np.cumsum([0, *expected.odds])
            counts = np.diff(np.round(running)).astype(int).tolist()
            analyses[name] = Analysis(taken[name], tuple(counts), expected.ideal, {}, {})
        return _figures(suite, analyses)

    figures = figures_from(shots)
    for name, exact in figures_from(dict.fromkeys(shots, MAX_SHOTS)).items():
        if exact and (planned := figures.get(name)):
            value = exact.value
            figures[name] = Estimate(value, min(value, planned.low), max(value, planned.high))
    prediction, doubled = predict(suite.circuits, noise), Doubled.of(suite.circuits, noise)
    kept, among = prediction.kept_share, f"in {spoken(prediction.bases)}"
    return Outlook(dated(noise), shots, kept.value, kept[1:], figures, {}, doubled, among)


def outlook_of(suite: Suite, noise: NoiseModel, shots: Mapping[str, int]) -> Outlook:
    """What to expect of these `shots`, which are by the circuit's name.

    A benchmark or a trial of placements must already hold its prediction for this `noise`.
    """
    if suite.is_trial:
        counts = [(shots[member.name], member.predicted) for member in suite.members]
        total = sum(shots.values())
        mean = statistics.weighted_sum(
            (planned / total, statistics.proportion(round(predicted.kept), round(predicted.shots)))
            for planned, predicted in counts
        )
        return Outlook(dated(noise), shots, mean.value, mean[1:], {}, {})
    if not suite.is_benchmark:
        return _of_bases(suite, noise, shots)
    expected = Figures.expected(suite, shots)
    kept = Figures.predicted(suite).kept_share(MAIN) or Estimate(0, 0, 1)
    standings = {str(role): expected.standing(Group(role)) for role in BASELINES}
    figures = {"error_per_t": expected.error_per_t}
    doubled, among = doubled_for(suite, noise), "of the sequences of two T gates"
    return Outlook(dated(noise), shots, kept.value, kept[1:], figures, standings, doubled, among)
