"""Other sets of 8 and 7 weight-4 checks that do the paper's job between 7 and 15 qubits.

A layout may pick whichever set is cheapest on its chip. Every forward set here measures each
gauge direction twice, so one round is self-checking. The paper's own set is not: its S1 is in
no parity relation.
"""

from functools import cache
from itertools import combinations, product

import numpy as np
from numpy.typing import NDArray

from rm_hw.codes import gf2
from rm_hw.codes.encoder import triangular_order

_STEANE, _EXTENSION = range(1, 8), range(8, 16)

PLANES = tuple(
    gf2.mask(four)
    for four in combinations(range(1, 16), 4)
    if four[0] ^ four[1] == four[2] ^ four[3]
)
"""All 105 weight-4 Z stabilizers of the 15-qubit code."""


def _face(row: int, qubits: range) -> list[int]:
    """The qubits, among those given, on which this choice of rows of G(1,4) acts."""
    return [j for j in qubits if gf2.dot(row, j)]


def _splits(row: int, direction: int) -> list[tuple[int, int]]:
    """The ways to cut a weight-8 row, or it times the last row, into two checks along a gauge."""
    splits = []
    for whole in (row, row | 8):
        first, second = _face(whole, _STEANE), _face(whole, _EXTENSION)
        for j in {min(j, j ^ direction) for j in second}:
            half = gf2.mask([first[0], first[0] ^ direction, j, j ^ direction])
            splits.append((half, gf2.mask(first + second) ^ half))
    return sorted(splits)


def _indices(nested: object) -> NDArray[np.intp]:
    return np.vectorize(PLANES.index, otypes=[np.intp])(np.array(nested))


@cache
def _tables() -> tuple[NDArray[np.intp], ...]:
    """The candidates among which `cheapest_checks` chooses.

    They are the splits of each row along each gauge direction, the triples of such cuts whose rows
    and directions are independent, and the pairs of planes that halve the extension.
    """
    cuts = [(row, d) for row in _STEANE for d in _STEANE if not gf2.dot(row, d)]
    triples = [
        triple
        for triple in combinations(range(len(cuts)), 3)
        if all(gf2.rank(cuts[i][side] for i in triple) == 3 for side in (0, 1))
    ]
    halves = [[gf2.mask(_face(row | top, _EXTENSION)) for top in (0, 8)] for row in _STEANE]
    return _indices([_splits(*cut) for cut in cuts]), np.array(triples), _indices(halves)


@cache
def encoder_bases() -> list[NDArray[np.intp]]:
    """For the Steane block and for its extension, the sets of planes that can encode it."""
    steane = [gf2.mask(_face(row, _STEANE)) for row in _STEANE]
    second = [gf2.mask(_face(row | top, _EXTENSION)) for row, top in product(_STEANE, (0, 8))]
    return [
        _indices([rows for rows in combinations(faces, size) if triangular_order(rows) is not None])
        for faces, size in ((steane, 3), (second, 4))
    ]


def cheapest_checks(cost: NDArray[np.floating], backward_weight: float) -> tuple[float, list[int]]:
    """The least total cost, and the checks that have it: 8 forward and then 7 backward.

    `cost` has an entry for each of `PLANES`, and the checks are indices into `PLANES`.
    """
    splits, triples, halves = _tables()
    split_cost = cost[splits].sum(axis=2)
    triple = triples[split_cost.min(axis=1)[triples].sum(axis=1).argmin()]
    crossing = splits[triple, split_cost[triple].argmin(axis=1)].T.ravel()
    rest = [options[cost[options].sum(axis=1).argmin()] for options in (halves, *encoder_bases())]
    chosen = np.concatenate([crossing, *rest])
    return float(cost[chosen[:8]].sum() + backward_weight * cost[chosen[8:]].sum()), chosen.tolist()
