"""Whether a user's coherent layout can be built."""

from collections.abc import Sequence

import cirq

from rm_hw.base.errors import InputError
from rm_hw.codes import gf2
from rm_hw.devices.device import qubit_name
from rm_hw.layout import validation
from rm_hw.layout.chip import Chip
from rm_hw.layout.layout import Layout, Tree
from rm_hw.layout.need import Need
from rm_hw.schemes.coherent.assembly import Assembly
from rm_hw.schemes.coherent.routing import controls
from rm_hw.schemes.coherent.wiring import FACES, Wiring, parity_supports


def check_layout(layout: Layout, chip: Chip, need: Need) -> None:
    validation.check_places(layout, chip.device, need)
    validation.check_trees(layout, chip.device, _tree_problem)
    assembly = Assembly.of(layout, chip)
    for number, (block, wiring) in enumerate(zip(layout.blocks, assembly.wirings)):
        problem = _problem(wiring, bool(block.checks or block.trees))
        if shared := wiring.used() & assembly.beside(number):
            problem = problem or f"{qubit_name(chip.qubits[min(shared)])} serves another block too"
        if problem:
            owner = f"block {number} of " * (len(layout.data) > 1)
            raise InputError(f"In {owner}the coherent layout, {problem}.")
    checks = (each.routes.get(("Z", face)) for each in assembly.wirings for face in each.syndrome)
    roots = [chip.qubits[route.root] for route in checks if route]
    validation.check_links(layout, chip.device, roots, "the result of a check")


def _tree_problem(basis: str, tree: Tree, data: Sequence[cirq.Qid]) -> str:
    reached = all(data[number - 1] in tree.nodes for number, _ in tree.couplings)
    return "" if reached else "must have each of its data qubits among its nodes"


def _problem(wiring: Wiring, has_checks: bool) -> str:
    if len(wiring.sites) not in (7, 15, 31, 63):
        return f"there must be 7, 15, 31 or 63 data qubits, not {len(wiring.sites)}"
    if not has_checks:
        return ""
    for name, faces in (("fan_outs", wiring.fan_outs), ("syndrome", wiring.syndrome)):
        if name == "syndrome" and len(wiring.sites) == 7:
            if faces:
                return "'syndrome' must be empty, since seven qubits make no trip"
        elif not (len(faces) == gf2.rank(faces) == 3 and set(faces).issubset(FACES)):
            return f"{name!r} must be three independent faces of qubits 1-7"
    levels = range(3, len(wiring.sites).bit_length())
    if wiring.levels != levels or any(
        support not in parity_supports(m) for m, support in zip(levels, wiring.parities)
    ):
        return (
            "'parities' must have a support for each step up from the Steane code, such as "
            "[8, 9, 10, 11]: the step's first qubit, and the copies of a logical Z"
        )
    for check, route in wiring.routes.items():
        name = f"the {check[0]} tree on {list(gf2.ones(check[1]))}"
        if check not in wiring.needed():
            return f"{name} has no use"
        if check[0] == "Z" and check[1] in wiring.syndrome:
            others = (r.nodes for c, r in wiring.routes.items() if c != check)
            if route.root in set(wiring.sites).union(*others):
                return f"{name} needs a root that holds no data and is in no other tree"
        elif route.root not in controls(wiring, check):
            return f"{name} starts from the wrong qubit"
    return ""
