"""NumPy's .npy, with a row for each shot.

NumPy parses the header, and the values are taken as plain bytes, so nothing is ever unpickled.
"""

import io
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from tokenize import TokenError
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rm_hw.analysis.readers.bitstrings import batch_of
from rm_hw.analysis.readers.source import Source
from rm_hw.analysis.shots import Batch
from rm_hw.base import storage
from rm_hw.base.errors import InputError

_BLOCK_BYTES = 2**23
_PACKINGS: dict[str, Callable[[NDArray[Any]], NDArray[Any]]] = {
    "BitArray": lambda octets: np.unpackbits(octets, axis=1)[:, ::-1],
    "packbits": lambda octets: np.unpackbits(octets, axis=1),
    "packbits, little": lambda octets: np.unpackbits(octets, axis=1, bitorder="little"),
}


class _Table(NamedTuple):
    shots: int
    bits: int
    dtype: np.dtype[Any]

    @property
    def row_bytes(self) -> int:
        return self.bits * self.dtype.itemsize


def read_npy(pieces: Iterable[bytes], source: Source) -> Iterator[Batch]:
    rest = iter(pieces)
    start = io.BytesIO(next(rest))
    table, in_columns = _header(start, source)
    values = _exactly(chain([start.read()], rest), table.shots * table.row_bytes, source.path)
    blocks = _from_columns(values, table) if in_columns else _from_rows(values, table)
    if table.bits != len(source.order):
        blocks = _unpacked(blocks, source)
    done = 0
    for rows in blocks:
        yield batch_of_bits(rows, source.order, source.path, done)
        done += len(rows)


def batch_of_bits(rows: NDArray[Any], order: Sequence[str], path: str, done: int) -> Batch:
    """Packs rows of 0 and 1 into a batch. `done` counts the file's earlier shots, for messages."""
    ones = rows == 1
    if np.count_nonzero(ones) != np.count_nonzero(rows):
        shot, bit = np.argwhere(~ones & (rows != 0))[0]
        raise InputError(
            f"{path}, shot {done + shot + 1} has the value {rows[shot, bit]} as bit "
            f"{bit + 1} ({order[bit]}); only 0 and 1 can be decoded."
        )
    return batch_of(np.packbits(ones, axis=1, bitorder="little"), order)


def _unpacked(blocks: Iterable[NDArray[Any]], source: Source) -> Iterator[NDArray[Any]]:
    """Rows of bits from rows of bytes. The place of the zero padding shows how they were packed."""
    width, ways = len(source.order), list(_PACKINGS)
    for octets in blocks:
        bits = {way: _PACKINGS[way](octets) for way in ways}
        if len(ways := [way for way in ways if not bits[way][:, width:].any()]) != 1:
            raise InputError(
                f"{source.path} may have {width} bits packed into each row of bytes, but does not "
                "show how. Save a row of 0 and 1 for each shot: for a BitArray, its "
                "to_bool_array(order='little'), and otherwise numpy.unpackbits in the bitorder "
                "that packed it."
            )
        source.format = ways[0]
        yield bits[ways[0]][:, :width]


def npy_header(start: io.BytesIO, path: str) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """The shape, whether the values are in Fortran order, and their type."""
    npy = np.lib.format
    try:
        oldest = npy.read_magic(start) == (1, 0)
        return (npy.read_array_header_1_0 if oldest else npy.read_array_header_2_0)(start)
    except (ValueError, TypeError, SyntaxError, TokenError):
        raise InputError(f"{path} is cut short, or is not a .npy file from numpy.save.") from None


def _header(start: io.BytesIO, source: Source) -> tuple[_Table, bool]:
    path, bits = source.path, len(source.order)
    shape, in_columns, dtype = npy_header(start, path)
    if dtype.kind not in "biuf":
        held = "Python objects, which are never unpickled" if dtype.hasobject else f"{dtype} values"
        raise InputError(f"{path} holds {held}. Save an array of 0 and 1, a row for each shot.")
    *shots, width = *shape[:1], *([size for size in shape[1:] if size != 1] or [1])
    if (
        shots
        and min(shots) >= 0
        and (width == bits or (width == -(-bits // 8) and dtype == np.uint8))
    ):
        if not in_columns:
            source.slices(shots)
        return _Table(math.prod(shots), width, dtype), in_columns
    mend = "It may be another circuit's."
    if len(shape) == 2 and shape[0] == bits:
        mend = "If it has a column for each shot, save its transpose."
    raise InputError(
        f"{path} has shape {shape}, and needs a row of {bits} measurements for each shot. {mend}"
    )


def _exactly(pieces: Iterable[bytes], promised: int, path: str) -> Iterator[bytes]:
    """Passes the pieces on, and raises unless they come to the promised number of bytes."""
    size = 0
    for piece in pieces:
        if (size := size + len(piece)) > promised:
            raise InputError(f"{path} goes on after its array. Save one array in each file.")
        yield piece
    if size < promised:
        raise InputError(
            f"{path} is cut short: it has {size:,} of its array's {promised:,} bytes. "
            "Copy it again."
        )


def _from_rows(pieces: Iterable[bytes], table: _Table) -> Iterator[NDArray[Any]]:
    rest = b""
    for piece in pieces:
        data = rest + piece
        shots = len(data) // table.row_bytes
        rest = data[shots * table.row_bytes :]
        if shots:
            yield np.frombuffer(data, table.dtype, shots * table.bits).reshape(shots, table.bits)


def _from_columns(pieces: Iterable[bytes], table: _Table) -> Iterator[NDArray[Any]]:
    """Blocks of rows from an array in Fortran order.

    That order spreads a shot over the whole file, and a pipe or gzip cannot seek, so the values
    are first copied to a scratch file.
    """
    step = max(1, _BLOCK_BYTES // table.row_bytes)
    with storage.scratch_file() as scratch, scratch.open("w+b") as copy:
        copy.writelines(pieces)
        for first in range(0, table.shots, step):
            columns = np.empty((table.bits, min(step, table.shots - first)), table.dtype)
            for bit, column in enumerate(columns):
                copy.seek((bit * table.shots + first) * table.dtype.itemsize)
                copy.readinto(column.view(np.uint8).data)
            yield columns.T
