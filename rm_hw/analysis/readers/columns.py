"""A table of shots, with a column for each measurement key or one column of bitstrings."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from functools import lru_cache
from itertools import chain, islice

from rm_hw.analysis.readers.bitstrings import BATCH, check_total, repeated
from rm_hw.analysis.readers.counts import OutcomeParser
from rm_hw.analysis.readers.source import Source
from rm_hw.analysis.shots import Batch
from rm_hw.base import spreadsheet, storage
from rm_hw.base.errors import InputError
from rm_hw.base.spreadsheet import Row, plain

_BITSTRING = ("bitstring", "bitstrings", "bits", "outcome", "state", "result", "measurement")
_COUNT = ("count", "counts")
_PERHAPS_COUNT = (
    *("shots", "repetitions", "frequency", "freq", "occurrences", "multiplicity"),
    *("weight", "probability"),
)


@lru_cache(maxsize=256)
def _bit(cell: str) -> str:
    """The "0" or "1" that a cell stands for, or else "?"."""
    text = cell.strip().lower()
    if re.fullmatch(r"[01]([.,]0*)?(e[+-]?0+)?", text):
        return text[0]
    return {"false": "0", "true": "1"}.get(text, "?")


def _whole(cell: str) -> int | None:
    """The whole number in a cell, or None if there is any doubt.

    1.000 may be a thousand, and 1.2E+05 has lost its last digits, so neither counts.
    """
    if digits := re.fullmatch(r"(\d{1,18})(?:[.,]0{1,2})?", cell):
        return int(digits[1])
    if re.fullmatch(r"\d([.,]\d{1,20})?[eE]\+?0?\d", cell):
        number = Decimal(cell.replace(",", "."))
        if number % 1 == 0 and int(number.as_tuple().exponent) <= 0:
            return int(number)
    return None


def _names_keys(text: str, keys: Sequence[str]) -> bool:
    letters = plain(text)
    return any(plain(key) in letters for key in keys)


def is_table(text: str, keys: Sequence[str]) -> bool:
    """Whether a file's start holds measurement keys, or bitstrings with other cells beside them."""
    if _names_keys(text, keys) or re.search(r"^[01][01 ]{7,}[,;]", text, re.MULTILINE):
        return True
    lines = text.split("\n")[: spreadsheet.MAX_TITLE_LINES + 1]
    cells = (re.split("[,;\t]", line) for line in lines if not line.startswith("#"))
    return any(sum(map(_heads_bitstrings, names)) >= 2 for names in cells)


def _heads_bitstrings(name: str) -> bool:
    return plain(name) in (*_BITSTRING, *_COUNT, *_PERHAPS_COUNT, "shot", "index")


def read_csv(pieces: Iterable[bytes], source: Source) -> Iterator[Batch]:
    path, keys, rest = source.path, source.keys, iter(pieces)
    first = next(rest)
    keyed = _names_keys(next(storage.decoded([first[: 2**18]], path, errors="replace")), keys)
    spelled = {plain(key): key for key in keys}
    known = (lambda name: plain(name) in spelled) if keyed else _heads_bitstrings
    wanted = f"this circuit's measurement keys, such as {keys[0]}, or else 'bitstring' and 'count'"
    rows = spreadsheet.rows(chain([first], rest), path, known, wanted)
    header = next(rows)
    names = [
        name if name in keys else spelled.get(plain(name), name.strip()) for name in header.cells
    ]
    count_column, width = _count_column(names, path), spreadsheet.named_width(header)
    source.in_order = count_column is None
    others = ["" if i == count_column else name for i, name in enumerate(names)]
    bits_of = (_by_key if keyed else _by_position)(others, source)

    def shot(row: Row) -> tuple[str, int]:
        spreadsheet.check_width(row, width, path)
        bits = bits_of(row)
        if count_column is None:
            return bits, 1
        count = row.cells[count_column].strip()
        if (whole := _whole(count)) is None:
            raise InputError(
                f"{path}, line {row.line} has the count {count[:30]!r}. Write a whole number of "
                "shots, in digits alone."
            )
        return bits, whole

    total = 0
    while shots := [shot(row) for row in islice(rows, BATCH)]:
        strings, counts = zip(*shots)
        check_total(total := total + sum(counts), source)
        yield from repeated(strings, counts, keys if keyed else source.order)


def _by_key(names: list[str], source: Source) -> Callable[[Row], str]:
    source.match([name for name in names if name])
    columns = [names.index(key) for key in source.keys]

    def bits_of(row: Row) -> str:
        bits = "".join(map(_bit, map(row.cells.__getitem__, columns)))
        if (wrong := bits.find("?")) >= 0:
            cell = row.cells[columns[wrong]].strip()
            value = f"the value {cell[:30]!r}" if cell else "no value"
            raise InputError(
                f"{source.path}, line {row.line} has {value} for {source.keys[wrong]!r}; only 0 "
                "and 1 can be decoded. Mend the line, or delete it if it is not a shot."
            )
        return bits

    return bits_of


def _by_position(names: list[str], source: Source) -> Callable[[Row], str]:
    candidates = [i for i, name in enumerate(names) if plain(name) in _BITSTRING]
    candidates = [i for i in candidates if plain(names[i]) == "bitstring"] or candidates
    if len(candidates) != 1:
        raise InputError(
            f"{source.path} has none of this circuit's measurement keys, so it needs exactly one "
            "column named 'bitstring'. Name the column of bits so."
        )
    column, parser, width = candidates[0], OutcomeParser(source, source.order), len(source.order)
    source.ignored += [name for i, name in enumerate(names) if name and i != column]

    def bits_of(row: Row) -> str:
        where = f"{source.path}, line {row.line}"
        cell = row.cells[column].strip().lstrip("=").strip("'\"")  # how sheets mark text
        if len(cell) < width and re.fullmatch(r"0|1[01]*|\d([.,]\d+)?[eE]\+\d+", cell):
            raise InputError(
                f"{where} has {cell[:30]!r}, not {width} bits. The file is cut short or another "
                "circuit's, or a spreadsheet took the bits for a number and lost some. Write it "
                "again from the shots, with the column as text."
            )
        return parser.bits(cell, where)

    return bits_of


def _count_column(names: list[str], path: str) -> int | None:
    """The column that says how often each row occurred, if there is one.

    Ignoring such a column would weigh every row alike, so a doubtful one is refused.
    """
    candidates = [i for i, name in enumerate(names) if plain(name) in _COUNT + _PERHAPS_COUNT]
    sure = [i for i in candidates if plain(names[i]) in _COUNT]
    if candidates and len(sure) != 1:
        raise InputError(
            f"The column {names[candidates[-1]]!r} of {path} may say how often each row occurred. "
            "Name the one column that does 'count', and give others a name such as 'note'."
        )
    return sure[0] if sure else None
