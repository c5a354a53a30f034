"""NumPy's .npy, with a row for each shot.

NumPy parses the header, and the values are taken as plain bytes, so nothing is ever unpickled.
"""

import io
from collections.abc import Iterable, Iterator
from itertools import chain
from tokenize import TokenError
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rm_hw.analysis.shots import Batch
from rm_hw.base import storage
from rm_hw.base.errors import InputError
from rm_hw.readers.bitstrings import batch_of
from rm_hw.readers.source import Source

_BLOCK_BYTES = 2**23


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
    done = 0
    for rows in (_from_columns if in_columns else _from_rows)(values, table):
        ones = rows == 1
        if np.count_nonzero(ones) != np.count_nonzero(rows):
            shot, bit = np.argwhere(~ones & (rows != 0))[0]
            raise InputError(
                f"{source.path}, shot {done + shot + 1} has the value {rows[shot, bit]} as bit "
                f"{bit + 1} ({source.order[bit]}); only 0 and 1 can be decoded."
            )
        yield batch_of(np.packbits(ones, axis=1, bitorder="little"), source.order)
        done += len(rows)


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
    if [size for size in shape[1:] if size != 1] == [bits] and shape[0] >= 0:
        return _Table(shape[0], bits, dtype), in_columns
    mend = "It may be another circuit's."
    if shape[1:] == (-(-bits // 8),) and dtype == np.uint8:
        mend = "If its bits are packed, undo that with numpy.unpackbits, in the same bitorder."
    elif len(shape) == 2 and shape[0] == bits:
        mend = "If it has a column for each shot, save its transpose."
    raise InputError(
        f"{path} has shape {shape}, and needs a row of {bits} measurements for each shot. {mend}"
    )


def _exactly(pieces: Iterable[bytes], promised: int, path: str) -> Iterator[bytes]:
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
    """Fortran order spreads a shot over the whole file, and a pipe or gzip cannot jump about."""
    step = max(1, _BLOCK_BYTES // table.row_bytes)
    with storage.scratch_file() as scratch, scratch.open("w+b") as copy:
        copy.writelines(pieces)
        for first in range(0, table.shots, step):
            columns = np.empty((table.bits, min(step, table.shots - first)), table.dtype)
            for bit, column in enumerate(columns):
                copy.seek((bit * table.shots + first) * table.dtype.itemsize)
                copy.readinto(column.view(np.uint8).data)
            yield columns.T
