"""All that is known of an experiment, gathered for a page, for pictures, or for a notebook."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any

import cirq

from rm_hw.analysis.budget import Budget, error_budget
from rm_hw.analysis.correlations import Readings
from rm_hw.analysis.decoders.tally import Analysis
from rm_hw.analysis.doubled import Doubled, doubled_json
from rm_hw.analysis.estimators.fault_sampler import error_scale
from rm_hw.analysis.firing import predicted_rates
from rm_hw.analysis.fit.answer import Fit
from rm_hw.analysis.prediction import Prediction, predict
from rm_hw.analysis.results import ProgramResults, shots_to_resolve, state_json
from rm_hw.analysis.verification.verdict import Verdict, verdict_json
from rm_hw.base import storage
from rm_hw.base.arguments import (
    DEFAULT_SHOTS,
    MAX_SHOTS,
    check_seed,
    one_of,
    whole_number,
)
from rm_hw.base.errors import InputError
from rm_hw.experiment import Experiment, compiled
from rm_hw.report import charts, maps, moments, page
from rm_hw.report.benchmark import BenchmarkReport
from rm_hw.report.fit import pictures as pictures_of_fit
from rm_hw.report.html import framed
from rm_hw.report.picture import Picture, printable
from rm_hw.report.results import results_text, unresolved_note
from rm_hw.report.suites import drift_line
from rm_hw.report.text import WIDTH, experiment_report, verdict_line
from rm_hw.studies.fit import fit
from rm_hw.studies.results import Shots
from rm_hw.studies.run import Run
from rm_hw.suites.answer import Bases, Benchmark
from rm_hw.suites.baselines import Baselines, baselines, plain_words
from rm_hw.suites.ranking import Ranking
from rm_hw.suites.suite import Suite
from rm_hw.suites.verifying import verify_suite

Results = cirq.Result | storage.PathLike | Sequence[storage.PathLike]


@dataclass(frozen=True)
class Report(ProgramResults):
    """An experiment's verdict, budget and results, for a page. Make one with `Report.of`.

    Attributes:
        verdict: that of all the bases together, or None if verifying was skipped.
        analyses: the decoded shots of each basis that has any.
        origin: "simulated", or "observed" for shots that came from outside, whatever made them.
        source: a sentence on where the shots came from.
        warnings: signs that results files are misread, or are not from this circuit.
        noise, shots, seed: the settings with which the budget is simulated.
        for_fidelity: further bases, which serve only the correlations and the fidelity.
    """

    experiments: Mapping[str, Experiment] = field(repr=False)
    verdict: Verdict | None
    analyses: Mapping[str, Analysis] = field(repr=False)
    origin: str
    source: str
    warnings: Sequence[str]
    noise: str
    shots: int
    seed: int | None
    for_fidelity: Readings = field(default=(), repr=False)
    _fitted: Callable[[], Fit | None] = field(default=lambda: None, repr=False, compare=False)

    @staticmethod
    def of(
        subject: Experiment | Suite | Run | Benchmark | Bases | storage.PathLike,
        results: Results | None = None,
        *,
        bit_order: storage.PathLike = "circuit",
        noise: str | None = None,
        shots: int = DEFAULT_SHOTS,
        seed: int | None = None,
        skip_verify: bool = False,
        pub: int | Sequence[int] | None = None,
    ) -> Any:
        """Reports on an experiment, a suite, a folder, or what running one of those returned.

        A benchmark has a report of its own kind, which is saved and drawn in the same way.

        Args:
            results: a `cirq.Result`, or files of results. By default, those in the folder.
            bit_order, pub: how to read files, as for `rm-hw analyze`.
            noise: for the budget and the predicted rates. By default the experiment's.
            shots: how many the budget simulates in each basis.
            skip_verify: as for `rm_hw.run`. A run brings its own verdict.
        """
        report = gathered(subject, results, bit_order, noise, shots, seed, skip_verify, pub)
        if isinstance(report, Report):
            with suppress(InputError):  # a circuit that cannot be simulated can still be drawn
                for shown in ("budget", "doubled", "predicted", "_prediction", "_baselines"):
                    getattr(report, shown)
        return report

    @property
    def experiment(self) -> Experiment:
        """The experiment of the first basis, whose circuit and firing rates are the ones shown."""
        return next(iter(self.experiments.values()))

    @property
    def seen(self) -> Analysis | None:
        """The decoded shots of that experiment, if there are any."""
        return next(iter(self.analyses.values()), None)

    @cached_property
    def budget(self) -> Budget:
        """The simulated error budget."""
        return error_budget(self.experiments, noise=self.noise, shots=self.shots, seed=self.seed)

    @cached_property
    def doubled(self) -> Doubled | None:
        """What would come of twice the noise, if that is a calibration's."""
        return Doubled.of(self.experiments.values(), self.experiment.noise(self.noise))

    @cached_property
    def predicted(self) -> dict[str, float]:
        """For each check and flag, the share of the shots in which it should fire."""
        return predicted_rates(self.experiment, self.noise)

    @cached_property
    def _prediction(self) -> Prediction:
        return predict(self.experiments.values(), self.noise, self.shots)

    @cached_property
    def _baselines(self) -> Baselines | None:
        return _baselines_of(self.experiment, self.budget)

    @property
    def fit(self) -> Fit | None:
        """The noise fitted to results from outside, if they allow a fit. The page asks for it."""
        return self._fitted()

    def picture(self, name: str) -> Picture:
        """A figure, named as for `--figure`. It draws itself, and has `save`, `svg` and `png`."""
        make, lack = PICTURES[one_of("figure", name, tuple(PICTURES))]
        if not (picture := make(self)):
            raise InputError(f"There is no {name} figure, because {lack}. Choose another.")
        return picture

    def pictures(self) -> dict[str, Picture]:
        """Every figure that this experiment has, by its name."""
        return {name: picture for name, (make, _) in PICTURES.items() if (picture := make(self))}

    @cached_property
    def _page(self) -> str:
        notes = [unresolved_note(self, self._prediction), str(self.doubled or "")]
        notes = [*filter(None, notes), *self.experiment.device.notes]
        return page.html(self, notes, self._baselines)

    def html(self) -> str:
        """The whole page, which loads nothing from outside."""
        return self._page

    def save(self, path: storage.PathLike, replace: bool = False) -> None:
        """Writes the page."""
        storage.write_text(path, self.html(), replace)

    def to_json(self) -> dict[str, Any]:
        bare = self._baselines
        return (
            verdict_json(self.verdict)
            | (bare.to_json() if bare else dict.fromkeys(Baselines._fields))
            | doubled_json(self.doubled)
            | state_json(self)
            | {
                "circuit": self.experiment.size(),
                "budget": self.budget.to_json(),
                "predicted_rates": self.predicted,
                "results": {basis: analysis.to_json() for basis, analysis in self.analyses.items()},
                "warnings": list(self.warnings),
                "shots_to_resolve": shots_to_resolve(self, self._prediction),
            }
        )

    def __str__(self) -> str:
        parts = [
            f"{experiment_report(self.experiment)}\n{verdict_line(self.verdict)}",
            f"{self.budget}\n{self.doubled}" if self.doubled else str(self.budget),
            f"{self.source}\n{results_text(self)}" if self.analyses else "",
            textwrap.fill(unresolved_note(self, self._prediction), WIDTH),
            *(f"Warning: {warning}" for warning in self.warnings),
        ]
        return "\n\n".join(filter(None, parts))

    def _repr_html_(self) -> str:
        return framed(self.html())


def _baselines_of(experiment: Experiment, budget: Budget) -> Baselines | None:
    """The baselines in the budget's bases. A folder holds only words, and no circuit's gates."""
    options = experiment.options
    if len(experiment.layout.data) > 1 or plain_words(options.program) is None:
        return None
    if not error_scale(budget.experiment):
        return None
    return baselines(experiment.device, budget.noise, options.program, options.state, budget.bases)


def gathered(
    subject: Experiment | Suite | Run | Benchmark | Bases | storage.PathLike,
    results: Results | None = None,
    bit_order: storage.PathLike = "circuit",
    noise: str | None = None,
    shots: int = DEFAULT_SHOTS,
    seed: int | None = None,
    skip_verify: bool = False,
    pub: int | Sequence[int] | None = None,
) -> Report | BenchmarkReport:
    """The report that `Report.of` gives, with its budget not simulated until something needs it."""
    settings = whole_number("shots", shots, 1, MAX_SHOTS), check_seed(seed)
    if isinstance(subject, Run):
        if results is not None:
            raise InputError("A run has its own results. Give one of its experiments instead.")
        model = str(next(iter(subject.experiments.values())).noise(noise))
        origin, source = "observed", "From the sampler."
        if subject.noise:
            origin, source = "simulated", f"Simulated, noise {subject.noise}."
        shown = subject.experiments, subject.verdict, subject.analyses, origin, source
        return Report(*shown, (), model, *settings, subject.for_fidelity)

    answer: Benchmark | Bases | Ranking
    if isinstance(subject, Benchmark | Bases):
        answer, fitted = subject, _fitter(None)
    else:
        located = Shots.of(subject, results, bit_order, pub)
        answer = located.answer(noise)
        reading = {"results": results, "bit_order": bit_order, "pub": pub}
        fitted = _fitter(subject if located.sources else None, **reading)
    if isinstance(answer, Ranking):
        raise InputError(
            "A suite of placements has no page. `rm-hw analyze` ranks them, and `rm-hw fit "
            "--page FILE` shows the chip."
        )
    verdict = answer.verdict if isinstance(answer, Benchmark) else None
    if verdict is None and not skip_verify:
        verdict = verify_suite(answer.suite)
    if isinstance(answer, Benchmark):
        return BenchmarkReport(replace(answer, verdict=verdict), fitted)

    # The first basis is the one whose firing rates are shown, so it must have results if any has.
    experiments = {
        basis: compiled(answer.experiments[basis], "A report")
        for basis in (*answer.analyses, *answer.experiments)
    }
    source = answer.source
    if not answer.suite.is_lone:
        source += f" {drift_line(answer.drift, False)}"
    origin = "simulated" if answer.simulated else "observed"
    shown = experiments, verdict, answer.analyses, origin, printable(source)
    return Report(
        *shown, answer.warnings, str(answer.suite.experiment.noise(noise)), *settings, (), fitted
    )


def _fitter(subject: Any, **options: Any) -> Callable[[], Fit | None]:
    """A function that fits the subject's noise when first called, and gives None if it cannot."""

    @cache
    def fitted() -> Fit | None:
        with suppress(InputError):
            return None if subject is None else fit(subject, **options)
        return None

    return fitted


_NO_FIT = "it needs a calibration, and results that `rm-hw fit` takes"
PICTURES: dict[str, tuple[Callable[[Report], Any], str]] = {
    "layout": (lambda r: maps.layout(r.experiment), ""),
    "trees": (lambda r: maps.trees(r.experiment), "the layout has no trees"),
    "calibration": (lambda r: maps.calibration(r.experiment), "the device has no calibration"),
    "schedule": (lambda r: moments.schedule(r.experiment), ""),
    "budget": (lambda r: r.budget.by_kind and charts.budget_bars(r.budget), "there is no noise"),
    "budget-map": (lambda r: r.budget.by_kind and charts.budget_map(r.budget), "there is no noise"),
    "firing": (
        lambda r: r.predicted and charts.firing(r.predicted, r.seen, r.origin),
        "there are no checks",
    ),
    "results": (
        lambda r: r.analyses and charts.results(r.analyses, r.origin),
        "there are no results",
    ),
    "doubt": (
        lambda r: charts.doubt(r.analyses, r.origin),
        "it takes results in correct mode, in a basis that shows errors",
    ),
    "lengths": (lambda r: None, "only a benchmark has sequences of several lengths"),
    "factors": (lambda r: pictures_of_fit(r.fit).get("factors"), _NO_FIT),
    "correlations": (lambda r: pictures_of_fit(r.fit).get("correlations"), _NO_FIT),
}
"""For each picture, what makes it from a report, and why there may be none."""
