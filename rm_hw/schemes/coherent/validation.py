"""Whether a user's coherent layout can be built."""

from collections.abc import Sequence
from dataclasses import replace

import cirq

from rm_hw.base.errors import InputError
from rm_hw.codes import gf2
from rm_hw.devices.device import Device, qubit_name
from rm_hw.layout import validation
from rm_hw.layout.layout import Check, Layout, Tree
from rm_hw.layout.request import LayoutRequest
from rm_hw.scheduler.relaying import pruned
from rm_hw.schemes.coherent import supports
from rm_hw.schemes.coherent.supports import FACES, NAMES


def check_layout(layout: Layout, device: Device, request: LayoutRequest) -> None:
    validation.check_places(layout, device, request.sizes)
    validation.check_trees(layout, device, _tree_problem)
    blocks = [replace(b, trees={c: pruned(t) for c, t in b.trees.items()}) for b in layout.blocks]
    used = [set(b.data[0]).union(*(tree.nodes for tree in b.trees.values())) for b in blocks]
    for number, block in enumerate(blocks):
        problem = _problem(block)
        if shared := used[number] & set().union(*used[:number], *used[number + 1 :]):
            problem = problem or f"{qubit_name(min(shared))} serves another block too"
        if problem:
            owner = f"block {number} of " if len(layout.data) > 1 else ""
            raise InputError(f"In {owner}the coherent layout, {problem}.")
    checks = (b.trees.get(("Z", face)) for b in blocks for face in b.checks.get("syndrome", ()))
    roots = [tree.root for tree in checks if tree]
    validation.check_links(layout, device, roots, "the result of a check")


def _tree_problem(basis: str, tree: Tree, data: Sequence[cirq.Qid]) -> str:
    reached = all(
        data[number - 1] == node and node in tree.nodes for number, node in tree.couplings
    )
    return "" if reached else "must have each of its data qubits among its nodes"


def _controls(block: Layout, check: Check) -> list[cirq.Qid]:
    """The data qubits that may be a tree's root."""
    (basis, support), fan_outs, (data,) = check, block.checks["fan_outs"], block.data
    if basis == "Z":
        support = 1 << 2 ** (support.bit_length() - 1).bit_length() // 2
    elif support in fan_outs:
        for earlier in fan_outs[: fan_outs.index(support)]:
            support &= ~earlier
    elif check not in map(supports.ghz_tree, supports.levels(len(data))):
        support &= -support
    return [data[number - 1] for number in gf2.ones(support)]


def _problem(block: Layout) -> str:
    (data,), (fan_outs, parities, syndrome) = block.data, (block.checks.get(n, ()) for n in NAMES)
    if len(data) not in (7, 15, 31, 63):
        return f"there must be 7, 15, 31 or 63 data qubits, not {len(data)}"
    if not (block.checks or block.trees):
        return ""
    for name, faces in (("fan_outs", fan_outs), ("syndrome", syndrome)):
        if name == "syndrome" and len(data) == 7:
            if faces:
                return "'syndrome' must be empty, since seven qubits make no trip"
        elif not (len(faces) == gf2.rank(faces) == 3 and set(faces).issubset(FACES)):
            return f"{name!r} must be three independent faces of qubits 1-7"
    levels = supports.levels(len(data))
    if len(parities) != len(levels) or any(
        support not in supports.parity_supports(m) for m, support in zip(levels, parities)
    ):
        return (
            "'parities' must have a support for each step up from the Steane code, such as "
            "[8, 9, 10, 11]: the step's first qubit, and the copies of a logical Z, of which two "
            "may give way to their originals"
        )
    for check, tree in block.trees.items():
        name = f"the {check[0]} tree on {list(gf2.ones(check[1]))}"
        if check not in supports.needed(block.checks):
            return f"{name} has no use"
        if check[0] == "Z" and check[1] in syndrome:
            others = (other.nodes for each, other in block.trees.items() if each != check)
            if tree.root in set(data).union(*others):
                return f"{name} needs a root that holds no data and is in no other tree"
        elif tree.root not in _controls(block, check):
            return f"{name} starts from the wrong qubit"
    return ""
