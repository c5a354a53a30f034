"""The 168 ways to renumber a block that leave both codes, and the conversion, as they are.

A qubit's number is a vector of bits. Any invertible linear map of the lowest three will do.
"""

from itertools import permutations

from rm_hw.codes import gf2
from rm_hw.codes.reed_muller import Support
from rm_hw.schemes.coherent.wiring import Wiring

SYMMETRIES = [
    tuple(gf2.combine(images, j % 8) | j & 8 for j in range(16))
    for images in permutations(range(1, 8), 3)
    if gf2.rank(images) == 3
]
"""Each gives the new number of qubits 0 to 15."""


def renumbered(wiring: Wiring, new: tuple[int, ...]) -> Wiring:
    """The same gates on the same sites."""

    def moved(support: Support) -> Support:
        return gf2.mask(new[j] for j in gf2.ones(support))

    sites = tuple(wiring.sites[new.index(j) - 1] for j in range(1, len(wiring.sites) + 1))
    fan_outs, parities, syndrome = (
        tuple(map(moved, row)) for row in (wiring.fan_outs, wiring.parities, wiring.syndrome)
    )
    routes = {(basis, moved(support)): route for (basis, support), route in wiring.routes.items()}
    return Wiring(sites, fan_outs, parities, syndrome, routes)
