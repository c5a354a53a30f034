"""The coherent circuit."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from rm_hw.base.options import Options
from rm_hw.bits.formulas import Bit
from rm_hw.layout.chip import Chip
from rm_hw.layout.layout import block_letter
from rm_hw.layout.need import Joint, Need
from rm_hw.logical.gates import CONVERSIONS, Step, is_clifford
from rm_hw.logical.program import STATES, Program
from rm_hw.schemes.coherent import gates, order
from rm_hw.schemes.coherent.assembly import Assembly, Parking
from rm_hw.schemes.coherent.gates import Gate
from rm_hw.schemes.coherent.links import crossing, holders
from rm_hw.schemes.coherent.wiring import Route, Wiring
from rm_hw.schemes.scheme import Written
from rm_hw.schemes.stages.preparation import turn_into_input
from rm_hw.schemes.stages.readout import read_out
from rm_hw.schemes.stages.transversal import apply_gate
from rm_hw.schemes.stages.writer import Block, Writer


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
    """Writes one program. A block is prepared only when it is needed, so that it waits less."""

    def __init__(
        self, options: Options, chip: Chip, assembly: Assembly, parked: Sequence[Parking]
    ) -> None:
        self._chip, self._wirings, self._links = chip, *assembly
        self._parked = [enumerate(own, 1) for own in parked]
        shown = tuple(map(_with_exits, self._wirings, parked))
        self._layout = Assembly(shown, self._links if chip.device.couplers else {}).layout(chip)
        self._writer = Writer(replace(options, m=3), chip.device, self._layout)
        blocks = range(len(parked))
        self._unprepared = {block: STATES[options.state].split() for block in blocks}
        self._extended: list[list[int]] = [[] for _ in blocks]
        self._prefixes = [f"{block_letter(block)}_" * (len(blocks) > 1) for block in blocks]
        self._used: set[int] = set()
        self._keys: dict[int, str] = {}

    def write(self, program: Program, need: Need) -> Written:
        writer, joints = self._writer, iter(need.joints)
        for block in writer.blocks:
            while block.m < program.m:
                self._prepare([block.number])
                self._forward(block)
        for step in order.in_order(program):
            if len(step.qubits) == 2:
                self._join(next(joints))
            else:
                self._step(step)
        self._prepare(range(len(writer.blocks)))
        writer.timeline.begin("readout")
        for block in writer.blocks:
            while block.m > 3:  # reading the larger code directly would miss X errors before a T
                self._backward(block)
            self._undo_ghz(block.number)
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

    def _prepare(self, blocks: Iterable[int]) -> None:
        writer = self._writer
        for number in [number for number in blocks if number in self._unprepared]:
            writer.begin("prepare")
            writer.tracker.resize(number, 3)
            self._add(gates.encoder(self._wirings[number]))
            turn_into_input(writer, writer.blocks[number], self._unprepared.pop(number))

    def _step(self, step: Step) -> None:
        word, (number,) = step
        if number in self._unprepared and is_clifford(word) and word not in CONVERSIONS:
            self._unprepared[number].append(word)
            return
        self._prepare([number])
        if word in CONVERSIONS:
            self._writer.begin(word)
            (self._forward if word == "forward" else self._backward)(self._writer.blocks[number])
        else:
            apply_gate(self._writer, step)

    def _forward(self, block: Block) -> None:
        wiring, extended = self._wirings[block.number], self._extended[block.number]
        if block.m not in extended:
            self._add(gates.ghz(wiring, block.m))
            extended.append(block.m)
        self._add(gates.forward(wiring, block.m))
        block.m += 1

    def _backward(self, block: Block) -> None:
        wiring = self._wirings[block.number]
        block.m -= 1
        self._add(gates.forward(wiring, block.m)[::-1])
        if block.m == 3:
            trip, routes = next(self._parked[block.number])
            if self._writer.timeline.stage != "readout":
                self._writer.begin("checks")
            self._add(gates.checks(wiring, routes))
            name = f"{self._prefixes[block.number]}trip{trip}"
            self._keys |= {route.root: f"{name}_z{i}" for i, route in enumerate(routes, 1)}

    def _undo_ghz(self, number: int) -> None:
        while extended := self._extended[number]:
            self._add(gates.ghz(self._wirings[number], extended.pop())[::-1])

    def _join(self, joint: Joint) -> None:
        """An extension that has made its last trip goes back to |0>, and so is a cheaper relay."""
        paths = [self._links[link] for link in joint.links]
        held, passed = holders(self._wirings, joint.forms), set().union(*paths)
        # An error on a qubit that is not yet encoded would spread in the encoder.
        self._prepare(sorted({held[site].block for site in passed.intersection(held)}))
        for number, form in enumerate(joint.forms):
            if form == order.STEANE:
                self._undo_ghz(number)
        self._writer.begin(joint.word.lower())
        for path in paths:
            own = crossing(joint, path, held).gates
            self._add(gate._replace(a=path[gate.a], b=path[gate.b]) for gate in own)

    def _read_ancillas(self) -> None:
        """Every qubit outside the Steane blocks is back in |0>, unless something went wrong."""
        keys = self._keys | {
            site: f"{prefix}extension_q{j}"
            for prefix, wiring in zip(self._prefixes, self._wirings)
            for j, site in enumerate(wiring.sites[7:], 8)
            if site in self._used
        }
        relays = sorted(self._used.difference(keys, *(wiring.sites for wiring in self._wirings)))
        keys |= {site: f"relay_flag{i}" for i, site in enumerate(relays, 1)}
        for site, key in keys.items():
            self._writer.timeline.measure(self._chip.qubits[site], key)
            self._writer.tracker.expect_zero(Bit.key(key))
