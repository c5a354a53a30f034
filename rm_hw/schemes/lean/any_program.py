"""The lean circuit for any program, in both modes.

Its layout has the checks "sequence" and "encode". Between 7 and 15 qubits, a forward conversion is
one short sequence of Z checks. A backward one reads the extension, and then a few X checks of the
Steane block. Larger codes are reached as in the paper.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from rm_hw.bits.formulas import ZERO, Bit, any_of, independent
from rm_hw.codes import gf2, lookup
from rm_hw.codes.reed_muller import Support, covering_row, generator_rows
from rm_hw.logical.gates import Step, in_cnot_and_t, is_clifford
from rm_hw.logical.program import Program
from rm_hw.scheduler.frame import Suspects
from rm_hw.scheduler.hooks import flagged_pairs
from rm_hw.scheduler.trees import AncillaTrees
from rm_hw.scheduler.writer import Block, Writer
from rm_hw.schemes.stages.gauge_fixing import GaugeFixing
from rm_hw.schemes.stages.preparation import TreeEncoder
from rm_hw.schemes.stages.readout import read_extension


def _on_four_qubits(flips: Sequence[Bit]) -> list[Bit]:
    """The same operator on a Steane block, times the stabilizers that clear qubits 1, 2 and 4."""
    moved = list(flips)
    for i, row in enumerate(generator_rows(3)):
        for number in gf2.ones(row):
            moved[number - 1] ^= flips[2**i - 1]
    return moved


class LeanCircuit(GaugeFixing):
    def __init__(self, writer: Writer, program: Program) -> None:
        super().__init__(writer, measure_last=False)
        self._options = replace(writer.options, scheme="minimal")
        self._correcting = writer.options.mode == "correct"
        self._small = all(max(program.codes_of(q)) <= 4 for q in range(program.qubits))
        self.trees = AncillaTrees(writer, share_flags=not self._correcting, rooted=True)
        self._encoder = TreeEncoder(writer, self.trees, trim=1)

    def _steps(self, program: Sequence[Step]) -> Iterable[Step]:
        """An error on one qubit stays there through any number of T gates, and needs no checks."""
        return in_cnot_and_t(program) if self._small else super()._steps(program)

    def _x_stabilizers(self, block: Block) -> Sequence[Support]:
        chosen = self._writer.mapper.checks[block.number].get("encode")
        return chosen if chosen and block.m == 3 else super()._x_stabilizers(block)

    def _gate(self, block: Block, step: Step) -> None:
        if not is_clifford(step.word):
            self._settle_x(block)  # another block's fix may have come over by a CNOT
        super()._gate(block, step)

    def _convert(self, block: Block, direction: str, later: Sequence[Step]) -> None:
        if (direction, block.m) == ("forward", 3):
            self._forward(block)
        elif (direction, block.m) == ("backward", 4):
            self._backward(
                block, any(s.word == "forward" or not is_clifford(s.word) for s in later)
            )
        else:
            super()._convert(block, direction, later)

    def _settle_x(self, block: Block) -> None:
        """Applies the X fix that is kept in software, or discards the shots that have one."""
        writer, gauge = self._writer, self._options.gauge
        if gauge == "frame" or set(flips := writer.tracker.take_fix(block.number, "X")) <= {ZERO}:
            return
        if gauge == "feedforward":
            writer.ancillas.fix("X", dict(zip(block.qubits, flips)))
        else:
            writer.tracker.discard("gauge", independent(flips))

    def _sequence(self, block: Block, table: lookup.Table, odd_extension: Bit = ZERO) -> None:
        writer, checks, name = self._writer, table.checks, self._writer.timeline.stage
        self.trees.pool.start_again()
        trees, readings = self.trees.for_checks(block.number, checks.basis, checks.supports), []
        for i, tree in enumerate(trees, 1):
            writer.timeline.begin(name)  # each qubit must meet the checks in this order
            key, share = f"{name}_{checks.basis.lower()}{i}", not self._correcting
            readings.append(writer.gadgets.check(checks.basis, tree, block.sites, key, share))
        writer.tracker.sequence(block.number, table, readings, name, odd_extension)
        if self._correcting:
            for support, tree, (_, flags) in zip(checks.supports, trees, readings):
                row: Suspects = {covering_row(support, checks.m): any_of(flags)}
                suspects = flagged_pairs(tree, flags) if self._small else row
                writer.tracker.suspect(block.number, checks.basis, suspects)

    def _forward(self, block: Block) -> None:
        supports = self._writer.mapper.checks[block.number].get("sequence", lookup.SHORTEST[0])
        if not self._correcting:
            supports = lookup.enough_to_detect(supports)
        self._encoder.extend(block, self._x_stabilizers(block)[3:])
        self._writer.begin("forward")
        self._sequence(block, lookup.forward_table(supports))
        block.m += 1
        self._settle_x(block)

    def _backward(self, block: Block, goes_on: bool) -> None:
        """In `detect` mode the last readout can stand in for the X checks."""
        writer = self._writer
        _, odd = read_extension(writer, block)
        if self._correcting or goes_on:
            generators = self._x_stabilizers(block)[:3]
            self._sequence(block, lookup.steane_table(generators, self._correcting), odd)
        writer.tracker.resize(block.number, block.m)
        if self._correcting and goes_on and self._options.gauge == "feedforward":
            # Left in software, each trip's correction would lengthen all later conditions.
            flips = _on_four_qubits(writer.tracker.take_fix(block.number, "Z"))
            writer.ancillas.fix("Z", dict(zip(block.qubits, flips)))
