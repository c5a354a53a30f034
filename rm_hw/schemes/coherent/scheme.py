"""The coherent scheme's answers to what the compiler and the layout search ask."""

import math
import random
from collections.abc import Sequence

import cirq

from rm_hw.base.errors import InputError
from rm_hw.base.options import Gadget, Options
from rm_hw.devices.device import Device
from rm_hw.layout.chip import Chip, chip_of
from rm_hw.layout.layout import Layout
from rm_hw.layout.mapper import NoRoom
from rm_hw.layout.need import Need, Reading
from rm_hw.layout.placement import Blocks, Priced
from rm_hw.layout.region import Region
from rm_hw.logical.program import Program
from rm_hw.schemes.coherent import annealing, counting, moves, patterns, pricing, validation
from rm_hw.schemes.coherent.circuit import CoherentCircuit, trips_in
from rm_hw.schemes.coherent.parking import parked
from rm_hw.schemes.coherent.routing import routed, with_usual_checks
from rm_hw.schemes.coherent.wiring import NAMES, Wiring, layout_of, wiring_of
from rm_hw.schemes.scheme import Effort, Round, Scheme, Scored, Written, check_single_pass

_SHORTENING, _ANNEALING = (1500, 1.5), (700, 0.1)
"""For how many steps, and from what temperature, a new placement is improved."""
_MOST_TRIPS_ANNEALED = 4
"""Room for so many trips means a way out to open chip. Parking more at each step is slow."""
_BEST_COPIES = 8


def _whole(chip: Chip, layout: Layout) -> Wiring:
    """Routes what the layout leaves out, in one of the few tries that is safe if any is."""
    wiring = wiring_of(layout, chip)
    wiring = wiring if layout.checks else with_usual_checks(wiring)
    if wiring.routes.keys() >= set(wiring.needed()):
        return wiring
    tries = 1 if chip.device.couplers is None else 50
    found = list(filter(None, (routed(chip, wiring, random.Random(i)) for i in range(tries))))
    if not found:
        raise NoRoom(f"The layout leaves no room on {chip.device.name} for the trees it lacks.")
    return (
        min(found, key=lambda each: annealing.score(chip, each, 1)) if len(found) > 1 else found[0]
    )


class CoherentScheme(Scheme):
    needs_reset = False
    measures_gauge = False
    check_names = NAMES
    routes_while_writing = True
    effort = Effort(attempts=4, steps=2000, completing=1000)

    def check_supported(self, program: Program, options: Options) -> None:
        if program.qubits > 1:
            raise InputError(
                f"--scheme coherent is for one logical qubit, and the program has "
                f"{program.qubits}. Use --scheme minimal."
            )
        check_single_pass(options)

    def readings(self, program: Program, options: Options) -> Sequence[Reading]:
        return ()

    def needs(self, program: Program, options: Options, device: Device) -> list[Need]:
        need = Need(3, max(4, program.m_range[1]), options.gadget, trips=max(1, trips_in(program)))
        if need.data_qubits + 3 * need.trips > len(device.qubits):
            raise NoRoom(
                f"The device {device.name} is too small: --scheme coherent needs "
                f"{need.data_qubits} data qubits, and 3 more for each trip out of the Steane code. "
                f"Trips: {need.trips}. Working qubits: {len(device.qubits)}. Choose a larger one."
            )
        return [need]

    def write(self, program: Program, options: Options, device: Device, layout: Layout) -> Written:
        chip, trips = chip_of(device), trips_in(program)
        wiring = _whole(chip, layout)
        if (routes := parked(chip, wiring, trips)) is None:
            raise NoRoom(
                f"The layout leaves no room on {device.name} for the checks of {trips} trips. Each "
                "trip needs three more qubits, which relays can join to its checks' roots."
            )
        return CoherentCircuit(options, chip, wiring, routes).write(program)

    def one_round(self, device: Device, direction: str, m: int, gadget: Gadget) -> Round:
        check_single_pass(Options(scheme=self.name, gadget=gadget))
        return counting.one_round(device, direction, m)

    def check_layout(self, layout: Layout, device: Device, need: Need) -> None:
        validation.check_layout(layout, chip_of(device), need)

    def bundled_kind(self, need: Need) -> None:
        """Its bundled layouts are fitted by `copies`, and not by their coordinates."""

    def copies(self, device: Device, need: Need) -> list[Layout]:
        if device.couplers is None or need.most_m > 4:
            return []
        chip = chip_of(device)
        fitting = patterns.fitted(chip)
        scores = [annealing.score(chip, wiring, need.trips) for wiring in fitting]
        best = sorted(range(len(fitting)), key=lambda i: round(scores[i], 9))[:_BEST_COPIES]
        return [layout_of(fitting[i], chip) for i in best if scores[i] < math.inf]

    def qubit_order(self, device: Device) -> Sequence[cirq.Qid]:
        return chip_of(device).qubits

    def price(self, region: Region, need: Need, blocks: Blocks) -> Priced:
        (block,) = blocks
        return pricing.price(region, block)

    def completed(
        self, device: Device, placement: Layout, need: Need, rng: random.Random
    ) -> Layout | None:
        chip = chip_of(device)
        tries = (routed(chip, wiring_of(placement, chip), rng) for _ in range(50))
        if (start := next(filter(None, tries), None)) is None:
            return None
        trips = min(need.trips, _MOST_TRIPS_ANNEALED)
        short = annealing.shortened(chip, start, trips, *_SHORTENING, rng)
        wiring = annealing.annealed(chip, short, trips, *_ANNEALING, rng)
        return layout_of(wiring, chip) if wiring else None

    def varied(
        self, device: Device, layout: Layout, need: Need, rng: random.Random
    ) -> Layout | None:
        chip = chip_of(device)
        changed = moves.varied(chip, wiring_of(layout, chip), rng)
        return layout_of(changed, chip) if changed else None

    def scored(self, program: Program, options: Options, device: Device, layout: Layout) -> Scored:
        chip = chip_of(device)
        score = annealing.score(chip, _whole(chip, layout), max(1, trips_in(program)))
        if score == math.inf:
            raise NoRoom("The layout has no room for all the checks, or lets a fault through.")
        return Scored(score, layout)
