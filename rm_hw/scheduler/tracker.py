"""Running the decoder on symbols while the circuit is written, to give the decoding map."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import pairwise
from operator import or_
from typing import NamedTuple

from rm_hw.base.options import Mode
from rm_hw.bits.decoding import REASONS, Decoding, Reason
from rm_hw.bits.formulas import ONE, ZERO, Bit, any_of, parity_of
from rm_hw.codes import gf2, single_step
from rm_hw.codes.conversion import CheckSet, conversion
from rm_hw.codes.lookup import Table
from rm_hw.codes.reed_muller import (
    OTHER,
    Support,
    all_qubits,
    covering_row,
    generator_rows,
    reed_muller,
)
from rm_hw.codes.single_step import Correction, parity, parity_on
from rm_hw.scheduler.frame import Frame, Suspects, couple, merge
from rm_hw.scheduler.gadgets import Outcome


class _Frames(NamedTuple):
    """`best` holds every correction. `plain` holds gauge fixes alone; detectors are read in it."""

    best: Frame
    plain: Frame


class Tracker:
    """Keeps each block's Pauli frames, the detectors, and the reasons to discard a shot.

    In `detect` mode every detector discards. In `correct` mode only the preparation's do.
    """

    def __init__(self, mode: Mode) -> None:
        self._correcting = mode == "correct"
        self._blocks: dict[int, _Frames] = defaultdict(lambda: _Frames(Frame(), Frame()))
        self._discards: dict[str, list[Bit]] = {reason: [] for reason in REASONS}
        self._detectors: dict[str, Bit] = {}
        self._results: list[Bit] = []
        self._uncorrected: list[Bit] = []

    def decoding(self) -> Decoding:
        discards = {reason: any_of(bits) for reason, bits in self._discards.items()}
        return Decoding(discards, tuple(self._results), self._detectors, tuple(self._uncorrected))

    def frame(self, block: int) -> Frame:
        """The block's frame with every correction in it."""
        return self._blocks[block].best

    def resize(self, block: int, m: int) -> None:
        for frame in self._blocks[block]:
            frame.resize(m)

    def gate(self, block: int, word: str) -> None:
        for frame in self._blocks[block]:
            frame.gate(word)

    def couple(self, word: str, blocks: Sequence[int]) -> None:
        """Moves two blocks' frames through a transversal CZ, or a CNOT with its control first."""
        for pair in zip(*(self._blocks[block] for block in blocks)):
            couple(word, pair)

    def expect_zero(self, bit: Bit, name: str | None = None, reason: Reason = "checks") -> None:
        """Adds a detector. With no name it takes that of its first measurement key."""
        self._detectors[name or bit.keys[0]] = bit
        if reason != "checks" or not self._correcting:
            self._discards[reason].append(bit)

    def forget(self, flag: str) -> None:
        """Drops the detector of a flag that will not be read by itself after all."""
        if (bit := self._detectors.pop(flag, None)) is not None:
            for reason, bits in self._discards.items():
                self._discards[reason] = [other for other in bits if other != bit]

    def suspects_x(self, block: int) -> bool:
        """Whether a flagged X error that must be corrected may be on the block, undiagnosed."""
        return self._correcting and bool(self._blocks[block].best.suspects["X"])

    def discard(self, reason: Reason, bits: Iterable[Bit]) -> None:
        """A shot is discarded if any of these is 1."""
        self._discards[reason] += bits

    def keep_fix(self, block: int, pauli: str, flips: Sequence[Bit]) -> None:
        """Keeps a gauge fix in software."""
        for frame in self._blocks[block]:
            frame.add(pauli, flips)

    def take_fix(self, block: int, pauli: str) -> list[Bit]:
        """Takes this Pauli's flips out of the frame. The caller applies them or rules them out."""
        flips = self._blocks[block].best.flips[pauli]
        self.keep_fix(block, pauli, flips)
        return flips

    def in_frame(self, block: int, basis: str, support: Support, outcome: Bit) -> Bit:
        """What a check would have given if the fixes kept in software had been applied."""
        return outcome ^ self._blocks[block].plain.shift(basis, support)

    def rounds(
        self,
        block: int,
        checks: CheckSet,
        readings: Sequence[Sequence[Outcome]],
        name: str,
        applied: bool,
    ) -> Correction:
        """Decodes repeated rounds of checks.

        Args:
            applied: the caller applies the returned correction by feed-forward. Otherwise it is
                kept in the frame.
        """
        best, plain = self._blocks[block]
        basis, pauli = checks.basis, OTHER[checks.basis]

        def outcomes(frame: Frame) -> list[list[Bit]]:
            shifts = [frame.shift(basis, support) for support in checks.supports]
            return [[r.value ^ shift for r, shift in zip(row, shifts)] for row in readings]

        seen = outcomes(plain)
        self._add_detectors(checks, seen, name)
        gauge = seen[-1][: len(checks.fixes)]
        fix = [Bit()] * (2**checks.m - 1)
        if gauge:
            fix = single_step.fix_gauge(checks.fixes, gauge, checks.m)
        correction = Correction(gauge, fix)
        plain.add(pauli, correction.flips)
        if self._correcting:
            # The rows of G and a flag pin down any Z error, but X errors only in the Steane code.
            complete = pauli == "Z" or checks.complete or checks.m - bool(checks.fixes) == 3
            correction = single_step.decode_rounds(
                checks, outcomes(best), best.suspects[pauli], anywhere=applied and complete
            )
            if complete:
                if not applied:
                    merge(best.unapplied[pauli], best.suspects[pauli])
                best.suspects[pauli] = {}
        for row in readings:
            for support, reading in zip(checks.supports, row):
                merge(
                    best.suspects[basis], {covering_row(support, checks.m): any_of(reading.flags)}
                )
                for flag in reading.flags:
                    self.expect_zero(flag)
        (plain if applied else best).add(pauli, correction.flips)
        return correction

    def sequence(
        self, block: int, table: Table, readings: Sequence[Outcome], name: str, odd_extension: Bit
    ) -> None:
        """Decodes a sequence of checks by its table, and keeps the correction in the frame."""
        checks, (best, plain) = table.checks, self._blocks[block]
        pauli, seen = OTHER[checks.basis], list[Bit]()
        for frame in best, plain:
            shifts = (frame.shift(checks.basis, support) for support in checks.supports)
            seen = [reading.value ^ shift for reading, shift in zip(readings, shifts)]
            flips = single_step.fix_gauge(checks.fixes, seen, 3)
            if frame is best and self._correcting:
                more = table.flips(seen, frame.suspects[pauli], odd_extension)
                flips, frame.suspects[pauli] = [a ^ b for a, b in zip(flips, more)], {}
                merge(frame.suspects[pauli], table.left_pairs(seen, odd_extension))
            frame.add(pauli, flips + [ZERO] * 8)
        self._add_detectors(checks, [seen], name)
        for flag in (flag for reading in readings for flag in reading.flags):
            self.expect_zero(flag)

    def suspect(self, block: int, pauli: str, suspects: Suspects) -> None:
        merge(self._blocks[block].best.suspects[pauli], suspects)

    def extension_read(self, block: int, m: int, bits: Sequence[Bit], name: str) -> Bit:
        """Keeps the fix for RM(1,m), and returns whether the extension's total parity is wrong.

        Qubits 9, 11, 13 and 15 give the Steane check on 1, 3, 5 and 7, and so on.
        """
        (checks,), totals = conversion("backward", m), []
        rows = [row & ~all_qubits(m) for row in generator_rows(m + 1)]
        for frame in self._blocks[block]:
            *gauge, total = (parity_on(bits, row) ^ frame.shift("X", row) for row in rows)
            frame.add("Z", single_step.fix_gauge(checks.fixes, gauge, m + 1))
            totals.append(total)
        best, plain = totals
        self.expect_zero(plain, f"{name}_x{2**m}_to_x{2 ** (m + 1) - 1}")
        return best

    def _add_detectors(self, checks: CheckSet, seen: Sequence[Sequence[Bit]], name: str) -> None:
        letter = checks.basis.lower()
        for relation in checks.relations:
            label = "_".join(f"{letter}{i + 1}" for i in gf2.ones(relation))
            self.expect_zero(parity(seen[0], relation), f"{name}_r1_{label}")
        for number, (before, after) in enumerate(pairwise(seen), 2):
            for i, (a, b) in enumerate(zip(before, after), 1):
                self.expect_zero(a ^ b, f"{name}_r{number}_{letter}{i}")

    def readout(
        self, block: int, m: int, basis: str, bits: Sequence[Bit], name: str, wanted: bool = True
    ) -> None:
        """Decodes a block whose every qubit was measured in `basis`.

        Args:
            wanted: its logical value is the next result. Otherwise it gives only detectors.
        """
        best, plain = self._blocks[block]
        paulis = [pauli for pauli in "XZ" if pauli != basis]

        def seen(frame: Frame) -> list[Bit]:
            return [parity_of(column) for column in zip(bits, *(frame.flips[p] for p in paulis))]

        def logical(values: Sequence[Bit]) -> Bit:
            # Y on all 2**m - 1 qubits is minus the logical Y.
            return ~parity_of(values) if basis == "Y" else parity_of(values)

        values = seen(plain)
        for i, row in enumerate(reed_muller(m).stabilizers("Z" if basis == "Z" else "X"), 1):
            self.expect_zero(parity_on(values, row), f"{name}_{basis.lower()}{i}")
        if not wanted:
            return
        result = logical(values)
        self._uncorrected.append(result)
        if self._correcting:
            values, suspects = seen(best), Suspects()
            for pauli in paulis:
                merge(suspects, best.suspects[pauli])
            syndrome = [parity_on(values, row) for row in generator_rows(m)]
            result = logical(values) ^ single_step.logical_flip(syndrome, suspects)
        self._results.append(result)


class Untracked(Tracker):
    """A tracker for a search, which needs only the gates. It knows just where a fix may act."""

    def expect_zero(self, bit: Bit, name: str | None = None, reason: Reason = "checks") -> None:
        pass

    def gate(self, block: int, word: str) -> None:
        pass

    def couple(self, word: str, blocks: Sequence[int]) -> None:
        pass

    def in_frame(self, block: int, basis: str, support: Support, outcome: Bit) -> Bit:
        return outcome

    def rounds(
        self,
        block: int,
        checks: CheckSet,
        readings: Sequence[Sequence[Outcome]],
        name: str,
        applied: bool,
    ) -> Correction:
        fixed = reduce(or_, checks.fixes, 0)
        flips = [ONE if fixed >> number & 1 else ZERO for number in range(1, 2**checks.m)]
        self.frame(block).flips[OTHER[checks.basis]] = flips
        return Correction([], flips)

    def sequence(
        self, block: int, table: Table, readings: Sequence[Outcome], name: str, odd_extension: Bit
    ) -> None:
        self.frame(block).flips[OTHER[table.checks.basis]][:7] = [ONE] * 7

    def extension_read(self, block: int, m: int, bits: Sequence[Bit], name: str) -> Bit:
        return ZERO

    def keep_fix(self, block: int, pauli: str, flips: Sequence[Bit]) -> None:
        pass

    def take_fix(self, block: int, pauli: str) -> list[Bit]:
        flips = self.frame(block).flips
        taken, flips[pauli] = flips[pauli], [ZERO] * len(flips[pauli])
        return taken

    def readout(
        self, block: int, m: int, basis: str, bits: Sequence[Bit], name: str, wanted: bool = True
    ) -> None:
        pass
