"""What the coherent scheme can run, and what it asks of a layout."""

import random
from dataclasses import replace
from itertools import combinations

from rm_hw.base.options import Gadget, Options
from rm_hw.codes import gf2
from rm_hw.codes.reed_muller import Support
from rm_hw.devices.device import Device
from rm_hw.layout.layout import Checks, Layout
from rm_hw.layout.mapper import NoRoom
from rm_hw.layout.reach import Reach
from rm_hw.layout.region import Prices
from rm_hw.layout.request import LayoutRequest, skeleton
from rm_hw.logical import program as programs
from rm_hw.logical.program import Program
from rm_hw.scheduler.writer import Writer
from rm_hw.schemes.coherent import counting, order, supports, validation
from rm_hw.schemes.coherent.circuit import CoherentCircuit
from rm_hw.schemes.coherent.supports import FACES, NAMES
from rm_hw.schemes.scheme import Round, Scheme, check_single_pass, for_a_stand_in

_MOST_PARITIES = 28
"""How many parity supports are tried for each step. The Steane code has no more."""
_WITH_ONE_STEP = ("coherent", "coherent-twice", "coherent-long")
_PAIRS: dict[tuple[int, ...], tuple[str, ...]] = {
    (7, 7): ("coherent-pair-steane",),
    (7, 15): ("coherent-pair",),
    (15, 15): ("coherent-pair-both",),
}
_BASES = [three for three in combinations(FACES, 3) if gf2.rank(three) == 3]


def _other_faces(current: tuple[Support, ...], rng: random.Random) -> tuple[Support, ...]:
    faces = list(current)
    if rng.random() < 0.4:
        rng.shuffle(faces)
    else:
        which = rng.randrange(3)
        others = gf2.Span(faces[:which] + faces[which + 1 :])
        faces[which] = rng.choice([face for face in FACES if face not in others])
    return tuple(faces)


class CoherentScheme(Scheme):
    measures_gauge = False
    check_names = NAMES

    def check_supported(self, program: Program, options: Options) -> None:
        check_single_pass(options)

    def request(self, program: Program, options: Options, device: Device) -> LayoutRequest:
        """For one block, only the number of its trips and its largest code matter."""
        numbers, stand_in = range(program.qubits), skeleton(program)
        sizes = LayoutRequest(program, options).sizes
        trips = [order.trips(program, number) for number in numbers]
        least = tuple(size + 3 * count for size, count in zip(sizes, trips))
        kinds = _PAIRS.get(tuple(sorted(sizes)), ())
        if program.qubits == 1:
            if least[0] > len(device.qubits):
                raise NoRoom(
                    f"The device {device.name} is too small: --scheme coherent needs {sizes[0]} "
                    "data qubits, and 3 more for each trip out of the Steane code. "
                    f"Trips: {trips[0]}. Working qubits: {len(device.qubits)}. Choose a larger one."
                )
            steps = max(program.codes_of(0)) - 3
            trip = "forward " * steps + "T " + "backward " * steps
            # Trips mostly have an H between them. With an even number in all, |+> stays |+>.
            words = "H ".join([trip] * trips[0])
            if trips[0] > 0 and trips[0] % 2 == 0:
                words += "H"
            stand_in = replace(programs.read(words, 3), text="")
            kinds = (("coherent-steane",), _WITH_ONE_STEP, ())[min(steps, 2)]
        return LayoutRequest(
            stand_in, replace(for_a_stand_in(options), m=stand_in.m), kinds, least=least
        )

    def write(self, writer: Writer, program: Program) -> None:
        CoherentCircuit(writer, program).write()

    def check_layout(self, layout: Layout, device: Device, request: LayoutRequest) -> None:
        validation.check_layout(layout, device, request)

    def cheapest_checks(
        self, request: LayoutRequest, block: int, reach: Reach
    ) -> tuple[float, Checks]:
        by_face, size = dict(zip(FACES, reach.relayed(FACES).tolist())), request.sizes[block]
        faces = min(_BASES, key=lambda three: sum(map(by_face.__getitem__, three)))
        syndrome = faces if size > 7 else ()
        total, parities = sum(map(by_face.__getitem__, (*faces, *syndrome, *syndrome))), []
        for m in supports.levels(size):
            gathering = reach.relayed(options := supports.parity_supports(m)[:_MOST_PARITIES])
            copying = reach.relayed(tuple(support for _, support in supports.copy_trees(m)))
            ghz = reach.relayed((supports.ghz_tree(m)[1],))
            total += 2 * float(copying.sum() + 2 * gathering.min() + ghz[0])
            parities.append(options[int(gathering.argmin())])
        return total, dict(zip(NAMES, (faces, tuple(parities), syndrome)))

    def other_checks(self, checks: Checks, planes: Prices, rng: random.Random) -> Checks:
        """The checks with another face or parity, or with the faces in another order."""
        parities = list(checks["parities"])
        draw = rng.random() if parities else 1.0
        if draw < 0.25:
            step = rng.randrange(len(parities))
            parities[step] = rng.choice(supports.parity_supports(3 + step))
            return {**checks, "parities": tuple(parities)}
        name = "syndrome" if draw < 0.6 else "fan_outs"
        return {**checks, name: _other_faces(checks[name], rng)}

    def one_round(self, device: Device, direction: str, m: int, gadget: Gadget) -> Round:
        check_single_pass(Options(scheme=self.name, gadget=gadget))
        return counting.one_round(device, direction, m)
