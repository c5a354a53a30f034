"""A calibration as a spreadsheet's table, with a row for each qubit and each coupler."""

import csv
import io
import re
from collections.abc import Iterable
from dataclasses import astuple
from difflib import get_close_matches
from functools import lru_cache

from rm_hw.base import spreadsheet
from rm_hw.base.errors import InputError
from rm_hw.base.spreadsheet import Row
from rm_hw.devices import names
from rm_hw.devices.cells import Column, Numbers
from rm_hw.devices.device import MAX_COUPLERS, MAX_QUBITS, Device, qubit_name
from rm_hw.devices.quantities import STORED, Readings

MAX_ROWS = MAX_QUBITS + MAX_COUPLERS + 1


def plain(name: str) -> str:
    """A column's name as `spreadsheet.plain` gives it, but with the star of T2* spelled out."""
    return spreadsheet.plain(re.sub(r"(?<=[2\u2082]) ?\^?[*\u2217]", "star", name))


_TIMES = {"t1": "t1_us", "t2": "t2_us", "tphi": "tphi_us", "t\u03c6": "tphi_us"}
_TIMES["t2star"] = "t2_star_us"
_UNITS = {"ns": -3, "us": 0, "\u03bcs": 0, "\ufffds": 0, "ms": 3, "s": 6}
_ERRORS = {plain(name): name for name in (*STORED[2:], "readout_error", "cz_error")}
_COLUMNS = {
    **dict.fromkeys(("qubit", "coupler", "qubita", "qubit1"), Column("qubit")),
    **dict.fromkeys(("partner", "qubitb", "qubit2"), Column("partner")),
    "dead": Column("dead"),
    **{t + unit: Column(name, e) for t, name in _TIMES.items() for unit, e in _UNITS.items()},
    **{
        spelling + unit: Column(name, exponent)
        for spelling, name in _ERRORS.items()
        for unit, exponent in (("", 0), ("%", -2), ("percent", -2))
    },
}
_YES, _NO = ("yes", "y", "x", "true", "1", "dead"), ("", "no", "n", "false", "0")


@lru_cache(maxsize=256)
def _known(cell: str) -> bool:
    return plain(cell) in _COLUMNS or plain(cell) in _TIMES


def _columns(header: Row, path: str, ignored: list[str]) -> dict[int, Column]:
    """The header's known columns, by position.

    An unknown column is added to `ignored`, unless it looks like a known one misspelt.
    """
    where, columns = f"{path}, line {header.line}", {}
    for i, cell in enumerate(header.cells):
        name = plain(cell)
        if name in _COLUMNS:
            columns[i] = _COLUMNS[name]
        elif name in _TIMES:
            raise InputError(f"{where}: the column {cell!r} has no unit. Write {_TIMES[name]}.")
        elif close := get_close_matches(name[:40], _COLUMNS, 1, 0.8):
            raise InputError(
                f"{where} has the unknown column {cell!r}. If it is {_COLUMNS[close[0]].name}, "
                "write that; if not, call it 'note'."
            )
        elif name:
            ignored.append(cell.strip())
    present = [column.name for column in columns.values()]
    if "qubit" not in present:
        raise InputError(
            f"{where} has no column 'qubit'. Add one, with names such as 4_5 or 4_5-4_6."
        )
    if twice := [name for name in present if present.count(name) > 1]:
        raise InputError(f"{where} has two columns for {twice[0]}. Keep one.")
    return columns


def read_table(
    pieces: Iterable[bytes], path: str, finder: names.Names
) -> tuple[Readings, list[str]]:
    """A table's readings, and the names of the columns that were skipped.

    A later header row sets new columns for the rows below it.
    """
    readings, numbers, ignored = Readings(path), Numbers(), list[str]()
    columns: dict[int, Column] = {}
    width = 0
    wanted = "the column qubit and others such as t1_us, gate_error and cz_error"
    for count, row in enumerate(spreadsheet.rows(pieces, path, _known, wanted)):
        where = f"{path}, line {row.line}"
        if count > MAX_ROWS:
            raise InputError(f"{path} has more than the limit of {MAX_ROWS:,} rows.")
        if sum(map(_known, row.cells)) >= 2:
            columns, width = _columns(row, path, ignored), spreadsheet.named_width(row)
            continue
        spreadsheet.check_width(row, width, path)
        cells = {column: row.cells[i].strip() for i, column in columns.items()}
        name, partner, dead = (cells.pop(Column(n), "") for n in ("qubit", "partner", "dead"))
        if not name:
            raise InputError(
                f"{where} names no qubit. Fill it in, or delete the row; units go in the header."
            )
        if dead.lower() not in _YES + _NO:
            raise InputError(f"{where} has {dead[:30]!r} for dead. Write yes, no or nothing.")
        part = None
        if name.lower() != "default":
            part = finder.coupler(name, partner, where) if partner else finder.part(name, where)
        if dead.lower() in _YES:
            if part is None:
                raise InputError(f"{where} marks the default dead. Mark qubits and couplers.")
            readings.dead.add(part)
            readings.add(part, {}, where)
            continue
        values = {c.name: numbers.read(cell, c, where) for c, cell in cells.items() if cell}
        readings.add(part, values, where)
    numbers.check()
    if not (readings.dead or readings.default or any(readings.parts.values())):
        raise InputError(
            f"{path} has a header but no values. Add a row for each qubit and coupler."
        )
    return readings, ignored


def table_of(device: Device) -> str:
    """The device's calibration as CSV, or the same rows left empty, to be filled in."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    calibration = device.calibration
    t2_star = calibration.t2_star_us if calibration else {}
    columns = [*STORED, *(["t2_star_us"] if t2_star else [])]
    writer.writerow(["qubit", "partner", *columns, "cz_error", "dead"])
    blank = [""] * len(columns)
    for qubit in sorted([*device.qubits, *device.dead_qubits]):
        dead = qubit in device.dead_qubits
        values: list[object] = list(blank)
        if calibration and not dead:
            values = [*astuple(calibration.qubits[qubit]), t2_star.get(qubit, "")][: len(columns)]
        writer.writerow([qubit_name(qubit), "", *values, "", "yes" if dead else ""])
    errors = calibration.couplers if calibration else dict.fromkeys(device.couplers or (), "")
    for coupler in sorted([*errors, *device.dead_couplers], key=sorted):
        ends, dead = map(qubit_name, sorted(coupler)), coupler in device.dead_couplers
        writer.writerow([*ends, *blank, errors.get(coupler, ""), "yes" if dead else ""])
    return text.getvalue()
