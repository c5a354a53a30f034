"""What `--distance 3` can run, and what it asks of a layout."""

import random

from rm_hw.base.errors import InputError
from rm_hw.base.options import Options
from rm_hw.codes import sequences
from rm_hw.codes.equivalents import PLANES
from rm_hw.codes.reed_muller import generator_rows
from rm_hw.devices.device import Device
from rm_hw.layout.layout import Checks, Layout
from rm_hw.layout.reach import Reach
from rm_hw.layout.region import Prices
from rm_hw.layout.request import LayoutRequest, skeleton
from rm_hw.logical import program as programs
from rm_hw.logical.program import Program
from rm_hw.scheduler.writer import Writer
from rm_hw.schemes.distance3.circuit import DistanceThreeCircuit
from rm_hw.schemes.scheme import Scheme, for_a_stand_in
from rm_hw.schemes.stages import measured_checks

_FIXED = {
    "mode": ("detect", "a code of distance 3 can correct one fault, or detect two"),
    "scheme": ("minimal", "it chooses its own checks"),
    "gadget": ("flag", "it is built from flagged checks"),
    "rounds": (None, "it repeats each check as often as it must"),
    "recheck": (False, "it already checks the code after each trip"),
}
_X_TREE_USES, _TRIES = 3, 12


class DistanceThree(Scheme):
    check_names = ("forward", "backward")

    def check_supported(self, program: Program, options: Options) -> None:
        for option, (value, reason) in _FIXED.items():
            if getattr(options, option) != value:
                mend = f"Use --{option} {value}" if value else f"Leave out --{option}"
                raise InputError(
                    f"--distance 3 cannot be had with this --{option}: {reason}. {mend}."
                )
        if program.qubits > 1:
            raise InputError(
                f"--distance 3 is for one logical qubit, and the program has {program.qubits}. "
                "Leave out --distance."
            )

    def request(self, program: Program, options: Options, device: Device) -> LayoutRequest:
        """A start in a larger code is reached from the Steane code."""
        most = max(program.codes_of(0))
        words = {3: "", 4: "T"}.get(most, "forward " * (most - 3) + "backward " * (most - 3))
        kinds = ("distance3", "distance3-apart") if most == 4 else ()
        return LayoutRequest(
            skeleton(programs.read(words, 3)), for_a_stand_in(options), kinds, reset=True
        )

    def write(self, writer: Writer, program: Program) -> None:
        DistanceThreeCircuit(writer).write(program)

    def check_layout(self, layout: Layout, device: Device, request: LayoutRequest) -> None:
        measured_checks.check_layout(layout, device, request.sizes, "flag")

    def cheapest_checks(
        self, request: LayoutRequest, block: int, reach: Reach
    ) -> tuple[float, Checks]:
        if (m := max(request.program.codes_of(0))) != 4:
            rows = tuple(row for each in range(3, m + 1) for row in generator_rows(each))
            return _X_TREE_USES * float(reach.star_trees(rows, cat=False).sum()), {}
        planes = reach.plane_trees()
        cost, forward = measured_checks.cheapest_like(sequences.SHORTEST, planes)
        backward = measured_checks.cheapest(planes)[1]["backward"]
        cost += _X_TREE_USES * sum(float(planes[PLANES.index(each)]) for each in backward)
        return cost, {"forward": forward, "backward": backward}

    def other_checks(self, checks: Checks, planes: Prices, rng: random.Random) -> Checks:
        if checks.keys() != set(self.check_names):
            return checks
        current, draw = checks["forward"], rng.random()
        if draw < 0.5:
            backward = measured_checks.other_backward(checks["backward"], planes, rng)
            return {**checks, "backward": backward}
        if draw < 0.6:
            prices = measured_checks.without_one(planes, current, rng.choice(current), rng)
            return {
                **checks,
                "forward": measured_checks.cheapest_like(sequences.SHORTEST, prices)[1],
            }
        tried = (sequences.changed(current, planes.tolist(), rng) for _ in range(_TRIES))
        return {**checks, "forward": next((s for s in tried if not sequences.flaws(3, s)), current)}
