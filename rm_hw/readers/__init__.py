"""Results files, read into the packed batches that the decoders take."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from rm_hw.analysis.shots import Batch, batches_of
from rm_hw.experiment import Experiment, read_cirq_json
from rm_hw.storage import PathLike


def results_in(folder: PathLike) -> list[Path]:
    """An experiment folder's `results.json` and `results/*.json`, without hidden files."""
    found = [Path(folder) / "results.json", *sorted(Path(folder).glob("results/*.json"))]
    return [path for path in found if path.is_file() and not path.name.startswith(".")]


def read_batches(experiment: Experiment, paths: Iterable[PathLike]) -> Iterator[Batch]:
    for path in paths:
        yield from batches_of(read_cirq_json(path), experiment.keys)
