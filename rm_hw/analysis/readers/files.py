"""Finding results files, and giving each to its reader."""

import os
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from rm_hw.analysis.parts import chosen_pubs
from rm_hw.analysis.readers import stim_formats
from rm_hw.analysis.readers.archives import json_members
from rm_hw.analysis.readers.arrays import read_npy
from rm_hw.analysis.readers.bitstrings import read_01, read_b8
from rm_hw.analysis.readers.columns import read_csv
from rm_hw.analysis.readers.counts import is_bare, read_bare_counts
from rm_hw.analysis.readers.documents import read_document
from rm_hw.analysis.readers.formats import format_of
from rm_hw.analysis.readers.source import GIVEN_RESULT, Source
from rm_hw.analysis.shots import Batch, batches_of, parts_of
from rm_hw.annotated import AnnotatedCircuit
from rm_hw.base import storage
from rm_hw.base.errors import InputError
from rm_hw.base.storage import PathLike

MAX_JSON_BYTES = 2**30
"""The largest JSON file. It holds a job of five million shots, at 850 measurements a shot."""
MAX_STREAM_BYTES = 2**36

_STREAMED = {"csv": read_csv, "01": read_01, "b8": read_b8, "npy": read_npy}
_STREAMED |= dict.fromkeys(stim_formats.ENDS, stim_formats.read_stim)


def results_in(folder: PathLike) -> list[Path]:
    """An experiment folder's `results.json` and `results/*.json`, without hidden files."""
    paths = [Path(folder) / "results.json", *sorted(Path(folder).glob("results/*.json"))]
    return [path for path in paths if os.path.lexists(path) and not path.name.startswith(".")]


def sources_of(
    annotated: AnnotatedCircuit,
    results: Any,
    bit_order: PathLike = "circuit",
    pub: int | Sequence[int] | None = None,
) -> list[Source]:
    """The sources to read, given a result object, a file, or a list of files."""
    keys, pubs = annotated.keys, chosen_pubs(pub)
    paths = [results] if _is_path(results) else results
    if not (isinstance(paths, list | tuple) and all(map(_is_path, paths))):
        return [Source(GIVEN_RESULT, keys, pubs=pubs, result=results)]
    named: dict[str, str] = {}
    for path in paths:
        if os.path.realpath(path) in named:
            raise InputError(f"{path} is named twice, which would count its shots twice.")
        named[os.path.realpath(path)] = os.fspath(path)
    return [Source(path, keys, os.fspath(bit_order), pubs=pubs) for path in named.values()]


def _is_path(given: object) -> bool:
    return isinstance(given, str | os.PathLike)


def read_batches(annotated: AnnotatedCircuit, paths: Iterable[PathLike]) -> Iterator[Batch]:
    """The shots of files in any format. Bits without keys are taken in the circuit's order."""
    for source in sources_of(annotated, list(paths)):
        yield from read(source)


def read(source: Source, format: str | None = None) -> Iterator[Batch]:
    """The batches of one source. Damage raises when it is reached, perhaps after some batches."""
    path = source.path
    batches = _read_file(source, format) if source.result is None else _read_object(source)
    for records, shots in batches:
        source.shots += shots
        yield {key: records[key] for key in source.keys}, shots
    if source.parts and (beyond := [pub for pub in source.pubs or () if pub >= source.parts]):
        numbers = "1 pub, number 0" if source.parts == 1 else f"pubs 0 to {source.parts - 1}"
        raise InputError(f"{path} has no pub {beyond[0]}. It holds {numbers}.")
    if not source.shots and (source.parts or not source.skipped):
        raise InputError(f"{path} holds no shots.")


def _read_object(source: Source) -> Iterator[Batch]:
    source.format, source.keyed = "object", True
    for part in parts_of(source.result):
        if source.next_part():
            yield from batches_of(part(source.keys), source.keys)


def _read_file(source: Source, format: str | None) -> Iterator[Batch]:
    rest = storage.chunks(source.path, MAX_STREAM_BYTES)
    if not (first := next(rest, b"")):
        raise InputError(f"{source.path} is empty.")
    source.format, pieces = format_of(first, source, format), chain([first], rest)
    if source.format not in _STREAMED:
        read_documents = _read_zip if source.format == "zip" else _read_json
        yield from read_documents(pieces, source)
    elif source.next_part():
        yield from _STREAMED[source.format](pieces, source)


def _read_zip(pieces: Iterable[bytes], source: Source) -> Iterator[Batch]:
    """Reads an archive's JSON files in the order of their names, numbering their pubs through."""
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
