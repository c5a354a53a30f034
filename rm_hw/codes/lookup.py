"""Short sequences of checks that correct any one fault, and their tables of corrections.

Three full rounds are more than one fault needs (Delfosse and Reichardt, "Short Shor-style syndrome
sequences", arXiv:2008.05051). A sequence is *correcting* if each pattern of results has a
correction that removes an error which came in on the Steane block, and leaves of any other fault
at most an error on that fault's own qubit. The faults are those of `codes.sequences`.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from itertools import combinations
from typing import NamedTuple

from rm_hw.bits.formulas import ZERO, Bit, any_of, parity_of
from rm_hw.codes import gf2
from rm_hw.codes.conversion import CheckSet
from rm_hw.codes.reed_muller import Support, all_qubits, generator_rows
from rm_hw.codes.sequences import Checks, Fault, check_set, faults_in
from rm_hw.codes.single_step import Pairs, Suspects, even_syndromes, parity, spells

SHORTEST = tuple(
    tuple(gf2.mask(int(digit, 16) for digit in check) for check in sequence.split())
    for sequence in (
        "15ae 178e 369c 24ac 478b 56de 258f 34bc",
        "139b 479a 16bc 12de 6789 45cd 359f 278d",
        "46ce 37ae 23ef 149c 56de 258f 268c 17bd",
        "56cf 349e 13ce 159d 6789 9bce 24ac 27be",
        "378c 2389 13df 56cf 24ac 16bc 578a 46ce",
        "468a 67cd 378c 25bc 14af 15ae 139b 26bf",
        "15bf 478b 13ce 36af 25bc 34ad 67cd 279c",
        "249f 45ef 46df 27be 67ab 368d 13ce 15bf",
        "15ae 47de 369c 4589 128b 27be 23ef 569a",
        "268c 148d 248e 2389 57df 17bd 16ad 35ac",
    )
)
"""Forward sequences from `scripts/layouts/find_checks.py`, with a hexadecimal digit for each qubit.

The first has the lowest error where any two qubits interact. On a chip another may fit better.
"""
_STEANE_ORDER = (0b001, 0b010, 0b100, 0b001, 0b110)
"""Each check as a choice of the three generators. No four checks of this code are correcting."""
_STEANE = all_qubits(3)
_PER_LOST_ERROR = 3


class Table(NamedTuple):
    """A sequence of checks with its look-up table.

    For each pattern of broken relations, `corrections` gives the qubits to flip besides the plain
    gauge fix.
    """

    checks: CheckSet
    corrections: Mapping[int, Support]

    def _broken(self, outcomes: Sequence[Bit]) -> list[Bit]:
        return [parity(outcomes, relation) for relation in self.checks.relations]

    def _coming_in(self, number: int) -> int:
        """The pattern that an error on this qubit gives if it comes before the checks.

        The number 0 stands for no error.
        """
        return gf2.overlaps(gf2.overlaps(1 << number, self.checks.supports), self.checks.relations)

    def flips(self, outcomes: Sequence[Bit], suspects: Suspects, odd_extension: Bit) -> list[Bit]:
        """For each qubit of the Steane block, whether the correction flips it.

        An error on two qubits is one on a third, times the logical operator on all seven. A flag
        tells of such a pair. So does an `odd_extension`, whose error has spoiled the backward fix.
        """
        broken, flips = self._broken(outcomes), [ZERO] * 7
        for pattern, correction in self.corrections.items():
            for number in gf2.ones(correction):
                flips[number - 1] ^= spells(broken, pattern)
        steane = [spells(broken, self._coming_in(number)) for number in range(8)]
        whole = [part & last for last in (~odd_extension, odd_extension) for part in steane]
        even = any_of(
            raised & parity_of(whole[syndrome] for syndrome in even_syndromes(place, 4))
            for place, raised in suspects.items()
        )
        return [flip ^ even ^ (odd_extension & parity_of(steane[1:])) for flip in flips]

    def left_pairs(self, outcomes: Sequence[Bit], odd_extension: Bit) -> dict[int | Pairs, Bit]:
        """The suspected pair of errors that is left to later checks.

        Such a pair may remain if the extension is odd and a second fault makes the X checks
        disagree.
        """
        return {Pairs(gf2.ones(_STEANE)): odd_extension & any_of(self._broken(outcomes)[3:])}


@cache
def _lightest(error: Support) -> Support:
    """The equivalent error, modulo the 15-qubit X stabilizers, with the smallest mask.

    It avoids the extension if any equivalent error does.
    """
    return min(error ^ row for row in gf2.all_sums(generator_rows(4)))


def _left_elsewhere(fault: Fault, correction: Support) -> bool:
    """Whether the correction leaves an error anywhere but on the fault's own qubit."""
    return _lightest(fault.error ^ correction) not in (0, _lightest(fault.qubit))


def _corrections(checks: CheckSet) -> tuple[dict[int, Support], int]:
    """The best correction on the Steane block for each pattern, and a count of their flaws."""
    by_pattern, coming_in = defaultdict[int, set[Fault]](set), dict[int, Support]()
    for pattern, fault in faults_in(checks):
        by_pattern[pattern].add(fault._replace(during=0))
        if fault.during < 0 and fault.qubit & _STEANE:
            coming_in[pattern] = fault.error
    table, flaws = {}, _PER_LOST_ERROR * (7 - len(coming_in.keys() - {0}))
    for pattern, faults in by_pattern.items():
        options = {f.error ^ leftover for f in faults for leftover in (0, f.qubit)}
        options = {coming_in.get(pattern, option) if pattern else 0 for option in options}
        missed, _, table[pattern] = min(
            (
                sum(_left_elsewhere(fault, option) for fault in faults),
                sum(fault.error != option for fault in faults),
                option,
            )
            for option in options
            if not option & ~_STEANE
        )
        flaws += missed
    return table, flaws


def flaws(supports: Checks) -> float:
    """How far these forward checks are from correcting, which is 0 if they are.

    It is infinite if the first three checks do not fix the gauge.
    """
    checks = check_set(3, supports)
    return _corrections(checks)[1] if checks else float("inf")


@lru_cache(maxsize=256)
def forward_table(supports: Checks) -> Table:
    checks = check_set(3, supports)
    assert checks
    return Table(checks, _corrections(checks)[0])


def steane_table(generators: Sequence[Support], correcting: bool) -> Table:
    """The sequence and table for Steane X checks that are products of these three generators.

    Correcting errors takes five checks. To detect them, the three generators are enough.
    """
    order = _STEANE_ORDER if correcting else _STEANE_ORDER[:3]
    supports = tuple(gf2.combine(generators, choice) for choice in order)
    relations = tuple(1 << i | choice for i, choice in enumerate(order))
    checks = CheckSet("X", 3, supports, (), (), relations)
    return Table(checks, {gf2.overlaps(1 << j, generators): 1 << j for j in range(1, 8)})


@lru_cache(maxsize=256)
def enough_to_detect(supports: Checks) -> Checks:
    """The fewest of these checks that show incoming errors and any fault that spoils the gauge."""

    def detects(subset: Checks) -> bool:
        return (checks := check_set(3, subset)) is not None and not any(
            _left_elsewhere(fault, 0) or (fault.during < 0 and fault.qubit & _STEANE)
            for pattern, fault in faults_in(checks)
            if not pattern
        )

    subsets = (
        subset for count in range(4, len(supports)) for subset in combinations(supports, count)
    )
    return next(filter(detects, subsets), supports)
