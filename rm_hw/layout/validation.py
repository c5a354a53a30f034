"""Whether a layout can be built on a device. Fault tolerance is the verifier's job.

Each `..._problem` function ends the sentence "The tree ...", or gives "" if nothing is wrong.
"""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from itertools import pairwise

import cirq

from rm_hw.base.errors import InputError
from rm_hw.codes import gf2
from rm_hw.devices.device import Device, qubit_name
from rm_hw.layout.layout import FAN_OUT, Layout, Tree

TreeProblem = Callable[[str, Tree, Sequence[cirq.Qid]], str]
"""A scheme's test of a tree. It takes the basis, the tree, and the data qubits of its block."""


def check_places(layout: Layout, device: Device, needed: Sequence[int]) -> None:
    sizes = [len(block) for block in layout.data]
    if len(sizes) != len(needed) or any(a < b for a, b in zip(sizes, needed)):
        raise InputError(
            f"The layout places {sizes} data qubits, and the experiment needs {list(needed)}."
        )
    data = Counter(layout.data_qubits)
    if twice := [qubit for qubit, count in data.items() if count > 1]:
        raise InputError(f"The layout puts two data qubits on {qubit_name(twice[0])}.")
    if absent := sorted((data.keys() | layout.ancillas).difference(device.qubits)):
        raise InputError(
            f"The layout uses qubit {qubit_name(absent[0])}, which {device.name} lacks or excludes."
        )
    for qubit, copy in layout.copies.items():
        if qubit not in data or not device.coupled(qubit, copy):
            raise InputError(
                f"The layout copies {qubit_name(qubit)} onto {qubit_name(copy)}. A copy is of a "
                "data qubit, on a qubit that is coupled to it."
            )


def check_trees(layout: Layout, device: Device, more: TreeProblem) -> None:
    """Each tree must lie on the device's couplers, and pass the scheme's own test, `more`."""
    for block, (basis, support), tree in layout.every_tree():
        data = layout.data[block]
        if problem := _shape_problem(basis, tree, len(data), device) or more(basis, tree, data):
            owner = f" of block {block}" if len(layout.data) > 1 else ""
            raise InputError(
                f"In the layout, the tree of the {basis} check on {list(gf2.ones(support))}"
                f"{owner} {problem}."
            )


def check_links(layout: Layout, device: Device, closed: Collection[cirq.Qid], holds: str) -> None:
    """Each link must be a path on the device's couplers, with no relay among `closed`."""
    for (first, second, number), path in layout.links.items():
        ends = [qubit for b in (first, second) for qubit in layout.data[b][number - 1 : number]]
        if len(ends) < 2:
            problem = "needs a qubit that one of them does not place"
        elif [*path[:1], *path[-1:]] != ends:
            problem = f"must lead from {qubit_name(ends[0])} to {qubit_name(ends[1])}"
        elif len(set(path)) < len(path):
            problem = "passes through one qubit twice"
        elif gaps := [pair for pair in pairwise(path) if not device.coupled(*pair)]:
            problem = f"joins {_pair(*gaps[0])}, which have no coupler"
        elif crossed := [qubit for qubit in path[1:-1] if qubit in closed]:
            problem = f"passes through {qubit_name(crossed[0])}, which holds {holds}"
        else:
            continue
        raise InputError(
            f"In the layout, the link of qubit {number} between blocks {first} and {second} "
            f"{problem}. Mend it, or delete it to have it routed."
        )


def _pair(a: cirq.Qid, b: cirq.Qid) -> str:
    return f"{qubit_name(a)} and {qubit_name(b)}"


def _shape_problem(basis: str, tree: Tree, block_size: int, device: Device) -> str:
    numbers = [number for number, _ in tree.couplings]
    if basis not in ("X", "Z", FAN_OUT):
        return f"needs the basis X or Z, or {FAN_OUT!r}"
    if not numbers or len(set(numbers)) < len(numbers) or max(numbers) > block_size:
        return "must couple each of its data qubits once, and only qubits that are placed"
    reached = {tree.root}
    for parent, child in tree.edges:
        if parent not in reached or child in reached:
            return f"is not a tree in order from its root, at the edge of {_pair(parent, child)}"
        if not device.coupled(parent, child):
            return f"joins {_pair(parent, child)}, which have no coupler"
        reached.add(child)
    return ""


def crossing_problem(tree: Tree, forbidden: Collection[cirq.Qid]) -> str:
    crossed = sorted(set(tree.nodes).intersection(forbidden))
    return f"passes through {qubit_name(crossed[0])}, which holds data" if crossed else ""


def coupling_problem(tree: Tree, data: Sequence[cirq.Qid], device: Device) -> str:
    for number, node in tree.couplings:
        if node not in tree.nodes:
            return f"couples data qubit {number} to {qubit_name(node)}, which is not in it"
        if not device.coupled(node, data[number - 1]):
            return f"joins {_pair(node, data[number - 1])}, which have no coupler"
    return ""


def cat_problem(tree: Tree) -> str:
    leaves = [node for _, node in tree.couplings]
    parents = [parent for parent, _ in tree.edges]
    if (
        len(set(leaves)) < len(leaves)
        or tree.root not in leaves
        or any(parents.count(leaf) > (1 if leaf == tree.root else 0) for leaf in leaves)
    ):
        return "does not suit --gadget shor, which needs a leaf for each data qubit, one the root"
    return ""
