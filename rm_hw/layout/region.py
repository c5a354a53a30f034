"""The part of a chip in which data qubits are placed, as arrays over its own numbers."""

from collections.abc import Sequence

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from rm_hw.layout.chip import Chip

Prices = NDArray[np.float32]

FAR = np.float32(100.0)
"""The price of what cannot be had. Finite, so that annealing can find a way out."""
_NEARBY, _ON_A_GRID = 48, 3.3
"""So many sites lie, on average, so many steps from the middle of a square grid."""


def _stripes(chip: Chip, sites: Sequence[int]) -> list[set[int]]:
    """Sets of positions whose readout lines hold no neighbour of another of those lines.

    Where each diagonal is a line, they are the odd and the even diagonals.
    A qubit that is on no line is in every set.
    """
    device = chip.device
    line_of, lines = device.line_of, nx.empty_graph(len(device.readout_lines))
    for a, b in device.graph.edges:
        if a in line_of and b in line_of and line_of[a] != line_of[b]:
            lines.add_edge(line_of[a], line_of[b])
    colour, qubits = nx.greedy_color(lines, "DSATUR"), [chip.qubits[site] for site in sites]
    return [
        {i for i, q in enumerate(qubits) if q not in line_of or colour[line_of[q]] == each}
        for each in sorted(set(colour.values()))
    ]


class Region:
    """The middle of the chip's largest connected part. Prices are in typical ancillas.

    Attributes:
        sites: the chip's number for each position, the nearest to the middle first.
        stretch: how many times as long as on a square grid the ways are. It is at least 1.
        adjacent: for each position, those that it is coupled to.
        neighbours: the same as a table, with a column for each position. It is padded with one more
            position, which is never usable.
        ancilla_prices, data_prices: the price of each position in a tree, and as a data qubit.
        stripes: if the data must keep `apart`, the sets of positions of which it may use any one.
    """

    def __init__(self, chip: Chip, data_qubits: int, apart: bool) -> None:
        joined = chip.hops < len(chip.qubits)
        middle = np.lexsort((chip.hops.sum(axis=1), -joined.sum(axis=1)))[0]
        nearest = np.argsort(chip.hops[middle], kind="stable")[: joined[middle].sum()]
        self.stretch = max(1.0, float(chip.hops[middle, nearest[:_NEARBY]].mean()) / _ON_A_GRID)
        self.sites: list[int] = nearest[
            : max(int(8 * self.stretch * data_qubits), _NEARBY)
        ].tolist()
        self.hops = chip.hops[np.ix_(self.sites, self.sites)]
        stripes = _stripes(chip, self.sites) if apart else []
        self.stripes = [stripe for stripe in stripes if len(stripe) >= data_qubits]
        self.adjacent = [np.flatnonzero(row == 1).tolist() for row in self.hops]
        padding, degree = len(self.sites), max(map(len, self.adjacent))
        padded = [row + [padding] * (degree - len(row)) for row in [*self.adjacent, []]]
        self.neighbours = np.array(padded, np.intp).T.copy()
        gates = np.array([np.mean([*chip.links[site].values()] or 1.0) for site in self.sites])
        longer = np.array(chip.waiting)[self.sites] * (self.stretch**3 - 1)
        as_ancilla = np.array(chip.ancilla_prices)[self.sites] + 2 * gates + 5 * longer
        unit = float(np.median(as_ancilla))
        self.ancilla_prices: Prices = np.array([*(as_ancilla / unit), FAR], np.float32)
        self.data_prices = (
            2 * np.array(chip.data_prices)[self.sites] + 3 * gates + 50 * longer
        ) / unit
