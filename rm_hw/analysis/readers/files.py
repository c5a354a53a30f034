"""Finding results files, and giving each to its reader."""

import os
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

from rm_hw.analysis.readers import stim_formats
from rm_hw.analysis.readers.archives import json_members
from rm_hw.analysis.readers.arrays import read_npy
from rm_hw.analysis.readers.bitstrings import read_01, read_b8
from rm_hw.analysis.readers.columns import read_csv
from rm_hw.analysis.readers.counts import is_bare, read_bare_counts
from rm_hw.analysis.readers.documents import read_document
from rm_hw.analysis.readers.formats import format_of
from rm_hw.analysis.readers.source import Source
from rm_hw.analysis.shots import Batch
from rm_hw.base import storage
from rm_hw.base.errors import InputError
from rm_hw.base.storage import PathLike
from rm_hw.experiment import Experiment

MAX_JSON_BYTES = 2**30
"""Holds a job of five million shots, at 850 measurements a shot."""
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
    reader = _STREAMED.get(source.format, _read_zip if source.format == "zip" else _read_json)
    if source.format in _STREAMED and not source.next_part():
        reader = _read_nothing
    for records, shots in reader(pieces, source):
        source.shots += shots
        yield {key: records[key] for key in source.keys}, shots
    if source.parts and (beyond := [pub for pub in source.pubs or () if pub >= source.parts]):
        numbers = "1 pub, number 0" if source.parts == 1 else f"pubs 0 to {source.parts - 1}"
        raise InputError(f"{path} has no pub {beyond[0]}. It holds {numbers}.")
    if not source.shots and (source.parts or not source.skipped):
        raise InputError(f"{path} holds no shots.")


def _read_nothing(pieces: Iterable[bytes], source: Source) -> Iterator[Batch]:
    return iter(())


def _read_zip(pieces: Iterable[bytes], source: Source) -> Iterator[Batch]:
    """The pubs of several jobs are numbered through, in the order of the files' names."""
    path = source.path
    for name, content in json_members(pieces, path, MAX_JSON_BYTES):
        source.path = f"{name} in {path}"
        text = "".join(storage.decoded([content], source.path))
        yield from read_document(storage.parse_json(text, source.path), source)
    source.path = path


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
    return read_document(storage.parse_json(text, path), source)
