"""When the paper's circuit can leave its results unread, and which gadgets it will write."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from rm_hw.base.options import Options
from rm_hw.bits.formulas import ZERO, Bit
from rm_hw.layout.layout import Layout, Tree
from rm_hw.layout.measure_last import Path
from rm_hw.logical.gates import CONVERSIONS
from rm_hw.logical.program import Program
from rm_hw.scheduler.gadgets import Gadgets, Outcome
from rm_hw.scheduler.waiting import GadgetUse
from rm_hw.scheduler.writer import Writer
from rm_hw.schemes.stages.gauge_fixing import GaugeFixing
from rm_hw.schemes.stages.x_checks import X_CHECKS, with_x_checks

_BASES = {"forward": "Z", "backward": "X"}


def is_one_trip(program: Program, options: Options) -> bool:
    """Whether one Steane block measures the checks of one round trip, each once."""
    words = [step.word for step in with_x_checks(program.steps, options)]
    conversions = [word for word in words if word in CONVERSIONS or word == X_CHECKS]
    return (
        conversions in (["forward"], ["forward", "backward"])
        and (program.qubits, options.m, options.scheme, options.mode) == (1, 3, "minimal", "detect")
        and options.rounds in (None, 1)
        and not options.recheck
    )


def roots_can_wait(layout: Layout, program: Program) -> bool:
    """Whether the layout has no turns, and no tree touches the root of an earlier check."""
    if layout.timed or layout.checks.keys() != _BASES.keys():
        return False
    ways = [way for way in _BASES if any(step.word == way for step in program.steps)]
    trees = [layout.trees.get((_BASES[way], each)) for way in ways for each in layout.checks[way]]
    known = [tree for tree in trees if tree]
    touched = (tree.root in later.nodes for i, tree in enumerate(known) for later in known[i + 1 :])
    return len(known) == len(trees) and not any(touched)


@dataclass(frozen=True)
class _RecordingGadgets(Gadgets):
    """Notes each gadget's ancillas, and for a check its tree, and writes nothing."""

    seen: list[tuple[Sequence[int], Tree | None]] = field(default_factory=list)

    def check(
        self, basis: str, tree: Tree, data: Sequence[int], name: str, share_flags: bool
    ) -> Outcome:
        self.seen.append((tree.nodes, tree))
        return Outcome(ZERO, [])

    def bridges(self, word: str, paths: Sequence[Path], name: str, share_flags: bool) -> list[Bit]:
        self.seen.extend((path[1:-1], None) for path in paths)
        return []

    def fan_out(
        self, control: int, tree: Tree, data: Sequence[int], name: str, share_flags: bool = True
    ) -> list[Bit]:
        self.seen.append((tree.nodes, None))
        return []


def uses(writer: Writer, program: Program) -> list[GadgetUse]:
    """The ancillas of each gadget, in the order in which the gadgets will be written."""
    rehearsal = Writer(writer.options, writer.mapper, decoding=False)
    recorder = _RecordingGadgets(rehearsal.timeline, rehearsal.ancillas, writer.options.gadget)
    rehearsal.gadgets = recorder
    GaugeFixing(rehearsal, measure_last=True).encode_and_convert(program.steps)
    keys = {id(tree): key for key, tree in writer.mapper.trees.items()}
    return [GadgetUse(nodes, keys[id(tree)] if tree else None) for nodes, tree in recorder.seen]
