"""A table with a column for each measurement key and a row for each shot."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import islice

from rm_hw.analysis.shots import Batch
from rm_hw.base import spreadsheet
from rm_hw.base.errors import InputError
from rm_hw.base.spreadsheet import plain
from rm_hw.readers.bitstrings import BATCH, check_total, repeated
from rm_hw.readers.source import Source

_COUNT = ("count", "counts")
_PERHAPS_COUNT = (
    *("shots", "repetitions", "frequency", "freq", "occurrences", "multiplicity"),
    *("weight", "probability"),
)


@lru_cache(maxsize=256)
def _bit(cell: str) -> str:
    text = cell.strip().lower()
    if re.fullmatch(r"[01]([.,]0*)?(e[+-]?0+)?", text):
        return text[0]
    return {"false": "0", "true": "1"}.get(text, "?")


def read_csv(pieces: Iterable[bytes], source: Source) -> Iterator[Batch]:
    path, keys = source.path, source.keys
    spelled = {plain(key): key for key in keys}
    wanted = f"this circuit's measurement keys, such as {keys[0]}"
    rows = spreadsheet.rows(pieces, path, lambda name: plain(name) in spelled, wanted)
    header = next(rows)
    names = [
        name if name in keys else spelled.get(plain(name), name.strip()) for name in header.cells
    ]
    counted = _count_column(names, path)
    source.match([name for i, name in enumerate(names) if name and i != counted])
    columns, width = [names.index(key) for key in keys], spreadsheet.named_width(header)

    def shot(row: spreadsheet.Row) -> tuple[str, int]:
        spreadsheet.check_width(row, width, path)
        bits = "".join(map(_bit, map(row.cells.__getitem__, columns)))
        if (wrong := bits.find("?")) >= 0:
            cell = row.cells[columns[wrong]].strip()
            value = f"the value {cell[:30]!r}" if cell else "no value"
            raise InputError(
                f"{path}, line {row.line} has {value} for {keys[wrong]!r}; only 0 and 1 can be "
                "decoded. Mend the line, or delete it if it is not a shot."
            )
        if counted is None:
            return bits, 1
        count = row.cells[counted].strip()
        if not (whole := re.fullmatch(r"(\d{1,18})(?:[.,]0{1,2})?", count)):
            raise InputError(
                f"{path}, line {row.line} has the count {count[:30]!r}. Write a whole number of "
                "shots, in digits alone."
            )
        return bits, int(whole[1])

    total = 0
    while shots := [shot(row) for row in islice(rows, BATCH)]:
        strings, counts = zip(*shots)
        check_total(total := total + sum(counts), source)
        yield from repeated(strings, counts, keys)


def _count_column(names: list[str], path: str) -> int | None:
    """Ignoring a column of counts would weigh every row alike, so a doubtful one is refused."""
    found = [i for i, name in enumerate(names) if plain(name) in _COUNT + _PERHAPS_COUNT]
    sure = [i for i in found if plain(names[i]) in _COUNT]
    if found and len(sure) != 1:
        raise InputError(
            f"The column {names[found[-1]]!r} of {path} may say how often each row occurred. "
            "Name the one column that does 'count', and give others a name such as 'note'."
        )
    return sure[0] if sure else None
