"""Results as Qiskit and IBM save them. Classical bit n is the circuit's n-th measurement.

The files are parsed here, because `RuntimeDecoder` imports and builds whatever a file names.
"""

import base64
import io
import math
import zlib
from collections.abc import Iterator, Mapping
from itertools import repeat
from typing import Any

import numpy as np

from rm_hw.analysis.readers.arrays import npy_header, read_npy
from rm_hw.analysis.readers.bitstrings import BATCH, batch_of
from rm_hw.analysis.readers.counts import read_hexadecimal
from rm_hw.analysis.readers.source import Source
from rm_hw.analysis.shots import Batch
from rm_hw.base import storage
from rm_hw.base.errors import InputError

_MOST_UNPACKED = 2**30
_UNCOMPRESSED = ("v0.", "v1.")
"""The older versions of the server's format."""


def read_qiskit(document: Mapping[str, Any], source: Source) -> Iterator[Batch] | None:
    """The shots in a Sampler's result or part of one, the server's file, or `Result.to_dict()`.

    Returns None for any other document.
    """
    if "counts" not in document and document.keys() & {"__type__", "schema_version", "results"}:
        source.first_bit = "classical bit 0"
        return _well_formed(document, source)
    if {"id", "backend"} <= document.keys() and document.keys() & {"program", "status"}:
        # The file that comes with each result in IBM's download.
        source.skipped.append(f"the description of the job {document['id']!s:.40}")
        return iter(())
    return None


def _well_formed(document: Mapping[str, Any], source: Source) -> Iterator[Batch]:
    with storage.well_formed(source.path):
        yield from _read(document, source)


def _read(node: Mapping[str, Any], source: Source) -> Iterator[Batch]:
    kind, value = node.get("__type__"), node.get("__value__", node)
    if kind == "PrimitiveResult":
        for pub in value["pub_results"]:
            yield from _read(pub, source)
    elif kind in ("SamplerPubResult", "PubResult"):
        yield from _read(value["data"], source)
    elif kind in ("DataBin", "BitArray"):
        if source.next_part():
            bits = (
                _only_register(value["fields"], source)["__value__"] if kind == "DataBin" else value
            )
            _check_width(bits["num_bits"], source)
            yield from _bit_array(_inflated(bits["array"]["__value__"], source), source)
    elif kind == "ndarray" and isinstance(value, str):
        if source.next_part():
            yield from read_npy([_inflated(value, source)], source)
    elif "schema_version" in node:
        compressed = not node["schema_version"].startswith(_UNCOMPRESSED)
        for item in (item for item in node["data"] if source.next_part()):
            yield from _tensor(_only_register(item["results"], source), compressed, source)
    elif kind in (None, "Result"):
        for entry in (entry for entry in value["results"] if source.next_part()):
            yield from _entry(entry, source)
    else:
        raise InputError(f"{source.path} holds a {kind!s:.40}, and not a Sampler's shots.")


def _only_register(registers: Mapping[str, Any], source: Source) -> Any:
    if len(registers) != 1:
        raise InputError(
            f"{source.path} has the registers {', '.join(registers) or 'none'}, and this "
            "circuit has one. Run the circuit of rm_hw.to_qiskit on a Sampler, with no twirling."
        )
    return next(iter(registers.values()))


def _check_width(bits: object, source: Source) -> None:
    if bits != len(source.order):
        raise InputError(
            f"{source.path} has {bits!r:.20} bits a shot, and this circuit measures "
            f"{len(source.order)}. The file is another circuit's."
        )


def _inflated(text: str, source: Source) -> bytes:
    stream, room = zlib.decompressobj(), _MOST_UNPACKED - source.unpacked
    try:
        raw = stream.decompress(base64.b64decode(text, validate=True), max(1, room))
    except zlib.error as error:
        raise ValueError(error) from None
    if not stream.eof:
        raise InputError(f"The shots in {source.path} are cut short, or unpack to more than 1 GiB.")
    source.unpacked += len(raw)
    return raw


def _bit_array(npy: bytes, source: Source) -> Iterator[Batch]:
    """The shots of a `BitArray`: a row of bytes for each, with bit 0 lowest in the last byte."""
    stream, size = io.BytesIO(npy), -(-len(source.order) // 8)
    shape, in_columns, dtype = npy_header(stream, source.path)
    if dtype != np.uint8 or shape[-1] != size:
        raise ValueError(f"its shots are not rows of {size} bytes")
    source.slices(shape[:-1])
    array = np.frombuffer(npy, dtype, offset=stream.tell())
    rows = array.reshape(shape, order="F" if in_columns else "C").reshape(-1, size)[:, ::-1]
    return (batch_of(rows[i : i + BATCH], source.order) for i in range(0, len(rows), BATCH))


def _tensor(tensor: Mapping[str, Any], compressed: bool, source: Source) -> Iterator[Batch]:
    """The shots of a tensor in the server's file, whose bits have no padding between shots."""
    *counts, width = tensor["shape"]
    if tensor["dtype"] != "bool":
        raise InputError(f"{source.path} holds {tensor['dtype']!s:.20} values, and not bits.")
    _check_width(width, source)
    source.slices(counts)
    shots, text = math.prod(counts), tensor["data"]
    raw = _inflated(text, source) if compressed else base64.b64decode(text, validate=True)
    if len(raw) != -(-shots * width // 8):
        raise ValueError(f"it has {len(raw):,} bytes for {shots:,} shots")
    for start in range(0, shots, BATCH):
        count = min(BATCH, shots - start)
        octets = np.frombuffer(raw, np.uint8)[start * width // 8 :]
        bits = np.unpackbits(octets, count=count * width, bitorder="little").reshape(count, width)
        yield batch_of(np.packbits(bits, axis=1, bitorder="little"), source.order)


def _entry(entry: Mapping[str, Any], source: Source) -> Iterator[Batch]:
    """The shots in an entry of a `Result` or of the older Sampler's reply, both hexadecimal."""
    data = entry["data"]
    if entry.get("success") is False:
        raise InputError(f"{source.path} is of a run that failed: {entry.get('status')!s:.200}")
    if "counts" not in data and "memory" not in data:
        data = _only_register(data, source)
    header = entry.get("header") or {}
    _check_width(data.get("num_bits", header.get("memory_slots", len(source.order))), source)
    listed = data.get("samples") or data.get("memory")
    source.in_order &= bool(listed)
    yield from read_hexadecimal(
        zip(listed, repeat(1)) if listed else data["counts"].items(), source
    )
