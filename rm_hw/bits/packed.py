"""Shots packed 64 to a word, so that one numpy operation handles a bit of many shots."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.uint64]


def word_count(shots: int) -> int:
    return -(-shots // 64)


def pack(bits: NDArray[Any]) -> Words:
    """Packs the last axis, padding with zeros. Any value other than 0 counts as 1."""
    octets = np.packbits(bits, axis=-1, bitorder="little")
    if spare := -octets.shape[-1] % 8:
        octets = np.pad(octets, [(0, 0)] * (octets.ndim - 1) + [(0, spare)])
    return np.ascontiguousarray(octets).view(np.uint64)


def unpack(words: Words, shots: int) -> NDArray[np.bool_]:
    octets = np.ascontiguousarray(words).view(np.uint8)
    return np.unpackbits(octets, axis=-1, count=shots, bitorder="little").view(np.bool_)


def numbers(rows: Words, shots: int) -> NDArray[np.unsignedinteger]:
    """For each shot, the integer whose bit i is in row i. There may be at most 64 rows."""
    total = np.zeros(shots, np.min_scalar_type(2 ** len(rows) - 1))
    for start in range(0, len(rows), 8):
        # Each shot has a byte, and one 64-bit operation handles the bytes of eight shots.
        octets = np.zeros(8 * rows.shape[1], np.uint64)
        for row in rows[start : start + 8][::-1]:
            octets += octets
            octets |= unpack(row, 64 * len(row)).view(np.uint64)
        total |= octets.view(np.uint8)[:shots].astype(total.dtype) << total.dtype.type(start)
    return total


def rows_of(values: NDArray[np.unsignedinteger], bits: int) -> Words:
    """Packed rows in which row i holds bit i of each shot's value. This undoes `numbers`."""
    return pack(values & (1 << np.arange(bits)).astype(values.dtype)[:, None])


def count(words: Words, shots: int) -> NDArray[np.int64]:
    """The number of shots whose bit is 1, counted along the last axis."""
    whole, spare = divmod(shots, 64)
    total = np.bitwise_count(words[..., :whole]).sum(axis=-1, dtype=np.int64)
    if spare:
        total += np.bitwise_count(words[..., whole] & np.uint64(2**spare - 1))
    return total


def by_shot(rows: Words, shots: int) -> NDArray[np.uint8]:
    """The transpose of the rows: for each shot, bytes in which bit i comes from row i."""
    bits = unpack(rows.reshape(-1, word_count(shots)), shots)
    return np.ascontiguousarray(np.packbits(bits, axis=0, bitorder="little").T)


def columns(rows: Words, shots: int) -> list[int]:
    """For each shot, the integer whose bit i is in row i.

    Unlike `numbers`, this takes any number of rows, but it is slow for many shots.
    """
    return [int.from_bytes(octets.tobytes(), "little") for octets in by_shot(rows, shots)]
