"""`minimal`, `full` and `adp14`. They differ only in which checks a conversion measures."""

import random
from dataclasses import replace
from functools import cache
from itertools import pairwise

from rm_hw.base.options import Gadget, Options
from rm_hw.codes.conversion import conversion
from rm_hw.codes.equivalents import PLANES
from rm_hw.codes.reed_muller import Support, generator_rows
from rm_hw.devices.device import Device
from rm_hw.layout.layout import Checks, Layout
from rm_hw.layout.reach import Reach
from rm_hw.layout.region import Prices
from rm_hw.layout.request import LayoutRequest, skeleton
from rm_hw.logical import program as programs
from rm_hw.logical.program import Program
from rm_hw.scheduler.waiting import keep_results_waiting
from rm_hw.scheduler.writer import Writer
from rm_hw.schemes.paper import counting, measure_last
from rm_hw.schemes.scheme import Round, Scheme, for_a_stand_in
from rm_hw.schemes.stages import measured_checks
from rm_hw.schemes.stages.gauge_fixing import GaugeFixing

_QUBITS_FOR_A_RESULT = 2.5
"""The qubits that a result takes if it waits until the end, with its share of the trees."""


@cache
def _fixed_checks(scheme: str, least: int, most: int) -> tuple[Support, ...]:
    return generator_rows(least) + tuple(
        support
        for m in range(least, most)
        for direction in ("forward", "backward")
        for checks in conversion(direction, m, scheme)
        for support in checks.supports
    )


def _results(program: Program, options: Options) -> int:
    """About how many bits the conversions measure."""
    count = 0
    for qubit in range(program.qubits):
        codes = program.codes_of(qubit)
        for before, after in pairwise(codes):
            way = "forward" if after > before else "backward"
            for checks in conversion(way, min(before, after), options.scheme):
                count += checks.weight if options.gadget == "shor" else len(checks.supports)
    return count * (options.rounds or 1)


class PaperScheme(Scheme):
    check_names = ("forward", "backward")

    def _chooses_checks(self, program: Program, block: int) -> bool:
        return set(program.codes_of(block)) == {3, 4} and self.name != "adp14"

    def request(self, program: Program, options: Options, device: Device) -> LayoutRequest:
        """`bare` takes a layout for `flag`, but none of the widest, which it would do badly on."""
        stand_in, shor, bare = skeleton(program), options.gadget == "shor", options.gadget == "bare"
        if bare and device.couplers is None:
            options = replace(options, ancillas=None)  # which would leave none for the flags
        options = replace(for_a_stand_in(options), gadget="shor" if shor else "flag")
        if measure_last.is_one_trip(program, options):
            stand_in = skeleton(programs.read(Options.program, 3))
        data_qubits = sum(LayoutRequest(stand_in, options).sizes)
        taken = data_qubits + _QUBITS_FOR_A_RESULT * _results(program, options)
        can_wait = options.mode == "detect" and taken <= len(device.qubits)
        readings = (True,) if not device.reset else (True, False) if can_wait else (False,)
        kinds: tuple[str, ...] = ()
        if program.qubits == 1 and self._chooses_checks(program, 0):
            if options.mode == "correct" and not shor:
                ways = ["-correct", "-apart"]
            elif bare:
                ways = ["", "-compact", "-apart"]
            else:
                ways = ["", "-last", "-compact", "-apart"]
            kinds = tuple(options.gadget + way for way in ways)
        return LayoutRequest(stand_in, options, kinds, readings)

    def write(self, writer: Writer, program: Program) -> None:
        mapper, options, given = writer.mapper, writer.options, writer.mapper.given
        if self.name == "adp14":  # it measures every generator, whatever the layout would choose
            mapper.checks = [{} for _ in mapper.checks]
        routed = not writer.chip.complete
        one_trip = (
            routed and options.gadget != "shor" and measure_last.is_one_trip(program, options)
        )
        last = mapper.measure_last = routed and given.measure_last and options.mode == "detect"
        shared = mapper.shared_roots = one_trip and given.shared_roots
        if one_trip and writer.chip.device.readout_lines and options.gauge != "feedforward":
            unmarked = measure_last.roots_can_wait(given, program)
            last, shared = last or unmarked, shared or unmarked
        circuit = GaugeFixing(writer, last)
        if last:
            keep_results_waiting(writer, measure_last.uses(writer, program), shared)
        elif shared:
            (checks,) = circuit.conversion(writer.blocks[0], "forward", 3, self.name)
            writer.ancillas.reserve(
                t.root for t in circuit.trees.for_checks(0, "Z", checks.supports)
            )
        circuit.write(program.steps)

    def check_layout(self, layout: Layout, device: Device, request: LayoutRequest) -> None:
        measured_checks.check_layout(layout, device, request.sizes, request.options.gadget)

    def cheapest_checks(
        self, request: LayoutRequest, block: int, reach: Reach
    ) -> tuple[float, Checks]:
        cat = request.options.gadget == "shor"
        if self._chooses_checks(request.program, block):
            return measured_checks.cheapest(
                reach.star_trees(PLANES, cat) if cat else reach.plane_trees()
            )
        codes = request.program.codes_of(block)
        supports = _fixed_checks(self.name, min(codes), max(codes))
        return float(reach.star_trees(supports, cat).sum()), {}

    def other_checks(self, checks: Checks, planes: Prices, rng: random.Random) -> Checks:
        if checks.keys() != set(self.check_names):
            return checks
        if rng.random() < 0.6:
            backward = measured_checks.other_backward(checks["backward"], planes, rng)
            return {**checks, "backward": backward}
        current = checks["forward"]
        _, found = measured_checks.cheapest(
            measured_checks.without_one(planes, current, rng.choice(current), rng)
        )
        return {**checks, "forward": found["forward"]}

    def one_round(self, device: Device, direction: str, m: int, gadget: Gadget) -> Round:
        return counting.one_round(self.name, device, direction, m, gadget)
