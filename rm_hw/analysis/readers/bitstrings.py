"""Stim's b8 and 01, and the handling of bitstrings that the other formats share."""

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from rm_hw.analysis.readers.source import Source
from rm_hw.analysis.shots import Batch
from rm_hw.base import spreadsheet
from rm_hw.base.errors import InputError
from rm_hw.bits import packed

MAX_COUNTED_SHOTS = 10**9
BATCH = 2**16

Octets = NDArray[np.uint8]
"""A row for each shot, with bit i in byte i // 8 at weight 2 ** (i % 8), as in b8."""


def batch_of(octets: Octets, order: Sequence[str]) -> Batch:
    by_byte = np.ascontiguousarray(octets.T)
    records = {key: packed.pack(by_byte[i // 8] & (1 << i % 8)) for i, key in enumerate(order)}
    return records, len(octets)


def octets_of(strings: Sequence[str]) -> Octets:
    """Packs strings of 0 and 1, all of one length, into a row of bytes each."""
    digits = np.frombuffer("".join(strings).encode(), np.uint8).reshape(len(strings), -1)
    return np.packbits(digits & 1, axis=1, bitorder="little")


def repeated(
    strings: Sequence[str], counts: Sequence[int], order: Sequence[str]
) -> Iterator[Batch]:
    """Each string as often as its count says, without holding all the shots at once."""
    for first in range(0, len(strings), BATCH):
        octets = octets_of(strings[first : first + BATCH])
        ends = np.cumsum([0, *counts[first : first + BATCH]])
        for start in range(0, ends[-1], BATCH):
            times = np.diff(ends.clip(start, start + BATCH))
            yield batch_of(np.repeat(octets, times, axis=0), order)


def check_total(shots: int, source: Source) -> None:
    if shots > MAX_COUNTED_SHOTS:
        raise InputError(
            f"The counts in {source.path} add up to more than the limit of "
            f"{MAX_COUNTED_SHOTS:,} shots. Split the file."
        )


def read_b8(pieces: Iterable[bytes], source: Source) -> Iterator[Batch]:
    order = source.order
    width, spare = -(-len(order) // 8), -len(order) % 8
    rest, done = b"", 0
    for piece in pieces:
        data = rest + piece
        shots = len(data) // width
        rest = data[shots * width :]
        octets = np.frombuffer(data, np.uint8, shots * width).reshape(shots, width)
        if spare and (stray := octets[:, -1] >> (8 - spare)).any():
            raise InputError(
                f"{source.path}, shot {done + np.flatnonzero(stray)[0] + 1} has bits set past the "
                f"circuit's {len(order)} measurements. It is another circuit's, is not b8, or has "
                "bit-reversed bytes: b8 puts the first bit lowest (numpy's bitorder='little')."
            )
        if shots:
            yield batch_of(octets, order)
        done += shots
    if rest:
        raise InputError(
            f"{source.path} is cut short, or is another circuit's: shot {done + 1:,} has "
            f"{len(rest)} of the {width} bytes that {len(order)} measurements take."
        )


def read_01(pieces: Iterable[bytes], source: Source) -> Iterator[Batch]:
    order = source.order
    width, lines_before = len(order), 0
    for piece in spreadsheet.whole_lines(pieces, source.path):
        text = np.frombuffer(piece.encode(), np.uint8)
        if len(text) % (width + 1) == 0:
            lines = text.reshape(-1, width + 1)
            bits = lines[:, :-1] ^ np.uint8(ord("0"))
            if bits.max() <= 1 and (lines[:, -1] == ord("\n")).all():
                yield batch_of(np.packbits(bits, axis=1, bitorder="little"), order)
                lines_before += len(lines)
                continue
        strings = [
            checked(line, order, f"{source.path}, line {number}")
            for number, line in enumerate(piece.split("\n"), lines_before + 1)
            if line.strip() and not line.lstrip().startswith(("#", "```"))
        ]
        if strings:
            yield batch_of(octets_of(strings), order)
        lines_before += piece.count("\n")


def checked(text: str, order: Sequence[str], where: str) -> str:
    """One shot's bits, without any spaces that group them. Raises if the text is not a shot."""
    bits = "".join(text.split())
    if rest := bits.lstrip("01"):
        if re.search(r"[^\W\d]{2}", rest):
            raise InputError(
                f"{where} is {text.strip()[:30]!r}, not a string of 0 and 1. Delete it. "
                "In a 01 file, # starts a comment."
            )
        position = len(bits) - len(rest)
        key = f" ({order[position]})" if position < len(order) else ""
        raise InputError(
            f"{where} has the value {rest[0]!r} as bit {position + 1}{key}; "
            "only 0 and 1 can be decoded."
        )
    if len(bits) != len(order):
        cause = "cut short, or is " if len(bits) < len(order) else ""
        raise InputError(
            f"{where} has {len(bits)} bits, and this circuit measures {len(order)}. "
            f"The file is {cause}another circuit's."
        )
    return bits
