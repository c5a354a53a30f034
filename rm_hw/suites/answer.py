"""What the results of a suite say."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from rm_hw.analysis import statistics
from rm_hw.analysis.counts import Counts, total
from rm_hw.analysis.decoders.tally import Analysis
from rm_hw.analysis.doubled import Doubled, doubled_json
from rm_hw.analysis.misfits.drift import Drift
from rm_hw.analysis.results import ProgramResults, shots_json, state_json
from rm_hw.analysis.statistics import Estimate, estimate_json
from rm_hw.analysis.verification.verdict import Verdict, verdict_json
from rm_hw.annotated import AnnotatedCircuit
from rm_hw.devices.device import qubit_name
from rm_hw.noise.model import NoiseModel, dated
from rm_hw.suites.diagnosis import misfits_in
from rm_hw.suites.figures import DEFINITION, Figures
from rm_hw.suites.outlook import Outlook
from rm_hw.suites.predicted import doubled_for
from rm_hw.suites.reading import DecodedShots
from rm_hw.suites.suite import BASELINES, MAIN, ONE_T, TWO_COPIES, Group, Member, Suite


@dataclass(frozen=True)
class Benchmark:
    """A benchmark's answer. Before any shots are taken it holds only the prediction.

    Attributes:
        counts: the measured counts, by the circuit's name. Any that would give a false figure are
            left out.
        source: a sentence on where the shots came from.
        verdict: that of the encoded circuits, or None if they were not verified in this call.
        outlook: the precision to expect, if the suite was only saved.
        doubled: what would come of twice the noise, if that is a calibration's.
    """

    suite: Suite = field(repr=False)
    counts: Mapping[str, Counts] = field(default_factory=dict, repr=False)
    source: str = ""
    drift: Drift | None = None
    warnings: Sequence[str] = ()
    verdict: Verdict | None = None
    outlook: Outlook | None = None
    doubled: Doubled | None = None
    _noise: NoiseModel | None = field(default=None, repr=False)

    @staticmethod
    def of(
        suite: Suite, seen: DecodedShots, source: str, noise: NoiseModel | None = None
    ) -> Benchmark:
        warnings, left_out = misfits_in(suite, seen.counts)
        counts = {name: count for name, count in seen.counts.items() if name not in left_out}

        def drift_of(members: Sequence[Member]) -> Drift | None:
            return seen.drift(member for member in members if member.name in counts)

        others = {
            members[0].name.replace("-zero", "-*"): drift
            for group, members in suite.groups.items()
            if group != MAIN and (drift := drift_of(members))
        }
        main, noise = drift_of(suite.groups[MAIN]), noise or suite.experiment.noise()
        return Benchmark(
            suite,
            counts,
            source,
            main and main.beside(others),
            [*warnings, *seen.warnings],
            doubled=doubled_for(suite, noise),
            _noise=noise,
        )

    @property
    def noise(self) -> str:
        """The model behind the prediction."""
        return dated(self._noise or self.suite.experiment.noise())

    @property
    def measured(self) -> Figures:
        return Figures(self.suite, self.counts)

    @property
    def predicted(self) -> Figures:
        return Figures.predicted(self.suite)

    @property
    def error_per_t(self) -> Estimate | None:
        """The measured error for each T, or None unless each input of both sequences kept shots."""
        return self.measured.error_per_t

    @property
    def predicted_error_per_t(self) -> Estimate | None:
        """What simulation expects of `error_per_t`, with its own 95% interval."""
        return self.predicted.error_per_t

    @property
    def one_t(self) -> Estimate | None:
        """The expectation of Y after one T on `|+>`, which is ideally +0.707."""
        if ONE_T not in self.suite.groups:
            return None
        _, kept, ones = self.measured.of(ONE_T)[0]
        return statistics.expectation((int(kept - ones), int(ones))) if kept else None

    @property
    def standings(self) -> dict[str, str]:
        """By baseline, whether the encoded sequence is "better", "worse" or "not resolved"."""
        return {role: self.measured.standing(Group(role)) for role in BASELINES}

    def _group_json(self, group: Group) -> dict[str, Any]:
        document: dict[str, Any] = {"t_gates": group.t_gates}
        document |= total(self.measured.of(group))._asdict()
        for prefix, figures in ("", self.measured), ("predicted_", self.predicted):
            document |= estimate_json(f"{prefix}error", figures.error(group))
            document |= estimate_json(f"{prefix}kept_share", figures.kept_share(group))
        if group.role in BASELINES:
            qubits = sorted(self.suite.groups[group][0].runnable.circuit.all_qubits())
            document |= {
                "qubits": list(map(qubit_name, qubits)),
                "standing": self.standings[group.role],
            }
        return document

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
                "circuits": {name: counts._asdict() for name, counts in self.counts.items()},
                "shots": sum(counts.shots for counts in self.counts.values()),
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
class Bases(ProgramResults):
    """One program's results in several bases.

    Attributes:
        analyses: the decoded shots of each basis that has any.
        source: a sentence on where the shots came from.
        simulated: whether they are known to be simulated.
    """

    suite: Suite = field(repr=False)
    experiments: Mapping[str, AnnotatedCircuit] = field(repr=False)
    analyses: Mapping[str, Analysis]
    source: str
    drift: Drift | None
    warnings: Sequence[str]
    simulated: bool

    @staticmethod
    def of(suite: Suite, seen: DecodedShots, source: str, simulated: bool) -> Bases:
        drift = seen.drift(suite.members)
        return Bases(
            suite, suite.experiments, seen.analyses, source, drift, seen.warnings, simulated
        )

    def to_json(self) -> dict[str, Any]:
        about = {"drift": self.drift and self.drift.to_json(), "source": self.source}
        return state_json(self) | shots_json(self) | about | {"warnings": list(self.warnings)}

    def __str__(self) -> str:
        from rm_hw.report.suites import bases_text

        return bases_text(self)
