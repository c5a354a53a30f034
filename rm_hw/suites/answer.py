"""What the results of a suite say."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from rm_hw.analysis import correlations, statistics
from rm_hw.analysis.correlations import OfReadings, Readings
from rm_hw.analysis.decoders.tally import Analysis
from rm_hw.analysis.estimators.doubled import Doubled, doubled_json
from rm_hw.analysis.statistics import Estimate, estimate_json
from rm_hw.analysis.verification.verdict import Verdict, verdict_json
from rm_hw.devices.device import qubit_name
from rm_hw.noise.model import NoiseModel, dated
from rm_hw.suites.counts import Counts
from rm_hw.suites.drift import Drift, drift_in
from rm_hw.suites.figures import DEFINITION, Figures
from rm_hw.suites.misfits import misfits_in
from rm_hw.suites.outlook import Outlook
from rm_hw.suites.prediction import doubled_for
from rm_hw.suites.reading import Seen
from rm_hw.suites.suite import BASELINES, MAIN, ONE_T, TWO_COPIES, Group, Member, Suite


def _drift(seen: Seen, members: Iterable[Member]) -> Drift | None:
    names = (member.name for member in members if member.name not in seen.unordered)
    return drift_in([seen.timelines[name] for name in names if name in seen.timelines])


@dataclass(frozen=True)
class Benchmark:
    """A benchmark's answer. Before any shots are taken it holds only the prediction.

    Attributes:
        counts: by the circuit's name. Results that would give a false figure are left out.
        source: a sentence on where the shots came from.
        verdict: None if the circuits were not verified in this call.
        outlook: the precision to expect, if the suite was only saved.
    """

    suite: Suite = field(repr=False)
    counts: Mapping[str, Counts] = field(default_factory=dict, repr=False)
    source: str = ""
    drift: Drift | None = None
    warnings: Sequence[str] = ()
    verdict: Verdict | None = None
    outlook: Outlook | None = None
    _noise: NoiseModel | None = field(default=None, repr=False)

    @staticmethod
    def of(suite: Suite, seen: Seen, source: str, noise: NoiseModel | None = None) -> Benchmark:
        counts = {name: Counts(*own.totals.tolist()) for name, own in seen.timelines.items()}
        warnings, left_out = misfits_in(suite, counts)
        own = {name: count for name, count in counts.items() if name not in left_out}
        drifts = {
            members[0].name.replace("-zero", "-*"): _drift(
                seen, (m for m in members if m.name in own)
            )
            for members in (suite.groups[MAIN], *(m for g, m in suite.groups.items() if g != MAIN))
        }
        (_, main), *others = drifts.items()
        drift = main and main.beside({name: other for name, other in others if other})
        return Benchmark(suite, own, source, drift, [*warnings, *seen.warnings], _noise=noise)

    @property
    def noise(self) -> str:
        """The model behind the prediction."""
        return dated(self._noise or self.suite.experiment.noise())

    @cached_property
    def doubled(self) -> Doubled | None:
        """What would come of twice the noise, if that is a calibration's."""
        return doubled_for(self.suite, self._noise or self.suite.experiment.noise())

    @property
    def measured(self) -> Figures:
        return Figures(self.suite, self.counts)

    @property
    def predicted(self) -> Figures:
        return Figures.predicted(self.suite)

    @property
    def error_per_t(self) -> Estimate | None:
        """With its 95% interval. None unless every input of both sequences has kept shots."""
        return self.measured.error_per_t

    @property
    def predicted_error_per_t(self) -> Estimate | None:
        """What simulation expects of `error_per_t`, with its own 95% interval."""
        return self.predicted.error_per_t

    @property
    def one_t(self) -> Estimate | None:
        """The expectation of Y after one T on `|+>`, which is ideally +0.707."""
        (_, kept, ones), *_ = self.measured.of(ONE_T) if ONE_T in self.suite.groups else [Counts()]
        return statistics.expectation((int(kept - ones), int(ones))) if kept else None

    @property
    def standings(self) -> dict[str, str]:
        """By baseline, whether the encoded sequence is "better", "worse" or "not resolved"."""
        return {role: self.measured.standing(Group(role)) for role in BASELINES}

    def _group_json(self, group: Group) -> dict[str, Any]:
        found: dict[str, Any] = {"t_gates": group.t_gates}
        found |= Counts(*map(sum, zip(*self.measured.of(group))))._asdict()
        for prefix, figures in ("", self.measured), ("predicted_", self.predicted):
            found |= estimate_json(f"{prefix}error", figures.error(group))
            found |= estimate_json(f"{prefix}kept_share", figures.kept_share(group))
        if group.role in BASELINES:
            qubits = sorted(self.suite.groups[group][0].runnable.circuit.all_qubits())
            found |= {
                "qubits": list(map(qubit_name, qubits)),
                "standing": self.standings[group.role],
            }
        return found

    def to_json(self) -> dict[str, Any]:
        groups, drift = self.suite.groups, self.drift
        return (
            estimate_json("error_per_t", self.error_per_t)
            | estimate_json("predicted_error_per_t", self.predicted_error_per_t)
            | estimate_json("one_t_expectation", self.one_t)
            | doubled_json(self.doubled)
            | {role: self._group_json(Group(role)) for role in BASELINES}
            | {
                "definition": DEFINITION,
                "lengths": [self._group_json(g) for g in groups if g.role == "sequence"],
                "two_copies": self._group_json(TWO_COPIES) if TWO_COPIES in groups else None,
                "drift": drift and drift.to_json() | {"errors": drift.marked_shares},
                "circuits": {name: own._asdict() for name, own in self.counts.items()},
                "shots": sum(own.shots for own in self.counts.values()),
                "expected": self.outlook and self.outlook.to_json(),
                "source": self.source,
                "noise": self.noise,
                "warnings": list(self.warnings),
                "notes": list(self.suite.experiment.device.notes),
            }
            | verdict_json(self.verdict)
        )

    def __str__(self) -> str:
        from rm_hw.report.suites import benchmark_text

        return benchmark_text(self)


@dataclass(frozen=True)
class Bases(OfReadings):
    """One program's results in several bases. `analyses` are by basis, for those that have any."""

    suite: Suite = field(repr=False)
    analyses: Mapping[str, Analysis]
    source: str
    drift: Drift | None
    warnings: Sequence[str]
    simulated: bool

    @staticmethod
    def of(suite: Suite, seen: Seen, source: str, simulated: bool) -> Bases:
        drift = _drift(seen, suite.members)
        return Bases(suite, seen.analyses, source, drift, seen.warnings, simulated)

    @property
    def _readings(self) -> Readings:
        experiments = self.suite.experiments
        return [(experiments[basis].letters, own) for basis, own in self.analyses.items()]

    @property
    def chsh(self) -> Estimate | None:
        """S of a Bell test, if four of the bases make one."""
        test = correlations.bell_test(self._readings)
        return test and test.found

    def to_json(self) -> dict[str, Any]:
        analyses = self.analyses.values()
        return (
            estimate_json("fidelity", self.fidelity)
            | estimate_json("chsh", self.chsh)
            | {
                "shots": sum(analysis.shots for analysis in analyses),
                "kept": sum(analysis.kept for analysis in analyses),
                "bases": {basis: own.to_json() for basis, own in self.analyses.items()},
                "correlations": correlations.correlations_json(self.correlations),
                "drift": self.drift and self.drift.to_json(),
                "source": self.source,
                "warnings": list(self.warnings),
            }
        )

    def __str__(self) -> str:
        from rm_hw.report.suites import bases_text

        return bases_text(self, self._readings)
