"""The paper's circuit: prepare, convert by rounds of checks, apply gates, and read out."""

from collections.abc import Iterable, Sequence

from rm_hw.base.options import Mode
from rm_hw.bits.formulas import ZERO
from rm_hw.codes.conversion import CheckSet, all_z_checks, conversion, syndrome_checks
from rm_hw.codes.reed_muller import Support
from rm_hw.codes.single_step import Correction
from rm_hw.logical.gates import CONVERSIONS, MEASURE, Step, is_clifford
from rm_hw.scheduler.frame import z_fix_meets_t_as_x
from rm_hw.scheduler.trees import AncillaTrees
from rm_hw.scheduler.writer import Block, Writer
from rm_hw.schemes.stages.preparation import TreeEncoder
from rm_hw.schemes.stages.readout import read_out
from rm_hw.schemes.stages.transversal import apply_gate, join_blocks
from rm_hw.schemes.stages.x_checks import X_CHECKS, with_x_checks


def default_rounds(checks: CheckSet, mode: Mode, later: Sequence[Step] = ()) -> int:
    """The fewest rounds that are fault tolerant. A wrong gauge hides errors only after a T."""
    if mode == "correct":
        return 3
    return 1 if all(is_clifford(step.word) for step in later) or checks.self_checking else 2


class GaugeFixing:
    """Writes a program in which each conversion measures the gauge, and then fixes it."""

    def __init__(self, writer: Writer, measure_last: bool) -> None:
        self._options, self._writer, self._measure_last = writer.options, writer, measure_last
        self.trees = AncillaTrees(writer, share_flags=writer.options.mode == "detect")
        trim = 2 if measure_last or writer.mapper.timed else 0
        self._encoder = TreeEncoder(writer, self.trees, trim)

    def encode_and_convert(self, program: Sequence[Step]) -> None:
        writer, steps = self._writer, list(self._steps(program))
        for block in writer.blocks:
            self._encoder.prepare(block, self._x_stabilizers(block)[: block.m])
        for index, step in enumerate(steps):
            block = writer.blocks[step.qubits[0]]
            if step.word in CONVERSIONS:
                self._convert(block, step.word, steps[index + 1 :])
            elif step.word == X_CHECKS:
                self._read_syndrome(block, [syndrome_checks("X", block.m)], "syndrome")
            elif step.word in ("CNOT", "CZ"):
                join_blocks(writer, step)
            elif step.word != MEASURE:
                self._gate(block, step)

    def write(self, program: Sequence[Step]) -> None:
        self.encode_and_convert(program)
        read_out(self._writer, program)

    def conversion(self, block: Block, direction: str, m: int, scheme: str) -> tuple[CheckSet, ...]:
        chosen = self._writer.mapper.given.conversion_checks(block.number, direction, m)
        return conversion(direction, m, scheme, None if self._options.scheme == "adp14" else chosen)

    def _steps(self, program: Sequence[Step]) -> Iterable[Step]:
        return with_x_checks(program, self._options)

    def _gate(self, block: Block, step: Step) -> None:
        apply_gate(self._writer, step)

    def _x_stabilizers(self, block: Block) -> Sequence[Support]:
        """The block's X stabilizers, then its extension's. As backward checks, they share trees."""
        return self.conversion(block, "backward", block.m, "minimal")[0].supports

    def _measure(self, block: Block, checks: CheckSet, rounds: int) -> Correction:
        """Repeats a set of checks and decodes it. Feed-forward is left to `_apply`."""
        writer, share_flags = self._writer, self._options.mode == "detect"
        name, readings = writer.timeline.stage, []
        # A Z error that flipped only a gauge check would be a logical one, with its wrong fix.
        unguarded = checks.basis == "X" and rounds == 1 and not checks.self_checking
        first = len(checks.fixes) if unguarded else 0
        for number in range(1, rounds + 1):
            trees = self.trees.for_checks(block.number, checks.basis, checks.supports)
            writer.timeline.begin(name)
            key = f"{name}_r{number}"
            readings.append(
                writer.gadgets.round(
                    checks.basis, trees, block.sites, key, share_flags, self._measure_last, first
                )
            )
        applied = self._options.gauge == "feedforward"
        return writer.tracker.rounds(block.number, checks, readings, name, applied)

    def _apply(self, block: Block, checks: CheckSet, correction: Correction) -> None:
        if self._options.gauge == "feedforward" and any(bit != ZERO for bit in correction.flips):
            conditions = dict(zip(block.qubits, correction.flips))
            self._writer.ancillas.fix("X" if checks.basis == "Z" else "Z", conditions)

    def _convert(self, block: Block, direction: str, later: Sequence[Step]) -> None:
        """All rounds that fix the gauge come first, so that no flagged error can falsify them."""
        options, tracker, forward = self._options, self._writer.tracker, direction == "forward"
        check_sets = self.conversion(
            block, direction, block.m if forward else block.m - 1, options.scheme
        )
        if forward and block.m > 3 and tracker.suspects_x(block.number):
            # It would falsify the gauge, and the conversion's own checks cannot locate it.
            self._read_syndrome(block, [all_z_checks(block.m)], "syndrome")
        if forward:
            self._encoder.extend(block, self._x_stabilizers(block)[block.m :])
        self._writer.begin(direction)
        rounds = options.rounds or default_rounds(check_sets[0], options.mode, later)
        corrections = [self._measure(block, checks, rounds) for checks in check_sets]
        block.m += CONVERSIONS[direction]
        for checks, correction in zip(check_sets, corrections):
            self._apply(block, checks, correction)
        tracker.resize(block.number, block.m)
        if options.gauge == "postselect" and (forward or z_fix_meets_t_as_x(block.number, later)):
            tracker.discard("gauge", corrections[0].gauge)
        if options.recheck:
            self._read_syndrome(block, [syndrome_checks(b, block.m) for b in "ZX"], "recheck")

    def _read_syndrome(self, block: Block, check_sets: Sequence[CheckSet], stage: str) -> None:
        self._writer.begin(stage)
        for checks in check_sets:
            rounds = default_rounds(checks, self._options.mode)
            self._apply(block, checks, self._measure(block, checks, rounds))
