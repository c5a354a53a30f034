"""Plain tables, and what the commands print of a circuit, a layout search and a count of gates."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import cirq

from rm_hw.analysis.statistics import Estimate
from rm_hw.base.words import spoken
from rm_hw.devices.device import dated_name, qubit_name
from rm_hw.report import figures
from rm_hw.report.figures import error_rate, in_percent

if TYPE_CHECKING:
    from rm_hw.analysis.verification.verdict import Verdict
    from rm_hw.experiment import Experiment
    from rm_hw.studies.layout_search import FoundLayout

WIDTH = 100
_LARGEST_DRAWN = 20
"""Of a chip with more rows or columns than this, only the part in use is drawn."""


def table(header: Sequence[object], rows: Sequence[Sequence[object]]) -> str:
    """A table as text, with its first column aligned left and the others right."""
    cells = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in cells
    )


def chip(experiment: Experiment) -> str:
    """The chip, with the data qubits' numbers, the ancillas and the couplers in use."""
    used = experiment.circuit.all_qubits()
    data, several = experiment.layout.labels, len(experiment.layout.data) > 1
    qubits = [qubit for qubit in experiment.device.qubits if isinstance(qubit, cirq.GridQubit)]
    if len(qubits) < len(experiment.device.qubits):
        places = (f"{label}={qubit_name(q)}" for q, label in data.items() if q in used)
        ancillas = list(map(qubit_name, sorted(used - data.keys())))
        lines = (
            f"{len(used & data.keys())} data qubits: {', '.join(places)}",
            f"{len(ancillas)} ancillas: {', '.join(ancillas)}",
        )
        return "\n".join(textwrap.fill(line, WIDTH, subsequent_indent="  ") for line in lines)
    if max(len({q.row for q in qubits}), len({q.col for q in qubits})) > _LARGEST_DRAWN:
        rows, columns = ({getattr(q, axis) for q in used} for axis in ("row", "col"))
        qubits = [q for q in qubits if q.row in rows and q.col in columns]
    links = {frozenset(op.qubits) for op in experiment.circuit.all_operations()}
    top, left = min(q.row for q in qubits), min(q.col for q in qubits)
    pitch, indent = (5, 2) if several else (4, 1)
    width = pitch * (max(q.col for q in qubits) - left + 1)
    canvas = [[" "] * width for _ in range(2 * (max(q.row for q in qubits) - top) + 2)]
    for qubit in qubits:
        y, x = 2 * (qubit.row - top), pitch * (qubit.col - left) + indent
        if frozenset((qubit, cirq.GridQubit(qubit.row, qubit.col + 1))) in links:
            canvas[y][x + 1 : x + pitch] = "-" * (pitch - 1)
        if frozenset((qubit, cirq.GridQubit(qubit.row + 1, qubit.col))) in links:
            canvas[y + 1][x] = "|"
        label = data.get(qubit, "o") if qubit in used else "."
        canvas[y][x + 1 - len(label) : x + 1] = label
    rows_drawn = ["".join(row).rstrip() for row in canvas]
    key = "number: data qubit   o: ancilla   .: unused"
    if several:
        key = f"letter: block   {key}"
    return "\n".join([*rows_drawn, f"{key}   lines: couplers in use"])


def size_line(experiment: Experiment) -> str:
    size = experiment.size()
    duration = "" if size["duration_ns"] is None else f", {figures.duration(size['duration_ns'])}"
    return (
        f"Circuit: {size['qubits']} qubits, {size['two_qubit_gates']} CZ gates, "
        f"{size['measurements']} measurements in {size['measurement_moments']} of "
        f"{size['moments']} moments{duration}"
    )


def experiment_report(experiment: Experiment) -> str:
    options = experiment.options
    distance = ", distance 3" if options.distance == 3 else ""
    notes = "".join(f"{textwrap.fill(f'Note: {n}', WIDTH)}\n" for n in experiment.device.notes)
    return (
        f"{options.program or 'no gates'} on |{options.state}> in RM(1,{options.m}), "
        f"device {dated_name(experiment.device)}\n"
        f"scheme {options.scheme}, gadget {options.gadget}, mode {options.mode}, "
        f"gauge {options.gauge_text}{distance}\n"
        f"{notes}\n{chip(experiment)}\n\n{size_line(experiment)}"
    )


def verdict_line(verdict: Verdict | None) -> str:
    return f"Verdict: {'fault tolerance was NOT checked' if verdict is None else verdict}"


def search_report(best: FoundLayout) -> str:
    figure = f"kept {in_percent(Estimate(best.kept_share, *best.kept_share_interval))}"
    figure += f" in {spoken(best.bases)}"
    if len(best.layout.data) == 1:
        figure += f", logical error {error_rate(best.infidelity)}"
    return (
        f"{experiment_report(best.experiment)}\nVerdict: {best.verdict}\n\n"
        f"After {best.steps:,} steps, simulated with noise {best.experiment.options.noise}:\n"
        f"{figure}"
    )


def t_cost_table(rows: Sequence[Mapping[str, Any]]) -> str:
    methods = list(rows[0]["counted"])
    return table(
        ["error rate", *(name for method in methods for name in (method, "(paper)"))],
        [
            [f"{row['error_rate']:.0e}"]
            + [
                cell
                for m in methods
                for cell in (f"{row['counted'][m]:.0f}", f"({row['paper'][m]})")
            ]
            for row in rows
        ],
    )


def resources_report(counted: Mapping[str, Any]) -> str:
    m, forward, backward = counted["m"], counted["forward"], counted["backward"]
    rows = [[name.replace("_", " "), forward[name], backward[name]] for name in forward]
    text = (
        f"One round between RM(1,{m}) and RM(1,{m + 1}): scheme {counted['scheme']}, gadget "
        f"{counted['gadget']}, all-to-all, ancillas reused\n\n"
        + table(["", "forward", "backward"], rows)
    )
    if "t_cost" not in counted:
        return text
    return (
        f"{text}\n\nAverage operations in a logical T, counted from our circuits:\n\n"
        f"{t_cost_table(counted['t_cost'])}\n\n"
        "Ours count 1 for each native gate, reset and measurement, with three fixed rounds, and\n"
        "repeat only a rejected extension or magic state. The paper's rest on unit costs from\n"
        "Choi (2015) that it does not print, so only the order of the methods compares.\n"
        "See docs/explanation/conversion.md."
    )
