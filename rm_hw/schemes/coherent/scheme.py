"""The coherent scheme's answers to what the compiler and the layout search ask."""

import math
import random
from collections.abc import Sequence
from itertools import accumulate

import cirq

from rm_hw.base.options import Gadget, Options
from rm_hw.devices.device import Device
from rm_hw.layout.chip import chip_of
from rm_hw.layout.layout import Layout
from rm_hw.layout.mapper import NoRoom
from rm_hw.layout.need import Need, Reading
from rm_hw.layout.placement import Blocks, Priced
from rm_hw.layout.region import Region
from rm_hw.logical.program import Program
from rm_hw.schemes.coherent import (
    annealing,
    arranging,
    completion,
    counting,
    moves,
    patterns,
    pricing,
    validation,
)
from rm_hw.schemes.coherent.assembly import Assembly, parkings
from rm_hw.schemes.coherent.circuit import CoherentCircuit
from rm_hw.schemes.coherent.order import need_of
from rm_hw.schemes.coherent.packing import packed, room_for
from rm_hw.schemes.coherent.wiring import NAMES, layout_of, wiring_of
from rm_hw.schemes.scheme import Effort, Round, Scheme, Scored, Written, check_single_pass

_BEST_COPIES = 8
_ARRANGING = 1000, 0.03
"""For how many steps, and from what temperature, several packed blocks are improved."""


class CoherentScheme(Scheme):
    needs_reset = False
    measures_gauge = False
    check_names = NAMES
    routes_while_writing = True
    effort = Effort(attempts=4, steps=2000, completing=1000)

    def check_supported(self, program: Program, options: Options) -> None:
        check_single_pass(options)

    def readings(self, program: Program, options: Options) -> Sequence[Reading]:
        return ()

    def needs(self, program: Program, options: Options, device: Device) -> list[Need]:
        need = need_of(program)
        (first, *others) = need.blocks
        if not others and first.size + 3 * first.trips > len(device.qubits):
            raise NoRoom(
                f"The device {device.name} is too small: --scheme coherent needs "
                f"{first.size} data qubits, and 3 more for each trip out of the Steane code. "
                f"Trips: {first.trips}. Working qubits: {len(device.qubits)}. Choose a larger one."
            )
        return [need]

    def room(self, device: Device, need: Need) -> int:
        """Where no bundled layout fits the graph at all, only the qubits can be counted."""
        sizes = sorted(block.size + 3 * block.trips for block in need.blocks)
        by_count = sum(taken <= len(device.qubits) for taken in accumulate(sizes))
        return (device.couplers and room_for(chip_of(device), need)) or by_count

    def write(self, program: Program, options: Options, device: Device, layout: Layout) -> Written:
        chip, need = chip_of(device), need_of(program)
        assembly = completion.whole(chip, layout, need)
        if (parked := parkings(chip, assembly, need)) is None:
            trips = sum(block.trips for block in need.blocks)
            raise NoRoom(
                f"The layout leaves no room on {device.name} for the checks of {trips} trips. Each "
                "trip needs three more qubits, which relays can join to its checks' roots."
            )
        return CoherentCircuit(options, chip, assembly, parked).write(program, need)

    def one_round(self, device: Device, direction: str, m: int, gadget: Gadget) -> Round:
        check_single_pass(Options(scheme=self.name, gadget=gadget))
        return counting.one_round(device, direction, m)

    def check_layout(self, layout: Layout, device: Device, need: Need) -> None:
        validation.check_layout(layout, chip_of(device), need)

    def bundled_kind(self, need: Need) -> None:
        """Its bundled layouts are fitted by `copies`, and not by their coordinates."""

    def copies(self, device: Device, need: Need) -> list[Layout]:
        if device.couplers is None or max(need.sizes) > 15:
            return []
        chip, (block, *others) = chip_of(device), need.blocks
        if others:
            if (start := packed(chip, need).best) is None:
                return []
            return [
                arranging.annealed(chip, start, need, *_ARRANGING, random.Random(0)).layout(chip)
            ]
        fitting = patterns.alone(chip, block.trips > 0)
        scores = [annealing.score(chip, wiring, block.trips) for wiring in fitting]
        best = sorted(range(len(fitting)), key=lambda i: round(scores[i], 9))[:_BEST_COPIES]
        return [layout_of(fitting[i], chip) for i in best if scores[i] < math.inf]

    def qubit_order(self, device: Device) -> Sequence[cirq.Qid]:
        return chip_of(device).qubits

    def price(self, region: Region, need: Need, blocks: Blocks) -> Priced:
        return pricing.price(region, need, blocks)

    def completed(
        self, device: Device, placement: Layout, need: Need, rng: random.Random
    ) -> Layout | None:
        chip = chip_of(device)
        assembly = completion.improved(chip, placement, need, rng)
        return assembly and assembly.layout(chip)

    def varied(
        self, device: Device, layout: Layout, need: Need, rng: random.Random
    ) -> Layout | None:
        chip = chip_of(device)
        if len(need.blocks) > 1:
            assembly = arranging.varied(chip, Assembly.of(layout, chip), need, rng)
            return assembly and assembly.layout(chip)
        changed = moves.varied(chip, wiring_of(layout, chip), rng)
        return layout_of(changed, chip) if changed else None

    def scored(self, program: Program, options: Options, device: Device, layout: Layout) -> Scored:
        chip, need = chip_of(device), need_of(program)
        assembly = completion.whole(chip, layout, need)
        if len(need.blocks) > 1:
            score = arranging.score(chip, assembly, need)
        else:
            score = annealing.score(chip, assembly.wirings[0], need.blocks[0].trips)
        if score == math.inf:
            raise NoRoom("The layout has no room for all the checks, or lets a fault through.")
        return Scored(score, layout)
