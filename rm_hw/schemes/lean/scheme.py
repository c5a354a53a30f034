"""What the lean scheme can run, and what it asks of a layout."""

import random

from rm_hw.base.errors import InputError
from rm_hw.base.options import CHOICES, Options
from rm_hw.codes import lookup, sequences
from rm_hw.codes.encoder import fan_outs
from rm_hw.codes.equivalents import PLANES
from rm_hw.codes.reed_muller import generator_rows
from rm_hw.devices.device import Device
from rm_hw.layout.layout import Checks, Layout
from rm_hw.layout.reach import Reach
from rm_hw.layout.region import Prices
from rm_hw.layout.request import LayoutRequest, skeleton
from rm_hw.logical import program as programs
from rm_hw.logical.gates import CONVERSIONS, is_clifford
from rm_hw.logical.program import Program
from rm_hw.scheduler.writer import Writer
from rm_hw.schemes.lean import algebra, one_trip, validation
from rm_hw.schemes.lean.any_program import LeanCircuit
from rm_hw.schemes.scheme import Scheme, check_single_pass, for_a_stand_in
from rm_hw.schemes.stages import measured_checks

_X_TREE_WEIGHT = 0.3
"""An X tree's weight, where a forward check's is 1. Faults in a preparation do little harm."""
_TRIES = 12


def _is_one_trip(program: Program, options: Options) -> bool:
    """Whether one Steane block goes forward and back in `detect` mode, with one T at most."""
    words = [step.word for step in program.steps]
    conversions = [word for word in words if word in CONVERSIONS]
    shape = (program.qubits, program.m, conversions) == (1, 3, ["forward", "backward"])
    return options.mode == "detect" and shape and sum(not is_clifford(word) for word in words) <= 1


def _cheapest(checks: Prices, fanning_out: Prices) -> tuple[float, Checks]:
    cost, planes = algebra.cheapest_checks(checks, fanning_out)
    chosen = [PLANES[i] for i in planes]
    encode = (support for part in (chosen[4:7], chosen[7:]) for _, support in fan_outs(part))
    return cost, {"gauge": tuple(chosen[:4]), "encode": tuple(encode)}


def _cheapest_sequence(planes: Prices) -> tuple[float, Checks]:
    cost, sequence = min(measured_checks.cheapest_like(each, planes) for each in lookup.SHORTEST)
    encode = measured_checks.cheapest(planes)[1]["backward"]
    cost += _X_TREE_WEIGHT * float(planes[list(map(PLANES.index, encode))].sum())
    return cost, {"sequence": sequence, "encode": encode}


class LeanScheme(Scheme):
    """This scheme has two circuits. The names of a layout's checks tell which of them it is for."""

    check_names = ("gauge", "sequence", "encode")

    def check_supported(self, program: Program, options: Options) -> None:
        check_single_pass(options, modes=CHOICES["mode"])
        if (options.mode, options.gauge) == ("correct", "postselect"):
            raise InputError(
                "--scheme lean --mode correct cannot post-select the gauge, which is all that a "
                "device without feed-forward can do before a T. Choose one that has it, such as "
                "all-to-all or grid-12x12, and leave out any --gauge."
            )

    def request(self, program: Program, options: Options, device: Device) -> LayoutRequest:
        """A layout that serves one T serves every single round trip."""
        stand_in = for_a_stand_in(options)
        if _is_one_trip(program, options):
            one_t = skeleton(programs.read(Options.program, 3))
            return LayoutRequest(one_t, stand_in, (self.name,), routes_on_any_graph=False)
        codes = [set(program.codes_of(qubit)) for qubit in range(program.qubits)]
        kinds = ("lean-sequence", "lean-apart") if codes == [{3, 4}] else ()
        return LayoutRequest(skeleton(program), stand_in, kinds, reset=max(map(len, codes)) > 1)

    def write(self, writer: Writer, program: Program) -> None:
        if "gauge" in writer.mapper.checks[0]:
            one_trip.write(writer, program)
        else:
            LeanCircuit(writer, program).write(program.steps)

    def check_layout(self, layout: Layout, device: Device, request: LayoutRequest) -> None:
        validation.check_layout(layout, device, request)

    def cheapest_checks(
        self, request: LayoutRequest, block: int, reach: Reach
    ) -> tuple[float, Checks]:
        if not request.routes_on_any_graph:
            checks = reach.plane_trees(flagged=False)
            return _cheapest(checks, (checks + 2 * reach.relayed(PLANES)) / 3)
        if (codes := set(request.program.codes_of(block))) == {3, 4}:
            return _cheapest_sequence(reach.plane_trees())
        rows = tuple(row for m in codes for row in generator_rows(m))
        return float(reach.star_trees(rows, cat=False).sum()), {}

    def other_checks(self, checks: Checks, planes: Prices, rng: random.Random) -> Checks:
        if not checks:
            return checks
        if rng.random() < 0.5:
            return {
                **checks,
                "encode": measured_checks.other_backward(checks["encode"], planes, rng),
            }
        name = "gauge" if "gauge" in checks else "sequence"
        current = checks[name]
        if name == "sequence" and rng.random() < 0.8:
            tried = (sequences.changed(current, planes.tolist(), rng) for _ in range(_TRIES))
            return {**checks, name: next((s for s in tried if not lookup.flaws(s)), current)}
        prices = measured_checks.without_one(planes, current, rng.choice(current), rng)
        _, found = _cheapest(prices, prices) if name == "gauge" else _cheapest_sequence(prices)
        return {**checks, name: found[name]}
