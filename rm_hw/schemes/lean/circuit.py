"""The lean scheme: our shortest fault-tolerant round trip, in detect mode.

Both blocks are encoded by gates alone. Four checks measure the gauge. After the transversal gates
the second block is read out in X, which is the backward conversion: it measures the X gauge and
leaves qubits 1 to 7 a Steane block. Unless the fix is fed forward, all measurements are terminal.
"""

from collections.abc import Sequence

from rm_hw.base.errors import InputError
from rm_hw.base.options import Options
from rm_hw.bits.decoding import Decoding
from rm_hw.bits.formulas import ZERO, Bit, any_of, parity_of
from rm_hw.codes import gf2, single_step
from rm_hw.codes.conversion import conversion, gauge_fixes
from rm_hw.codes.reed_muller import generator_rows, transversal_exponent
from rm_hw.devices.device import Device
from rm_hw.layout.layout import Layout
from rm_hw.logical.program import (
    CONVERSIONS,
    PHASES,
    STATES,
    TO_Z_BASIS,
    Program,
    Step,
    is_clifford,
)
from rm_hw.native.timeline import Slice, Timeline
from rm_hw.schemes.lean import trees as lean
from rm_hw.schemes.stages.frame import Frame
from rm_hw.schemes.stages.gadgets import Gadgets, physical_gate


def is_round_trip(program: Program) -> bool:
    """Whether one Steane block goes forward and back, with one non-Clifford gate at most."""
    words = [step.word for step in program.steps]
    conversions = [word for word in words if word in CONVERSIONS]
    shape = (program.qubits, program.m, conversions) == (1, 3, ["forward", "backward"])
    return shape and sum(not is_clifford(word) for word in words) <= 1


def check_supported(program: Program, options: Options) -> None:
    if not is_round_trip(program):
        raise InputError(
            "--scheme lean is one round trip of one Steane block, with at most one T or Tdg, as in "
            '"forward T backward". Use --scheme minimal for other programs.'
        )
    fixed = {"mode": "detect", "gadget": "flag", "recheck": False}
    for option, value in fixed.items():
        if getattr(options, option) != value:
            raise InputError(
                f"--scheme lean cannot be combined with this --{option}: it detects errors with "
                "flags, in a single pass. Use --scheme minimal."
            )
    if options.rounds not in (None, 1):
        raise InputError(
            "--scheme lean has one round. Leave out --rounds, or use --scheme minimal."
        )


def _state_after(state: str, words: Sequence[str]) -> str:
    """Gates before the conversion are folded into the input: the encoder is safe for these six."""

    def signs(gates: Sequence[str]) -> list[float]:
        program = Program("", tuple(map(Step, gates)), 3)
        return [program.ideal("0", basis)[0] for basis in TO_Z_BASIS]

    wanted = signs([*STATES[state].split(), *words])
    return next(name for name, gates in STATES.items() if signs(gates.split()) == wanted)


class LeanProtocol:
    def __init__(self, options: Options, device: Device, layout: Layout) -> None:
        self._options, self._layout, self._data = options, layout, layout.data[0]
        self._timeline, self._frame = Timeline(device, self._data), Frame()
        self._detectors: dict[str, Bit] = {}
        self._frame.resize(4)

    def write(self, program: Program) -> tuple[list[Slice], Decoding]:
        words = [step.word for step in program.steps]
        out, back = words.index("forward"), words.index("backward")
        flags = self._prepare(_state_after(self._options.state, words[:out]))
        gauge = self._forward()
        for word in words[out + 1 : back]:
            self._gate(word, 15)
        self._backward()
        for word in words[back + 1 :]:
            self._gate(word, 7)
        result = self._read_out()
        discards = {
            "gauge": any_of(gauge),
            "preparation": any_of(flags),
            "checks": any_of(self._detectors.values()),
        }
        return self._timeline.finish(), Decoding(discards, (result,), self._detectors, (result,))

    def _gate(self, word: str, qubits: int) -> None:
        if is_clifford(word):
            self._timeline.gate(physical_gate(word), self._data[:qubits])
        else:
            self._timeline.begin(word.lower())
            self._timeline.phase(self._data, transversal_exponent(4, PHASES[word]) or 0.0)
        self._frame.gate(word)

    def _prepare(self, state: str) -> list[Bit]:
        """Returns the flags that no gauge check will use."""
        timeline, layout = self._timeline, self._layout
        timeline.begin("prepare")
        timeline.fresh(self._data)
        trees = [layout.trees["Z", support] for support in layout.checks["gauge"]]
        keys = {node: f"flag{i}" for i, node in enumerate(sorted(layout.ancillas), 1)}
        keys |= {tree.root: f"forward_z{i}" for i, tree in enumerate(trees, 1)}
        results = timeline.claim({}, keys)
        for block in lean.BLOCKS:
            controls, cnots = lean.encoder(layout, layout.checks["encode"][block])
            timeline.gate("H", controls)
            for cnot in cnots:
                timeline.cnot(*cnot)
        for word in STATES[state].split():
            self._gate(word, 7)
        self._outcomes = [results.pop(tree.root) for tree in trees]
        self._detectors |= {keys[node]: flag for node, flag in results.items()}
        return [flag for node, flag in results.items() if all(node not in t.nodes for t in trees)]

    def _forward(self) -> list[Bit]:
        """Returns the gauge results on which to post-select."""
        self._timeline.begin("forward")
        supports, gadgets = self._layout.checks["gauge"], Gadgets(self._timeline, "flag")
        for support in supports:
            gadgets.entangle("Z", self._layout.trees["Z", support], self._data)
        self._detectors["forward_z1_z2_z3_z4"] = parity_of(self._outcomes)
        gauge = self._outcomes[:3]
        if self._options.gauge == "postselect":
            return gauge
        by_qubit = gf2.transpose(gauge_fixes(supports[:3], "Z", 3), 16)[1:]
        fix = [single_step.parity(gauge, choice) for choice in by_qubit]
        if self._options.gauge == "feedforward":
            self._timeline.fix("X", dict(zip(self._data, fix)))
        else:
            self._frame.add("X", fix)
        return []

    def _backward(self) -> None:
        """Qubits 9, 11, 13, 15 in X give the X check on 1, 3, 5, 7, and so on."""
        timeline, (checks,) = self._timeline, conversion("backward", 3)
        timeline.begin("backward")
        timeline.gate("H", self._data[7:])
        bits = [ZERO] * 7 + [
            timeline.measure(self._data[j - 1], f"backward_q{j}") for j in range(8, 16)
        ]
        seen = [
            single_step.parity(bits, row >> 1) ^ self._frame.shift("X", row)
            for row in generator_rows(4)
        ]
        self._detectors["backward_x8_to_x15"] = seen[3]
        self._frame.add("Z", single_step.fix_gauge(checks, seen[:3]))
        self._frame.resize(3)

    def _read_out(self) -> Bit:
        timeline, basis = self._timeline, self._options.basis
        timeline.begin("readout")
        for word in TO_Z_BASIS[basis]:
            timeline.gate(word, self._data[:7])
        bits = [timeline.measure(self._data[j - 1], f"readout_q{j}") for j in range(1, 8)]
        flips = (self._frame.flips[pauli] for pauli in "XZ" if pauli != basis)
        bits = [parity_of(column) for column in zip(bits, *flips)]
        for i, row in enumerate(generator_rows(3), 1):
            self._detectors[f"readout_{basis.lower()}{i}"] = single_step.parity(bits, row >> 1)
        return ~parity_of(bits) if basis == "Y" else parity_of(bits)
