"""What a fault leads to, as a set of marks. Two faults together lead to the XOR of their sets."""

from typing import Literal, NamedTuple

MarkKind = Literal["X", "Z", "syndrome", "logical", "gauge", "flag"]


class Mark(NamedTuple):
    """One consequence of a fault.

    - "X", "Z": that error is left on the data qubit with this number.
    - "syndrome": this row of G(1,4), counted from 0, is flipped in the X readout.
    - "logical": the logical X is flipped.
    - "gauge": this gauge check, counted from 0, is flipped.
    - "flag": a flag is raised. The number only tells flags apart.
    """

    kind: MarkKind
    number: int = 0


Effect = frozenset[Mark]
NOTHING: Effect = frozenset()


class Response(NamedTuple):
    """The effects of X, and of Z, on one qubit at one time."""

    x: Effect = NOTHING
    z: Effect = NOTHING

    def to(self, pauli: str) -> Effect:
        return self.x ^ self.z if pauli == "Y" else self.x if pauli == "X" else self.z


def only(kind: MarkKind, number: int = 0) -> Effect:
    return frozenset([Mark(kind, number)])


def after_a_pair(first: Response, second: Response) -> list[Effect]:
    """The effects of all 16 Paulis on two qubits."""
    a, b = ((NOTHING, x, z, x ^ z) for x, z in (first, second))
    return [one ^ other for one in a for other in b]


def mask_of(effect: Effect, kind: MarkKind) -> int:
    """Bit n is set if the effect has the mark of this kind with the number n."""
    return sum(1 << number for own, number in effect if own == kind)
