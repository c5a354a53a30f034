"""The circuit of distance 3."""

from collections.abc import Sequence
from dataclasses import replace

from rm_hw.base.errors import InputError
from rm_hw.bits.formulas import Bit, independent
from rm_hw.codes import gf2, sequences
from rm_hw.codes.conversion import conversion
from rm_hw.codes.reed_muller import Support, all_qubits, generator_rows, reed_muller
from rm_hw.codes.single_step import parity_on
from rm_hw.layout.routing import trimmed
from rm_hw.logical.gates import MEASURE
from rm_hw.logical.program import Program
from rm_hw.scheduler.trees import AncillaTrees
from rm_hw.scheduler.writer import Writer
from rm_hw.schemes.stages.preparation import TreeEncoder
from rm_hw.schemes.stages.readout import backward_by_readout, read_out
from rm_hw.schemes.stages.transversal import apply_gate
from rm_hw.schemes.stages.x_checks import X_CHECKS, with_x_checks


def _forward_checks(m: int, chosen: Sequence[Support] | None) -> sequences.Checks:
    """The forward checks, repeated as they must be. Larger codes measure every generator."""
    usual = sequences.SHORTEST if m == 3 else conversion("forward", m, "adp14")[0].supports
    supports, allowed = tuple(chosen or usual), gf2.Span(reed_muller(m + 1).z_stabilizers)
    valid = all(support and support in allowed for support in supports)
    if not valid or (safe := sequences.repeated_until_safe(m, supports)) is None:
        raise InputError(
            "The layout's forward checks cannot give distance 3. Each must be a Z stabilizer of "
            "the 15-qubit code, the first three must fix the gauge, and together they must show "
            "any X error on qubits 1 to 7. Find others with `rm-hw layout --distance 3`."
        )
    return safe


class DistanceThreeCircuit:
    def __init__(self, writer: Writer) -> None:
        self._options, self._writer = writer.options, writer
        self._trees = AncillaTrees(writer, share_flags=False, rooted=True)
        self._encoder = TreeEncoder(writer, self._trees, trim=1, share_flags=False)
        (self._block,) = writer.blocks
        self._encoder_checked = False

    def write(self, program: Program) -> None:
        writer, block = self._writer, self._block
        block.m = 3
        self._encoder.prepare(block, self._x_stabilizers(3)[:3])
        while block.m < program.m:
            self._forward()
        for step in with_x_checks(program.steps, self._options):
            if step.word == "forward":
                self._forward()
            elif step.word == "backward":
                self._backward()
            elif step.word == X_CHECKS:
                writer.begin("syndrome")
                self._expect("X", generator_rows(block.m))
            elif step.word != MEASURE:
                apply_gate(writer, step)
        read_out(writer, program.steps)

    def _layout_checks(self, direction: str, m: int) -> tuple[Support, ...] | None:
        return self._writer.mapper.checks[0].get(direction) if m == 3 else None

    def _x_stabilizers(self, m: int) -> Sequence[Support]:
        """The X stabilizers of RM(1,m), then its extension's."""
        chosen = self._layout_checks("backward", m)
        return conversion("backward", m, "minimal", chosen)[0].supports

    def _measure(self, basis: str, supports: Sequence[Support], name: str) -> list[Bit]:
        writer, trees = self._writer, self._trees.for_checks(0, basis, supports)
        writer.timeline.begin(writer.timeline.stage)
        outcomes = writer.gadgets.round(basis, trees, self._block.sites, name, share_flags=False)
        for flag in (flag for outcome in outcomes for flag in outcome.flags):
            writer.tracker.expect_zero(flag)
        return [outcome.value for outcome in outcomes]

    def _detect(self, basis: str, supports: Sequence[Support], values: Sequence[Bit]) -> None:
        tracker = self._writer.tracker
        for support, value in zip(supports, values):
            tracker.expect_zero(tracker.in_frame(0, basis, support, value), value.keys[0])

    def _expect(self, basis: str, supports: Sequence[Support]) -> None:
        self._detect(basis, supports, self._measure(basis, supports, self._writer.timeline.stage))

    def _forward(self) -> None:
        """The Steane encoder's errors are checked only now, as the gates so far have left them."""
        writer, block, m = self._writer, self._block, self._block.m
        stabilizers = self._x_stabilizers(m)
        self._encoder.extend(block, stabilizers[m:])
        self._trees.pool.start_again()
        self._expect("X", stabilizers[m:] if self._encoder_checked else stabilizers)
        self._encoder_checked = True
        name = writer.begin("forward")
        self._trees.pool.start_again()
        chosen = self._layout_checks("forward", m)
        checks = sequences.check_set(m, _forward_checks(m, chosen))
        assert checks
        outcomes = []
        for i, tree in enumerate(self._trees.for_checks(0, "Z", checks.supports), 1):
            writer.timeline.begin(name)  # each qubit must meet the checks in this order
            outcomes.append(writer.gadgets.check("Z", tree, block.sites, f"{name}_z{i}", False))
        writer.tracker.rounds(0, checks, [outcomes], name, applied=False)
        block.m += 1
        if self._options.gauge == "feedforward":
            writer.ancillas.fix("X", dict(zip(block.qubits, writer.tracker.take_fix(0, "X"))))
        elif self._options.gauge == "postselect":
            writer.tracker.discard("gauge", independent(writer.tracker.take_fix(0, "X")))

    def _unflagged(self, basis: str, supports: Sequence[Support], name: str) -> list[Bit]:
        trees = [trimmed(tree, 1) for tree in self._trees.for_checks(0, basis, supports)]
        bare = replace(self._writer.gadgets, kind="bare")
        outcomes = bare.round(basis, trees, self._block.sites, name, share_flags=False)
        return [outcome.value for outcome in outcomes]

    def _backward(self) -> None:
        """The extension's readout gives the gauge. The checks before it are only detectors.

        Those on the extension need no flags: its readout ignores X errors, and shows Z errors.
        """
        writer, m = self._writer, self._block.m - 1
        name, supports = writer.begin("checks"), self._x_stabilizers(m)
        self._trees.pool.start_again()
        inner = self._measure("X", supports[:m], name)
        outer = self._unflagged("X", supports[m:], f"{name}_extension")
        if writer.chip.complete:
            # This check tells Y errors from Z errors. On a grid its tree is too large.
            whole = [all_qubits(m + 1) ^ all_qubits(m)]
            self._detect("Z", whole, self._unflagged("Z", whole, f"{name}_extension"))
        bits = backward_by_readout(writer, self._block)
        self._detect("X", supports[:m], inner)
        for support, value in zip(supports[m:], outer):
            writer.tracker.expect_zero(value ^ parity_on(bits, support), value.keys[0])
        if m == 3:
            self._expect("Z", supports[:m])
