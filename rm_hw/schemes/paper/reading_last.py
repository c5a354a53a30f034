"""Leaving every measurement to the end, so that no readout line can do harm.

Each check's result then waits on its root, so no later tree may touch that root. An earlier tree
may, as it hands its ancillas back in |0>. It loses that one flag, so these layouts need verifying.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

import cirq
import networkx as nx

from rm_hw.base.options import Options
from rm_hw.devices.device import Device
from rm_hw.layout import costs
from rm_hw.layout.layout import Check, Layout, Tree
from rm_hw.layout.routing import Router, choose_roots, trimmed
from rm_hw.logical.gates import CONVERSIONS, Step
from rm_hw.logical.program import Program
from rm_hw.schemes.paper.x_checks import X_CHECKS, with_x_checks

_BASES = {"forward": "Z", "backward": "X"}


def is_possible(program: Program, options: Options) -> bool:
    """Whether each check is measured only once, and no gate waits for a result."""
    words = [step.word for step in with_x_checks(program.steps, options)]
    conversions = [word for word in words if word in CONVERSIONS or word == X_CHECKS]
    return (
        conversions in (["forward"], ["forward", "backward"])
        and (program.qubits, options.distance) == (1, 2)
        and (options.m, options.scheme, options.mode) == (3, "minimal", "detect")
        and options.gadget != "shor"
        and options.gauge != "feedforward"
        and options.rounds in (None, 1)
        and not options.recheck
    )


def _checks(layout: Layout, directions: Collection[str] = _BASES) -> list[Check]:
    """In the order in which they are measured."""
    return [(_BASES[way], s) for way in _BASES if way in directions for s in layout.checks[way]]


def waiting_roots(layout: Layout, steps: Sequence[Step]) -> list[cirq.Qid]:
    """The roots of the program's checks, if all their results can wait there. Otherwise none."""
    if layout.checks.keys() != _BASES.keys():
        return []
    checks = _checks(layout, [step.word for step in steps])
    trees = [layout.trees[check] for check in checks if check in layout.trees]
    touched = any(
        tree.root in later.nodes for i, tree in enumerate(trees) for later in trees[i + 1 :]
    )
    return [] if touched or len(trees) < len(checks) else [tree.root for tree in trees]


def with_waiting_roots(device: Device, layout: Layout) -> Layout | None:
    """Routes the trees that are missing, and moves each root out of the way of later trees."""
    if layout.checks.keys() != _BASES.keys():
        return None
    trees, touched_later = dict(layout.trees), set[cirq.Qid]()
    checks = _checks(layout)
    if missing := [check for check in checks if check not in trees]:
        router = Router(device, layout, 0)
        routed = [router.route(support, cat=False) for _, support in missing]
        if None in routed:
            return None
        trees.update(zip(missing, choose_roots(list(filter(None, routed)))))
    for check in reversed(checks):
        if (tree := _rooted_outside(device, layout, trees[check], touched_later)) is None:
            return None
        trees[check] = tree
        touched_later.update(tree.nodes)
    return replace(layout, trees={check: trees[check] for check in checks})


def _rooted_outside(
    device: Device, layout: Layout, tree: Tree, taken: set[cirq.Qid]
) -> Tree | None:
    """If every node is taken, the tree grows a branch to the nearest qubit that is not."""
    core = trimmed(tree)
    if not taken.issuperset(core.nodes):
        return choose_roots([core], taken)[0] if core.root in taken else core
    if tree.root not in taken:
        return tree
    data = set(layout.data_qubits)

    def weight(a: cirq.Qid, b: cirq.Qid, _: object) -> float | None:
        unread = costs.ancilla_cost(device, b) * (b not in taken)
        return None if b in data else 2 * costs.coupler_cost(device, a, b) + unread

    lengths, paths = nx.multi_source_dijkstra(device.graph, list(core.nodes), weight=weight)
    if (root := next((qubit for qubit in lengths if qubit not in taken), None)) is None:
        return None
    edges = (*core.edges, *nx.utils.pairwise(paths[root]))
    return Tree(core.root, edges, core.couplings).rooted_at(root)
