"""The coherent circuit."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

from rm_hw.bits.formulas import Bit
from rm_hw.layout.layout import Link, block_letter
from rm_hw.layout.measure_last import Path
from rm_hw.logical.gates import CONVERSIONS, Step, is_clifford
from rm_hw.logical.program import STATES, Program
from rm_hw.scheduler import relaying
from rm_hw.scheduler.relaying import Relay
from rm_hw.scheduler.writer import Block, Writer
from rm_hw.schemes.coherent import order, results
from rm_hw.schemes.coherent.block import CoherentBlock
from rm_hw.schemes.coherent.links import crossing, holders, is_safe
from rm_hw.schemes.coherent.order import Meeting
from rm_hw.schemes.stages.preparation import turn_into_input
from rm_hw.schemes.stages.readout import read_out
from rm_hw.schemes.stages.transversal import apply_gate


class CoherentCircuit:
    """Writes one program. A block is prepared only when it is needed, so that it waits less.

    The order of the gates decides whether a layout is safe, so it must not depend on the program.
    Gates that commute are reordered only within a stage, and only if the layout gives turns.
    """

    def __init__(self, writer: Writer, program: Program) -> None:
        self._writer, self._program, mapper = writer, program, writer.mapper
        self._meetings, numbers = order.meetings(program), range(program.qubits)
        self._trips = [order.trips(program, number) for number in numbers]
        self._blocks = [CoherentBlock(mapper, number) for number in numbers]
        for block, trips in zip(self._blocks, self._trips):
            if trips > 1:  # their trees differ from one trip to the next, and so would their order
                block.checks = [replace(tree, turn=None) for tree in block.checks]
        self._links = self._linked()
        waiting = results.waiting(mapper, self._blocks, self._trips, self._links.values())
        for number, (block, by_trip) in enumerate(zip(self._blocks, waiting)):
            for face, tree, drawn in zip(
                mapper.checks[number]["syndrome"], block.checks, zip(*by_trip)
            ):
                mapper.trees[number, ("Z", face)] = results.with_exits(tree, drawn)
        self._waiting = [enumerate(by_trip, 1) for by_trip in waiting]
        self._unprepared = {number: STATES[writer.options.state].split() for number in numbers}
        self._extended: list[list[int]] = [[] for _ in numbers]
        self._prefixes = (
            [f"{block_letter(number)}_" for number in numbers] if len(numbers) > 1 else [""]
        )
        self._keys: dict[int, str] = {}
        self._everyone = range(len(writer.chip.qubits)) if mapper.timed else ()

    def _linked(self) -> dict[Link, Path]:
        """The path of each link. New ones keep clear of where the results will wait."""
        mapper, meetings = self._writer.mapper, dict.fromkeys(self._meetings)
        links = dict.fromkeys(link for meeting in meetings for link in meeting.block_gate.links)
        if not links:
            return {}
        roots = {tree.root for block in self._blocks for tree in block.checks}
        given = [path for link, path in mapper.given.links.items() if link in links]
        waiting = results.waiting(mapper, self._blocks, self._trips, given)
        avoided = {tree.root for by_trip in waiting for trees in by_trip for tree in trees}
        held = {meeting: holders(mapper.given.data, meeting.forms) for meeting in meetings}
        found = {}
        for link in links:
            uses = [(m.block_gate, held[m]) for m in meetings if link in m.block_gate.links]
            holding = set[int]().union(*(sites for _, sites in uses))
            found[link] = mapper.path(link, roots, holding, partial(is_safe, uses), avoided)
        return found

    def write(self) -> None:
        writer, program, meetings = self._writer, self._program, iter(self._meetings)
        for block in writer.blocks:
            block.m = 3
            while block.m < program.m:
                self._prepare([block.number])
                self._forward(block)
        for step in order.in_order(program):
            if len(step.qubits) == 2:
                self._join(next(meetings))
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

    def _start(self, sites: Iterable[int], reordering: bool = True) -> None:
        """Takes these sites into use, and starts a new group of gates.

        On `all-to-all` nothing is reset, so any simulator takes all its shots from one run.
        """
        writer = self._writer
        new = [site for site in dict.fromkeys(sites) if site not in writer.ancillas.used]
        if writer.chip.complete:
            writer.ancillas.used.update(new)
        else:
            writer.ancillas.fresh(new)
        writer.timeline.cut()
        writer.timeline.commuting = self._everyone if reordering else ()

    def _add(self, relays: Sequence[Relay], eager: bool = False, reordering: bool = True) -> None:
        self._start((site for relay in relays for site in relay.tree.nodes), reordering)
        relaying.write(self._writer.timeline, relays, eager)

    def _undo(self, relays: Sequence[Relay]) -> None:
        self._start(())
        relaying.undo(self._writer.timeline, relays)

    def _prepare(self, blocks: Iterable[int]) -> None:
        writer = self._writer
        for number in [number for number in blocks if number in self._unprepared]:
            writer.begin("prepare")
            writer.tracker.resize(number, 3)
            self._add(self._blocks[number].encoder)
            turn_into_input(writer, writer.blocks[number], self._unprepared.pop(number))

    def _step(self, step: Step) -> None:
        word, (number,) = step
        if number in self._unprepared and is_clifford(word) and word not in CONVERSIONS:
            self._unprepared[number].append(word)
            return
        self._prepare([number])
        if word in CONVERSIONS:
            self._writer.begin(word)
            convert = self._forward if word == "forward" else self._backward
            convert(self._writer.blocks[number])
        else:
            apply_gate(self._writer, step)

    def _forward(self, block: Block) -> None:
        gates, extended = self._blocks[block.number], self._extended[block.number]
        if block.m not in extended:
            self._add(gates.ghz[block.m])
            extended.append(block.m)
        self._add(gates.forward[block.m])
        block.m += 1

    def _backward(self, block: Block) -> None:
        gates = self._blocks[block.number]
        block.m -= 1
        self._undo(gates.forward[block.m])
        if block.m == 3:
            trip, trees = next(self._waiting[block.number])
            if self._writer.timeline.stage != "readout":
                self._writer.begin("checks")
            # Eager gates would take a later trip's root out of |0> long before its time.
            eager, timed = self._trips[block.number] == 1, trees[0].turn is not None
            self._add(gates.checking(trees), eager, reordering=timed)
            name = f"{self._prefixes[block.number]}trip{trip}"
            self._keys |= {tree.root: f"{name}_z{i}" for i, tree in enumerate(trees, 1)}

    def _undo_ghz(self, number: int) -> None:
        while extended := self._extended[number]:
            self._undo(self._blocks[number].ghz[extended.pop()])

    def _join(self, meeting: Meeting) -> None:
        """An extension that has made its last trip goes back to |0>, and so is a cheaper relay."""
        block_gate, forms = meeting
        paths = [self._links[link] for link in block_gate.links]
        held, passed = holders(self._writer.mapper.given.data, forms), set[int]().union(*paths)
        # An error on a qubit that is not yet encoded would spread in the encoder.
        self._prepare(sorted({held[site].block for site in passed.intersection(held)}))
        for number, form in enumerate(forms):
            if form == order.STEANE:
                self._undo_ghz(number)
        self._writer.begin(block_gate.word.lower())
        self._start((site for path in paths for site in path), reordering=False)
        for path in paths:
            gates = crossing(block_gate, path, held).gates
            self._writer.timeline.add([(path[a], i, path[b], j, e) for a, i, b, j, e in gates])

    def _read_ancillas(self) -> None:
        """Every qubit outside the Steane blocks is back in |0>, unless something went wrong."""
        writer, used = self._writer, self._writer.ancillas.used
        flags = {
            site: f"{prefix}extension_q{j}"
            for prefix, block in zip(self._prefixes, self._blocks)
            for j, site in enumerate(block.sites[7:], 8)
            if site in used
        }
        relays = sorted(used.difference(self._keys, writer.mapper.data))
        flags |= {site: f"relay_flag{i}" for i, site in enumerate(relays, 1)}
        for site, key in (self._keys | flags).items():
            writer.ancillas.measure(site, key, flag=site in flags)
            writer.tracker.expect_zero(Bit.key(key))
