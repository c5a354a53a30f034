"""Pictures of the chip: its layout, its trees, and values on its qubits and couplers."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import cirq
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from rm_hw.circuits.cirq_form import from_cirq
from rm_hw.circuits.readout_lines import exposed_qubits
from rm_hw.codes import gf2
from rm_hw.devices.device import Coupler
from rm_hw.layout.layout import block_letter
from rm_hw.report.geometry import ROLES, ChipMap
from rm_hw.report.picture import BLUE, FAINT, GREEN, GREY, INK, ORANGE, RED, Picture, printable

if TYPE_CHECKING:
    from rm_hw.experiment import Experiment

ROLE_COLOURS = {"data": BLUE, "check": ORANGE, "flag": GREEN, "bridge": GREY, "unused": FAINT}
_DIAMETERS = {"data": 0.72, "check": 0.46, "flag": 0.38, "bridge": 0.38, "unused": 0.26}
_HEAT = LinearSegmentedColormap.from_list("heat", ["#fdf3dc", "#f3b552", "#d1502f", "#5e1330"])
_LINE = "#ece4f5"
_MOST_TREES = 30


class HeatPanel(NamedTuple):
    """One panel of values on qubits, on couplers, or on both. Dark is bad."""

    title: str
    unit: str
    values: Mapping[Any, float]
    more_is_better: bool = False
    top: float = 0.0
    """The least value that the darkest colour may stand for."""


class _Board:
    """A chip on some axes. `scale` is in points for each unit of the chip."""

    def __init__(self, axes: Axes, chip: ChipMap, inches: tuple[float, float]) -> None:
        left, top, width, height = chip.box
        self.axes, self.chip = axes, chip
        self.scale = 72 * min(inches[0] / width, inches[1] / height)
        axes.set(xlim=(left, left + width), ylim=(top + height, top), aspect="equal")
        axes.set(xticks=[], yticks=[], frame_on=False)

    def lines(self, pairs: Iterable[Iterable[cirq.Qid]], width: Any, **style: Any) -> None:
        segments = [[self.chip.places[qubit] for qubit in sorted(pair)] for pair in pairs]
        widths = (self.scale * np.atleast_1d(width)).tolist()
        self.axes.add_collection(LineCollection(segments, linewidths=widths, zorder=1, **style))

    def dots(self, qubits: Sequence[cirq.Qid], size: Any, **style: Any) -> None:
        offsets = np.array([self.chip.places[qubit] for qubit in qubits], float).reshape(-1, 2)
        at = {"offsets": offsets, "offset_transform": self.axes.transData}
        dots = EllipseCollection(size, size, 0, units="x", zorder=2, **(at | style))
        self.axes.add_collection(dots, autolim=False)

    def label(self, qubit: cirq.Qid, colour: str = "white", size: float = 0.34) -> None:
        text = self.chip.labels[qubit]
        points = self.scale * size * min(1, 2.3 / len(text))
        style: dict[str, Any] = {"ha": "center", "va": "center_baseline", "weight": "bold"}
        self.axes.text(*self.chip.places[qubit], text, color=colour, size=points, **style)


def _height(chip: ChipMap, width: float, most: float) -> float:
    return min(most, width * chip.box[3] / chip.box[2])


def _key(figure: Figure, entries: Mapping[str, str]) -> None:
    dot: dict[str, Any] = {"marker": "o", "ls": "", "ms": 8}
    band: dict[str, Any] = {"lw": 5, "solid_capstyle": "butt"}
    figure.legend(
        handles=[
            Line2D([], [], color=colour, label=text, **(band if colour == _LINE else dot))
            for text, colour in entries.items()
        ],
        loc="outside lower center",
        ncols=len(entries) if len(entries) < 8 else 5,
        handlelength=1.4,
        handletextpad=0.4,
        columnspacing=0.8,
    )


def _readout_lines(board: _Board, experiment: Experiment, exposed: set[cirq.Qid]) -> None:
    """Draws a band along each readout line, and a ring around each qubit that one dephases."""
    places = board.chip.places
    for line in experiment.device.readout_lines:
        drawn = sorted(line & places.keys())
        board.lines([drawn] if len(drawn) > 1 else [], 0.2, colors=_LINE, capstyle="round")
    board.dots(sorted(exposed), 0.92, facecolors=RED)


def layout(experiment: Experiment) -> Picture:
    """A map of the data, the ancillas and the couplers in use, thicker for more gates."""
    chip, options = ChipMap.of(experiment), experiment.options
    inches = 6.2, _height(chip, 6.2, 5.8)
    exposed = set().union(
        *exposed_qubits(from_cirq(experiment.circuit), experiment.device).values()
    )
    title = printable(
        textwrap.shorten(options.program or "no gates", 32, placeholder=" ...")
        + f" on {experiment.device.name[:28]}, scheme {options.scheme}"
    )

    def draw(figure: Figure) -> None:
        board = _Board(figure.subplots(), chip, inches)
        _readout_lines(board, experiment, exposed)
        board.lines([c for c, n in chip.couplers.items() if not n], 0.03, colors=FAINT)
        busy = {coupler: n for coupler, n in chip.couplers.items() if n}
        thickest = 0.13 if experiment.device.couplers else 0.05
        most = max(busy.values(), default=1)
        board.lines(
            busy,
            [thickest * (0.25 + 0.75 * n / most) for n in busy.values()],
            colors=GREY,
            urls=[printable(f"{chip.name(c)}: {n} CZ") for c, n in busy.items()],
        )
        roles = {qubit: chip.roles.get(qubit, "unused") for qubit in chip.places}
        board.dots(
            list(roles),
            [_DIAMETERS[role] for role in roles.values()],
            facecolors=[
                chip.colour(q) if q in chip.labels else ROLE_COLOURS[roles[q]] for q in roles
            ],
            edgecolors="white",
            urls=[printable(f"{chip.name(q)}: {ROLES[role]}") for q, role in roles.items()],
        )
        for qubit in chip.labels:
            board.label(qubit)
        figure.suptitle(title)
        entries = {ROLES[r]: c for r, c in ROLE_COLOURS.items() if r in roles.values()}
        if len(blocks := experiment.layout.data) > 1:
            del entries[ROLES["data"]]
            by_block = {
                f"block {block_letter(b)}": chip.colour(block[0]) for b, block in enumerate(blocks)
            }
            entries = by_block | entries
        if experiment.device.readout_lines:
            entries["readout line"] = _LINE
        if exposed:
            entries["dephased"] = RED
        _key(figure, entries)

    return Picture("layout", f"Chip map of {title}", (6.4, inches[1] + 0.7), draw)


def chip_svg(experiment: Experiment) -> str:
    """The chip map as SVG text, for a notebook."""
    return layout(experiment).svg()


def trees(experiment: Experiment) -> Picture | None:
    """A small map for each of the layout's trees, or None if it has none."""
    chip = ChipMap.of(experiment).in_use()
    known = [
        (block, basis, support, tree)
        for block, (basis, support), tree in experiment.layout.every_tree()
        if set(tree.nodes) <= chip.places.keys()
    ]
    if not known:
        return None
    shown, columns = known[:_MOST_TREES], 5
    rows, inches = math.ceil(len(shown) / columns), (2.0, _height(chip, 2.0, 2.2))

    def draw(figure: Figure) -> None:
        for index, (number, basis, support, tree) in enumerate(shown, 1):
            board = _Board(figure.add_subplot(rows, columns, index), chip, inches)
            # On all-to-all the paper's trees serve every block, and the first may be too small.
            blocks = experiment.layout.data[number:]
            block = next(data for data in blocks if len(data) >= max(gf2.ones(support)))
            arms = {block[n - 1]: q for n, q in tree.couplings if block[n - 1] in chip.labels}
            rest = [q for q in chip.places if q not in arms and q not in tree.nodes]
            board.dots(rest, 0.3, facecolors=FAINT)
            board.lines(tree.edges, 0.14, colors=GREEN)
            board.lines(arms.items(), 0.08, colors=BLUE)
            colours = [ORANGE] + [GREEN] * len(tree.edges)
            board.dots(tree.nodes, 0.52, facecolors=colours)
            board.dots(list(arms), 0.9, facecolors=chip.colour(block[0]))
            for qubit in arms:
                board.label(qubit, size=0.46)
            numbers = " ".join(map(str, gf2.ones(support)))
            name = textwrap.shorten(f"{basis} on {numbers}", 30, placeholder=" ...")
            board.axes.set_title(name, size=8, loc="center", pad=2)
        if len(known) > len(shown):
            figure.suptitle(f"The first {len(shown)} of {len(known)} trees")
        _key(figure, {"data": BLUE, "root": ORANGE, "other nodes": GREEN})

    size = 10.6, rows * (inches[1] + 0.3) + 0.5
    return Picture("trees", "The ancilla tree of each check", size, draw)


def calibration(experiment: Experiment) -> Picture | None:
    """Maps of coherence, readout and CZ error, or None if the chip has no calibration."""
    if (known := experiment.device.calibration) is None:
        return None
    qubits = known.qubits.items()
    panels = [
        HeatPanel("T1", "µs", {q: c.t1_us for q, c in qubits}, more_is_better=True),
        HeatPanel("Tφ", "µs", {q: c.tphi_us for q, c in qubits}, more_is_better=True),
        HeatPanel("Readout error", "%", {q: 100 * c.readout_error for q, c in qubits}),
        HeatPanel("CZ error", "%", {c: 100 * error for c, error in known.couplers.items()}),
    ]
    return heat_maps(
        "calibration", "The device's calibration", ChipMap.of(experiment), panels, 0.03
    )


def heat_maps(
    name: str, description: str, chip: ChipMap, panels: Sequence[HeatPanel], outliers: float = 0.0
) -> Picture:
    """A picture of two panels to a row. The share `outliers` at each end is off the scale."""
    inches, rows = (4.4, _height(chip, 4.4, 4.2)), math.ceil(len(panels) / 2)

    def draw(figure: Figure) -> None:
        for index, panel in enumerate(panels, 1):
            axes = figure.add_subplot(rows, 2, index)
            _heat_map(_Board(axes, chip, inches), panel, outliers)

    size = 10.6, rows * (inches[1] + 0.35)
    return Picture(name, description, size, draw)


def _heat_map(board: _Board, panel: HeatPanel, outliers: float) -> None:
    chip = board.chip
    parts: list[cirq.Qid | Coupler] = [*chip.places, *chip.couplers]
    values = {p: panel.values[p] for p in parts if math.isfinite(panel.values.get(p, math.nan))}
    low, high = np.quantile(list(values.values()) or [0], [outliers, 1 - outliers])
    if not outliers:
        low, high = 0.0, max(high, panel.top)
    elif math.isclose(low, high):
        low, high = 0.0, 2 * high
    scale = ScalarMappable(
        Normalize(low, high if high > low else 1.0),
        _HEAT.reversed() if panel.more_is_better else _HEAT,
    )

    def colour(part: cirq.Qid | Coupler) -> Any:
        return tuple(scale.to_rgba(np.array(values[part]))) if part in values else "white"

    def tip(part: cirq.Qid | Coupler) -> str:
        value = f": {values[part]:.3g} {panel.unit}" if part in values else ""
        return printable(chip.name(part) + value)

    valued = [coupler for coupler in chip.couplers if coupler in values]
    longest = max((math.dist(*(chip.places[q] for q in c)) for c in valued), default=0)
    width = 0.2 if longest < 2 else 0.07
    board.lines([c for c in chip.couplers if c not in values], 0.03, colors=FAINT)
    board.lines([c for c in valued if chip.couplers[c]], 1.3 * width, colors=GREY)
    board.lines(valued, width, colors=list(map(colour, valued)), urls=list(map(tip, valued)))
    qubits = list(chip.places)
    board.dots(
        qubits,
        [0.72 if q in chip.labels else 0.56 if q in values else 0.3 for q in qubits],
        facecolors=list(map(colour, qubits)),
        edgecolors=[INK if q in chip.roles else FAINT for q in qubits],
        linewidths=0.8,
        urls=list(map(tip, qubits)),
    )
    for qubit in chip.labels:
        board.label(qubit, "white" if qubit in values and sum(colour(qubit)[:3]) < 1.6 else INK)
    board.axes.set_title(f"{panel.title} ({panel.unit})", loc="center")
    bar = board.axes.figure.colorbar(
        scale, ax=board.axes, shrink=0.6, pad=0.01, extend="both" if outliers else "neither"
    )
    bar.ax.spines["outline"].set_visible(False)
