"""Whether a layout can serve an experiment on a device. Fault tolerance is the verifier's job."""

from collections import Counter
from typing import NamedTuple

import cirq

from rm_hw.base.errors import InputError
from rm_hw.codes import gf2
from rm_hw.codes.equivalents import PLANES
from rm_hw.codes.reed_muller import all_qubits
from rm_hw.devices.device import Device, qubit_name
from rm_hw.layout.layout import Check, Layout, Tree
from rm_hw.schemes.lean import trees as lean
from rm_hw.schemes.lean.algebra import fixes_gauge


class Need(NamedTuple):
    """What an experiment asks of a layout: `blocks` that move between these two codes."""

    least_m: int
    most_m: int
    scheme: str
    gadget: str
    blocks: int = 1

    @property
    def data_qubits(self) -> int:
        return int(2**self.most_m - 1)


def check_layout(layout: Layout, device: Device, need: Need) -> None:
    if lean.is_lean(layout) != (need.scheme == "lean"):
        kind, mend = (
            ("for", "--scheme lean") if lean.is_lean(layout) else ("not for", "another scheme")
        )
        raise InputError(f"The layout is {kind} the lean scheme. Use {mend}, or another layout.")
    if len(layout.data) != need.blocks or min(map(len, layout.data)) < need.data_qubits:
        raise InputError(
            f"The layout places {[len(block) for block in layout.data]} data qubits, and the "
            f"experiment needs {[need.data_qubits] * need.blocks}."
        )
    data = Counter(qubit for block in layout.data for qubit in block)
    if twice := [qubit for qubit, count in data.items() if count > 1]:
        raise InputError(f"The layout puts two data qubits on {qubit_name(twice[0])}.")
    if absent := sorted((data.keys() | layout.ancillas).difference(device.qubits)):
        raise InputError(
            f"The layout uses qubit {qubit_name(absent[0])}, which {device.name} lacks or excludes."
        )
    known = ("gauge", "encode") if need.scheme == "lean" else ("forward", "backward")
    if unknown := [name for name in layout.checks if name not in known]:
        raise InputError(f"The layout has checks named {unknown[0]!r}. Use {' and '.join(known)}.")
    for check, tree in layout.trees.items():
        if problem := _tree_problem(check, tree, layout, device, need):
            raise InputError(
                f"In the layout, the tree of the {check[0]} check on {list(gf2.ones(check[1]))} "
                f"{problem}."
            )
    if need.scheme == "lean" and (problem := _lean_problem(layout)):
        raise InputError(f"In the lean layout, {problem}.")


def _tree_problem(check: Check, tree: Tree, layout: Layout, device: Device, need: Need) -> str:
    def pair(a: cirq.Qid, b: cirq.Qid) -> str:
        return f"{qubit_name(a)} and {qubit_name(b)}"

    data, numbers = layout.data[0], [number for number, _ in tree.couplings]
    if check[0] not in ("X", "Z"):
        return "needs the basis X or Z"
    if not numbers or len(set(numbers)) < len(numbers) or max(numbers) > len(data):
        return "must couple each of its data qubits once, and only qubits that are placed"
    reached = {tree.root}
    for parent, child in tree.edges:
        if parent not in reached or child in reached:
            return f"is not a tree in order from its root, at the edge of {pair(parent, child)}"
        if not device.coupled(parent, child):
            return f"joins {pair(parent, child)}, which have no coupler"
        reached.add(child)
    relays = need.scheme == "lean" and check[0] == "X"
    allowed = {data[number - 1] for number in numbers} if relays else set()
    if crossed := sorted(reached.intersection(q for block in layout.data for q in block) - allowed):
        return f"passes through {qubit_name(crossed[0])}, which holds data"
    if relays:
        return (
            ""
            if allowed <= reached and tree.root in allowed
            else "must start at one of its data qubits and reach them all"
        )
    for number, node in tree.couplings:
        if node not in reached:
            return f"couples data qubit {number} to {qubit_name(node)}, which is not in it"
        if not device.coupled(node, data[number - 1]):
            return f"joins {pair(node, data[number - 1])}, which have no coupler"
    leaves = [node for _, node in tree.couplings]
    parents = [parent for parent, _ in tree.edges]
    if need.gadget == "shor" and (
        len(set(leaves)) < len(leaves)
        or tree.root not in leaves
        or any(parents.count(leaf) > (leaf == tree.root) for leaf in leaves)
    ):
        return "does not suit --gadget shor, which needs a leaf for each data qubit, one the root"
    return ""


def _lean_problem(layout: Layout) -> str:
    gauge, encode = layout.checks["gauge"], layout.checks.get("encode", ())
    if not all(support in PLANES for support in gauge) or not fixes_gauge(gauge):
        return "'gauge' must be four weight-4 Z stabilizers, of which any three fix the gauge"
    steane = all_qubits(3)
    inside = [steane] * 3 + [all_qubits(4) ^ steane] * 4
    faces = all(s in PLANES and not s & ~block for s, block in zip(encode, inside))
    if len(encode) != 7 or not faces or gf2.rank(encode) != 7:
        return "'encode' must be three independent faces of qubits 1-7, then four of qubits 8-15"
    if layout.trees.keys() != {*(("Z", s) for s in gauge), *(("X", s) for s in encode)}:
        return "there must be one Z tree for each gauge check and one X tree for each in 'encode'"
    if not lean.roots_are_private(layout):
        return "one gauge check's root lies in another's tree"
    data, holding = layout.data[0], set[cirq.Qid]()
    for support in encode:
        tree = layout.trees["X", support]
        if tree.root in holding or any(a in holding and b not in data for a, b in tree.edges):
            return (
                f"the fan-out on {list(gf2.ones(support))} starts from, or reaches an ancilla "
                "through, a data qubit that an earlier fan-out touched"
            )
        holding.update(node for node in tree.nodes if node in data)
    return ""
