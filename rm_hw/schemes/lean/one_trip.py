"""The lean circuit for one round trip in `detect` mode.

Its layout has one block, and the checks "gauge" and "encode". Each support in "encode" has a relay
tree, whose root is its control.
"""

from collections.abc import Sequence
from functools import cache

from rm_hw.bits.formulas import Bit, parity_of
from rm_hw.codes.conversion import gauge_fixes
from rm_hw.codes.single_step import fix_gauge
from rm_hw.layout.layout import Tree
from rm_hw.layout.routing import TreeRequest, well_rooted
from rm_hw.logical.gates import Step
from rm_hw.logical.program import STATES, TO_Z_BASIS, Program
from rm_hw.scheduler import relaying
from rm_hw.scheduler.gadgets import in_turn
from rm_hw.scheduler.relaying import Relay
from rm_hw.scheduler.timeline import X, Z
from rm_hw.scheduler.waiting import GadgetUse, keep_results_waiting
from rm_hw.scheduler.writer import Block, Writer
from rm_hw.schemes.stages.preparation import begin_preparation, turn_into_input
from rm_hw.schemes.stages.readout import backward_by_readout, read_out
from rm_hw.schemes.stages.transversal import apply_gate


def write(writer: Writer, program: Program) -> None:
    (block,), words = writer.blocks, tuple(step.word for step in program.steps)
    start, encoders = words.index("forward"), _encoders(writer, block)
    trees = _gauge_trees(writer, encoders)
    outcomes = _prepare(writer, encoders, trees, _state_after(writer.options.state, words[:start]))
    _forward(writer, block, trees, outcomes)
    for step in program.steps[start + 1 :]:
        if step.word == "backward":
            backward_by_readout(writer, block)
        else:
            apply_gate(writer, step)
    read_out(writer, program.steps)


@cache
def _state_after(state: str, words: Sequence[str]) -> str:
    """The input state with these Clifford gates folded in. The encoder is safe for all six."""

    def signs(gates: Sequence[str]) -> list[float]:
        program = Program("", tuple(map(Step, gates)), 3)
        return [program.ideal("0", basis)[0] for basis in TO_Z_BASIS]

    wanted = signs([*STATES[state].split(), *words])
    return next(name for name, gates in STATES.items() if signs(gates.split()) == wanted)


def _encoders(writer: Writer, block: Block) -> list[Relay]:
    """The Steane block's fan-outs, then the extension's."""
    mapper, supports = writer.mapper, writer.mapper.checks[0]["encode"]
    relays = relaying.encoder(mapper, 0, supports[:3], ())
    relays += relaying.encoder(mapper, 0, supports[3:], (), block.qubits)
    if mapper.timed:
        return relays
    # A layout with no turns is safe only in the order for which it was found: all relays at once.
    held = set[int]()
    for i, (tree, _, plus) in enumerate(relays):
        edges = [edge for edge in reversed(tree.edges) if edge[0] in held] + list(tree.edges)
        edges += [edge for edge in reversed(tree.edges) if edge[1] not in mapper.data]
        relays[i] = Relay(tree, [(a, Z, b, X, False) for a, b in edges], plus)
        held.update(mapper.data.intersection(tree.nodes))
    return relays


def _gauge_trees(writer: Writer, encoders: Sequence[Relay]) -> list[Tree]:
    """The gauge checks' trees. They have no flags of their own. Each result waits on its root."""
    mapper = writer.mapper
    keys = [(0, ("Z", support)) for support in mapper.checks[0]["gauge"]]
    for block, check in keys:
        mapper.tree(block, check, TreeRequest("bare", mapper.ends(block, check[1]), mapper.data))
    for key in (key for key in keys if key in mapper.new):
        others = [tree for other, tree in mapper.trees.items() if other != key]
        mapper.trees[key] = well_rooted(mapper.trees[key], others, writer.ancillas.beside_data)
    order = in_turn([mapper.trees[key].turn for key in keys])
    uses = [GadgetUse(relay.tree.nodes) for relay in encoders]
    uses += [GadgetUse(mapper.trees[keys[i]].nodes, keys[i]) for i in order]
    mapper.shared_roots = mapper.given.shared_roots
    keep_results_waiting(writer, uses, mapper.shared_roots or not mapper.timed)
    return [mapper.trees[key] for key in keys]


def _prepare(
    writer: Writer, encoders: Sequence[Relay], trees: Sequence[Tree], state: str
) -> list[Bit]:
    """Every ancilla is claimed once, here. Returns the results that the gauge checks will give."""
    (block,), checking = writer.blocks, {node for tree in trees for node in tree.nodes}
    begin_preparation(writer, block, extended=True)
    roots = {tree.root: f"forward_z{i}" for i, tree in enumerate(trees, 1)}
    nodes = checking.union(*(relay.tree.nodes for relay in encoders)) - writer.mapper.data
    keys = {node: f"flag{i}" for i, node in enumerate(sorted(nodes - roots.keys()), 1)}
    bits = writer.ancillas.claim(roots, keys)
    relaying.write(writer.timeline, encoders)
    turn_into_input(writer, block, STATES[state].split())
    for node in keys:
        writer.tracker.expect_zero(
            bits[node], reason="checks" if node in checking else "preparation"
        )
    return [bits[root] for root in roots]


def _forward(writer: Writer, block: Block, trees: Sequence[Tree], outcomes: Sequence[Bit]) -> None:
    """Three checks fix the gauge. The fourth is their product, and catches a flipped result."""
    writer.begin("forward")
    for i in in_turn([tree.turn for tree in trees]):
        writer.gadgets.entangle("Z", trees[i], block.sites)
    writer.tracker.expect_zero(parity_of(outcomes), "forward_z1_z2_z3_z4")
    block.m += 1
    gauge = outcomes[:3]
    if writer.options.gauge == "postselect":
        writer.tracker.discard("gauge", gauge)
        return
    fix = fix_gauge(gauge_fixes(writer.mapper.checks[0]["gauge"][:3], "Z", 3), gauge, block.m)
    if writer.options.gauge == "feedforward":
        writer.ancillas.fix("X", dict(zip(block.qubits, fix)))
    else:
        writer.tracker.keep_fix(block.number, "X", fix)
