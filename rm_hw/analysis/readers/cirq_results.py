"""The JSON of Cirq's results.

`cirq.read_json` would unpack every bit to a byte or to eight, and would take the first bits of a
record that is too long. Here bits stay packed, and each length is checked.
"""

import io
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from rm_hw.analysis.readers.bitstrings import Octets
from rm_hw.analysis.readers.registry import CIRQ_RESULTS
from rm_hw.analysis.readers.source import Source
from rm_hw.analysis.shots import Batch
from rm_hw.base import storage
from rm_hw.base.errors import InputError
from rm_hw.bits import packed

_RESULT_TYPES = ("ResultDict", "Result", "TrialResult", *CIRQ_RESULTS)
_BATCH_BYTES = 2**15
_REVERSED = np.packbits(np.unpackbits(np.arange(256, dtype=np.uint8)), bitorder="little")

KeyBits = tuple[Octets, int]
"""One key's bits, packed with the first shot lowest, and the number of shots."""


def read_cirq(document: Any, source: Source) -> Iterator[Batch]:
    kind = document.get("cirq_type") if isinstance(document, dict) else type(document).__name__
    if kind not in _RESULT_TYPES:
        raise InputError(
            f"{source.path} holds a {kind}, not a cirq.Result. Write it with "
            "cirq.to_json(result, path)."
        )
    with storage.well_formed(source.path):
        records = document["measurements" if "measurements" in document else "records"]
        yield from batches_by_key(records, _cirq_column, source)


def _cirq_column(record: Mapping[str, Any], where: str) -> KeyBits:
    shots, *bit_shape = record["shape"]
    if type(shots) is not int or shots < 0 or bit_shape not in ([1], [1, 1]):
        raise InputError(f"{where} has shape {record['shape']}, not one bit for each shot.")
    try:
        raw = bytes.fromhex(record["packed_digits"])
        if record["binary"]:
            return _REVERSED[np.frombuffer(raw, np.uint8)], shots
        stream = io.BytesIO(raw)
        np.lib.format.read_magic(stream)
        dtype = np.lib.format.read_array_header_1_0(stream)[2]
        digits = np.frombuffer(raw, dtype, shots, stream.tell())
    except ValueError as error:
        raise InputError(f"{where} is cut short or damaged: {error}.") from None
    if len(wrong := np.flatnonzero((digits != 0) & (digits != 1))):
        raise InputError(
            f"{where} has the value {digits[wrong[0]]} in shot {wrong[0] + 1}; "
            "only 0 and 1 can be decoded."
        )
    return np.packbits(digits != 0, bitorder="little"), shots


def batches_by_key(
    records: Mapping[str, Any], column: Callable[[Any, str], KeyBits], source: Source
) -> Iterator[Batch]:
    """The batches of a result that is stored key by key. `column` reads one key's record."""
    if not source.next_part():
        return
    source.match(records.keys())
    columns: dict[str, Octets] = {}
    total = 0
    for key in source.keys:
        where = f"The key {key!r} in {source.path}"
        octets, shots = column(records[key], where)
        if len(octets) != -(-shots // 8):
            raise InputError(
                f"{where} is cut short or damaged: {len(octets):,} bytes for {shots:,} shots."
            )
        if columns and shots != total:
            raise InputError(
                f"{where} has {shots:,} shots, and {source.keys[0]!r} has {total:,}. "
                "Every key needs one bit for each shot."
            )
        columns[key], total = octets, shots
    for start in range(0, -(-total // 8), _BATCH_BYTES):
        shots = min(8 * _BATCH_BYTES, total - 8 * start)
        words = np.zeros((len(columns), packed.word_count(shots)), np.uint64)
        for row, octets in zip(words.view(np.uint8), columns.values()):
            piece = octets[start : start + _BATCH_BYTES]
            row[: len(piece)] = piece
        yield dict(zip(columns, words)), shots
