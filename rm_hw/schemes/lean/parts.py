"""How to read a lean layout, in which data qubits relay the encoders' fan-outs themselves.

It has one block, and the checks "gauge" and "encode". Each support in "encode" has an X tree whose
root is its control and whose nodes include its data qubits.
"""

from collections.abc import Sequence
from itertools import permutations

import cirq

from rm_hw.layout.layout import Layout, Tree

Cnot = tuple[cirq.Qid, cirq.Qid]

STEANE, EXTENSION = PARTS = slice(0, 3), slice(3, 7)
"""Where the Steane block's fan-outs, and its extension's, stand in "encode"."""


def data_of(layout: Layout) -> Sequence[cirq.Qid]:
    (block,) = layout.data
    return block


def gauge_trees(layout: Layout) -> list[Tree]:
    return [layout.trees["Z", support] for support in layout.checks["gauge"]]


def roots_are_private(layout: Layout) -> bool:
    """A root holds its check's result until the end, so no other check may pass through it."""
    return not any(a.root in b.nodes for a, b in permutations(gauge_trees(layout), 2))


def encoder(layout: Layout, part: slice) -> tuple[list[cirq.Qid], list[Cnot]]:
    """The qubits that start in |+>, and the CNOTs, for one of `PARTS`.

    A relay that already holds a value first passes it on, so that it cancels in the second pass.
    """
    data, holding = set(data_of(layout)), set[cirq.Qid]()
    trees, cnots = [layout.trees["X", support] for support in layout.checks["encode"][part]], []
    for tree in trees:
        cnots += [edge for edge in reversed(tree.edges) if edge[0] in holding]
        cnots += tree.edges
        cnots += [edge for edge in reversed(tree.edges) if edge[1] not in data]
        holding.update(data.intersection(tree.nodes))
    return [tree.root for tree in trees], cnots
