"""Bitstrings with the number of shots that gave each, in JSON or in a table's cells."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from rm_hw.analysis.readers.bitstrings import BATCH, check_total, checked, repeated
from rm_hw.analysis.readers.source import Source
from rm_hw.analysis.shots import Batch
from rm_hw.base import storage
from rm_hw.base.errors import InputError

_AT_ONCE = 2**21
"""The number of characters of JSON that are parsed at once."""


class OutcomeParser:
    """Turns one file's outcomes into strings of 0 and 1, with the first bit on the left.

    A hexadecimal number has its first bit lowest, and so on the right. One file may therefore not
    hold both spellings.
    """

    def __init__(
        self, source: Source, order: Sequence[str], hexadecimal: bool | None = None
    ) -> None:
        self._source, self._order = source, order
        self._hexadecimal = hexadecimal

    def bits(self, text: str, where: str) -> str:
        text, width = text.strip(), len(self._order)
        hexadecimal = text[:2] in ("0x", "0X")
        if self._hexadecimal is None:
            self._hexadecimal = hexadecimal
            if hexadecimal:
                self._source.format = "hex"
        if not self._hexadecimal and not hexadecimal:
            if text.isdigit() and len(text) <= len(str(2**width)) < width:
                raise InputError(
                    f"{where} is {text!r}, and not {width} bits. If the outcomes are decimal "
                    "numbers, they do not say which bit is first. Write each as hex(n) if bit 0 "
                    f"is lowest, or as format(n, '0{width}b') if it is from Cirq's histogram."
                )
            return checked(text, self._order, where)
        if not self._hexadecimal or not re.fullmatch("0x[0-9a-f]+", text.lower()):
            raise InputError(
                f"{where} is {text[:30]!r}. Write every outcome as one hexadecimal number, such "
                "as 0x5, or every outcome as a string of 0 and 1."
            )
        if (number := int(text, 16)) >> width:
            raise InputError(
                f"{where} has {number.bit_length()} bits, and this circuit measures {width}. "
                "The file is another circuit's."
            )
        return f"{number:0{width}b}"[::-1]


def read_counts(document: Mapping[str, Any], source: Source) -> Iterator[Batch]:
    """The shots of `{"0110": 3}`, or of that under "counts", beside which "keys" may name each bit.

    The counts may stand under the name of their register.
    """
    counts = document.get("counts", document)
    names = document.get("keys") if counts is not document else None
    if isinstance(counts, dict) and counts and all(isinstance(c, dict) for c in counts.values()):
        if len(counts) > 1:
            raise InputError(
                f"{source.path} has separate counts for {', '.join(counts):.80}. Those of several "
                "registers cannot be joined into shots. Those of several circuits need a file each."
            )
        (counts,) = counts.values()
    if not source.next_part():
        return iter(())
    if not isinstance(counts, dict):
        raise InputError(f'In {source.path}, "counts" must map each bitstring to a number.')
    if names is not None:
        if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
            raise InputError(f'In {source.path}, "keys" must list a measurement key for each bit.')
        source.match(names)
    return _batches([counts.items()], source.order if names is None else names, source)


def is_bare(start: str) -> bool:
    """Whether a JSON file opens with an outcome, so that it holds counts and nothing else."""
    return re.match(r'\s*\{\s*"(0[xX][0-9a-fA-F]+|[01][01 ]*)"\s*:\s*\d', start) is not None


def read_bare_counts(texts: Iterable[str], source: Source) -> Iterator[Batch]:
    """The shots of a JSON file that holds only counts.

    It is parsed in pieces, because noisy shots are nearly all distinct, and make as many entries.
    """
    source.in_order = False
    parts = (part.items() for part in _objects(texts, source.path))
    return _batches(parts if source.next_part() else (), source.order, source)


def read_hexadecimal(counts: Iterable[tuple[str, Any]], source: Source) -> Iterator[Batch]:
    """The shots of pairs of an outcome and its count, where outcomes must be hexadecimal."""
    return _batches(_in_pieces(counts), source.order, source, True)


def read_outcomes(counts: Iterable[Any], source: Source) -> Iterator[Batch]:
    """The shots of pairs of an outcome and its count, in either spelling of the outcomes."""
    return _batches(_in_pieces(counts if source.next_part() else ()), source.order, source)


def _in_pieces(counts: Iterable[tuple[str, Any]]) -> Iterator[list[tuple[str, Any]]]:
    rest = iter(counts)
    return iter(lambda: list(islice(rest, BATCH)), [])


def _objects(texts: Iterable[str], path: str) -> Iterator[Mapping[str, Any]]:
    """Cuts one flat JSON object into several, at commas, which are all between entries."""
    held, lines = "", 0

    def parsed(text: str) -> Any:
        try:
            return storage.parse_json(text, path)
        except InputError:  # again, so that the message counts lines from the top of the file
            return storage.parse_json("\n" * lines + text, path)

    for text in texts:
        held += text
        if len(held) > _AT_ONCE and (comma := held.rfind(",")) > 0:
            yield parsed(held[:comma] + "}")
            held, lines = "{" + held[comma + 1 :], lines + held.count("\n", 0, comma)
    yield parsed(held)


def _batches(
    parts: Iterable[Iterable[tuple[str, Any]]],
    order: Sequence[str],
    source: Source,
    hexadecimal: bool | None = None,
) -> Iterator[Batch]:
    parser, entries, total = OutcomeParser(source, order, hexadecimal), 0, 0
    for counts in parts:
        strings, times = [], []
        for number, (text, count) in enumerate(counts, entries + 1):
            where = f"{source.path}, entry {number}"
            strings.append(parser.bits(str(text), where))
            if type(count) not in (int, float) or count < 0 or count % 1 != 0:
                raise InputError(
                    f"{where} has the count {count!r:.30}. Counts are whole numbers of shots, "
                    "without quotation marks; probabilities cannot be decoded."
                )
            times.append(int(count))
        entries, total = entries + len(times), total + sum(times)
        check_total(total, source)
        yield from repeated(strings, times, order)
