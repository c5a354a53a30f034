"""The paper's single-step decoder, and the rules that make it safe on a faulty circuit.

A "bit" here is anything with `^`, `&`, `|` and `~`: a numpy array with an entry for each shot, or
a `rm_hw.bits.formulas.Bit`, from which the same code writes the decoding map and the feed-forward.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from operator import and_, or_, xor
from typing import Any, NamedTuple

from rm_hw.codes import gf2
from rm_hw.codes.conversion import CheckSet
from rm_hw.codes.reed_muller import Support, from_zero, rows_on_each_qubit

AnyBit = Any


class Pairs(NamedTuple):
    """Errors on two qubits, given by their syndromes: the XOR of the two qubits' numbers."""

    syndromes: tuple[int, ...]


Suspects = Mapping[int | Pairs, AnyBit]
"""For each place, whether a flag warns of an error there.

A place is either a `covering_row`, inside which the error may have any weight, or some `Pairs`.
"""

_LIGHT_LOGICAL = (1, 2, 3)


class Correction(NamedTuple):
    """What the decoder concludes from one set of checks.

    Attributes:
        gauge: the gauge outcomes, with the influence of the diagnosed error removed.
        flips: whether to flip each qubit. Qubit j is at position j - 1.
    """

    gauge: list[AnyBit]
    flips: list[AnyBit]


def parity(bits: Sequence[AnyBit], choice: int) -> AnyBit:
    """The XOR of the bits whose positions are set in `choice`."""
    return reduce(xor, (bits[i] for i in gf2.ones(choice)), bits[0] ^ bits[0])


def parity_on(bits: Sequence[AnyBit], support: Support) -> AnyBit:
    """The value of the operator on this support, given a bit for each of the qubits 1, 2, ..."""
    return parity(bits, from_zero(support))


def spells(bits: Sequence[AnyBit], number: int) -> AnyBit:
    """Whether the bits, lowest first, are this number in binary."""
    return reduce(and_, (bit if number >> i & 1 else ~bit for i, bit in enumerate(bits)))


def _rows(suspects: Suspects) -> list[tuple[int, AnyBit]]:
    return [(row, raised) for row, raised in suspects.items() if isinstance(row, int)]


def even_syndromes(place: int | Pairs, m: int) -> list[int]:
    """The syndromes that mean an error of even weight, if the error lies in this place."""
    if isinstance(place, Pairs):
        return [syndrome for syndrome in place.syndromes if syndrome < 2**m]
    return [syndrome for syndrome in range(1, 2**m) if not gf2.dot(place, syndrome)]


def _even_error(syndrome: Sequence[AnyBit], suspects: Suspects) -> AnyBit:
    """Whether the flags and the syndrome point to an error of even weight.

    Inside a row of G, an error's weight has the parity of that row's syndrome bit.
    """
    even = [raised & ~parity(syndrome, row) for row, raised in _rows(suspects)]
    for place, raised in suspects.items():
        if isinstance(place, Pairs):
            even += [raised & spells(syndrome, pair) for pair in place.syndromes]
    return reduce(or_, even, parity(syndrome, 0)) & reduce(or_, syndrome)


def logical_flip(syndrome: Sequence[AnyBit], suspects: Suspects) -> AnyBit:
    """Whether the error behind this syndrome has odd weight, and so flips a logical readout."""
    return reduce(or_, syndrome) ^ _even_error(syndrome, suspects)


def diagnose(syndrome: Sequence[AnyBit], suspects: Suspects, anywhere: bool) -> list[AnyBit]:
    """The error on each qubit: the one qubit that the syndrome spells, or a pair after a flag.

    With `anywhere`, the pair is written as that one qubit times a logical operator. That is a far
    shorter expression, but it serves only where all errors with one syndrome and parity are equal.
    """
    spelled = {j: spells(syndrome, j) for j in range(1, 2 ** len(syndrome))}
    error = dict(spelled)
    if anywhere:
        even = _even_error(syndrome, suspects)
        return [bit ^ even if j in _LIGHT_LOGICAL else bit for j, bit in error.items()]
    taken = parity(syndrome, 0)
    for row, raised in _rows(suspects):
        inside = row & -row
        for j in spelled:
            if not gf2.dot(row, j):
                pair = raised & ~taken & spelled[j]
                for qubit in (j, inside, inside ^ j):
                    error[qubit] = error[qubit] ^ pair
        taken = taken | (raised & ~parity(syndrome, row))
    return list(error.values())


def _erase(
    checks: CheckSet, outcomes: Sequence[AnyBit], suspects: Suspects, error: Sequence[AnyBit]
) -> list[AnyBit]:
    """Where a flag was raised, replaces `error` by the one inside its row that fits all checks."""
    columns = gf2.transpose(checks.supports, 2**checks.m)
    for row, raised in _rows(suspects):
        inside = (column if gf2.dot(row, j) else 0 for j, column in enumerate(columns))
        span = gf2.Span(inside)
        solved = [span.solve(syndrome) for syndrome in span.systematic().values()]
        seen = [outcomes[check] for check in span.systematic()]
        flips = (parity(seen, choice) for choice in rows_on_each_qubit(solved, checks.m))
        error = [(raised & new) ^ (~raised & old) for new, old in zip(flips, error)]
    return list(error)


def fix_gauge(fixes: Sequence[Support], gauge: Sequence[AnyBit], m: int) -> list[AnyBit]:
    """Whether the fix flips each qubit of RM(1,m), taking the gauge outcomes to be right."""
    return [parity(gauge, choice) for choice in rows_on_each_qubit(fixes, m)]


def single_step(
    checks: CheckSet,
    outcomes: Sequence[AnyBit],
    suspects: Suspects | None = None,
    anywhere: bool = False,
) -> Correction:
    """Corrects one error and fixes the gauge with one operator, from one round's outcomes."""
    syndrome = [parity(outcomes, choice) for choice in checks.syndrome]
    if checks.complete and checks.m > 3:
        return Correction(
            [], _erase(checks, outcomes, suspects or {}, diagnose(syndrome, {}, True))
        )
    error = diagnose(syndrome, suspects or {}, anywhere)
    if not checks.fixes:
        return Correction([], error)
    gauge = [outcomes[i] ^ parity_on(error, checks.supports[i]) for i in range(len(checks.fixes))]
    fixes = fix_gauge(checks.fixes, gauge, checks.m)
    return Correction(gauge, [e ^ fix for e, fix in zip(error, fixes)])


def decode_rounds(
    checks: CheckSet, rounds: Sequence[Sequence[AnyBit]], suspects: Suspects, anywhere: bool
) -> Correction:
    """The single step for the latest two rounds that agree in full, or else for the last round.

    A majority taken check by check would not do: an error that arrives partway through the middle
    round makes it a mixture of two syndromes.
    """

    def agree(index: int) -> AnyBit:
        return reduce(and_, (~(a ^ b) for a, b in zip(rounds[index], rounds[index + 1])))

    def step(index: int) -> Correction:
        return single_step(checks, rounds[index], suspects, anywhere)

    # The rounds are chosen between by their differences from the plain fix. The random gauge then
    # enters no product, so that the verifier need not try each of its values.
    chosen, gauge = step(-1), list(rounds[-1][: len(checks.fixes)])
    nothing = [parity(rounds[-1], 0)] * len(chosen.flips)
    plain = Correction(gauge, fix_gauge(checks.fixes, gauge, checks.m) if gauge else nothing)
    for index in range(len(rounds) - 2):
        # Of three rounds, if the last two agree as well then all are equal, and either will do.
        trusted = agree(index) if len(rounds) == 3 else agree(index) & ~agree(len(rounds) - 2)
        chosen = Correction(
            *(
                [
                    raw ^ (trusted & (new ^ raw)) ^ (~trusted & (old ^ raw))
                    for new, old, raw in zip(*parts)
                ]
                for parts in zip(step(index), chosen, plain)
            )
        )
    return chosen
