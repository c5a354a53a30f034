"""From a folder and its results to their answer, by one path for an experiment and a suite."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from rm_hw.analysis.readers.source import GIVEN_RESULT, Source
from rm_hw.annotated import AnnotatedCircuit
from rm_hw.backends.ledger import Ledger
from rm_hw.base.arguments import DEFAULT_SHOTS, Decoder
from rm_hw.base.errors import InputError
from rm_hw.base.storage import PathLike
from rm_hw.suites.answer import Bases, Benchmark
from rm_hw.suites.folder import load_suite
from rm_hw.suites.predicted import predicted_for
from rm_hw.suites.ranking import Ranking
from rm_hw.suites.reading import DecodedShots, read_suite, sources_in
from rm_hw.suites.suite import Suite, as_suite, is_suite

Subject = AnnotatedCircuit | Suite | PathLike


class Shots(NamedTuple):
    """Some circuits, and where their shots lie. Nothing has been read yet.

    Attributes:
        sources: by the circuit's name, for those that have any shots.
        from_folder: whether the shots are the folder's own, and not ones that the user named.
    """

    suite: Suite
    folder: PathLike | None
    sources: dict[str, list[Source]]
    from_folder: bool

    @staticmethod
    def of(
        subject: Subject,
        results: Any = None,
        bit_order: PathLike = "circuit",
        pub: int | Sequence[int] | None = None,
    ) -> "Shots":
        """Finds the shots: the `results` if any are given, or else those in the folder."""
        if isinstance(subject, AnnotatedCircuit | Suite):
            suite, folder = as_suite(subject), None
        else:
            suite, folder = load_suite(subject), subject
        sources = sources_in(suite, folder, results, bit_order, pub)
        return Shots(suite, folder, sources, folder is not None and results is None)

    def required(self) -> "Shots":
        """The same shots, for a command that can do nothing without any."""
        if self.sources:
            return self
        mend = "Collect submitted jobs with `rm-hw fetch`, or put a results.json in each subfolder."
        if self.suite.is_lone:
            mend = "Name a file with --results, or collect submitted jobs with `rm-hw fetch`."
        raise InputError(f"{self.folder or 'The experiment'} holds no results. {mend}")

    def origin(self) -> tuple[str, bool]:
        """A sentence on where the shots came from, and whether they are known to be simulated."""
        if not self.sources:
            return "", False
        target = None
        if self.from_folder and self.folder is not None:
            ledger = Ledger(self.folder)
            if not any((folder / "results.json").exists() for folder in ledger.folders):
                fetched = (
                    s for s in ledger.submissions if any(j.state == "fetched" for j in s.jobs)
                )
                target = next((submission.request.target for submission in fetched), None)
        simulated = target is not None and target.noise is not None
        if not self.suite.is_lone:
            return f"Shots from {target or 'the files in the subfolders'}.", simulated
        (sources,) = self.sources.values()
        if sources[0].result is not None:
            return f"From {GIVEN_RESULT}.", False
        return f"Read from {', '.join(Path(source.path).name for source in sources)}.", simulated

    def decoded(self, **options: Any) -> DecodedShots:
        """Reads and decodes the shots. The options are those of `rm_hw.analyze_files`."""
        return read_suite(self.suite, self.sources, **options)

    def answer(self, noise: str | None = None, **options: Any) -> Benchmark | Bases | Ranking:
        """What the shots say, beside the prediction under `noise`. There need be no shots yet."""
        suite, model = self.suite, self.suite.experiment.noise(noise)
        seen, (source, simulated) = self.decoded(noise=noise, **options), self.origin()
        if suite.is_trial:
            return Ranking.of(predicted_for(suite, model, DEFAULT_SHOTS // 10), seen, source)
        if not suite.is_benchmark:
            return Bases.of(suite, seen, source, simulated)
        shots = int(sum(counts.shots for counts in seen.counts.values())) or DEFAULT_SHOTS
        return Benchmark.of(predicted_for(suite, model, shots), seen, source, model)

    def final_answer(self, **options: Any) -> Benchmark | Bases | Ranking:
        """The `answer`, after the winner of a trial of placements is written into the folder."""
        answer = self.answer(**options)
        if isinstance(answer, Ranking) and self.folder is not None:
            return answer.with_layout_in(self.folder)
        return answer


def analyze_suite(
    folder: PathLike,
    *,
    format: str | None = None,
    bit_order: PathLike = "circuit",
    decoder: Decoder = "single-step",
    noise: str | None = None,
) -> Benchmark | Bases | Ranking:
    """Decodes the results in each of a suite's subfolders, and gives one answer for them all.

    The options are those of `rm_hw.analyze_files`. For a suite of placements, the winner's layout
    is written into the folder.
    """
    if not is_suite(folder):
        raise InputError(
            f"{folder} is not a suite: it has no suite.json. `rm-hw benchmark --out DIR` makes one."
        )
    shots = Shots.of(folder, bit_order=bit_order).required()
    return shots.final_answer(noise=noise, format=format, decoder=decoder)
