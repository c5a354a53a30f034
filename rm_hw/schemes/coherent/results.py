"""Where the Steane checks' results wait until the end: a qubit for each check of each trip."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from rm_hw.layout.chip import Chip
from rm_hw.layout.layout import Tree
from rm_hw.layout.mapper import Mapper, NoRoom
from rm_hw.layout.measure_last import Departure, Path, paths_to_spares
from rm_hw.schemes.coherent.block import CoherentBlock, drawn_out

Trips = list[list[Tree]]
"""For each trip of one block, the trees of its checks."""


def _on_any_free_site(chip: Chip, checks: Sequence[Tree], trips: int, taken: set[int]) -> Trips:
    """Where any two qubits interact, a new root simply takes the old one's place."""

    def moved(tree: Tree, root: int) -> Tree:
        edges = tuple((root if a == tree.root else a, b) for a, b in tree.edges)
        return replace(tree, root=root, edges=edges)

    free = [site for site in range(len(chip.qubits)) if site not in taken]
    later = [free[start : start + 3] for start in range(0, 3 * trips - 3, 3)]
    return [list(checks), *(list(map(moved, checks, roots)) for roots in later)]


def waiting(
    mapper: Mapper, blocks: Sequence[CoherentBlock], trips: Sequence[int], links: Iterable[Path]
) -> list[Trips]:
    """Each block's check trees, trip by trip, with roots on which the results can wait.

    With several trips the first roots become relays, and a corridor grows from them.
    """
    if max(trips) <= 1:
        return [[block.checks] for block in blocks]
    chip, used = mapper.chip, [block.used() for block in blocks]
    private = {site for b in blocks for site in (*b.sites, *(tree.root for tree in b.checks))}
    relays, found = set[int]().union(*used, *links), list[Trips]()
    for block, block_sites, count in zip(blocks, used, trips):
        trees = [block.checks]
        if count > 1 and chip.complete:
            trees = _on_any_free_site(chip, block.checks, count, relays)
        elif count > 1:
            departures = [Departure((tree.root,), tree.nodes) for tree in block.checks] * count
            closed = (private - block_sites).union(block.sites, mapper.closed)
            paths = paths_to_spares(chip, departures, relays, closed) or []
            drawn = list(map(drawn_out, block.checks * count, paths))
            trees = [drawn[start : start + 3] for start in range(0, len(drawn), 3)]
        if sum(map(len, trees)) < 3 * count:
            raise NoRoom(
                f"The layout leaves no room on {chip.device.name} for the checks of {sum(trips)} "
                "trips. Each trip needs three more qubits, which relays can join to its checks' "
                "roots."
            )
        found.append(trees)
        private.update(tree.root for each in trees for tree in each)
        relays.update(site for each in trees for tree in each for site in tree.nodes)
    return found


def with_exits(tree: Tree, drawn: Iterable[Tree]) -> Tree:
    """A check's tree with the branches on which its results wait, so that a map shows them."""
    for outer, inner in (edge for each in drawn for edge in reversed(each.edges)):
        if outer not in tree.nodes:
            tree = replace(tree, edges=(*tree.edges, (inner, outer)))
    return tree
