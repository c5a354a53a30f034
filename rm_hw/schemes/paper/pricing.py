"""What a placement would cost the paper's schemes."""

import math
from functools import cache

import numpy as np

from rm_hw.codes import equivalents
from rm_hw.codes.conversion import conversion
from rm_hw.codes.equivalents import PLANES
from rm_hw.codes.reed_muller import Support, generator_rows
from rm_hw.layout.layout import Checks
from rm_hw.layout.need import BlockNeed, Need
from rm_hw.layout.placement import Blocks, Priced
from rm_hw.layout.reach import Reach
from rm_hw.layout.region import Region

_DATA_MICROS = 5.0
"""About as long as the default experiment lasts."""
_BACKWARD_WEIGHT = {2: 1.5, 3: 3.0}
"""By distance. The backward checks' trees also prepare the block and its extension."""
_SMALLEST_TREE = 2
"""A root and a flag."""
_LOST_LEAF = 3.0
"""For each data qubit that sits where another's cat state could have had its leaf."""


def chooses_checks(scheme: str, block: BlockNeed) -> bool:
    """Between 7 and 15 qubits, other sets of weight-4 checks do the job of the paper's."""
    return (block.least_m, block.most_m) == (3, 4) and scheme != "adp14"


@cache
def _fixed_checks(scheme: str, block: BlockNeed) -> tuple[Support, ...]:
    return generator_rows(block.least_m) + tuple(
        support
        for m in range(block.least_m, block.most_m)
        for direction in ("forward", "backward")
        for checks in conversion(direction, m, scheme)
        for support in checks.supports
    )


def _trees(scheme: str, need: Need, block: BlockNeed, reach: Reach) -> tuple[float, Checks]:
    if not chooses_checks(scheme, block):
        return float(reach.star_trees(_fixed_checks(scheme, block)).sum()), {}
    cat = need.gadget == "shor"
    each = reach.star_trees(PLANES) if cat else np.maximum(reach.plane_trees(), _SMALLEST_TREE)
    cost, planes = equivalents.cheapest_checks(each, _BACKWARD_WEIGHT[need.distance])
    chosen = tuple(PLANES[i] for i in planes)
    return cost, {"forward": chosen[:8], "backward": chosen[8:]}


def price(scheme: str, region: Region, need: Need, blocks: Blocks) -> Priced:
    """The data qubits' own wear, a tree for each check of each block, and a chain for each link."""
    taken, cat = [site for block in blocks for site in block], need.gadget == "shor"
    reaches = [Reach(region, block, taken, flagged=True, cat=cat) for block in blocks]
    cost = region.data_price(taken, _DATA_MICROS)
    if cat:
        cost += _LOST_LEAF * int(np.isin(region.neighbours[:, taken], taken).sum())
    for (first, second, number), uses in need.links.items():
        cost += math.sqrt(uses) * reaches[second].chain_from(blocks[first][number - 1], number)
    trees, checks = zip(*(_trees(scheme, need, *each) for each in zip(need.blocks, reaches)))
    return Priced(cost + sum(trees), checks)
