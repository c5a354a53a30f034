"""A parsed JSON file, given to the reader that its shape calls for."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from rm_hw.analysis.readers.arrays import batch_of_bits
from rm_hw.analysis.readers.bitstrings import BATCH
from rm_hw.analysis.readers.cirq_results import read_cirq
from rm_hw.analysis.readers.counts import read_counts, read_outcomes
from rm_hw.analysis.readers.registry import DOCUMENTS
from rm_hw.analysis.readers.source import Source
from rm_hw.analysis.shots import Batch
from rm_hw.base.errors import InputError

_DEEPEST = 16


def read_document(document: Any, source: Source, depth: int = 0) -> Iterator[Batch]:
    if isinstance(document, list):
        return _read_list(document, source, depth)
    if not isinstance(document, dict) or "cirq_type" in document:
        source.format = "cirq"
        return read_cirq(document, source)
    for name, read in DOCUMENTS.items():
        skipped = len(source.skipped)
        if (batches := read(document, source)) is not None:
            source.format = name if len(source.skipped) == skipped else source.format
            return iter(batches)
    if isinstance(document.get("counts"), list):
        keys = {"keys": document["keys"]} if "keys" in document else {}
        documents = [{"counts": counts, **keys} for counts in document["counts"]]
        return _read_list(documents, source, depth)
    by_register = all(isinstance(value, dict) for value in document.values())
    if document and not ("counts" in document or by_register or _has_outcomes(document)):
        raise InputError(
            f"{source.path} is neither cirq.to_json of a result, nor a vendor's own file, "
            f'nor counts such as {{"0110": 3}}: its first entry is {next(iter(document))[:30]!r}.'
        )
    source.format, source.in_order = "counts", False
    return read_counts(document, source)


def _has_outcomes(document: Mapping[str, Any]) -> bool:
    return any(key[:1].isdigit() or not key for key in document)


def _read_list(items: Sequence[Any], source: Source, depth: int) -> Iterator[Batch]:
    """Reads a list of shots, of outcomes with their counts, or of whole results."""
    first: Any = next(iter(items), [])
    if isinstance(first, str):
        source.format = "bitstrings"
        yield from read_outcomes(((item, 1) for item in items), source)
    elif _is_counted(first):
        source.format, source.in_order = "counts", False
        if not all(map(_is_counted, items)):
            raise InputError(
                f'{source.path} begins with pairs such as ["0110", 3], and then differs.'
            )
        yield from read_outcomes(items, source)
    elif _is_row(first) or (isinstance(first, dict) and source.keys[0] in first):
        source.format = "rows"
        yield from _read_rows(items, source)
    elif isinstance(first, int | float):
        raise InputError(
            f"{source.path} is a list of numbers, which does not say which bit is which. Write a "
            "list of bitstrings, or a row of 0 and 1 for each shot."
        )
    elif depth > _DEEPEST:
        raise InputError(f"{source.path} has lists nested more than {_DEEPEST} deep.")
    else:
        for item in items:
            yield from read_document(item, source, depth + 1)


def _is_counted(item: Any) -> bool:
    return isinstance(item, list) and list(map(type, item)) in ([str, int], [str, float])


def _is_row(item: Any) -> bool:
    return isinstance(item, list) and bool(item) and isinstance(item[0], int | float)


def _read_rows(rows: Sequence[Any], source: Source) -> Iterator[Batch]:
    """Reads shots that are each a list of bits, or an object with a bit under each key."""
    if not source.next_part():
        return
    if keyed := isinstance(rows[0], dict):
        source.match(list(rows[0]))
    order = source.keys if keyed else source.order
    for start in range(0, len(rows), BATCH):
        block = rows[start : start + BATCH]
        if keyed:
            block = [list(map(row.get, order)) if isinstance(row, dict) else None for row in block]
        for number, row in enumerate(block, start + 1):
            fits = isinstance(row, list) and len(row) == len(order)
            if not (fits and set(map(type, row)) <= {int, float, bool}):
                raise InputError(
                    f"{source.path}, shot {number} is not a row of {len(order)} bits. The file is "
                    "damaged, or is another circuit's."
                )
        yield batch_of_bits(np.array(block), order, source.path, start)
