"""A logical program as gadgets: preparation, conversions, transversal gates and readout."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import cirq

from rm_hw.base.options import Options
from rm_hw.bits.decoding import Decoding
from rm_hw.codes import encoder
from rm_hw.codes.conversion import CheckSet, all_z_checks, conversion, syndrome_checks
from rm_hw.codes.reed_muller import OTHER, all_qubits, transversal_exponent
from rm_hw.codes.single_step import Correction
from rm_hw.layout.mapper import Mapper
from rm_hw.logical.gates import CONVERSIONS, MEASURE, NETWORKS, PHASES, Step, is_clifford
from rm_hw.logical.program import STATES, TO_Z_BASIS, measured
from rm_hw.native.timeline import Slice, Timeline
from rm_hw.schemes.stages.frame import z_fix_meets_t_as_x
from rm_hw.schemes.stages.gadgets import Gadgets
from rm_hw.schemes.stages.tracker import Tracker

_PHYSICAL = {"S": "Sdg", "Sdg": "S"}
"""S on every qubit is logical S dagger."""


@dataclass
class _Block:
    """One logical qubit.

    Attributes:
        unread_phase: since X checks were read, a non-Clifford gate has acted on this block, or on
            one whose Z errors have come here through a CNOT.
    """

    number: int
    sites: Sequence[cirq.Qid]
    m: int
    unread_phase: bool = False

    @property
    def qubits(self) -> Sequence[cirq.Qid]:
        return self.sites[: 2**self.m - 1]


def default_rounds(checks: CheckSet, mode: str, later: Sequence[Step] = ()) -> int:
    """The fewest rounds that are fault tolerant. A wrong gauge hides errors only after a T."""
    if mode == "correct":
        return 3
    return 1 if all(is_clifford(step.word) for step in later) or checks.self_checking else 2


class Protocol:
    """Writes the circuit into a timeline and, in step with it, the decoding map."""

    def __init__(self, options: Options, mapper: Mapper) -> None:
        self._options, self._mapper = options, mapper
        data = mapper.given.data
        self.timeline = Timeline(mapper.device, (qubit for block in data for qubit in block))
        self._gadgets = Gadgets(self.timeline, options.gadget)
        self._tracker = Tracker(options.mode)
        self._blocks = [_Block(number, sites, options.m) for number, sites in enumerate(data)]
        self._stages: Counter[str] = Counter()

    def write(self, steps: Sequence[Step]) -> tuple[list[Slice], Decoding]:
        for block in self._blocks:
            self._prepare(block)
        for index, step in enumerate(steps):
            block = self._blocks[step.qubits[0]]
            if step.word in CONVERSIONS:
                self._convert(block, step.word, steps[index + 1 :])
            elif step.word in NETWORKS:
                for inner in NETWORKS[step.word]:
                    self._gate(inner.on(step.qubits), checked=False)
            elif step.word != MEASURE:
                self._gate(step)
        wanted = measured(steps, len(self._blocks))
        for number in dict.fromkeys((*wanted, *range(len(self._blocks)))):
            self._read_out(self._blocks[number], number in wanted)
        return self.timeline.finish(), self._tracker.decoding()

    def _begin(self, kind: str) -> str:
        """Starts a stage, and returns its name: "forward" the first time, then "forward2"."""
        self._stages[kind] += 1
        self.timeline.begin(kind + (str(self._stages[kind]) if self._stages[kind] > 1 else ""))
        return self.timeline.stage

    def _conversion(self, direction: str, m: int) -> tuple[CheckSet, ...]:
        own = self._mapper.given.checks.get(direction) if m == 3 else None
        return conversion(direction, m, self._options.scheme, own)

    def _block_stabilizers(self, m: int) -> tuple[Sequence[int], Sequence[int]]:
        """X stabilizers of RM(1,m) and of its second block: backward checks, to share trees."""
        own = self._mapper.given.checks.get("backward") if m == 3 else None
        supports = conversion("backward", m, "minimal", own)[0].supports
        return supports[:m], supports[m:]

    def _prepare(self, block: _Block) -> None:
        """Encodes the input state by gates alone, so that no correction is left in software."""
        name, state = self._begin("prepare"), STATES[self._options.state].split()
        stabilizers = self._block_stabilizers(block.m)[0]
        self._mapper.trees("X", stabilizers)
        fan_outs = encoder.fan_outs(stabilizers)
        seed = encoder.seed_fan_out(fan_outs, all_qubits(block.m))
        self.timeline.fresh(block.qubits)
        self._tracker.resize(block.number, block.m)
        # Beyond the Steane code H is not transversal: spread |+> from one qubit, and check it.
        from_plus = block.m > 3 and "H" in state
        if self._options.gadget == "bare" or from_plus:
            on_seed = state[:1] if self._options.gadget != "bare" else state
            for word in on_seed:
                self.timeline.gate(word, [block.sites[seed[0] - 1]])
            state = state[len(on_seed) :]
            self._fan_out(block, seed, f"{name}_seed")
        self._encode(block, fan_outs, name)
        if from_plus and self._options.gadget != "bare":
            self._verify(block, [seed[1]], f"{name}_logical")
        for word in state:
            self.timeline.gate(_PHYSICAL.get(word, word), block.qubits)
        self._verify_for_correction(block, stabilizers, name)

    def _extend(self, block: _Block) -> None:
        """Prepares the second block, which makes the extended code."""
        name, stabilizers = self._begin("extend"), self._block_stabilizers(block.m)[1]
        self._mapper.trees("X", stabilizers)
        self.timeline.fresh(block.sites[2**block.m - 1 : 2 ** (block.m + 1) - 1])
        self._encode(block, encoder.fan_outs(stabilizers), name)
        self._verify_for_correction(block, stabilizers, name)

    def _encode(self, block: _Block, fan_outs: Sequence[encoder.FanOut], name: str) -> None:
        for i, fan_out in enumerate(fan_outs, 1):
            self.timeline.gate("H", [block.sites[fan_out[0] - 1]])
            self._fan_out(block, fan_out, f"{name}_g{i}")

    def _fan_out(self, block: _Block, fan_out: encoder.FanOut, name: str) -> None:
        (tree,) = self._mapper.trees("X", [fan_out[1]])
        for flag in self._gadgets.fan_out(fan_out[0], tree, block.sites, name):
            self._tracker.expect_zero(flag, reason="preparation")

    def _verify_for_correction(self, block: _Block, stabilizers: Sequence[int], name: str) -> None:
        """Flags catch an encoder's X errors. Its Z errors can be detected later, not corrected."""
        if self._options.mode == "correct" and self._options.gadget != "bare":
            self._verify(block, stabilizers, name)

    def _verify(self, block: _Block, supports: Sequence[int], name: str) -> None:
        self.timeline.begin(self.timeline.stage)
        trees = self._mapper.trees("X", supports)
        for i, reading in enumerate(self._gadgets.round("X", trees, block.sites, name, True), 1):
            self._tracker.expect_zero(reading.outcome, f"{name}_x{i}", "preparation")
            for flag in reading.flags:
                self._tracker.expect_zero(flag, reason="preparation")

    def _measure(self, block: _Block, checks: CheckSet, rounds: int) -> Correction:
        """Repeats a set of checks and decodes it. Feed-forward is left to `_apply`."""
        name, trees = self.timeline.stage, self._mapper.trees(checks.basis, checks.supports)
        share_flags = self._options.mode == "detect"
        readings = []
        for number in range(1, rounds + 1):
            self.timeline.begin(name)
            readings.append(
                self._gadgets.round(
                    checks.basis, trees, block.sites, f"{name}_r{number}", share_flags
                )
            )
        block.unread_phase &= checks.basis != "X"
        applied = self._options.gauge == "feedforward"
        return self._tracker.rounds(block.number, checks, readings, name, applied)

    def _apply(self, block: _Block, checks: CheckSet, correction: Correction) -> None:
        if self._options.gauge == "feedforward" and any(bit.terms for bit in correction.flips):
            self.timeline.fix(OTHER[checks.basis], dict(zip(block.qubits, correction.flips)))

    def _convert(self, block: _Block, direction: str, later: Sequence[Step]) -> None:
        """All rounds that fix the gauge come first, so that no flagged error can falsify them."""
        options, forward = self._options, direction == "forward"
        check_sets = self._conversion(direction, block.m if forward else block.m - 1)
        if forward and block.m > 3 and self._tracker.suspects_x(block.number):
            # It would falsify the gauge, and the conversion's own checks cannot locate it.
            self._read_syndrome(block, [all_z_checks(block.m)], "syndrome")
        if forward:
            self._extend(block)
            self._tracker.resize(block.number, block.m + 1)
        self._begin(direction)
        rounds = options.rounds or default_rounds(check_sets[0], options.mode, later)
        corrections = [self._measure(block, checks, rounds) for checks in check_sets]
        block.m += CONVERSIONS[direction]
        for checks, correction in zip(check_sets, corrections):
            self._apply(block, checks, correction)
        self._tracker.resize(block.number, block.m)
        if options.gauge == "postselect" and (forward or z_fix_meets_t_as_x(block.number, later)):
            self._tracker.postselect(corrections[0].gauge)
        if options.recheck:
            self._read_syndrome(block, [syndrome_checks(b, block.m) for b in "ZX"], "recheck")

    def _read_syndrome(self, block: _Block, check_sets: Sequence[CheckSet], stage: str) -> None:
        self._begin(stage)
        for checks in check_sets:
            rounds = default_rounds(checks, self._options.mode)
            self._apply(block, checks, self._measure(block, checks, rounds))

    def _couple(self, word: str, first: _Block, second: _Block) -> None:
        """Qubit by qubit, as far as the smaller block goes. No checks are needed around it.

        One fault's error is copied to the same qubit numbers of the other block, and the flags
        that explain it are copied with it.
        """
        self._begin(word.lower())
        for pair in zip(first.qubits, second.qubits):
            (self.timeline.cnot if word == "CNOT" else self.timeline.cz)(*pair)
        self._tracker.couple(word, (first.number, second.number))
        first.unread_phase |= word == "CNOT" and second.unread_phase

    def _gate(self, step: Step, checked: bool = True) -> None:
        word, (block, *others) = step.word, (self._blocks[number] for number in step.qubits)
        if others:
            self._couple(word, block, *others)
            return
        if is_clifford(word):
            self.timeline.gate(_PHYSICAL.get(word, word), block.qubits)
        else:
            if block.unread_phase and checked:
                # An X error leaves a coherent trace at each such gate; these checks make it Pauli.
                self._read_syndrome(block, [syndrome_checks("X", block.m)], "syndrome")
            self._begin(word.lower())
            exponent = transversal_exponent(block.m, PHASES[word])
            assert exponent is not None
            self.timeline.phase(block.qubits, exponent)
            block.unread_phase = True
        self._tracker.gate(block.number, word)

    def _read_out(self, block: _Block, wanted: bool) -> None:
        name, basis = self._begin("readout"), self._options.basis
        for word in TO_Z_BASIS[basis]:
            self.timeline.gate(word, block.qubits)
        bits = [self.timeline.measure(q, f"{name}_q{j}") for j, q in enumerate(block.qubits, 1)]
        self._tracker.readout(block.number, block.m, basis, bits, name, wanted)
