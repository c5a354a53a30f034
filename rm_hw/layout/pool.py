"""Trees for a device on which any two qubits can interact."""

from collections.abc import Sequence
from itertools import cycle, islice, pairwise

from rm_hw.base.options import Gadget
from rm_hw.codes import gf2
from rm_hw.codes.reed_muller import Support
from rm_hw.layout.layout import Place, Tree


def size_of(support: Support, gadget: Gadget) -> int:
    return {"bare": 1, "flag": 2, "shor": support.bit_count() + 1}[gadget]


def pooled_tree(
    support: Support, pool: Sequence[Place], gadget: Gadget, rooted: bool = False
) -> Tree:
    """The smallest tree, on the first qubits of the pool.

    Args:
        rooted: the root meets all the data. That takes more moments, but fewer one-qubit gates.
    """
    numbers, nodes = gf2.ones(support), pool[: size_of(support, gadget)]
    if gadget == "shor":
        hub, first, *rest = nodes
        edges = ((first, hub), *((hub, leaf) for leaf in rest))
        return Tree(first, edges, tuple(zip(numbers, (first, *rest))))
    couplings = tuple(
        (number, nodes[0 if rooted else i % len(nodes)]) for i, number in enumerate(numbers)
    )
    return Tree(nodes[0], tuple(pairwise(nodes)), couplings)


class Pool:
    """Hands out its ancillas in turn, so that each has as long as possible before its next gadget.

    Args:
        sharing: flags are shared, so some ancillas are set aside for them and never hold a result.
        rooted: as for `pooled_tree`.
    """

    def __init__(self, sites: Sequence[int], gadget: Gadget, sharing: bool, rooted: bool) -> None:
        self._sites, self._rooted = sites, rooted
        set_aside = {"bare": 0, "flag": len(sites) // 2, "shor": len(sites) // 5}
        flags = set_aside[gadget] if sharing else 0
        self._counts = len(sites) - flags, flags
        self.start_again()

    def start_again(self) -> None:
        """Goes back to the first ancillas, which are then read sooner and wait less to be used."""
        results, flags = self._counts
        self._results, self._flags = cycle(self._sites[:results]), cycle(self._sites[-flags:])

    def tree(self, support: Support, gadget: Gadget, reads: bool) -> Tree:
        """The next tree. `reads` is False for a gadget whose ancillas are all flags."""
        size, (results, flags) = size_of(support, gadget), self._counts
        held = size
        if flags:
            held = size - 1 if reads else 0
        if held > results or size - held > flags:
            return pooled_tree(support, self._sites, gadget, self._rooted)
        nodes = [*islice(self._results, held), *islice(self._flags, size - held)]
        return pooled_tree(
            support, nodes[::-1] if gadget == "shor" else nodes, gadget, self._rooted
        )
