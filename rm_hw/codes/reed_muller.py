"""The quantum Reed-Muller codes RM(1,m), and the two codes that lie between neighbours.

Qubits are numbered from 1, as in the paper. Qubits 1 to 7 are a Steane block, and 8 to 15 are its
extension. Written in binary, a qubit's number says which rows of G(1,4) act on it:

    qubit   1 2 3 4 5 6 7 | 8 9 10 11 12 13 14 15
    row 1   x . x . x . x | . x  .  x  .  x  .  x
    row 2   . x x . . x x | . .  x  x  .  .  x  x
    row 3   . . . x x x x | . .  .  .  x  x  x  x
    row 4   . . . . . . . | x x  x  x  x  x  x  x
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from rm_hw.base.errors import InputError
from rm_hw.codes import gf2

OTHER = {"X": "Z", "Z": "X"}

Support = int
"""The qubits on which an operator acts: bit j is set for qubit j. Bit 0 is never used."""


def from_zero(support: Support) -> int:
    """The support shifted for use with a list, so that qubit 1 is at position 0."""
    return support >> 1


def rows_on_each_qubit(rows: Sequence[Support], m: int) -> list[int]:
    """For each of the qubits 1, 2, ... of RM(1,m), the choice of the rows that act on it."""
    return gf2.transpose(rows, 2**m)[1:]


@dataclass(frozen=True)
class Code:
    """A CSS code with one logical qubit, given by the supports of its generators."""

    n: int
    x_stabilizers: tuple[Support, ...]
    z_stabilizers: tuple[Support, ...]
    x_gauge: tuple[Support, ...] = ()
    z_gauge: tuple[Support, ...] = ()

    def stabilizers(self, basis: str) -> tuple[Support, ...]:
        return self.x_stabilizers if basis == "X" else self.z_stabilizers

    def gauge(self, basis: str) -> tuple[Support, ...]:
        return self.x_gauge if basis == "X" else self.z_gauge


def all_qubits(m: int) -> Support:
    """The support of both logical X and logical Z of RM(1,m)."""
    return (1 << 2**m) - 2


@cache
def generator_rows(m: int) -> tuple[Support, ...]:
    """The paper's G(1,m). Column j spells j in binary, so a syndrome names its qubit."""
    if m == 1:
        return (gf2.mask([1]),)
    half = 2 ** (m - 1)
    doubled = (row | row << half for row in generator_rows(m - 1))
    return (*doubled, all_qubits(m) ^ all_qubits(m - 1))


@cache
def extra_rows(m: int) -> tuple[Support, ...]:
    """The paper's H~(1,m): the Z stabilizers beyond G(1,m). The first m - 1 are the gauge."""
    if m == 3:
        return ()
    half = 2 ** (m - 1)
    pairs = [(1, 3), (2, 3), *((3, 3 + 2 ** (n - 1)) for n in range(3, m))]
    gauge = (gf2.mask([x, y, x + half, y + half]) for x, y in pairs)
    inner = extra_rows(m - 1)
    return (*gauge, *generator_rows(m - 1), *inner, *(row << half for row in inner))


def reed_muller(m: int) -> Code:
    """RM(1,m), a [[2**m - 1, 1, 3]] code. m = 3 is the Steane code."""
    if m < 3:
        raise InputError(f"RM(1,m) needs m >= 3, not {m}; m = 3 is the Steane code.")
    return Code(2**m - 1, generator_rows(m), generator_rows(m) + extra_rows(m))


def subsystem(m: int) -> Code:
    """The subsystem code of which `extended(m)` and RM(1,m+1) are two gauges."""
    rows, extra = generator_rows(m + 1), extra_rows(m + 1)
    extension = tuple(row << 2**m for row in reed_muller(m).x_stabilizers)
    return Code(2 ** (m + 1) - 1, rows, rows + extra[m:], extension, extra[:m])


def extended(m: int) -> Code:
    """RM(1,m) beside its extension: 2**m qubits in the state |0>|0_L> + |1>|1_L>."""
    common = subsystem(m)
    return Code(common.n, generator_rows(m) + common.x_stabilizers, common.z_stabilizers)


def code_name(m: int) -> str:
    return "the Steane code" if m == 3 else f"the {2**m - 1}-qubit code RM(1,{m})"


def transversal_exponent(m: int, logical_exponent: float) -> float | None:
    """The t for which Z**t on every qubit is logical Z**logical_exponent, if there is one.

    The sign flips, because logical-one codewords have weight -1 modulo 2**(m-1).
    """
    return -logical_exponent if (logical_exponent * 2 ** (m - 2)).is_integer() else None


def covering_row(support: Support, m: int) -> int:
    """A choice of rows of G(1,m) whose sum covers the support, the last row where that serves.

    Such a sum holds no logical operator, so an error known to lie inside it can be corrected
    whatever its weight.
    """
    qubits = gf2.ones(support)
    for choice in (2 ** (m - 1), *range(1, 2**m)):
        if all(gf2.dot(choice, qubit) for qubit in qubits):
            return choice
    raise ValueError(f"no stabilizer of RM(1,{m}) covers qubits {qubits}")
