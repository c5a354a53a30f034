"""The quantum Reed-Muller codes RM(1,m), and the two codes that lie between neighbours.

Qubits are numbered from 1, as in the paper. An operator's support is an integer whose bit j is
set when it acts on qubit j.
"""

from dataclasses import dataclass
from functools import cache

from rm_hw.base.errors import InputError
from rm_hw.codes import gf2

OTHER = {"X": "Z", "Z": "X"}


@dataclass(frozen=True)
class Code:
    """A CSS code with one logical qubit, by the supports of its generators."""

    n: int
    x_stabilizers: tuple[int, ...]
    z_stabilizers: tuple[int, ...]
    x_gauge: tuple[int, ...] = ()
    z_gauge: tuple[int, ...] = ()

    def stabilizers(self, basis: str) -> tuple[int, ...]:
        return self.x_stabilizers if basis == "X" else self.z_stabilizers

    def gauge(self, basis: str) -> tuple[int, ...]:
        return self.x_gauge if basis == "X" else self.z_gauge


def all_qubits(m: int) -> int:
    """Support of both logical X and logical Z of RM(1,m)."""
    return (1 << 2**m) - 2


@cache
def generator_rows(m: int) -> tuple[int, ...]:
    """The paper's G(1,m). Column j spells j in binary, so a syndrome names its qubit."""
    if m == 1:
        return (gf2.mask([1]),)
    half = 2 ** (m - 1)
    doubled = (row | row << half for row in generator_rows(m - 1))
    return (*doubled, all_qubits(m) ^ all_qubits(m - 1))


@cache
def extra_rows(m: int) -> tuple[int, ...]:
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
    second_block = tuple(row << 2**m for row in reed_muller(m).x_stabilizers)
    return Code(2 ** (m + 1) - 1, rows, rows + extra[m:], second_block, extra[:m])


def extended(m: int) -> Code:
    """RM(1,m) beside a block of 2**m qubits in the state |0>|0_L> + |1>|1_L>."""
    common = subsystem(m)
    return Code(common.n, generator_rows(m) + common.x_stabilizers, common.z_stabilizers)


def code_name(m: int) -> str:
    return "the Steane code" if m == 3 else f"the {2**m - 1}-qubit code RM(1,{m})"


def transversal_exponent(m: int, logical_exponent: float) -> float | None:
    """The t for which Z**t on every qubit is logical Z**logical_exponent, if there is one.

    The sign flips, because logical-one codewords have weight -1 modulo 2**(m-1).
    """
    return -logical_exponent if (logical_exponent * 2 ** (m - 2)).is_integer() else None


def covering_row(support: int, m: int) -> int:
    """A choice of rows of G(1,m) whose sum covers the support, the last row where that serves.

    Such a sum holds no logical operator, so an error known to lie inside it can be corrected
    whatever its weight.
    """
    qubits = gf2.ones(support)
    for choice in (2 ** (m - 1), *range(1, 2**m)):
        if all(gf2.dot(choice, qubit) for qubit in qubits):
            return choice
    raise ValueError(f"no stabilizer of RM(1,{m}) covers qubits {qubits}")
