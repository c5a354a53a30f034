"""Which pair of data qubits a raised flag points to.

One fault in a check of weight four leaves errors on at most two of its qubits, up to the check
itself. A pair has the syndrome of one qubit outside the check, and only its flag tells them apart.
"""

from collections import defaultdict
from collections.abc import Sequence

from rm_hw.bits.formulas import Bit
from rm_hw.codes.single_step import Pairs
from rm_hw.layout.layout import Tree
from rm_hw.scheduler.frame import Suspects, merge


def flagged_pairs(tree: Tree, flags: Sequence[Bit]) -> Suspects:
    """For each pair that one fault can leave, whether a flag says that it may have.

    Args:
        flags: the flags of the tree's nodes other than its root, in order.
    """
    coupled, children = defaultdict(list), defaultdict(list)
    for number, node in tree.couplings:
        coupled[node].append(number)
    for parent, child in tree.edges:
        children[parent].append(child)
    flag_of = dict(zip((node for node in tree.nodes if node != tree.root), flags, strict=True))
    flag_of[tree.root] = flag_of[children[tree.root][0]]
    found: Suspects = {}

    def reached(node: int) -> list[int]:
        """The data that an X error meets, if it is on the node before all its gates."""
        later, hooks = list(coupled[node]), [coupled[node][-2:]]
        for child in reversed(children[node]):
            later = [*reached(child), *later]
            hooks.append(later)
        for a, b in (hook for hook in hooks if len(hook) == 2):
            merge(found, {Pairs((a ^ b,)): flag_of[node]})
        return later

    reached(tree.root)
    return found
