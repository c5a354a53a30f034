"""`minimal`, `full` and `adp14`. They differ only in which checks a conversion measures."""

import random
from collections.abc import Sequence
from dataclasses import replace

import cirq

from rm_hw.base.options import Options
from rm_hw.devices.device import Device
from rm_hw.layout import moves, validation
from rm_hw.layout.layout import Layout, Tree
from rm_hw.layout.need import Need
from rm_hw.layout.placement import Blocks, Priced
from rm_hw.layout.region import Region
from rm_hw.logical.program import Program
from rm_hw.schemes.paper import pricing
from rm_hw.schemes.paper.circuit import PaperCircuit
from rm_hw.schemes.paper.score import score
from rm_hw.schemes.scheme import Effort, Scheme, Scored, Written

_INTERCHANGEABLE = {"forward": (range(3), range(3, 8)), "backward": (range(3), range(3, 7))}
"""The three checks that fix the gauge stay in front."""


class PaperScheme(Scheme):
    """Flagged trees are safe in any order, so a new layout needs no trials."""

    needs_reset = True
    check_names = ("forward", "backward")
    routes_while_writing = True
    effort = Effort(attempts=4, steps=3000)

    def write(self, program: Program, options: Options, device: Device, layout: Layout) -> Written:
        if self.name == "adp14":  # it measures every generator, whatever the layout would choose
            layout = replace(layout, checks={})
        return PaperCircuit(options, device, layout).write(program.steps)

    def check_layout(self, layout: Layout, device: Device, need: Need) -> None:
        def problem(basis: str, tree: Tree, data: Sequence[cirq.Qid]) -> str:
            return (
                validation.crossing_problem(tree, layout.data_qubits)
                or validation.coupling_problem(tree, data, device)
                or (validation.cat_problem(tree) if need.gadget == "shor" else "")
            )

        validation.check_places(layout, device, need)
        validation.check_trees(layout, device, problem)

    def bundled_kind(self, need: Need) -> str | None:
        if need.blocks > 1 or not pricing.chooses_checks(self.name, need):
            return None
        return "shor" if need.gadget == "shor" else "flag"

    def price(self, region: Region, need: Need, blocks: Blocks) -> Priced:
        return pricing.price(self.name, region, need, blocks)

    def varied(
        self, device: Device, layout: Layout, need: Need, rng: random.Random
    ) -> Layout | None:
        freedom = moves.Freedom(_INTERCHANGEABLE, True, ("X", "Z"), cat=need.gadget == "shor")
        return moves.varied(device, layout, freedom, rng)

    def scored(self, program: Program, options: Options, device: Device, layout: Layout) -> Scored:
        circuit, _, layout = self.write(program, options, device, layout)
        return Scored(score(circuit, device, layout.data_qubits), layout)
