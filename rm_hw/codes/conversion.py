"""What a conversion measures, and what follows from the outcomes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

from rm_hw.base.errors import InputError
from rm_hw.codes import gf2
from rm_hw.codes.reed_muller import (
    OTHER,
    Code,
    Support,
    extended,
    extra_rows,
    generator_rows,
    reed_muller,
    subsystem,
)


@dataclass(frozen=True)
class CheckSet:
    """Checks of one Pauli type on the qubits of RM(1,m), measured as one round.

    Attributes:
        supports: the qubits of each check. The checks that fix the gauge come first.
        fixes: for each gauge check, an operator of the other type that flips it alone.
        syndrome: for each row of G(1,m), the choice of checks whose product it is.
        relations: a basis of the choices of checks whose parity is 0 when nothing went wrong.
    """

    basis: str
    m: int
    supports: tuple[Support, ...]
    fixes: tuple[Support, ...]
    syndrome: tuple[int, ...]
    relations: tuple[int, ...]

    @property
    def weight(self) -> int:
        return sum(support.bit_count() for support in self.supports)

    @property
    def complete(self) -> bool:
        """Whether these are all the Z checks of RM(1,m), and so tell all X errors apart."""
        return not self.fixes and len(self.supports) == 2**self.m - self.m - 2

    @cached_property
    def self_checking(self) -> bool:
        """Whether one round notices every fault that changes an outcome.

        An error that arrives partway flips some of the checks on its qubit, so no subset of those
        may pass all the relations.
        """
        columns = gf2.transpose(self.relations, len(self.supports))
        on_qubit = gf2.transpose(self.supports, 2**self.m)
        return not any(gf2.Span(columns[i] for i in gf2.ones(checks)).kernel for checks in on_qubit)

    def fix(self, gauge: Sequence[int]) -> tuple[int, ...]:
        """The qubits that must be flipped to fix the gauge after these gauge outcomes."""
        return gf2.ones(gf2.combine(self.fixes, gf2.mask(i for i, bit in enumerate(gauge) if bit)))


def gauge_fixes(gauge: Sequence[int], basis: str, m: int) -> tuple[int, ...]:
    """For each of m gauge checks, the gauge operator of `subsystem(m)` that flips it alone."""
    operators = subsystem(m).gauge(OTHER[basis])
    flips = gf2.Span(gf2.overlaps(operator, gauge) for operator in operators)
    return tuple(gf2.combine(operators, flips.solve(1 << i)) for i in range(m))


def _check_set(
    basis: str, supports: Sequence[int], source: Code, gauge_operators: Sequence[int] = ()
) -> CheckSet:
    m = source.n.bit_length()
    fixes = gauge_fixes(supports[: m - 1], basis, m - 1) if gauge_operators else ()
    measured = gf2.Span(supports)
    syndrome = (measured.solve(row) for row in generator_rows(m))
    relations = gf2.Span(gf2.overlaps(support, gauge_operators) for support in supports).kernel
    return CheckSet(basis, m, tuple(supports), fixes, tuple(syndrome), tuple(relations))


@cache
def syndrome_checks(basis: str, m: int) -> CheckSet:
    """The checks on the rows of G(1,m), which locate one error."""
    return _check_set(basis, generator_rows(m), reed_muller(m))


@cache
def all_z_checks(m: int) -> CheckSet:
    """A check for every Z stabilizer generator.

    Beyond the Steane code, the rows of G(1,m) alone miss some X errors.
    """
    return _check_set("Z", reed_muller(m).z_stabilizers, reed_muller(m))


def _forward_supports(m: int) -> tuple[int, ...]:
    """The gauge checks, and the rows of G(1,m+1) made lighter by multiplying with them."""
    g, h = generator_rows(m + 1), extra_rows(m + 1)[:m]
    later = [g[1] ^ g[n] ^ h[1] for n in range(2, m)]
    if m > 3:
        return (*h, g[0] ^ h[0], g[1] ^ h[1], *later, g[m])
    return (*h, g[0] ^ h[2], g[1] ^ h[2], *later, g[3] & ~g[2], g[3] & g[2])


def _backward_supports(m: int) -> tuple[int, ...]:
    """The X stabilizers of the smaller code and of its extension, all of weight 2**(m-1)."""
    extension = subsystem(m).x_gauge
    return (*generator_rows(m), *extension, generator_rows(m + 1)[m] ^ extension[-1])


@lru_cache(maxsize=1024)
def conversion(
    direction: str, m: int, scheme: str = "minimal", supports: tuple[int, ...] | None = None
) -> tuple[CheckSet, ...]:
    """The checks that convert between RM(1,m) and RM(1,m+1), the gauge-fixing set first.

    Args:
        direction: "forward" to RM(1,m+1), or "backward" from it.
        m: the m of the smaller code, in both directions.
        scheme: "minimal" reads only errors that disturb the gauge. "full" reads both types.
            "adp14" measures every stabilizer generator of the target code.
        supports: an equivalent gauge-fixing set to measure in place of the paper's.
    """
    forward = direction == "forward"
    basis = "Z" if forward else "X"
    smaller, larger = extended(m), reed_muller(m + 1)
    source, target = (smaller, larger) if forward else (larger, smaller)
    if supports is None:
        if scheme != "adp14":
            supports = _forward_supports(m) if forward else _backward_supports(m)
        else:
            supports = (
                extra_rows(m + 1) + generator_rows(m + 1) if forward else target.x_stabilizers
            )
    allowed = gf2.Span(target.stabilizers(basis))
    for support in supports:
        if not support or support not in allowed:
            raise InputError(
                f"{basis} on qubits {list(gf2.ones(support))} is not a stabilizer of the code that "
                f"{direction} converts to, so it cannot be one of its checks."
            )
    try:
        fixing = _check_set(basis, supports, source, subsystem(m).gauge(OTHER[basis]))
    except ValueError:
        raise InputError(
            f"These {direction} checks are not enough: the first {m} must fix the gauge, and "
            f"products of them all must give each row of G(1,{m + 1})."
        ) from None
    if scheme == "minimal":
        return (fixing,)
    if scheme == "full":
        return fixing, syndrome_checks(OTHER[basis], m + 1)
    return fixing, _check_set(OTHER[basis], target.stabilizers(OTHER[basis]), source)
