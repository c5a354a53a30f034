"""Shots as Quantinuum's tools give them: pytket's results, Helios's, and strings by register.

The n-th measurement is bit n % 32 of the register m{n // 32}. Other registers are ignored.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import cirq
import numpy as np
from numpy.typing import NDArray

from rm_hw.analysis.readers.arrays import batch_of_bits
from rm_hw.analysis.readers.bitstrings import BATCH
from rm_hw.analysis.readers.source import Source
from rm_hw.analysis.shots import Batch
from rm_hw.base import storage
from rm_hw.base.arguments import whole_number
from rm_hw.base.errors import InputError
from rm_hw.vendors.quantinuum.gates import REGISTER_BITS, register_sizes

_MOST_COUNTED = 10**9

Bits = NDArray[np.uint8]
RegisterBit = tuple[str, int]
"""A register's name, and the number of a bit in it."""


def _in_order(rows: Bits, places: Sequence[RegisterBit], width: int, what: str) -> Bits:
    """The columns that hold the circuit's measurements, in order. Any padding must be zeros."""
    column = {place: i for i, place in enumerate(places)}
    wanted = [(f"m{n // REGISTER_BITS}", n % REGISTER_BITS) for n in range(width)]
    others = [i for p, i in column.items() if re.fullmatch(r"m\d+", p[0]) and p not in wanted]
    if not column.keys() >= set(wanted) or rows[:, others].any():
        raise InputError(
            f"{what} does not have just the {width} bits of this circuit, in the registers m0 to "
            f"m{wanted[-1][0][1:]}. It must come from this experiment's export."
        )
    return rows[:, [column[place] for place in wanted]]


def _unpacked(outcomes: Mapping[str, Any], width: int) -> Bits:
    rows, size = outcomes["array"], -(-width // 8)
    if outcomes["width"] != width or any(len(row) != size for row in rows):
        raise ValueError(f"its shots are not rows of {width} bits")
    if not all(type(octet) is int and 0 <= octet < 256 for row in rows for octet in row):
        raise ValueError("its shots are not rows of bytes")
    return np.unpackbits(np.array(rows, np.uint8).reshape(-1, size), axis=1)[:, :width]


def _of_pytket(document: Mapping[str, Any], width: int, what: str) -> Iterator[Bits]:
    """The bits in a `BackendResult.to_dict()`, which has shots or counts."""
    places = [(str(name), int(index)) for name, (index,) in document["bits"]]
    if document.get("ppcirc"):
        raise InputError(f"{what} was run with postprocess, which changes the circuit's end.")
    if "shots" in document:
        rows = _in_order(_unpacked(document["shots"], len(places)), places, width, what)
        yield from (rows[start : start + BATCH] for start in range(0, len(rows), BATCH))
        return
    counts = [whole_number("A count", c["count"], 0, _MOST_COUNTED) for c in document["counts"]]
    rows = np.zeros((len(counts), len(places)), np.uint8)
    for row, entry in zip(rows, document["counts"]):
        (row[:],) = _unpacked(entry["outcome"], len(places))
    rows, ends = _in_order(rows, places, width, what), np.cumsum(counts)
    for start in range(0, sum(counts), BATCH):
        yield rows[ends.searchsorted(np.arange(start, min(start + BATCH, ends[-1])), "right")]


def _of_numbers(shots: Iterable[Mapping[str, Any]], width: int, what: str) -> Iterator[Bits]:
    """The bits of shots that each have a whole number for each register."""
    names = [f"m{number}" for number in range(len(register_sizes(width)))]
    names += sorted({n for s in shots for n in s if re.fullmatch(r"m\d+", n)} - set(names))
    table = [[shot.get(name) for name in names] for shot in shots]
    if not all(type(n) is int and 0 <= n < 2**REGISTER_BITS for row in table for n in row):
        raise InputError(
            f"{what} lacks a number for one of the registers {', '.join(names)} in some shot. "
            "It must come from this experiment's export."
        )
    octets = np.array(table, "<u4").reshape(-1, len(names)).view(np.uint8)
    places = [(name, bit) for name in names for bit in range(REGISTER_BITS)]
    yield _in_order(np.unpackbits(octets, axis=1, bitorder="little"), places, width, what)


def _of_strings(document: Mapping[str, Any], width: int, what: str) -> Iterator[Bits]:
    """The bits of registers that each have a string for each shot, with bit 0 on the right."""
    registers = {name: texts for name, texts in document.items() if re.fullmatch(r"m\d+", name)}
    if len(set(map(len, registers.values()))) > 1:
        raise ValueError("its registers do not all have the same number of shots")
    if not all(re.fullmatch("[01]+", text) for texts in registers.values() for text in texts):
        raise ValueError("its registers are not strings of 0 and 1")
    sizes = enumerate(register_sizes(width))
    if any(len(text) < size for number, size in sizes for text in registers.get(f"m{number}", ())):
        raise ValueError("its registers are too short for this circuit")
    shots = [
        {n: int(text, 2) for n, text in zip(registers, texts)} for texts in zip(*registers.values())
    ]
    return _of_numbers(shots, width, what)


def read_registers(document: Mapping[str, Any], source: Source) -> Iterator[Batch] | None:
    if "bits" in document and document.keys() & {"shots", "counts"}:
        source.in_order &= "shots" in document
        return _batches(_of_pytket, document, source)
    if isinstance(document.get("m0"), list):
        return _batches(_of_strings, document, source)
    return None


def _batches(
    read: Callable[[Any, int, str], Iterator[Bits]], document: Any, source: Source
) -> Iterator[Batch]:
    if source.next_part():
        source.match(source.keys)
        with storage.well_formed(source.path):
            for rows in read(document, len(source.keys), source.path):
                yield batch_of_bits(rows, source.keys, source.path, 0)


def as_cirq_result(results: Sequence[Any], keys: Sequence[str]) -> cirq.Result:
    """Joins results into one. Each is a `BackendResult`, or a `QsysResult` from Helios."""
    tables, what = [np.zeros((0, len(keys)), np.uint8)], "The result"
    for result in results:
        if type(result).__name__ == "QIRResult":
            raise InputError(
                "qnexus repeats shots when it joins the text of a long QIRResult. Download the "
                "result with version=ResultVersions.RAW."
            )
        if hasattr(result, "results"):
            shots = [
                {tag.rpartition(":")[2]: value for tag, value in shot.entries}
                for shot in result.results
            ]
            tables += _of_numbers(shots, len(keys), what)
        elif (document := result.to_dict()).keys() & {"shots", "counts"}:
            tables += _of_pytket(document, len(keys), what)
    bits = np.concatenate(tables).astype(bool)
    return cirq.ResultDict(measurements={key: bits[:, [i]] for i, key in enumerate(keys)})


def parts_of(result: Any) -> list[Callable[[Sequence[str]], cirq.Result]] | None:
    """For each result given, a function from keys to a `cirq.Result`. None for another vendor's."""
    listed = result if isinstance(result, list | tuple) and result else [result]
    kinds = ("BackendResult", "QsysResult", "QIRResult")
    if any(type(item).__name__ not in kinds for item in listed):
        return None
    return [partial(as_cirq_result, [item]) for item in listed]
