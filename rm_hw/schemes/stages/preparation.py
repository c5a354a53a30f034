"""Preparing a block, or its extension, by gates alone: no correction is left in software."""

from collections.abc import Sequence
from dataclasses import dataclass

from rm_hw.codes import encoder
from rm_hw.codes.reed_muller import Support, all_qubits
from rm_hw.logical.program import STATES
from rm_hw.scheduler.trees import AncillaTrees
from rm_hw.scheduler.writer import Block, Writer
from rm_hw.schemes.stages.transversal import physical

INPUT = "input"
"""The mark on the gates that take a logical zero to the input."""
PREPARING = ("prepare", "extend")
"""How the names of the preparation's stages begin."""


def begin_preparation(writer: Writer, block: Block, extended: bool = False) -> str:
    """Puts the block's qubits in |0>, and perhaps its extension's. Returns the stage's name."""
    name = writer.begin("prepare")
    writer.ancillas.fresh([*block.qubits, *block.extension] if extended else block.qubits)
    writer.tracker.resize(block.number, block.m + 1 if extended else block.m)
    return name


def turn_into_input(writer: Writer, block: Block, words: Sequence[str]) -> None:
    """Writes the transversal Clifford gates that take an encoded state to the input."""
    label = INPUT if block.m == 3 else ""
    writer.timeline.marked(label, list(map(physical, words)), block.qubits)
    for word in words:
        writer.tracker.gate(block.number, word)


@dataclass(frozen=True)
class TreeEncoder:
    """Encodes with a fan-out of CNOTs for each X stabilizer, through trees that flag X errors.

    Attributes:
        trim: unless it is 0, branches that reach no data are cut off, down to so many nodes.
        share_flags: read the fan-outs' flags only once, where two faults can hide each other.
    """

    writer: Writer
    trees: AncillaTrees
    trim: int = 0
    share_flags: bool = True

    def prepare(self, block: Block, stabilizers: Sequence[Support]) -> None:
        options, timeline = self.writer.options, self.writer.timeline
        name, words = begin_preparation(self.writer, block), STATES[options.state].split()
        fan_outs = encoder.fan_outs(stabilizers)
        seed, logical_x = encoder.seed_fan_out(fan_outs, all_qubits(block.m))
        protected = options.gadget != "bare"
        # Beyond the Steane code H is not transversal: spread |+> from one qubit, and check it.
        from_plus = block.m > 3 and "H" in words
        if from_plus or not protected:
            on_seed = words[:1] if protected else words
            for word in on_seed:
                timeline.gate(word, [block.sites[seed - 1]])
            words = words[len(on_seed) :]
            self._fan_outs(block, stabilizers, {f"{name}_seed": (seed, logical_x)}, in_plus=False)
        self._encode(block, stabilizers, name)
        if from_plus and protected:
            self._verify(block, [logical_x], f"{name}_logical")
        turn_into_input(self.writer, block, words)
        self._verify_for_correction(block, stabilizers, name)

    def extend(self, block: Block, stabilizers: Sequence[Support]) -> None:
        """Prepares the extension, which makes the extended code."""
        name = self.writer.begin("extend")
        self.writer.ancillas.fresh(block.extension)
        self._encode(block, stabilizers, name)
        self._verify_for_correction(block, stabilizers, name)
        self.writer.tracker.resize(block.number, block.m + 1)

    def _encode(self, block: Block, stabilizers: Sequence[Support], name: str) -> None:
        named = {f"{name}_g{i}": each for i, each in enumerate(encoder.fan_outs(stabilizers), 1)}
        self._fan_outs(block, stabilizers, named, in_plus=True)

    def _fan_outs(
        self,
        block: Block,
        stabilizers: Sequence[Support],
        named: dict[str, encoder.FanOut],
        in_plus: bool,
    ) -> None:
        writer, supports = self.writer, [support for _, support in named.values()]
        trees = self.trees.for_fan_outs(block.number, stabilizers, supports, self.trim)
        for (name, (control, _)), tree in zip(named.items(), trees):
            if in_plus:
                writer.timeline.gate("H", [block.sites[control - 1]])
            for flag in writer.gadgets.fan_out(control, tree, block.sites, name, self.share_flags):
                writer.tracker.expect_zero(flag, reason="preparation")

    def _verify_for_correction(self, block: Block, supports: Sequence[Support], name: str) -> None:
        """Flags catch an encoder's X errors. Its Z errors can be detected later, not corrected."""
        if self.writer.options.mode == "correct" and self.writer.options.gadget != "bare":
            self._verify(block, supports, name)

    def _verify(self, block: Block, supports: Sequence[Support], name: str) -> None:
        writer, trees = self.writer, self.trees.for_checks(block.number, "X", supports)
        writer.timeline.begin(writer.timeline.stage)
        for i, reading in enumerate(writer.gadgets.round("X", trees, block.sites, name, True), 1):
            writer.tracker.expect_zero(reading.value, f"{name}_x{i}", "preparation")
            for flag in reading.flags:
                writer.tracker.expect_zero(flag, reason="preparation")
