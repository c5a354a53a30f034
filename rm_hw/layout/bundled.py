"""The best layouts found so far, and their copies on other chips.

Each is in a file DEVICE.KIND.json. A scheme says which kinds may serve an experiment.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from heapq import nsmallest
from itertools import pairwise, product, starmap

import cirq
import numpy as np

from rm_hw.base import storage
from rm_hw.layout.chip import Chip
from rm_hw.layout.embedding import BEAM, embeddings
from rm_hw.layout.layout import Layout, Place, Tree

_NEAR_THE_MIDDLE = 200
"""On a large chip, the number of places at which a copy is tried."""
_BROKEN = 6
"""About what it costs, in gates, to route around one missing coupler."""


@cache
def patterns(kind: str) -> dict[str, Layout]:
    """The bundled layouts of this kind, by the name of the device for which each was found."""
    paths = sorted((storage.bundled() / "layouts").glob(f"*.{kind}.json"))
    return {path.name.split(".")[0]: Layout.load(path) for path in paths}


def _pairs_of(tree: Tree, data: Sequence[Place]) -> list[tuple[Place, Place]]:
    """The pair of qubits of each of the tree's gates, roughly."""
    arms = ((node, data[number - 1]) for number, node in tree.couplings)
    return [*tree.edges, *tree.edges, *((a, b) for a, b in arms if a != b)]


def pairs(layout: Layout) -> list[tuple[Place, Place]]:
    """The pair of qubits of each gate in the trees and links. Copies can be chosen again."""
    found = [pair for b, _, tree in layout.every_tree() for pair in _pairs_of(tree, layout.data[b])]
    return found + [pair for path in layout.links.values() for pair in 2 * list(pairwise(path))]


def degree(layout: Layout) -> int:
    """The most couplers that the layout uses at one qubit."""
    return max(Counter(q for pair in set(map(frozenset, pairs(layout))) for q in pair).values())


def placed(pattern: Layout, chip: Chip, sites: Mapping[Place, int]) -> Layout:
    """The pattern on these sites. Each data qubit needs one. Trees that do not fit are emptied."""

    def fits(a: Place, b: Place) -> bool:
        return a in sites and b in sites and chip.coupled(sites[a], sites[b])

    def kept(tree: Tree, data: Sequence[Place]) -> Tree:
        whole = all(starmap(fits, _pairs_of(tree, data)))
        return tree if whole else Tree(data[0], (), (), tree.turn)

    copies = {qubit: copy if fits(qubit, copy) else qubit for qubit, copy in pattern.copies.items()}
    links = {
        link: path for link, path in pattern.links.items() if all(starmap(fits, pairwise(path)))
    }
    trees = ((b, check, kept(tree, pattern.data[b])) for b, check, tree in pattern.every_tree())
    return (
        replace(pattern, links=links, copies=copies).with_trees(trees).relabelled(sites.__getitem__)
    )


def is_whole(layout: Layout) -> bool:
    return all(tree.couplings for _, _, tree in layout.every_tree())


def _shifts(qubits: Sequence[cirq.GridQubit], chip: Chip) -> Iterator[list[int]]:
    """For each turn, mirror and shift, the sites of these qubits. -1 stands for none."""
    spots = {(q.row, q.col): i for i, q in enumerate(chip.qubits) if isinstance(q, cirq.GridQubit)}
    middle = np.mean(list(spots), axis=0).tolist()
    anchors = nsmallest(
        _NEAR_THE_MIDDLE, spots, lambda s: (s[0] - middle[0]) ** 2 + (s[1] - middle[1]) ** 2
    )
    offsets = np.array([(qubit.row, qubit.col) for qubit in qubits])
    offsets -= offsets.mean(axis=0).round().astype(int)
    for swap, *signs in product((1, -1), repeat=3):
        turned = (offsets[:, ::swap] * signs).tolist()
        for row, col in anchors:
            yield [spots.get((row + down, col + across), -1) for down, across in turned]


def shifted(
    pattern: Layout,
    chip: Chip,
    count: int,
    closed: Collection[int] | None = None,
    surcharge: Callable[[Sequence[int]], float] = lambda sites: 0.0,
) -> list[Layout]:
    """The cheapest few turned and shifted copies. They may have lost some trees to dead parts.

    Args:
        closed: if given, only whole copies count, and they keep off these sites.
        surcharge: what it costs besides to have the data on these sites.
    """
    qubits = [*pattern.data_qubits, *sorted(pattern.ancillas)]
    if not all(isinstance(each[0], cirq.GridQubit) for each in (qubits, chip.qubits)):
        return []
    position, held = {qubit: i for i, qubit in enumerate(qubits)}, len(pattern.data_qubits)
    gates = Counter((position[a], position[b]) for a, b in pairs(pattern))
    links, broken = [*chip.links, {}], _BROKEN * chip.gate_price

    def cost(sites: list[int]) -> float:
        total = sum(n * links[sites[a]].get(sites[b], broken) for (a, b), n in gates.items())
        total += sum(chip.data_prices[site] if site >= 0 else 4 * broken for site in sites[:held])
        total += sum(chip.ancilla_prices[site] for site in sites[held:])
        return round(total + surcharge(sites[:held]), 9)

    def fits(sites: list[int]) -> bool:
        if closed is None:
            return sites.count(-1) <= 2 + len(qubits) // 8
        free = not any(site < 0 or site in closed for site in sites)
        return free and all(sites[b] in links[sites[a]] for a, b in gates)

    found = []
    for sites in nsmallest(count, filter(fits, _shifts(qubits, chip)), cost):
        image = {qubit: site for qubit, site in zip(qubits, sites) if site >= 0}
        for qubit in pattern.data_qubits:
            if qubit not in image:  # it takes the place of an ancilla that was beside it
                near = (
                    q for q in sorted(pattern.ancillas, key=partial(_apart, qubit)) if q in image
                )
                if (other := next(near, None)) is None:
                    break
                image[qubit] = image.pop(other)
        else:
            found.append(placed(pattern, chip, image))
    return found


def _apart(a: cirq.GridQubit, b: cirq.GridQubit) -> int:
    return abs(a.row - b.row) + abs(a.col - b.col)


def embedded(
    pattern: Layout,
    chip: Chip,
    surcharge: Sequence[float] = (),
    width: int = BEAM,
    closed: Collection[int] = (),
) -> list[Layout]:
    """The cheapest few whole copies that keep only the pattern's graph. See `embeddings`."""
    if chip.complete:
        qubits = [*pattern.data_qubits, *sorted(pattern.ancillas)]
        sites = dict(zip(qubits, range(len(chip.qubits))))
        return [placed(pattern, chip, sites)] if len(sites) == len(qubits) else []
    found = embeddings(chip, pairs(pattern), pattern.data_qubits, surcharge, width, closed)
    return [placed(pattern, chip, sites) for sites in found]
