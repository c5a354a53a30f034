"""The calibration table that IBM's platform offers for download, with a row for each qubit.

One cell lists all of a qubit's couplers: "1_2:0.003;1_0:0.002", or else "2:0.003;0:0.002".
"""

import re
from collections.abc import Iterable, Iterator

from rm_hw.base import spreadsheet
from rm_hw.base.errors import InputError
from rm_hw.base.spreadsheet import Row, plain
from rm_hw.devices.cells import Column, Numbers
from rm_hw.devices.device import IBM_GATES, MAX_QUBITS
from rm_hw.devices.names import Part
from rm_hw.vendors.ibm.chip import IbmChip, part_of

_COLUMNS = {
    "qubit": "qubit",
    "t1[u\u03bc\ufffd]s": "t1_us",
    "t2[u\u03bc\ufffd]s": "t2_us",
    "readoutassignmenterror": "readout_error",
    "probmeas1prep0": "readout_0_to_1",
    "probmeas0prep1": "readout_1_to_0",
    "readoutlengthns": "measure_ns",
    "singlequbitgatelengthns": "gate_ns",
    ".{0,6}sxerror": "infidelity",  # spreadsheets spoil the square root sign in front
    "czerror": "cz",
    "ecrerror": "ecr",
    "cnoterror": "cx",
    "gate(time|length)ns": "lengths",
    "resetlengthns": "reset_ns",
    "operational": "operational",
    "dead": "dead",
}
_UNUSED = "(id|zaxisrotationrz|paulix|measure2?|rx|rzz)error|(frequency|anharmonicity)ghz"
"""IBM's other columns, which the noise model has no use for."""
_NO_VALUE = ("", "nan", "n/a", "#n/a", "none", "null", "undefined", "-")
_NEEDED = {"qubit": "Qubit", "t1_us": "T1 (us)", "t2_us": "T2 (us)", "infidelity": "sx error"}
_YES = ("true", "yes", "1", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar", "y", "x")
_NO = ("false", "no", "0", "falsch", "faux", "falso", "onwaar", "n")
_ENTRY = re.compile(
    r"(?:(\d{1,4})_)?(0|[1-9]\d{0,3}) ?: ?((?:0|[1-9]\d*)(?:[.,]\d+)?(?:e-?\d+)?)?(?:nan)?"
)
"""One coupler with its value.

Leading zeros do not match: they show that a spreadsheet took "1:0.002" for a time of day.
"""


def is_download(start: str) -> bool:
    return re.search(r"readout.?assignment.?error|prob.?meas0.?prep1", start, re.I) is not None


def _column_name(cell: str) -> str | None:
    return next((name for form, name in _COLUMNS.items() if re.fullmatch(form, plain(cell))), None)


def chip_from_download(pieces: Iterable[bytes], path: str, name: str) -> IbmChip:
    rows = spreadsheet.rows(
        pieces, path, lambda cell: bool(_column_name(cell)), "IBM's own columns"
    )
    header = next(rows)
    columns = _columns(header, path)
    gate = next(gate for gate in IBM_GATES if gate in columns)
    chip, numbers = IbmChip(name, path, f"IBM's calibration, from {name}.", gate), Numbers()
    unread = [cell.strip() for cell in header.cells if cell.strip() and not _column_name(cell)]
    if unused := [cell for cell in unread if re.fullmatch(_UNUSED, plain(cell))]:
        chip.description += f" Columns not needed: {', '.join(unused)}."
    if unknown := [cell[:40] for cell in unread if cell not in unused]:
        chip.notes.append(f"Columns not read: {', '.join(unknown)}.")
    for row in rows:
        where = f"{path}, line {row.line}"
        spreadsheet.check_width(row, spreadsheet.named_width(header), path)
        cells = {column: row.cells[i].strip() for column, i in columns.items()}
        match = re.fullmatch(r"q?(\d{1,4})(?:[.,]0+)?", text := cells.pop("qubit"), re.I)
        if not match or int(match[1]) >= MAX_QUBITS:
            raise InputError(f"{where} has {text[:30]!r} for the qubit. Write its number.")
        if (part := part_of(qubit := int(match[1]))) in chip.parts:
            raise InputError(f"{where} lists the qubit {qubit} again. Keep one row.")
        working = _is_true(cells.pop("operational", "yes"), "Operational", where)
        if _is_true(cells.pop("dead", "") or "no", "dead", where) or not working:
            chip.out_of_order.add(part)
        for column, quantity in (gate, "infidelity"), ("lengths", "gate_ns"):
            for coupler, value in _entries(cells.get(column, ""), qubit, where):
                chip.add(coupler, **{quantity: value})
        filled = {
            quantity: cell
            for quantity, cell in cells.items()
            if quantity not in (*IBM_GATES, "lengths") and cell.lower() not in _NO_VALUE
        }
        if part in chip.out_of_order:
            filled = {}
        chip.add(part, **{q: numbers.read(cell, Column(q), where) for q, cell in filled.items()})
    numbers.check()
    if not any(len(part) == 2 for part in chip.parts):
        raise InputError(f"{path} lists no couplers. Download it again.")
    return chip


def _is_true(cell: str, column: str, where: str) -> bool:
    if cell.lower() not in _YES + _NO:
        raise InputError(f"{where} has {cell[:30]!r} for {column}. Write true or false.")
    return cell.lower() in _YES


def _columns(header: Row, path: str) -> dict[str, int]:
    names = list(map(_column_name, header.cells))
    columns = {name: i for i, name in enumerate(names) if name}
    if twice := [header.cells[i] for name, i in columns.items() if names.count(name) > 1]:
        raise InputError(f"{path} has the column {twice[0]!r} twice. Keep one.")
    missing = [title for name, title in _NEEDED.items() if name not in columns]
    if columns.keys().isdisjoint(IBM_GATES):
        missing.append("CZ error")
    if missing:
        raise InputError(
            f"{path} is IBM's calibration table, but lacks the column {missing[0]!r}. Download it "
            "again."
        )
    return columns


def _entries(cell: str, qubit: int, where: str) -> Iterator[tuple[Part, float | None]]:
    for entry in map(str.strip, cell.lower().split(";")):
        if entry in _NO_VALUE:
            continue
        if not (match := _ENTRY.fullmatch(entry)):
            raise InputError(
                f"{where} has {entry[:30]!r} where a coupler and its value belong, as in "
                "1:0.002. A spreadsheet may have taken the cell for a time of day. Use the file as "
                "it was downloaded, or import that column as text."
            )
        if len(coupler := part_of(int(match[1] or qubit), int(match[2]))) < 2:
            raise InputError(f"{where} couples the qubit {match[2]} to itself.")
        yield coupler, float(match[3].replace(",", ".")) if match[3] else None
