"""Whether a user's lean layout can be built."""

from collections.abc import Sequence
from itertools import permutations

import cirq

from rm_hw.base.errors import InputError
from rm_hw.codes import gf2, lookup
from rm_hw.codes.equivalents import PLANES
from rm_hw.codes.reed_muller import Support, all_qubits
from rm_hw.devices.device import Device
from rm_hw.layout import validation
from rm_hw.layout.layout import Checks, Layout, Tree
from rm_hw.layout.request import LayoutRequest
from rm_hw.schemes.lean.algebra import fixes_gauge
from rm_hw.schemes.stages import measured_checks


def check_layout(layout: Layout, device: Device, request: LayoutRequest) -> None:
    def tree_problem(basis: str, tree: Tree, data: Sequence[cirq.Qid]) -> str:
        if basis == "X":
            return _fan_out_problem(tree, data, layout.timed)
        crossing = validation.crossing_problem(tree, data)
        return crossing or validation.coupling_problem(tree, data, device)

    one_trip = not request.routes_on_any_graph
    if one_trip and not layout.checks:
        raise InputError(
            "The layout is not for the lean scheme. Use another scheme, or another layout."
        )
    if not any("gauge" in block.checks for block in layout.blocks):
        measured_checks.check_layout(layout, device, request.sizes, "flag")
        problems = [_sequence_problem(block.checks) for block in layout.blocks]
    elif one_trip:
        validation.check_places(layout, device, request.sizes)
        validation.check_trees(layout, device, tree_problem)
        problems = [_problem(layout)]
    else:
        raise InputError(
            "The layout is for one round trip in detect mode, with at most one T or Tdg. Find one "
            "for this experiment with `rm-hw layout`, or leave out --layout."
        )
    if problem := next(filter(None, problems), ""):
        raise InputError(f"In the lean layout, {problem}.")


def _encoder_problem(encode: Sequence[Support]) -> str:
    steane = all_qubits(3)
    inside = [steane] * 3 + [all_qubits(4) ^ steane] * 4
    faces = all(s in PLANES and not s & ~part for s, part in zip(encode, inside))
    if len(encode) != 7 or not faces or gf2.rank(encode) != 7:
        return "'encode' must be three independent faces of qubits 1-7, then four of qubits 8-15"
    return ""


def _sequence_problem(checks: Checks) -> str:
    """A block with no checks of its own gets the usual ones."""
    sequence = checks.get("sequence", ())
    if checks and (not set(sequence).issubset(PLANES) or lookup.flaws(sequence)):
        return (
            "'sequence' must be weight-4 Z stabilizers, of which the first three fix the gauge, in "
            "an order that corrects any one fault. `rm-hw layout` finds such checks"
        )
    return _encoder_problem(checks.get("encode", ())) if checks else ""


def _fan_out_problem(tree: Tree, data: Sequence[cirq.Qid], any_relay: bool) -> str:
    members = {data[number - 1] for number, _ in tree.couplings}
    if not any_relay and (crossing := validation.crossing_problem(tree, set(data) - members)):
        return crossing
    if tree.root not in members or not members.issubset(tree.nodes):
        return "must start at one of its data qubits and reach them all"
    return ""


def _problem(layout: Layout) -> str:
    gauge, encode = layout.checks["gauge"], layout.checks.get("encode", ())
    if not all(support in PLANES for support in gauge) or not fixes_gauge(gauge):
        return "'gauge' must be four weight-4 Z stabilizers, of which any three fix the gauge"
    if problem := _encoder_problem(encode):
        return problem
    if layout.trees.keys() != {*(("Z", s) for s in gauge), *(("X", s) for s in encode)}:
        return "there must be one Z tree for each gauge check and one X tree for each in 'encode'"
    checks = [layout.trees["Z", support] for support in gauge]
    if not layout.timed and any(a.root in b.nodes for a, b in permutations(checks, 2)):
        return "one gauge check's root lies in another's tree"
    data, holding = layout.data[0], set[cirq.Qid]()
    for support in encode:
        tree = layout.trees["X", support]
        passing = any(a in holding and b not in data for a, b in tree.edges)
        if tree.root in holding or (passing and not layout.timed):
            return (
                f"the fan-out on {list(gf2.ones(support))} starts from, or reaches an ancilla "
                "through, a data qubit that an earlier fan-out touched"
            )
        holding.update(data[number - 1] for number, _ in tree.couplings)
    return ""
