"""Linear algebra over GF(2), with each vector held as the bits of a Python integer.

A *choice* of rows is such an integer too: its bit i is set if row i is chosen.
"""

from collections.abc import Iterable, Sequence


def mask(positions: Iterable[int]) -> int:
    vector = 0
    for position in positions:
        vector ^= 1 << position
    return vector


def ones(vector: int) -> tuple[int, ...]:
    """The positions of the set bits, lowest first."""
    positions = []
    while vector:
        low = vector & -vector
        positions.append(low.bit_length() - 1)
        vector ^= low
    return tuple(positions)


def dot(a: int, b: int) -> int:
    return (a & b).bit_count() & 1


def combine(rows: Sequence[int], choice: int) -> int:
    """The sum of the rows whose bit is set in `choice`."""
    total = 0
    for index in ones(choice):
        total ^= rows[index]
    return total


def all_sums(rows: Sequence[int]) -> list[int]:
    """Every sum of the rows, ordered so that entry c is `combine(rows, c)`."""
    return [combine(rows, choice) for choice in range(2 ** len(rows))]


def transpose(rows: Sequence[int], width: int) -> list[int]:
    columns = [0] * width
    for index, row in enumerate(rows):
        for position in ones(row):
            columns[position] |= 1 << index
    return columns


class Span:
    """The span of some rows, which remembers how each of its vectors is made from them.

    Attributes:
        basis: for each pivot (a vector's lowest bit), that vector and the rows that sum to it.
        kernel: a basis of the choices of rows that sum to zero.
    """

    def __init__(self, rows: Iterable[int]) -> None:
        self.basis: dict[int, tuple[int, int]] = {}
        self.kernel: list[int] = []
        for index, row in enumerate(rows):
            rest, choice = self._reduce(row)
            choice |= 1 << index
            if rest:
                self.basis[(rest & -rest).bit_length() - 1] = rest, choice
            else:
                self.kernel.append(choice)

    def _reduce(self, vector: int) -> tuple[int, int]:
        choice = 0
        while vector and (entry := self.basis.get((vector & -vector).bit_length() - 1)):
            vector ^= entry[0]
            choice ^= entry[1]
        return vector, choice

    def __contains__(self, vector: int) -> bool:
        return not self._reduce(vector)[0]

    def solve(self, vector: int) -> int:
        """A choice of rows that sums to `vector`."""
        rest, choice = self._reduce(vector)
        if rest:
            raise ValueError("the vector lies outside the span")
        return choice

    def systematic(self) -> dict[int, int]:
        """A basis of the span, keyed by pivot, in which no vector holds another's pivot."""
        done: dict[int, int] = {}
        for pivot in sorted(self.basis, reverse=True):
            vector = self.basis[pivot][0]
            for other, row in done.items():
                if vector >> other & 1:
                    vector ^= row
            done[pivot] = vector
        return dict(sorted(done.items()))


def rank(rows: Iterable[int]) -> int:
    return len(Span(rows).basis)


def overlaps(vector: int, rows: Sequence[int]) -> int:
    """The vector's syndrome, in which bit i is the parity of its overlap with row i."""
    return mask(index for index, row in enumerate(rows) if dot(vector, row))
