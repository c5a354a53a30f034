"""The coherent circuit."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from rm_hw.base.options import Options
from rm_hw.bits.formulas import Bit
from rm_hw.layout.chip import Chip
from rm_hw.logical.gates import CONVERSIONS, MEASURE
from rm_hw.logical.program import STATES, Program
from rm_hw.schemes.coherent import gates
from rm_hw.schemes.coherent.gates import Gate
from rm_hw.schemes.coherent.wiring import Route, Wiring, layout_of
from rm_hw.schemes.scheme import Written
from rm_hw.schemes.stages.preparation import turn_into_input
from rm_hw.schemes.stages.readout import read_out
from rm_hw.schemes.stages.transversal import apply_gate
from rm_hw.schemes.stages.writer import Writer


def trips_in(program: Program) -> int:
    """How many times it leaves the Steane code. A start in a larger code is one of them."""
    m, trips = program.m, int(program.m > 3)
    for step in program.steps:
        trips += m == 3 and step.word == "forward"
        m += CONVERSIONS.get(step.word, 0)
    return trips


def _with_exits(wiring: Wiring, parked: Sequence[Sequence[Route]]) -> Wiring:
    """Each check's tree gains the branches on which its results wait, so that a map shows them."""
    routes = dict(wiring.routes)
    for face, own in zip(wiring.syndrome, zip(*parked)):
        tree = routes["Z", face]
        for outer, inner in (edge for route in own for edge in reversed(route.edges)):
            if outer not in tree.nodes:
                tree = Route(tree.root, (*tree.edges, (inner, outer)))
        routes["Z", face] = tree
    return replace(wiring, routes=routes)


class CoherentCircuit:
    """Writes one program. `parked` has, for each trip, the routes of the checks that follow it."""

    def __init__(
        self, options: Options, chip: Chip, wiring: Wiring, parked: Sequence[Sequence[Route]]
    ) -> None:
        self._chip, self._wiring, self._parked = chip, wiring, iter(parked)
        self._layout = layout_of(_with_exits(wiring, parked), chip)
        self._writer = Writer(replace(options, m=3), chip.device, self._layout)
        (self._block,) = self._writer.blocks
        self._used: set[int] = set()
        self._keys: dict[int, str] = {}
        self._extended: list[int] = []

    def write(self, program: Program) -> Written:
        writer, block = self._writer, self._block
        writer.begin("prepare")
        writer.tracker.resize(block.number, 3)
        self._add(gates.encoder(self._wiring))
        turn_into_input(writer, block, STATES[writer.options.state].split())
        while block.m < program.m:
            self._forward()
        for step in program.steps:
            if step.word in CONVERSIONS:
                writer.begin(step.word)
                (self._forward if step.word == "forward" else self._backward)()
            elif step.word != MEASURE:
                apply_gate(writer, step)
        writer.timeline.begin("readout")
        while block.m > 3:  # reading the larger code directly would miss X errors before a T
            self._backward()
        for m in reversed(self._extended):
            self._add(gates.ghz(self._wiring, m)[::-1])
        self._read_ancillas()
        read_out(writer, program.steps)
        return writer.finish(self._layout)

    def _add(self, stage: Iterable[Gate]) -> None:
        """On `all-to-all` nothing is reset, so any simulator takes all its shots from one run."""
        timeline, qubits = self._writer.timeline, self._chip.qubits
        for gate in stage:
            new = [site for site in gates.sites_of(gate) if site not in self._used]
            if self._chip.device.couplers is not None:
                timeline.start_in_zero([qubits[site] for site in new])
            self._used.update(new)
            gates.write(gate, timeline, qubits)

    def _forward(self) -> None:
        if (m := self._block.m) not in self._extended:
            self._add(gates.ghz(self._wiring, m))
            self._extended.append(m)
        self._add(gates.forward(self._wiring, m))
        self._block.m += 1

    def _backward(self) -> None:
        self._block.m -= 1
        self._add(gates.forward(self._wiring, self._block.m)[::-1])
        if self._block.m == 3:
            routes, trip = next(self._parked), len(self._keys) // 3 + 1
            if self._writer.timeline.stage != "readout":
                self._writer.begin("checks")
            self._add(gates.checks(self._wiring, routes))
            self._keys |= {route.root: f"trip{trip}_z{i}" for i, route in enumerate(routes, 1)}

    def _read_ancillas(self) -> None:
        """Every qubit outside the Steane block is back in |0>, unless something went wrong."""
        sites, timeline = self._wiring.sites, self._writer.timeline
        keys = self._keys | {
            site: f"extension_q{j}" for j, site in enumerate(sites[7:], 8) if site in self._used
        }
        relays = sorted(self._used.difference(sites, keys))
        keys |= {site: f"relay_flag{i}" for i, site in enumerate(relays, 1)}
        for site, key in keys.items():
            timeline.measure(self._chip.qubits[site], key)
            self._writer.tracker.expect_zero(Bit.key(key))
