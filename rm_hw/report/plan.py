"""A plan as text or JSON: its diagram, and its cost beside the alternatives."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from rm_hw.base.words import counted
from rm_hw.logical.gates import CONVERSIONS, NETWORKS
from rm_hw.report.figures import in_percent
from rm_hw.report.text import size_line, table
from rm_hw.studies.planning import Plan

if TYPE_CHECKING:
    from rm_hw.studies.device_cost import DeviceCost

_WIDTH, _MOST_QUBITS, _MOST_STEPS = 100, 24, 500
_SYMBOLS = {
    "forward": (">",),
    "backward": ("<",),
    "CNOT": ("@", "X"),
    "CZ": ("@", "@"),
    "CS": ("@", "S"),
    "CSdg": ("@", "Sdg"),
    "CCZ": ("@", "@", "@"),
}
_METHODS = {
    "plan": "this plan",
    "coherent": "this plan, --scheme coherent",
    "around_every_t": "around every T, as written",
    "standard": "standard ancilla method",
}


def _columns(plan: Plan) -> Iterator[list[str]]:
    """Each column of the diagram, as a piece of each row.

    Qubit q has row 2q, and the rows between hold the vertical lines.
    """
    height = 2 * len(plan.qubits) - 1
    columns: list[dict[int, str]] = []
    free = [0] * height
    for word, qubits in plan.steps:
        rows = range(2 * min(qubits), 2 * max(qubits) + 1)
        at = max(free[row] for row in rows)
        if at == len(columns):
            columns.append({})
        columns[at] |= dict.fromkeys(rows, "|")
        columns[at] |= {2 * q: symbol for q, symbol in zip(qubits, _SYMBOLS.get(word, (word,)))}
        free[rows.start : rows.stop] = [at + 1] * len(rows)
    columns.append({2 * qubit: "M" for qubit in plan.measured})
    wires = [" " if row % 2 else "-" for row in range(height)]
    for column in columns:
        width, pieces = max(map(len, column.values())), []
        for row, wire in enumerate(wires):
            symbol = column.get(row, "")
            wires[row] = {">": "=", "<": "-", "M": " "}.get(symbol, wire)
            pieces.append(wire + symbol.ljust(width + 1, wires[row]))
        yield pieces


def diagram(plan: Plan) -> str:
    margin = max(map(len, plan.qubits)) + 2
    labels = [label.ljust(margin) for name in plan.qubits for label in (f"{name}:", "")][:-1]
    pages = [labels]
    for pieces in _columns(plan):
        if len(pages[-1][0]) + len(pieces[0]) > _WIDTH:
            pages.append(labels)
        pages[-1] = [row + piece for row, piece in zip(pages[-1], pieces)]
    drawn = "\n\n".join("\n".join(row.rstrip() for row in page) for page in pages)
    return f"{drawn}\n\n-: Steane code   =: 15-qubit code   >: forward   <: backward   M: measured"


def plan_report(plan: Plan) -> str:
    words = Counter(step.word for step in plan.steps if step.word not in CONVERSIONS)
    written = len(plan.written)
    merged = f" ({written:,} before merging)" if words.total() != written else ""
    drawable = len(plan.qubits) <= _MOST_QUBITS and len(plan.steps) <= _MOST_STEPS
    priced = plan.costs
    rows = [[_METHODS[method], *(f"{n:,}" for n in cost)] for method, cost in priced.items()]
    paragraphs = [
        f"{plan.name}: {counted(len(plan.qubits), 'logical qubit')}, "
        f"{counted(words.total(), 'gate')}{merged}, {counted(plan.conversions, 'conversion')}",
        diagram(plan) if drawable else "Too large to draw. --json lists every step.",
        table(["method", "conversions", "CZ gates", "operations"], rows),
        "Costs are for the minimal scheme on all-to-all in correct mode, without preparation and "
        "readout.",
    ]
    if "coherent" in priced:
        paragraphs[-1] += "\nThe coherent scheme only detects errors, and discards those shots."
    if plan.checked and not words.keys().isdisjoint(NETWORKS):
        paragraphs[-1] += (
            "\nCS and CCZ run in their CNOT and T form, with X checks between the layers."
        )
    return "\n\n".join(paragraphs)


def device_report(cost: "DeviceCost") -> str:
    experiment, options = cost.experiment, cost.experiment.options
    lines = [
        f"On {experiment.device.name}, with --scheme {options.scheme} in detect mode:",
        size_line(experiment),
        f"Kept: {in_percent(cost.kept_share)} in {options.basis}, "
        f"simulated with noise {options.noise}",
        *(f"Note: {note}" for note in experiment.device.notes),
    ]
    return "\n".join(lines)
