"""What a placement would cost the coherent scheme, from distances alone."""

from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import combinations

import networkx as nx

from rm_hw.codes import gf2
from rm_hw.codes.reed_muller import Support
from rm_hw.layout.layout import Checks
from rm_hw.layout.need import Need
from rm_hw.layout.placement import Blocks, Priced
from rm_hw.layout.region import Region
from rm_hw.schemes.coherent.wiring import FACES, NAMES, ghz_tree, parity_supports

_CNOT, _DATA_MICROS = 0.25, 2.0
"""The price of a CNOT, in typical ancillas; and about how long the data is held."""
_MOST_PARITIES = 7
"""How many are tried for each step. The Steane code has no more."""
_BASES = [three for three in combinations(FACES, 3) if gf2.rank(three) == 3]


@lru_cache(maxsize=4)
def _cnots(region: Region) -> list[list[int]]:
    """Between any two sites, with relays."""
    graph = nx.Graph(dict(enumerate(region.adjacent)))
    far = dict(nx.all_pairs_shortest_path_length(graph))
    return [[2 * far[a][b] - 1 for b in range(len(graph))] for a in range(len(graph))]


@cache
def _positions(support: Support) -> list[int]:
    return [j - 1 for j in gf2.ones(support)]


def price(region: Region, need: Need, blocks: Blocks) -> Priced:
    costs, checks = zip(*(_block_price(region, block) for block in blocks))
    cnots = _cnots(region)
    links = sum(
        n * cnots[blocks[a][j - 1]][blocks[b][j - 1]] for (a, b, j), n in need.links.items()
    )
    return Priced(sum(costs) + _CNOT * links, checks)


def _block_price(region: Region, block: Sequence[int]) -> tuple[float, Checks]:
    cnots = _cnots(region)

    def joining(support: Support) -> int:
        """The length of the shortest spanning tree."""
        site, *others = (block[i] for i in _positions(support))
        gaps, total = {other: cnots[site][other] for other in others}, 0
        while gaps:
            site = min(gaps, key=gaps.__getitem__)
            total += gaps.pop(site)
            gaps = {other: min(gap, cnots[site][other]) for other, gap in gaps.items()}
        return total

    by_face = {face: joining(face) for face in FACES}
    faces = min(_BASES, key=lambda three: sum(map(by_face.__getitem__, three)))
    syndrome = faces if len(block) > 7 else ()
    total, parities = sum(map(by_face.__getitem__, (*faces, *syndrome, *syndrome))), []
    for m in range(3, len(block).bit_length()):
        supports = parity_supports(m)[:_MOST_PARITIES]
        gathering, parity = min((joining(each), each) for each in supports)
        copying = sum(cnots[block[j]][block[j + 2**m]] for j in range(2**m - 1))
        total += 2 * (copying + 2 * gathering + joining(ghz_tree(m)[1]))
        parities.append(parity)
    cost = _CNOT * total + region.data_price(block, _DATA_MICROS)
    return cost, dict(zip(NAMES, (faces, tuple(parities), syndrome)))
