"""Fitting the bundled layouts of several blocks onto one chip, each near those that it meets."""

import random
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from rm_hw.codes import symmetry
from rm_hw.codes.symmetry import SYMMETRIES, Renumbering
from rm_hw.compiler.search import starts
from rm_hw.compiler.search.draft import Draft, Task
from rm_hw.layout import bundled
from rm_hw.layout.layout import Layout
from rm_hw.layout.request import only

_PER_HOP = 6
"""What one more relay adds to a link, in gates."""
_BEAM = 300
_CONTENDERS = 90
"""The places of one pattern that are tried with their links, times the block's data qubits."""
_PUSHING = 6
"""About how a score grows with the faults."""
_OUTWARD = (0.0, 0.3, 1.0, 1.0, 3.0, 3.0)
"""For each attempt, how hard the blocks are pushed to one edge of the chip, to leave more room."""
_ENOUGH = 3
"""The number of packings of which the best is taken."""
_OLD_NUMBERS = np.argsort(SYMMETRIES, axis=1)


class Packing(NamedTuple):
    """`best` is None if the blocks do not all fit. `most` says how many did."""

    best: Draft | None
    most: int


def applies(task: Task) -> bool:
    compact = len(task.request.least) > 1 and not task.chip.complete
    return compact and all(block.request.kinds for block in task.blocks)


def renumbered(block: Layout, new: Renumbering) -> Layout:
    """The block with its data qubits numbered anew. It has the same gates on the same sites."""
    (sites,) = block.data
    checks = {
        name: tuple(symmetry.renumbered(support, new) for support in supports)
        for name, supports in block.checks.items()
    }
    trees = {
        (basis, symmetry.renumbered(support, new)): replace(
            tree, couplings=tuple(sorted((new[number], node) for number, node in tree.couplings))
        )
        for (basis, support), tree in block.trees.items()
    }
    data = tuple(sites[new.index(number) - 1] for number in range(1, len(sites) + 1))
    return replace(block, data=(data,), checks=checks, trees=trees)


def _in_turn(task: Task) -> list[int]:
    """The order of placing: large blocks first, and then those most tied to the ones placed."""
    order: list[int] = []
    links, least = task.request.links, task.request.least

    def urgency(block: int) -> tuple[bool, int]:
        ties = sum(n for (a, b, _), n in links.items() if {a, b}.difference(order) == {block})
        return least[block] > 7, 3 * ties + least[block]

    while left := [block for block in range(len(least)) if block not in order]:
        order.append(max(left, key=urgency))
    return order


def _places(
    task: Task, block: int, done: dict[int, Layout], taken: Collection[int], push: np.ndarray
) -> Iterator[Layout]:
    """A few places among the free sites for each pattern, numbered so that the links are short."""
    chip, size = task.chip, task.request.sizes[block]
    far = np.zeros((size + 1, len(chip.qubits)))
    for (a, b, number), uses in task.request.links.items():
        if block in (a, b) and (other := done.get(a + b - block)):
            far[number] += _PER_HOP * chip.gate_price * uses * chip.hops[other.data[0][number - 1]]
    surcharge = (push + far.sum(axis=0) / size).tolist()

    @cache
    def with_links(data: tuple[int, ...]) -> tuple[float, int]:
        """The least price of the links from these sites, and the symmetry that gives it."""
        sites = np.array([0, *data])
        lengths = far[np.arange(size + 1), sites[_OLD_NUMBERS[:, : size + 1]]].sum(axis=1).round(9)
        return round(float(lengths.min() + push[sites[1:]].sum()), 9), int(lengths.argmin())

    least_degree, count = 0, _CONTENDERS // size if done else 2
    for _, pattern in starts.patterns(task.blocks[block]):
        if bundled.degree(pattern) < least_degree:
            break
        bent = bundled.embedded(pattern, chip, surcharge, _BEAM, taken)
        found = sorted(bent, key=lambda each: with_links(each.data[0]))[:count]
        found += bundled.shifted(
            pattern, chip, count, taken, lambda data: with_links(tuple(data))[0]
        )
        for data, layout in {each.data: each for each in reversed(found)}.items():
            least_degree = bundled.degree(pattern)
            yield renumbered(layout, SYMMETRIES[with_links(data[0])[1]])


def _of_blocks(task: Task, blocks: Sequence[int]) -> Task:
    program, options, *_ = task.request
    return replace(
        task, request=task.scheme.request(only(program, blocks), options, task.chip.device)
    )


def _first_pair(task: Task) -> dict[int, Layout]:
    """The first two of three blocks or more, as a bundled layout has them. Empty if none fits."""
    numbers = sorted(_in_turn(task)[:2])
    best, whole = starts.copies(_of_blocks(task, numbers)) if len(task.blocks) > 2 else ([], False)
    return dict(zip(numbers, best[0].layout.blocks)) if whole and best[0].usable else {}


def _attempt(task: Task, outward: float, rng: random.Random) -> Packing:
    chip = task.chip
    reach = np.where(chip.hops < len(chip.qubits), chip.hops, 0).sum(axis=1)
    rim, middle = np.argsort(-reach, kind="stable"), np.argmax(list(map(len, chip.links)))
    if outward:
        anchor = rim[rng.randrange(len(rim) // 4 + 1)]
    else:
        anchor = min(np.flatnonzero(chip.hops[middle] < len(rim)), key=lambda site: reach[site])
    push = chip.hops[anchor] * _PER_HOP * chip.gate_price * (outward or 0.1) / 10
    done, best = {} if outward else _first_pair(task), None
    for block in _in_turn(task)[len(done) :]:
        taken = {
            s for placed in done.values() for tree in placed.trees.values() for s in tree.nodes
        }
        taken.update(*(placed.data[0] for placed in done.values()))
        numbers, last = sorted([*done, block]), len(done) + 1 == len(task.blocks)
        part, contenders = task if last else _of_blocks(task, numbers), []
        for place in _places(task, block, done, taken, push):
            joined = Layout.joined([done.get(number, place) for number in numbers])
            if draft := part.draft(joined, rng):
                outside = 0.0 if last else _PUSHING * push[list(place.data[0])].sum()
                contenders.append((round(draft.rough_score + outside, 9), draft))
        drafts = (draft for _, draft in sorted(contenders, key=lambda each: each[0]))
        usable = list(islice((draft for draft in drafts if draft.usable), 3 if last else 1))
        if not usable:
            return Packing(None, len(done))
        best = min(usable, key=lambda draft: round(draft.score, 9))
        done[block] = best.layout.blocks[numbers.index(block)]
    return Packing(best, len(done))


@lru_cache(maxsize=16)
def packed(task: Task) -> Packing:
    found, most = list[Draft](), 0
    for number, outward in enumerate(_OUTWARD):
        whole, count = _attempt(task, outward, random.Random(number))
        if whole:
            found.append(whole)
        most = max(most, count)
        if len(found) == _ENOUGH or (number >= _ENOUGH and most < len(task.request.least) - 1):
            break
    return Packing(next(iter(starts.ranked(found)), None), most)


def room_for(task: Task) -> int:
    """How many of the first blocks can be placed and linked."""
    count = packed(task).most
    while count > 1 and not packed(_of_blocks(task, range(count))).best:
        count -= 1
    return count
