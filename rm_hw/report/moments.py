"""A circuit in time: the picture of its schedule, and the data that the page steps through."""

from __future__ import annotations

from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.circuits.cirq_form import from_cirq
from rm_hw.circuits.operations import Clifford, Fix, Measure, Operation, Phase
from rm_hw.circuits.timing import moment_durations
from rm_hw.report.geometry import ChipMap
from rm_hw.report.picture import (
    FAINT,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    Picture,
    printable,
)

if TYPE_CHECKING:
    from rm_hw.experiment import Experiment

KINDS = {
    "reset": ("reset", GREEN),
    "clifford": ("one-qubit Clifford", SKY),
    "cz": ("CZ", INK),
    "phase": ("non-Clifford phase", RED),
    "measure": ("measurement", ORANGE),
    "fix": ("feed-forward", PURPLE),
    "echo": ("echo", GREY),
}
"""For each kind of operation, its name and its colour."""

_MOST_LABELS = 64


def _nanoseconds(experiment: Experiment, circuit: NativeCircuit) -> list[float] | None:
    durations = experiment.device.durations
    return moment_durations(circuit, durations) if durations else None


def schedule(experiment: Experiment) -> Picture:
    """A row for each qubit, data first, against real time where the device gives durations."""
    circuit, chip = from_cirq(experiment.circuit), ChipMap.of(experiment)
    order = [*chip.labels, *(qubit for qubit in circuit.qubits if qubit not in chip.labels)]
    row = {qubit: i for i, qubit in enumerate(order)}
    nanos = _nanoseconds(experiment, circuit)
    edges = np.cumsum([0, *nanos]) / 1000 if nanos else np.arange(len(circuit.moments) + 1.0)
    thinnest = edges[-1] / 350
    boxes: dict[str, list[Any]] = {kind: [] for kind in KINDS}
    for moment, (start, end) in zip(circuit.moments, pairwise(edges)):
        for op in moment:
            right = max(end, start + thinnest) if isinstance(op, Phase) else end
            for y in (row[qubit] - 0.38 for qubit in op.qubits):
                boxes[op.kind].append(
                    [(start, y), (right, y), (right, y + 0.76), (start, y + 0.76)]
                )
    shown = [kind for kind in KINDS if boxes[kind]]

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        axes.axhspan(-0.5, len(chip.labels) - 0.5, color=FAINT, alpha=0.45, lw=0)
        for kind in shown:
            top = 3 if kind == "phase" else 2
            axes.add_collection(PolyCollection(boxes[kind], fc=KINDS[kind][1], lw=0, zorder=top))
        starts = [edges[first] for _, first in experiment.stages]
        axes.vlines(starts, -0.5, len(order) - 0.5, colors=GREY, lw=0.5, ls=":")
        for (name, _), start, end in zip(experiment.stages, starts, [*starts[1:], edges[-1]]):
            if end - start > len(name) * edges[-1] / 150:
                axes.text((start + end) / 2, -0.9, printable(name), ha="center", size=8)
        axes.set(xlim=(0, edges[-1]), ylim=(len(order) - 0.5, -0.5))
        axes.set_xlabel("time (µs)" if nanos else "moment")
        named = order if len(order) <= _MOST_LABELS else []
        axes.set_yticks(range(len(named)), [printable(chip.name(q)) for q in named], size=6.5)
        axes.tick_params(axis="y", length=0)
        keys = [Patch(color=KINDS[kind][1], label=KINDS[kind][0]) for kind in shown]
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))

    height = 1.2 + 0.105 * min(len(order), _MOST_LABELS)
    return Picture("schedule", "What each qubit does at each time", (10.6, height), draw)


def _detail(op: Operation) -> str:
    if isinstance(op, Phase):
        return f"Z^{op.exponent:g}"
    if isinstance(op, Fix):
        return f"{op.gate}, if called for"
    if isinstance(op, Clifford):
        return op.gate
    return op.key if isinstance(op, Measure) else ""


def steps(experiment: Experiment) -> dict[str, Any]:
    """The circuit as the page's script reads it. A qubit is given by its index in "qubits"."""
    circuit, chip = from_cirq(experiment.circuit), ChipMap.of(experiment).in_use()
    nanos = _nanoseconds(experiment, circuit)
    return {
        "box": chip.box,
        "kinds": KINDS,
        "qubits": [
            {
                "name": chip.name(qubit),
                "label": chip.labels.get(qubit, ""),
                "colour": chip.colour(qubit) if qubit in chip.labels else "",
                "at": [round(float(value), 3) for value in chip.places[qubit]],
            }
            for qubit in circuit.qubits
        ],
        "couplers": [
            sorted(circuit.position[qubit] for qubit in coupler) for coupler in chip.couplers
        ],
        "stages": experiment.stages,
        "times": nanos and [0, *accumulate(nanos)],
        "moments": [
            [[op.kind, circuit.positions(op), _detail(op)] for op in ops] for ops in circuit.moments
        ],
    }
