"""All that is known of an experiment, gathered for a page, for pictures, or for a notebook."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import cirq

from rm_hw.analysis import correlations
from rm_hw.analysis.correlations import OfReadings, Readings
from rm_hw.analysis.decoders.tally import Analysis, analyze
from rm_hw.analysis.diagnostics import predicted_rates
from rm_hw.analysis.estimators.budget import Budget, error_budget
from rm_hw.analysis.estimators.doubled import Doubled, doubled_json
from rm_hw.analysis.estimators.resolution import Resolution, shortfall, simulated_error
from rm_hw.analysis.estimators.sensitivity import error_scale
from rm_hw.analysis.estimators.unencoded import Baselines, baselines, plain_words
from rm_hw.analysis.fit.answer import Fit
from rm_hw.analysis.readers import results_in
from rm_hw.analysis.readers.findings import analyze_files
from rm_hw.analysis.verification.verdict import Verdict, verdict_json
from rm_hw.analysis.verification.verifier import verify
from rm_hw.base import storage
from rm_hw.base.arguments import (
    DEFAULT_SHOTS,
    MAX_SHOTS,
    check_seed,
    one_of,
    whole_number,
)
from rm_hw.base.errors import InputError
from rm_hw.experiment import Experiment, load
from rm_hw.report import charts, figures, maps, moments, page
from rm_hw.report.benchmark import BenchmarkReport
from rm_hw.report.fit import pictures as pictures_of_fit
from rm_hw.report.html import framed
from rm_hw.report.picture import Picture, printable
from rm_hw.report.suites import drift_line
from rm_hw.report.text import (
    analysis_table,
    bell_line,
    correlation_rows,
    experiment_report,
    interval,
    table,
    unresolved_note,
    verdict_line,
)
from rm_hw.studies.fit import fit
from rm_hw.studies.run import Run, readings_of
from rm_hw.studies.suite_results import RESULTS_BELONG_IN_SUBFOLDERS, source_of, suite_results
from rm_hw.suites.answer import Bases, Benchmark
from rm_hw.suites.ranking import Ranking
from rm_hw.suites.suite import Suite, is_suite
from rm_hw.suites.verifying import verify_suite

Results = cirq.Result | storage.PathLike | Sequence[storage.PathLike]


@dataclass(frozen=True)
class Report(OfReadings):
    """Make one with `Report.of`. The budget and the predictions are simulated when first needed.

    Attributes:
        verdict: None if verifying was skipped.
        analyses: by basis; empty if there are no results.
        origin: "simulated", or "observed" for shots that came from outside, whatever made them.
        source: a sentence on where the shots came from.
        warnings: signs that results files are misread, or are not from this circuit.
        noise, shots, seed: for the budget.
        for_fidelity: as in `Run`.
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
        settings = whole_number("shots", shots, 1, MAX_SHOTS), check_seed(seed)
        if isinstance(subject, Suite) or (
            isinstance(subject, str | PathLike) and is_suite(subject)
        ):
            if results is not None or pub is not None:
                raise InputError(RESULTS_BELONG_IN_SUBFOLDERS)
            found = suite_results(subject, noise, bit_order=bit_order)
            if isinstance(found, Ranking):
                raise InputError(
                    "A suite of placements has no page. `rm-hw analyze` ranks them, and `rm-hw fit "
                    "--page FILE` shows the chip."
                )
            report = _of_suite(found, skip_verify, noise, *settings)
            folder = subject if not isinstance(subject, Suite) and found.source else None
            return replace(report, _fitted=_fitter(folder, bit_order=bit_order))
        if isinstance(subject, Benchmark | Bases):
            return _of_suite(subject, skip_verify, noise, *settings)
        if isinstance(subject, Run):
            if results is not None:
                raise InputError("A run has its own results. Give one of its experiments instead.")
            model = str(next(iter(subject.experiments.values())).noise(noise))
            source = f"Simulated, noise {subject.noise}." if subject.noise else "From the sampler."
            shown = _Shots(subject.analyses, "simulated" if subject.noise else "observed", source)
            more = subject.for_fidelity
            return Report(subject.experiments, subject.verdict, *shown, model, *settings, more)
        simulated = False
        if not isinstance(subject, Experiment):
            folder, subject = subject, load(subject)
            simulated = results is None and source_of(folder)[1]
            results = results_in(folder) if results is None else results
        model = str(subject.noise(noise))
        shown = _observed(subject, results, model, bit_order, pub)
        shown = shown._replace(origin="simulated") if simulated else shown
        verdict = None if skip_verify else verify(subject)
        fitted = _fitter(
            subject if shown.analyses else None, results=results, bit_order=bit_order, pub=pub
        )
        return Report(
            {subject.options.basis: subject}, verdict, *shown, model, *settings, (), fitted
        )

    @property
    def experiment(self) -> Experiment:
        """That of the first basis, whose circuit and firing rates are the ones shown."""
        return next(iter(self.experiments.values()))

    @property
    def seen(self) -> Analysis | None:
        return next(iter(self.analyses.values()), None)

    @property
    def _readings(self) -> Readings:
        return [*readings_of(self.experiments, self.analyses), *self.for_fidelity]

    @cached_property
    def budget(self) -> Budget:
        """The simulated error budget."""
        return error_budget(self.experiments, noise=self.noise, shots=self.shots, seed=self.seed)

    @property
    def fit(self) -> Fit | None:
        """None unless there are results from outside, and they and the calibration allow one."""
        return self._fitted()

    @cached_property
    def doubled(self) -> Doubled | None:
        """What would come of twice the noise, if that is a calibration's."""
        return Doubled.of(self.experiments.values(), self.experiment.noise(self.noise))

    @cached_property
    def predicted(self) -> dict[str, float]:
        return predicted_rates(self.experiment, self.noise)

    def picture(self, name: str) -> Picture:
        """A figure, named as for `--figure`. It draws itself, and has `save`, `svg` and `png`."""
        make, lack = PICTURES[one_of("figure", name, tuple(PICTURES))]
        if not (picture := make(self)):
            raise InputError(f"There is no {name} figure, because {lack}. Choose another.")
        return picture

    def pictures(self) -> dict[str, Picture]:
        """By name, all that this experiment has."""
        return {name: picture for name, (make, _) in PICTURES.items() if (picture := make(self))}

    @cached_property
    def _unresolved(self) -> Resolution | None:
        if not self.analyses:
            return None
        shots, budget = min(a.shots for a in self.analyses.values()), self.budget
        if budget.logical_error is None:
            return shortfall(
                self.experiments, shots, *simulated_error(self.experiments, shots, self.noise)
            )
        return shortfall(self.experiments, shots, budget.logical_error, budget.kept)

    @cached_property
    def _baselines(self) -> Baselines | None:
        """In the budget's bases. A folder does not hold the gates of a circuit, only words."""
        experiment, options = self.budget.experiment, self.experiment.options
        if len(experiment.layout.data) > 1 or plain_words(options.program) is None:
            return None
        known = experiment.device, self.noise, options.program, options.state, self.budget.bases
        return baselines(*known) if error_scale(experiment) else None

    @cached_property
    def _page(self) -> str:
        notes = [figures.unresolved(self._unresolved)] if self._unresolved else []
        notes += [str(self.doubled)] * bool(self.doubled)
        return page.html(
            self, self._readings, [*notes, *self.experiment.device.notes], self._baselines
        )

    def html(self) -> str:
        """The whole page, which loads nothing from outside."""
        return self._page

    def save(self, path: storage.PathLike, replace: bool = False) -> None:
        """Writes the page."""
        storage.write_text(path, self.html(), replace)

    def to_json(self) -> dict[str, Any]:
        fidelity = self.fidelity
        bare = self._baselines.to_json() if self._baselines else dict.fromkeys(Baselines._fields)
        return (
            verdict_json(self.verdict)
            | bare
            | doubled_json(self.doubled)
            | {
                "circuit": self.experiment.size(),
                "budget": self.budget.to_json(),
                "predicted_rates": self.predicted,
                "results": {basis: analysis.to_json() for basis, analysis in self.analyses.items()},
                "correlations": correlations.correlations_json(self.correlations),
                "warnings": list(self.warnings),
                "shots_to_resolve": self._unresolved and self._unresolved.shots,
                "fidelity": fidelity and fidelity.value,
                "fidelity_interval": fidelity and fidelity[1:],
            }
        )

    def __str__(self) -> str:
        parts = [
            f"{experiment_report(self.experiment)}\n{verdict_line(self.verdict)}",
            str(self.budget) + f"\n{self.doubled}" * bool(self.doubled),
        ]
        if self.analyses:
            parts.append(f"{self.source}\n{analysis_table(self.analyses)}")
        if self.correlations:
            parts.append(table(*correlation_rows(self.correlations)))
        if self.fidelity:
            parts.append(f"Fidelity of the logical state: {interval(self.fidelity)}")
        if test := correlations.bell_test(self._readings):
            parts.append(bell_line(test))
        if self._unresolved:
            parts.append(unresolved_note(self._unresolved))
        return "\n\n".join([*parts, *(f"Warning: {warning}" for warning in self.warnings)])

    def _repr_html_(self) -> str:
        return framed(self.html())


def _fitter(
    subject: Experiment | storage.PathLike | None, **options: Any
) -> Callable[[], Fit | None]:
    @cache
    def fitted() -> Fit | None:
        with suppress(InputError):
            return None if subject is None else fit(subject, **options)
        return None

    return fitted


def _of_suite(
    found: Benchmark | Bases, skip_verify: bool, noise: str | None, shots: int, seed: int | None
) -> Report | BenchmarkReport:
    verdict = found.verdict if isinstance(found, Benchmark) else None
    if verdict is None and not skip_verify:
        verdict = verify_suite(found.suite)
    if isinstance(found, Benchmark):
        return BenchmarkReport(replace(found, verdict=verdict))
    source = printable(f"{found.source} {drift_line(found.drift, False)}")
    shown = _Shots(
        found.analyses, "simulated" if found.simulated else "observed", source, found.warnings
    )
    # The first basis is the one whose firing rates are shown, so it must have results if any has.
    experiments = {basis: found.suite.experiments[basis] for basis in found.analyses}
    model = str(found.suite.experiment.noise(noise))
    return Report(experiments | found.suite.experiments, verdict, *shown, model, shots, seed)


class _Shots(NamedTuple):
    analyses: Mapping[str, Analysis]
    origin: str = "observed"
    source: str = ""
    warnings: Sequence[str] = ()


def _observed(
    experiment: Experiment,
    results: Results | None,
    noise: str,
    bit_order: storage.PathLike,
    pub: int | Sequence[int] | None,
) -> _Shots:
    basis = experiment.options.basis
    if isinstance(results, cirq.Result):
        return _Shots({basis: analyze(experiment, results)}, source="From the given result.")
    if not results:
        return _Shots({})
    found = analyze_files(experiment, results, noise=noise, bit_order=bit_order, pub=pub)
    names = printable(", ".join(Path(source.path).name for source in found.sources))
    remarks = [*found.warnings, *found.notes]
    return _Shots({basis: found.analysis}, source=f"Read from {names}.", warnings=remarks)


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
