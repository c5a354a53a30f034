"""`rm-hw analyze` on a suite."""

from typing import Any

from rm_hw.backends.ledger import Ledger
from rm_hw.base.arguments import DEFAULT_SHOTS, Decoder
from rm_hw.base.errors import InputError
from rm_hw.base.storage import PathLike
from rm_hw.suites.answer import Bases, Benchmark
from rm_hw.suites.prediction import predicted_for
from rm_hw.suites.ranking import Ranking
from rm_hw.suites.reading import Seen, read_suite
from rm_hw.suites.suite import Suite, is_suite, load_suite

RESULTS_BELONG_IN_SUBFOLDERS = (
    "A suite has several circuits, so its results cannot be named here. Save each circuit's as "
    "results.json in its subfolder."
)


def source_of(folder: PathLike) -> tuple[str, bool]:
    """A sentence, and whether the shots are known to be simulated."""
    ledger = Ledger(folder)
    own = [s for s in ledger.submissions if any(job.state == "fetched" for job in s.jobs)]
    if not own or any((each / "results.json").exists() for each in ledger.folders):
        return "Shots from the files in the subfolders.", False
    target = own[0].request.target
    return f"Shots from {target}.", target.noise is not None


def suite_results(
    subject: Suite | PathLike, noise: str | None, **options: Any
) -> Benchmark | Bases | Ranking:
    """As `analyze_suite`, but there need be no results yet. A `Suite` itself has none."""
    suite = subject if isinstance(subject, Suite) else load_suite(subject)
    model, seen = suite.experiment.noise(noise), Seen({}, {}, set(), [])
    source, simulated = "", False
    if not isinstance(subject, Suite):
        seen = read_suite(suite, subject, noise=noise, **options)
        if seen.timelines:
            source, simulated = source_of(subject)
    if suite.is_trial:
        return Ranking.of(predicted_for(suite, model, DEFAULT_SHOTS // 10), seen, source)
    if not suite.is_benchmark:
        return Bases.of(suite, seen, source, simulated)
    shots = sum(int(timeline.totals[0]) for timeline in seen.timelines.values())
    return Benchmark.of(predicted_for(suite, model, shots or DEFAULT_SHOTS), seen, source, model)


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
    found = suite_results(folder, noise, format=format, bit_order=bit_order, decoder=decoder)
    if not found.source:
        raise InputError(
            f"{folder} holds no results. Collect submitted jobs with `rm-hw fetch`, or put a "
            "results.json in each subfolder."
        )
    return found.with_layout_in(folder) if isinstance(found, Ranking) else found
