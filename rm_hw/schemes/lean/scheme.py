"""The lean scheme's answers to what the compiler and the layout search ask."""

import math
import random
from collections.abc import Sequence

from rm_hw.base.errors import InputError
from rm_hw.base.options import Options
from rm_hw.devices.device import Device
from rm_hw.layout.layout import Layout
from rm_hw.layout.need import Need, Reading
from rm_hw.layout.placement import Blocks, Priced
from rm_hw.layout.region import Region
from rm_hw.logical import program as programs
from rm_hw.logical.gates import CONVERSIONS, is_clifford
from rm_hw.logical.program import Program
from rm_hw.native.echoes import with_echoes
from rm_hw.schemes.lean import circuit, moves, pricing, score, trees, validation
from rm_hw.schemes.scheme import Effort, Scheme, Scored, Written, check_single_pass

_ONE_T = [Options(scheme="lean", basis=basis, gauge="postselect") for basis in ("X", "Y")]
"""A layout that serves these serves all that the scheme can run."""


def _is_round_trip(program: Program) -> bool:
    """Whether one Steane block goes forward and back, with one non-Clifford gate at most."""
    words = [step.word for step in program.steps]
    conversions = [word for word in words if word in CONVERSIONS]
    shape = (program.qubits, program.m, conversions) == (1, 3, ["forward", "backward"])
    return shape and sum(not is_clifford(word) for word in words) <= 1


class LeanScheme(Scheme):
    needs_reset = False
    check_names = ("gauge", "encode")
    routes_while_writing = False
    # Many short attempts: a long anneal packs the data so tightly that no safe encoder fits.
    effort = Effort(attempts=8, steps=1000, completing=40, on_sparse=3500)

    def check_supported(self, program: Program, options: Options) -> None:
        if not _is_round_trip(program):
            raise InputError(
                "--scheme lean is one round trip of one Steane block, with at most one T or Tdg, "
                'as in "forward T backward". Use --scheme minimal for other programs.'
            )
        check_single_pass(options)

    def readings(self, program: Program, options: Options) -> Sequence[Reading]:
        return ("apart",) if options.gauge == "feedforward" else ()

    def write(self, program: Program, options: Options, device: Device, layout: Layout) -> Written:
        return circuit.write(program, options, device, layout)

    def check_layout(self, layout: Layout, device: Device, need: Need) -> None:
        validation.check_layout(layout, device, need)

    def bundled_kind(self, need: Need) -> str:
        return need.bundled_kind(self.name)

    def price(self, region: Region, need: Need, blocks: Blocks) -> Priced:
        (block,) = blocks
        return pricing.price(region, block)

    def completed(
        self, device: Device, placement: Layout, need: Need, rng: random.Random
    ) -> Layout | None:
        return trees.completed(device, placement, rng)

    def trials(self, need: Need) -> Sequence[Options]:
        """The encoders have no flags of their own, so only the verifier can pass them."""
        return _ONE_T

    def varied(
        self, device: Device, layout: Layout, need: Need, rng: random.Random
    ) -> Layout | None:
        return moves.varied(device, layout, rng)

    def scored(self, program: Program, options: Options, device: Device, layout: Layout) -> Scored:
        in_x, _ = _ONE_T
        written = self.write(programs.read(in_x.program, in_x.m), in_x, device, layout)
        echoed = with_echoes(written.circuit, device) if options.decouple else written.circuit
        error, kept = score.predicted(echoed, device, layout)
        return Scored(math.log(max(error, 1e-15) / kept), layout)
