"""Stim's r8, ptb64, hits and dets.

Stim's reader takes a whole file by its path. So the data are cut between shots, and Stim reads
one block at a time from a scratch file.
"""

import re
from collections.abc import Callable, Iterable, Iterator

import numpy as np
import stim
from numpy.typing import NDArray

from rm_hw.analysis.readers.bitstrings import BATCH, Octets, batch_of
from rm_hw.analysis.readers.source import Source
from rm_hw.analysis.shots import Batch
from rm_hw.base import spreadsheet, storage
from rm_hw.base.errors import InputError

_Offsets = NDArray[np.intp]


def _r8_totals(data: Octets) -> NDArray[np.int64]:
    """The number of bits that r8 data have spelled out after each byte.

    A byte stands for so many 0s and then a 1, which 255 omits. An extra 1 closes each shot.
    """
    return np.cumsum(data + (data < 255), dtype=np.int64)


def _r8_ends(data: Octets, bits: int) -> _Offsets:
    return np.flatnonzero(np.diff(_r8_totals(data) // (bits + 1), prepend=0)) + 1


def is_r8(start: bytes, bits: int) -> bool:
    """Whether runs of varied lengths add up to shot after shot, as other data do not by chance."""
    data = np.frombuffer(start[: 2**14], np.uint8)
    totals = _r8_totals(data)[_r8_ends(data, bits) - 1]
    exact = np.array_equal(totals, (bits + 1) * np.arange(1, len(totals) + 1))
    return exact and len(totals) >= 32 and len(np.unique(data)) >= 8


def _ptb64_ends(data: Octets, bits: int) -> _Offsets:
    return np.arange(8 * bits, len(data) + 1, 8 * bits)


def _line_ends(data: Octets, bits: int) -> _Offsets:
    return np.flatnonzero(data == ord("\n")) + 1


ENDS: dict[str, Callable[[Octets, int], _Offsets]] = {
    "r8": _r8_ends,
    "ptb64": _ptb64_ends,
    "hits": _line_ends,
    "dets": _line_ends,
}
"""For each format, the offsets at which it may be cut, given the number of bits in a shot."""


def read_stim(pieces: Iterable[bytes], source: Source) -> Iterator[Batch]:
    kind, order, done = source.format, source.order, 0
    if ENDS[kind] is _line_ends:
        pieces = _tidied(pieces, source)
    with storage.scratch_file() as scratch:
        for block in _blocks(pieces, source):
            if kind == "dets" and re.search(rb" [DL]\d", block):
                raise InputError(
                    f"{source.path} holds detection events (D and L), and decoding needs the "
                    "measurements (M). Write it with `stim sample`, not `stim detect`."
                )
            scratch.unlink(missing_ok=True)  # ext4 would put an overwritten file on the disk
            scratch.write_bytes(block)
            try:
                octets = stim.read_shot_data_file(
                    path=str(scratch), format=kind, num_measurements=len(order), bit_packed=True
                )
            except (ValueError, RuntimeError) as error:
                where = f" after shot {done:,}" if done else ""
                raise InputError(
                    f"{source.path} is not Stim's {kind} for this circuit's {len(order)} "
                    f"measurements{where}. Check its format and its folder. Stim says: "
                    + " ".join(str(error).split())
                ) from None
            if kind == "hits":
                _check_distinct(block, octets, source, done)
            if len(octets):
                yield batch_of(octets, order)
            done += len(octets)


def _tidied(pieces: Iterable[bytes], source: Source) -> Iterator[bytes]:
    """Lines without the spaces that an editor may add, and Stim refuses."""
    for text in spreadsheet.whole_lines(pieces, source.path, must_end=True):
        if text[0] == " " or any(gap in text for gap in ("\t", "  ", " \n", "\n ", ", ")):
            lines = text.split("\n")
            if source.format == "hits" and any(map(str.isspace, lines)):
                raise InputError(
                    f"{source.path} has a line of spaces alone. Delete it, or empty it if it is "
                    "a shot in which every bit is 0."
                )
            text = "\n".join(" ".join(line.split()) for line in lines).replace(", ", ",")
        yield text.encode()


def _blocks(pieces: Iterable[bytes], source: Source) -> Iterator[bytes]:
    bits, rest = len(source.order), b""
    stride = BATCH // 64 if source.format == "ptb64" else BATCH
    for piece in pieces:
        data, start = rest + piece, 0
        ends = ENDS[source.format](np.frombuffer(data, np.uint8), bits)
        for stop in [*ends[stride - 1 : -1 : stride], *ends[-1:]]:
            yield data[start:stop]
            start = stop
        rest = data[start:]
    if rest:
        unit = "group of 64 shots" if source.format == "ptb64" else "shot"
        raise InputError(
            f"{source.path} is cut short, or is another circuit's: its last {unit} does not have "
            f"all {bits} measurements in Stim's {source.format}."
        )


def _check_distinct(block: bytes, octets: Octets, source: Source, lines_before: int) -> None:
    """Refuses hits that repeat a position.

    Stim lets a repeated position cancel, so it would take a table of 0 and 1 for hits.
    """
    ones = np.bitwise_count(octets).sum(axis=1)
    if ones.sum() == block.count(b",") + np.count_nonzero(ones):
        return
    listed = [line.count(b",") + bool(line) for line in block.split(b"\n")[:-1]]
    number = lines_before + np.flatnonzero(ones != listed)[0] + 1
    raise InputError(
        f"{source.path}, line {number} gives a position "
        "twice, so it is not Stim's hits, which lists the positions of a shot's 1s. A table of "
        "0 and 1 is read as csv, under a header of measurement keys."
    )
