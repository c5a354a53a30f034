"""Reading sinter's CSV, also after a kill cut it short or a spreadsheet saved it again."""

import collections
import csv
import io
import json
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple

import sinter

from rm_hw.base import storage
from rm_hw.base.errors import InputError
from rm_hw.studies.sweeps.grid import FORMAT_VERSION

COLUMNS = [name.strip() for name in sinter.CSV_HEADER.split(",")]
_GROUPED = re.compile(r"\d{1,3}([,.' \xa0\u202f\u2019])\d{3}(\1\d{3})*")
_DECIMAL = re.compile(r"\d{1,30}([.,]\d{1,30})?(e[+-]?\d{1,2})?", re.IGNORECASE)


class Rows(NamedTuple):
    """The rows of a sweep file, and its `intact` text, which lacks only a torn last row."""

    stats: list[sinter.TaskStats]
    intact: str


def _number(column: str, text: str) -> Decimal:
    if not _DECIMAL.fullmatch(text):
        raise ValueError(f"{column} is {text!r}, which is not a number")
    return Decimal(text.replace(",", "."))


def _count(column: str, text: str) -> int:
    if grouped := _GROUPED.fullmatch(text):
        if re.fullmatch(r"[1-9]\d{0,2}\.000", text):
            raise ValueError(f"{column} is {text}, which could have decimals or be in thousands")
        return int(text.replace(grouped[1], ""))
    number = _number(column, text)
    if int(number.as_tuple().exponent) > 0:
        raise ValueError(f"{column} is {text}, which has lost its last digits")
    if number != int(number):
        raise ValueError(f"{column} is {text}, which is not a whole number")
    return int(number)


def _json(column: str, text: str) -> Any:
    try:
        return json.loads(text)
    except (json.JSONDecodeError, RecursionError):
        raise ValueError(f"{column} is not JSON") from None


def _stats(cells: Mapping[str, str]) -> sinter.TaskStats:
    shots, errors, discards = (_count(column, cells[column]) for column in COLUMNS[:3])
    if errors + discards > shots:
        raise ValueError("it has more errors and discards than shots")
    metadata = _json("json_metadata", cells["json_metadata"])
    counts = _json("custom_counts", cells["custom_counts"] or "{}")
    if not isinstance(counts, dict) or not all(type(n) is int for n in counts.values()):
        raise ValueError("custom_counts does not hold whole numbers by name")
    if isinstance(metadata, dict) and "format_version" in metadata:
        storage.check_version(metadata, FORMAT_VERSION, "it")
        if not counts or not re.fullmatch(r"[0-9a-f]{64}", cells["strong_id"].lower()):
            raise ValueError("its strong_id or custom_counts is damaged")
    return sinter.TaskStats(
        cells["strong_id"].lower(),
        cells["decoder"],
        metadata,
        shots,
        errors,
        discards,
        float(_number("seconds", cells["seconds"])),
        collections.Counter(counts),
    )


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in row]


def _header(line: str) -> tuple[list[str], str] | None:
    for delimiter in ",;\t|":
        names = [cell.lower() for cell in _cells(line, delimiter)]
        if all(names.count(column) == 1 for column in COLUMNS):
            return names, delimiter
    return None


def read_rows(text: str, name: str) -> Rows:
    if sinter.CSV_HEADER.startswith(text) or not text.strip():
        return Rows([], "")
    lines, stats, header = io.StringIO(text, newline="").readlines(), [], None
    named: dict[str, Any] = {}
    for number, line in enumerate(lines, 1):
        if header is None:
            header = _header(line)
            continue
        names, delimiter = header
        cells = _cells(line, delimiter)
        if not any(cells) or _header(line) == header:
            continue
        try:
            if line.count('"') % 2:
                raise ValueError("a quotation mark is not closed")
            row = _stats(dict.fromkeys(COLUMNS, "") | dict(zip(names, cells)))
            if named.setdefault(row.strong_id, row.json_metadata) != row.json_metadata:
                raise ValueError("its json_metadata differs from an earlier row's of its strong_id")
            stats.append(row)
        except ValueError as error:
            if not line.endswith(("\n", "\r")) and not isinstance(error, InputError):
                return Rows(stats, "".join(lines[:-1]))
            raise InputError(
                f"Cannot resume from line {number} of {name}: {str(error).rstrip('.')}. "
                "Restore the file as the sweep wrote it, or choose another --out."
            ) from None
    if header is None:
        raise InputError(
            f"{name} exists and is not a sweep's CSV: no line names the columns "
            f"{', '.join(COLUMNS)}. Choose another --out."
        )
    return Rows(stats, text)
