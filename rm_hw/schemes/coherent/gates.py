"""The gates of each stage, from the trees. The circuit and its estimate share them."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

import cirq

from rm_hw.layout.layout import Check
from rm_hw.native.timeline import Timeline
from rm_hw.schemes.coherent.wiring import Edge, Route, Wiring, copy_trees, ghz_tree

X, Z = 0, 1


class Pair(NamedTuple):
    """A CZ with H before and after it on each site whose letter is X. So (Z, X) is a CNOT."""

    a: int
    letter_a: int
    b: int
    letter_b: int


Gate = Pair | int
"""A site alone stands for H on it. Every gate is its own inverse."""


def sites_of(gate: Gate) -> list[int]:
    return [gate] if isinstance(gate, int) else [gate.a, gate.b]


def write(gate: Gate, timeline: Timeline, qubits: Sequence[cirq.Qid]) -> None:
    """No gate may overtake another: their order is what the layout search found safe."""
    if isinstance(gate, int):
        timeline.gate("H", [qubits[gate]])
        return
    turned = [qubits[site] for site, letter in (gate[:2], gate[2:]) if letter == X]
    timeline.begin(timeline.stage)
    timeline.gate("H", turned)
    timeline.cz(qubits[gate.a], qubits[gate.b])
    timeline.gate("H", turned)


def _cnots(route: Route, members: Collection[int], holding: Collection[int]) -> list[Edge]:
    """Adds the root's value to the other members, and leaves all else as it was.

    A relay in |0> takes the value, hands it on and gives it back. A qubit that is `holding` a value
    of its own hands that on first, so that it cancels.
    """
    children = defaultdict(list)
    for parent, child in route.edges:
        children[parent].append(child)

    def onward(node: int) -> list[Edge]:
        cnots: list[Edge] = []
        for child in children[node]:
            if child in members:
                cnots.append((node, child))
            else:
                beyond = onward(child)
                cnots += [*(beyond if child in holding else ()), (node, child), *beyond]
                cnots.append((node, child))
        return cnots

    passing = [(child, onward(child)) for _, child in route.edges if child in members]
    before = [cnot for child, cnots in passing if child in holding for cnot in cnots]
    return [*before[::-1], *onward(route.root), *(cnot for _, cnots in passing for cnot in cnots)]


def _spread(route: Route, members: Collection[int], holding: Collection[int]) -> list[Gate]:
    return [Pair(a, Z, b, X) for a, b in _cnots(route, members, holding)]


def _gather(route: Route, members: Collection[int], holding: Collection[int]) -> list[Gate]:
    """Adds the members to the root: a spread, with H on each of them before and after."""
    ends = {route.root, *members}
    cnots = _cnots(route, members, holding)
    return [Pair(a, X if a in ends else Z, b, Z if b in ends else X) for a, b in cnots]


def holding_in(wiring: Wiring, m: int) -> set[int]:
    """The data qubits that may not be in |0> in RM(1,m). A GHZ state stays between trips."""
    spare = {2**larger for larger in wiring.levels if larger >= m}
    return {site for j, site in enumerate(wiring.sites, 1) if j not in spare}


def _tree(wiring: Wiring, check: Check) -> tuple[Route, list[int]]:
    return wiring.routes[check], wiring.members(check[1])


def encoder(wiring: Wiring) -> list[Gate]:
    """Makes the Steane code's logical zero. It comes first, so all other qubits are in |0>."""
    gates, holding = list[Gate](), set[int]()
    for face in wiring.fan_outs:
        route, members = _tree(wiring, ("X", face))
        gates += [route.root, *_spread(route, members, holding)]
        holding.update(members)
    return gates


def ghz(wiring: Wiring, m: int) -> list[Gate]:
    route, members = _tree(wiring, ghz_tree(m))
    return [route.root, *_spread(route, members, holding_in(wiring, m).difference(members))]


def forward(wiring: Wiring, m: int) -> list[Gate]:
    """From RM(1,m) and a GHZ state to RM(1,m+1)."""
    holding = holding_in(wiring, m)
    gates = [gate for tree in copy_trees(m) for gate in _spread(*_tree(wiring, tree), holding)]
    return gates + _gather(*_tree(wiring, ("Z", wiring.parities[m - 3])), holding)


def checks(wiring: Wiring, routes: Sequence[Route]) -> list[Gate]:
    """Leaves the result of each Steane check on its route's root."""
    holding, faces = holding_in(wiring, 3), map(wiring.members, wiring.syndrome)
    return [gate for route, face in zip(routes, faces) for gate in _gather(route, face, holding)]
