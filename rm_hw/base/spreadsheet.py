"""Lines and tables of text, as people and spreadsheets save them."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

from rm_hw.base import storage
from rm_hw.base.errors import InputError
from rm_hw.base.storage import PathLike

MAX_LINE = 2**20
MAX_TITLE_LINES = 50
_SEPARATORS = ",;\t"


class Row(NamedTuple):
    line: int
    cells: list[str]


def whole_lines(pieces: Iterable[bytes], path: PathLike, must_end: bool = False) -> Iterator[str]:
    """Yields the decoded text in pieces of whole lines, each line with its line feed.

    Bytes of a legacy code page become U+FFFD. They are harmless in a title or a note, and match
    no name and no number.

    Args:
        must_end: whether to refuse a last line that has no line feed. In some formats nothing else
            shows that the file was cut short.
    """
    rest = ""
    for text in storage.decoded(pieces, path, errors="replace"):
        whole, feed, rest = (rest + text).rpartition("\n")
        if len(rest) > MAX_LINE:
            raise InputError(f"{path} has a line longer than the limit of {MAX_LINE:,} characters.")
        if feed:
            yield whole + feed
    if must_end and rest.strip():
        raise InputError(
            f"{path} is cut short: its last line has no line end. Copy it again, or end that line "
            "if you know it to be whole."
        )
    if rest.strip():
        yield rest + "\n"


def plain(name: str) -> str:
    """A column's name without letter case, spaces or punctuation."""
    return re.sub(r"[^\w%\ufffd]|_", "", unicodedata.normalize("NFKC", name).casefold())


def rows(
    pieces: Iterable[bytes], path: PathLike, known: Callable[[str], bool], wanted: str
) -> Iterator[Row]:
    """Yields a table's header and then its rows, without empty rows, # remarks or Markdown fences.

    The header is the first line with two `known` names, and its separator is the table's.

    Args:
        wanted: a description of the header, for the message if none is found.
    """
    lines = (line + "\n" for text in whole_lines(pieces, path) for line in text[:-1].split("\n"))
    try:
        for above, line in enumerate(islice(lines, MAX_TITLE_LINES + 1)):
            for separator in _SEPARATORS:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
                if sum(map(known, cells)) >= 2:
                    yield Row(above + 1, cells)
                    yield from _body(lines, separator, above + 1)
                    return
    except csv.Error as error:
        raise InputError(f"{path} is cut short or has a stray quotation mark: {error}.") from None
    raise InputError(
        f"{path} has no header row. It needs {wanted}, with commas, semicolons or tabs between."
    )


def _body(lines: Iterator[str], separator: str, above: int) -> Iterator[Row]:
    """Yields the rows below the header.

    An unclosed quotation mark would swallow all later rows. An extra last row is added to reveal
    that, since it is then swallowed too.
    """
    end = "\ud800"  # no decoded text holds a lone surrogate
    reader = csv.reader(chain(lines, [end]), delimiter=separator, skipinitialspace=True)
    start = above + 1
    for cells in reader:
        if cells == [end]:
            continue
        if cells and cells[-1].endswith(end):
            raise csv.Error(f"the one in line {start} is never closed")
        remark = cells and cells[0].startswith(("#", "```"))
        if "".join(cells[1:] if remark else cells).strip():
            yield Row(start, cells)
        start = above + reader.line_num + 1


def named_width(header: Row) -> int:
    """The number of columns up to the last that has a name."""
    return max(i for i, name in enumerate(header.cells, 1) if name.strip())


def check_width(row: Row, width: int, path: PathLike) -> None:
    """Refuses a row of another width than the header, since it has lost or shifted cells."""
    if len(row.cells) < width:
        raise InputError(
            f"{path}, line {row.line} is cut short: it has {len(row.cells)} of {width} cells. "
            "Complete or delete the line."
        )
    if "".join(row.cells[width:]).strip():
        raise InputError(
            f"{path}, line {row.line} has more cells than the header's {width}. Name every column, "
            "and separate cells with semicolons if numbers have decimal commas."
        )
