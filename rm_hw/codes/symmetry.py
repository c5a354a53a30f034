"""The ways to renumber a block of 15 qubits that leave both codes as they are.

A qubit's number is a vector of bits. Any invertible linear map of the lowest three will do.
"""

from itertools import permutations

from rm_hw.codes import gf2
from rm_hw.codes.reed_muller import Support

Renumbering = tuple[int, ...]
"""The new number of each of the qubits 0 to 15."""

SYMMETRIES: list[Renumbering] = [
    tuple(gf2.combine(images, j % 8) | j & 8 for j in range(16))
    for images in permutations(range(1, 8), 3)
    if gf2.rank(images) == 3
]
"""The 168 renumberings that also keep qubit 8 in place, and qubit j + 8 paired with qubit j."""


def with_shifts() -> list[Renumbering]:
    """Each of `SYMMETRIES`, with each vector added to the numbers of the extension."""
    return [
        tuple(j ^ shift if j > 7 else j for j in new) for new in SYMMETRIES for shift in range(8)
    ]


def renumbered(support: Support, new: Renumbering) -> Support:
    return gf2.mask(new[j] for j in gf2.ones(support))
