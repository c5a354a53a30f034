"""Sequences of Z checks that fix the gauge so that no two faults spoil the T that follows.

A fault here is an X error on one qubit between two checks, or a flipped result, and may leave a Z
error on its qubit too. An X error that is not seen stays, together with any wrong fix, and T turns
it into Z errors on the same qubits. Two faults are harmless if all those qubits lie within one X
stabilizer, because such a support holds no logical operator.

This is a condition on the checks alone, which holds for any program and any trees. The verifier has
the last word on the circuit.
"""

import math
import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from itertools import combinations
from typing import NamedTuple

from rm_hw.codes import gf2
from rm_hw.codes.conversion import CheckSet, gauge_fixes
from rm_hw.codes.equivalents import PLANES
from rm_hw.codes.reed_muller import Support, generator_rows, subsystem

Checks = tuple[Support, ...]

SHORTEST = tuple(
    gf2.mask(qubits)
    for qubits in (
        (3, 4, 9, 14),
        (3, 7, 11, 15),
        (5, 7, 13, 15),
        (1, 5, 9, 13),
        (1, 4, 11, 14),
        (3, 6, 9, 12),
        (1, 2, 8, 11),
    )
)
"""The shortest safe sequence for 15 qubits that `scripts/layouts/find_checks.py` finds."""
_MOST_REPEATS = 4


class Fault(NamedTuple):
    """One fault in a sequence of checks.

    Attributes:
        error: the X error that it leaves, together with any wrong fix that it causes.
        qubit: the qubit that it strikes.
        during: the position of the check in which it strikes, or -1 if it comes before them all.
    """

    error: Support
    qubit: Support
    during: int


@lru_cache(maxsize=256)
def check_set(m: int, supports: Checks) -> CheckSet | None:
    """These Z checks as a conversion up from RM(1,m), or None unless the first m fix the gauge.

    The fix acts on the smaller code's qubits, where the checks after a trip see its own faults.
    """
    operators = subsystem(m).x_gauge
    overlaps = [gf2.overlaps(support, operators) for support in supports]
    if gf2.rank(overlaps[:m]) < m:
        return None
    fixes = tuple(fix >> 2**m for fix in gauge_fixes(supports[:m], "Z", m))
    return CheckSet("Z", m + 1, supports, fixes, (), tuple(gf2.Span(overlaps).kernel))


@cache
def _stabilizers(m: int) -> list[Support]:
    return gf2.all_sums(generator_rows(m))


@cache
def _covered(m: int, error: Support, qubits: Support) -> bool:
    """Whether one X stabilizer covers these qubits and some equivalent form of the error."""
    rows = _stabilizers(m)
    return any(not (error ^ same | qubits) & ~row for same in rows for row in rows)


def faults_in(checks: CheckSet) -> Iterator[tuple[int, Fault]]:
    """Yields each fault of the sequence, after the pattern of relations that it breaks."""
    count, gauge = len(checks.supports), 2 ** len(checks.fixes) - 1
    broken = gf2.transpose(checks.relations, count)
    flip = [(broken[t], gf2.combine(checks.fixes, 1 << t & gauge)) for t in range(count)]
    for number in range(1, 2**checks.m):
        qubit = error = 1 << number
        syndrome = 0
        for t in reversed([t for t in range(count) if checks.supports[t] & qubit]):
            yield flip[t][0], Fault(flip[t][1], qubit, t)
            yield syndrome, Fault(error, qubit, t)
            syndrome, error = syndrome ^ flip[t][0], error ^ flip[t][1]
            yield syndrome, Fault(error, qubit, t)
        yield syndrome, Fault(error, qubit, -1)


def flaws(m: int, supports: Checks) -> float:
    """How many faults and pairs of faults could do harm, or infinity if the gauge is not fixed.

    Each X syndrome of the smaller code must show, since two earlier faults can leave any of them.
    """
    if (checks := check_set(m, supports)) is None:
        return math.inf
    by_syndrome, before = defaultdict[int, list[Fault]](list), []
    for syndrome, fault in faults_in(checks):
        by_syndrome[syndrome].append(fault)
        if fault.during < 0:
            before.append(syndrome)
    count = 4 * (2**m - 2 - m - gf2.rank(before[: 2**m - 1]))
    rows = _stabilizers(m + 1)
    count += sum(f.error not in rows and f.error ^ f.qubit not in rows for f in by_syndrome[0])
    for a, b in (pair for group in by_syndrome.values() for pair in combinations(group, 2)):
        hook = supports[a.during] if a.during == b.during >= 0 else 0
        count += not _covered(m + 1, a.error ^ b.error, a.qubit | b.qubit | hook)
    return count


@lru_cache(maxsize=256)
def repeated_until_safe(m: int, supports: Checks) -> Checks | None:
    """The checks repeated until they have no flaws, or None if a few repeats do not suffice."""
    repeats = (supports * times for times in range(1, _MOST_REPEATS + 1))
    return next((sequence for sequence in repeats if not flaws(m, sequence)), None)


def changed(supports: Checks, costs: Sequence[float], rng: random.Random) -> Checks:
    """The sequence with one check dropped, added, replaced or moved at random.

    `costs` has an entry for each of `PLANES`, and a cheap plane is likelier to be the new check.
    """
    new, draw = list(supports), rng.random()
    place = rng.randrange(len(new))
    (other,) = rng.choices(PLANES, [cost**-4 for cost in costs])
    if draw < 0.45:
        new[place] = other
    elif draw < 0.6:
        del new[place]
    elif draw < 0.7:
        new.insert(place, other)
    else:
        new.insert(rng.randrange(len(new)), new.pop(place))
    return tuple(new)
