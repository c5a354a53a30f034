"""The lean circuit."""

from collections.abc import Sequence

from rm_hw.base.options import Options
from rm_hw.bits.formulas import Bit, parity_of
from rm_hw.codes.conversion import gauge_fixes
from rm_hw.codes.single_step import fix_gauge
from rm_hw.devices.device import Device
from rm_hw.layout.layout import Layout
from rm_hw.logical.gates import Step
from rm_hw.logical.program import STATES, TO_Z_BASIS, Program
from rm_hw.schemes.lean.parts import EXTENSION, STEANE, encoder, gauge_trees
from rm_hw.schemes.scheme import Written
from rm_hw.schemes.stages.preparation import begin_preparation, turn_into_input
from rm_hw.schemes.stages.readout import backward_by_readout, read_out
from rm_hw.schemes.stages.transversal import apply_gate
from rm_hw.schemes.stages.writer import Block, Writer


def write(program: Program, options: Options, device: Device, layout: Layout) -> Written:
    writer, words = Writer(options, device, layout), [step.word for step in program.steps]
    (block,), start = writer.blocks, words.index("forward")
    outcomes = _prepare(writer, block, layout, _state_after(options.state, words[:start]))
    _forward(writer, block, layout, outcomes)
    for step in program.steps[start + 1 :]:
        if step.word == "backward":
            backward_by_readout(writer, block)
        else:
            apply_gate(writer, step)
    read_out(writer, program.steps)
    return writer.finish(layout)


def _state_after(state: str, words: Sequence[str]) -> str:
    """Gates before the conversion are folded into the input: the encoder is safe for these six."""

    def signs(gates: Sequence[str]) -> list[float]:
        program = Program("", tuple(map(Step, gates)), 3)
        return [program.ideal("0", basis)[0] for basis in TO_Z_BASIS]

    wanted = signs([*STATES[state].split(), *words])
    return next(name for name, gates in STATES.items() if signs(gates.split()) == wanted)


def _prepare(writer: Writer, block: Block, layout: Layout, state: str) -> list[Bit]:
    """Every ancilla is claimed once, here. Returns the results that the gauge checks will give."""
    timeline, trees = writer.timeline, gauge_trees(layout)
    begin_preparation(writer, block, extended=True)
    keys = {node: f"flag{i}" for i, node in enumerate(sorted(layout.ancillas), 1)}
    keys |= {tree.root: f"forward_z{i}" for i, tree in enumerate(trees, 1)}
    flags = timeline.claim({}, keys)
    outcomes = [flags.pop(tree.root) for tree in trees]
    for part in (STEANE, EXTENSION):
        controls, cnots = encoder(layout, part)
        timeline.gate("H", controls)
        for cnot in cnots:
            timeline.cnot(*cnot)
    turn_into_input(writer, block, STATES[state].split())
    for node, flag in flags.items():
        writer.tracker.expect_zero(flag)
        if all(node not in tree.nodes for tree in trees):
            writer.tracker.discard("preparation", [flag])
    return outcomes


def _forward(writer: Writer, block: Block, layout: Layout, outcomes: Sequence[Bit]) -> None:
    """Three checks fix the gauge. The fourth is their product, and catches a flipped result."""
    writer.begin("forward")
    for tree in gauge_trees(layout):
        writer.gadgets.entangle("Z", tree, block.sites)
    writer.tracker.expect_zero(parity_of(outcomes), "forward_z1_z2_z3_z4")
    block.m += 1
    gauge = outcomes[:3]
    if writer.options.gauge == "postselect":
        writer.tracker.discard("gauge", gauge)
        return
    fix = fix_gauge(gauge_fixes(layout.checks["gauge"][:3], "Z", 3), gauge, block.m)
    if writer.options.gauge == "feedforward":
        writer.timeline.fix("X", dict(zip(block.qubits, fix)))
    else:
        writer.tracker.keep_fix(block.number, "X", fix)
