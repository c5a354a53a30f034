"""`minimal`, `full` and `adp14`. They differ only in which checks a conversion measures."""

import random
from collections.abc import Sequence
from dataclasses import replace

import cirq

from rm_hw.base.options import Gadget, Options
from rm_hw.devices.device import Device
from rm_hw.layout import moves, validation
from rm_hw.layout.layout import Layout, Tree
from rm_hw.layout.mapper import NoRoom
from rm_hw.layout.need import Need, Reading
from rm_hw.layout.placement import Blocks, Priced
from rm_hw.layout.region import Region
from rm_hw.logical.program import Program
from rm_hw.native.echoes import with_echoes
from rm_hw.native.readout_lines import exposed_qubits
from rm_hw.schemes.paper import counting, distance_three, pricing, reading_last, sequence_search
from rm_hw.schemes.paper.circuit import PaperCircuit
from rm_hw.schemes.paper.score import score
from rm_hw.schemes.scheme import Effort, Round, Scheme, Scored, Written

_INTERCHANGEABLE = {"forward": (range(3), range(3, 8)), "backward": (range(3), range(3, 7))}
"""The three checks that fix the gauge stay in front."""
_SHARE_OF_DATA_MOVES = 0.25
_SHARE_OF_REORDERING = 0.1
_TRIALS = [
    Options(state="+", basis="X", gauge="postselect"),
    Options(state="+", basis="Y", gauge="postselect"),
    Options(state="+i", basis="X", gauge="postselect"),
    Options(state="0", basis="Z", gauge="postselect"),
]


class PaperScheme(Scheme):
    needs_reset = True
    check_names = ("forward", "backward")
    routes_while_writing = True
    effort = Effort(attempts=4, steps=3000, on_sparse=4500)
    greatest_distance = 3

    def check_supported(self, program: Program, options: Options) -> None:
        if options.distance == 3:
            distance_three.check_supported(program, options)

    def readings(self, program: Program, options: Options) -> Sequence[Reading]:
        return ("last", "apart") if reading_last.is_possible(program, options) else ("apart",)

    def write(self, program: Program, options: Options, device: Device, layout: Layout) -> Written:
        if options.distance == 3:
            return distance_three.DistanceThreeCircuit(options, device, layout).write(program)
        if self.name == "adp14":  # it measures every generator, whatever the layout would choose
            layout = replace(layout, checks={}, later_checks={})
        roots = []
        if device.readout_lines and reading_last.is_possible(program, options):
            roots = reading_last.waiting_roots(layout, program.steps)
        return PaperCircuit(options, device, layout, roots).write(program.steps)

    def one_round(self, device: Device, direction: str, m: int, gadget: Gadget) -> Round:
        return counting.one_round(self.name, device, direction, m, gadget)

    def check_layout(self, layout: Layout, device: Device, need: Need) -> None:
        def problem(basis: str, tree: Tree, data: Sequence[cirq.Qid]) -> str:
            return (
                validation.crossing_problem(tree, layout.data_qubits)
                or validation.coupling_problem(tree, data, device)
                or (validation.cat_problem(tree) if need.gadget == "shor" else "")
            )

        validation.check_places(layout, device, need)
        validation.check_trees(layout, device, problem)
        validation.check_links(layout, device, layout.data_qubits, "data")

    def bundled_kind(self, need: Need) -> str | None:
        if len(need.blocks) > 1 or not pricing.chooses_checks(self.name, need.blocks[0]):
            return None
        if need.distance == 3:
            return need.bundled_kind("distance3")
        return need.bundled_kind("shor" if need.gadget == "shor" else "flag")

    def price(self, region: Region, need: Need, blocks: Blocks) -> Priced:
        return pricing.price(self.name, region, need, blocks)

    def completed(
        self, device: Device, placement: Layout, need: Need, rng: random.Random
    ) -> Layout | None:
        if need.distance == 3 and placement.checks:
            return sequence_search.with_sequence(device, placement, rng)
        last = need.reading == "last"
        return reading_last.with_waiting_roots(device, placement) if last else placement

    def trials(self, need: Need) -> Sequence[Options]:
        """Trees with all their flags are safe in any order, and need none."""
        return _TRIALS if need.reading == "last" else ()

    def varied(
        self, device: Device, layout: Layout, need: Need, rng: random.Random
    ) -> Layout | None:
        freedom = moves.Freedom(_INTERCHANGEABLE, True, ("X", "Z"), cat=need.gadget == "shor")
        if need.distance == 3 and layout.checks:
            if rng.random() < _SHARE_OF_REORDERING:
                return sequence_search.with_checks_moved(layout, rng)
            freedom = freedom._replace(interchangeable={"backward": _INTERCHANGEABLE["backward"]})
        if need.reading != "last":
            return moves.varied(device, layout, freedom, rng)
        if rng.random() < _SHARE_OF_DATA_MOVES:
            changed: Layout | None = moves.with_data_moved(device, layout, rng)
        else:
            changed = moves.varied(device, layout, freedom, rng)
        return changed and reading_last.with_waiting_roots(device, changed)

    def scored(self, program: Program, options: Options, device: Device, layout: Layout) -> Scored:
        circuit, _, layout, _ = self.write(program, options, device, layout)
        if exposed_qubits(circuit, device):
            raise NoRoom("The layout breaks the readout lines.")
        circuit = with_echoes(circuit, device) if options.decouple else circuit
        return Scored(score(circuit, device, layout.data_qubits), layout)
