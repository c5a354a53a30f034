"""Finding results files, and giving each to its reader."""

import os
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from rm_hw.analysis.shots import Batch
from rm_hw.base import storage
from rm_hw.base.errors import InputError
from rm_hw.base.storage import PathLike
from rm_hw.experiment import Experiment
from rm_hw.readers import stim_formats
from rm_hw.readers.arrays import read_npy
from rm_hw.readers.bitstrings import read_01, read_b8
from rm_hw.readers.cirq_results import engine_sweeps, read_cirq, read_engine
from rm_hw.readers.columns import read_csv
from rm_hw.readers.counts import is_bare, read_bare_counts, read_counts
from rm_hw.readers.formats import format_of
from rm_hw.readers.qiskit_results import is_from_qiskit, read_qiskit
from rm_hw.readers.source import Source

MAX_JSON_BYTES = 2**30
"""Holds Engine's largest job, five million shots, at 850 measurements a shot."""
MAX_STREAM_BYTES = 2**36

_STREAMED = {"csv": read_csv, "01": read_01, "b8": read_b8, "npy": read_npy}
_STREAMED |= dict.fromkeys(stim_formats.ENDS, stim_formats.read_stim)


def results_in(folder: PathLike) -> list[Path]:
    """An experiment folder's `results.json` and `results/*.json`, without hidden files."""
    found = [Path(folder) / "results.json", *sorted(Path(folder).glob("results/*.json"))]
    return [path for path in found if os.path.lexists(path) and not path.name.startswith(".")]


def read_batches(experiment: Experiment, paths: Iterable[PathLike]) -> Iterator[Batch]:
    """The shots of files in any format. Bits without keys are in the order of `experiment.keys`."""
    for path in paths:
        yield from read(Source(str(path), experiment.keys))


def read(source: Source, format: str | None = None) -> Iterator[Batch]:
    """A damaged file raises when the damage is reached, which may be after its first batches."""
    path = source.path
    rest = storage.chunks(path, MAX_STREAM_BYTES)
    if not (first := next(rest, b"")):
        raise InputError(f"{path} is empty.")
    source.format = format_of(first, source, format)
    pieces = chain([first], rest)
    reader = _STREAMED.get(source.format, _read_json)
    for records, shots in reader(pieces, source):
        source.shots += shots
        yield {key: records[key] for key in source.keys}, shots
    if not source.shots:
        raise InputError(f"{path} holds no shots.")


def _read_json(pieces: Iterable[bytes], source: Source) -> Iterator[Batch]:
    path = source.path
    try:
        if os.path.getsize(path) > MAX_JSON_BYTES:
            pieces = storage.chunks(path, MAX_JSON_BYTES)
        texts = storage.decoded(storage.at_most(pieces, MAX_JSON_BYTES, path), path)
        if is_bare(start := next(texts)):
            source.format = "counts"
            return read_bare_counts(chain([start], texts), source)
        text = "".join(chain([start], texts))
    except storage.TooLarge as error:
        raise InputError(f"{error} Split it, or save the shots as .npy.") from None
    document: Any = storage.parse_json(text, path)
    del text
    if not isinstance(document, dict) or "cirq_type" in document:
        source.format = "cirq"
        return read_cirq(document, source)
    if engine_sweeps(document):
        source.format = "engine"
        return read_engine(document, source)
    if "counts" not in document and is_from_qiskit(document):
        source.format = "qiskit"
        return read_qiskit(document, source)
    if document and "counts" not in document and not any(k[:1] in "01" for k in document):
        raise InputError(
            f"{path} is neither cirq.to_json of a result, nor an Engine or Qiskit result, nor "
            f'counts such as {{"0110": 3}}: its first entry is {next(iter(document))[:30]!r}.'
        )
    source.format = "counts"
    return read_counts(document, source)
