"""The numbers in a calibration table's cells."""

import re
import unicodedata
from decimal import Decimal
from typing import NamedTuple

from rm_hw.base.errors import InputError

_NUMBER = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d{1,3})?) ?(%?)")
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


class Column(NamedTuple):
    """A column of a calibration table.

    `exponent` is the power of ten that turns a cell into the unit that `name` stands for.
    """

    name: str
    exponent: int = 0


class Numbers:
    """Reads a table's numbers, and makes sure that they agree on a decimal point or comma."""

    def __init__(self) -> None:
        self._marks: dict[str, str] = {}
        self._comma_is_decimal = False

    def read(self, cell: str, column: Column, where: str) -> float:
        where = f"{where} has {cell[:30]!r} for {column.name}"
        match = _NUMBER.fullmatch(unicodedata.normalize("NFKC", cell).lower())
        if not match or (match[2] and column.name.endswith(("_us", "_ns"))):
            raise InputError(
                f"{where}. Write a number with no unit or thousands separator, or mark it dead."
            )
        for mark in set(match[1]) & set(".,"):
            self._marks.setdefault(mark, where)
            self._comma_is_decimal |= mark == "," and not _GROUPED.fullmatch(match[1])
        return float(
            Decimal(match[1].replace(",", ".")).scaleb(-2 if match[2] else column.exponent)
        )

    def check(self) -> None:
        if len(self._marks) == 2:
            raise InputError(
                f"{self._marks[',']}, but {self._marks['.']}. Use either decimal points or decimal "
                "commas, and no thousands separator."
            )
        if "," in self._marks and not self._comma_is_decimal:
            raise InputError(
                f"{self._marks[',']}, where the comma may mark thousands or decimals. Use a "
                "decimal point, or no separator."
            )
