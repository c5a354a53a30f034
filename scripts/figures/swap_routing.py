"""An experiment's checks routed by `cirq.RouteCQC`, to compare with our ancilla trees.

RouteCQC alone would scatter the measurements and the T layer over hundreds of moments. So it is
given the gates between one such moment and the next, and its output goes through our own packing.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache

import cirq
import networkx as nx

from rm_hw.base.errors import InputError
from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.circuits.cirq_form import from_cirq, to_cirq
from rm_hw.circuits.operations import CZ, Clifford, Measure, Operation, Phase, Reset
from rm_hw.compiler import pipeline as compiler
from rm_hw.devices.catalog import load_device
from rm_hw.devices.device import Device
from rm_hw.experiment import Experiment
from rm_hw.layout.layout import Layout
from rm_hw.layout.pool import pooled_tree
from rm_hw.logical import program
from rm_hw.scheduler.ancillas import Ancillas
from rm_hw.scheduler.packing import packed
from rm_hw.scheduler.timeline import Timeline

Pair = tuple[int, int]
Stretch = Sequence[tuple[int, Operation]]
"""Operations of the unrouted circuit, each with its moment."""
Places = tuple[cirq.Qid, ...]
"""The chip's qubit for each qubit of the unrouted circuit, and then any spares."""


def unrouted(ours: Experiment, pairs: int) -> Experiment:
    """The same checks and rounds on an all-to-all device, taking turns on `pairs` ancilla pairs."""
    device = load_device("all-to-all")
    count = len(ours.layout.data_qubits)
    data, pool = device.qubits[:count], device.qubits[count:]
    trees = {
        check: pooled_tree(check[1], pool[2 * (i % pairs) :], "flag")
        for i, check in enumerate(ours.layout.trees)
    }
    logical = program.read(ours.options.program, ours.options.m)
    return compiler.build(logical, ours.options, device, Layout((data,), ours.layout.checks, trees))


def _stretches(native: NativeCircuit) -> Iterator[Stretch]:
    """Operations with their moments, cut after each moment of measurement or of T."""
    stretch: list[tuple[int, Operation]] = []
    for number, moment in enumerate(native.moments):
        stretch += [(number, op) for op in moment]
        if isinstance(moment[0], Measure | Phase):
            yield stretch
            stretch = []


def _gates(source: NativeCircuit, stretch: Stretch) -> tuple[Pair, ...]:
    return tuple(tuple(source.positions(op)) for _, op in stretch if isinstance(op, CZ))


@cache
def _route(
    device: Device, gates: tuple[Pair, ...], places: Places
) -> tuple[list[tuple[bool, Pair]], Places]:
    """In order, whether each gate is a SWAP and whose states it acts on; and where those end."""
    line = cirq.LineQubit.range(len(places))
    circuit = cirq.Circuit(cirq.CZ(line[a], line[b]) for a, b in gates)
    start = cirq.HardCodedInitialMapper(dict(zip(line, places)))
    routed, _, moved = cirq.RouteCQC(device.graph).route_circuit(circuit, initial_mapper=start)
    held, steps = {place: i for i, place in enumerate(places)}, []
    for op in routed.all_operations():
        a, b = op.qubits
        steps.append((op.gate == cirq.SWAP, (held[a], held[b])))
        if op.gate == cirq.SWAP:
            held[a], held[b] = held[b], held[a]
    return steps, tuple(moved[place] for place in places)


def _around_our_data(ours: Experiment, gates: Sequence[Pair], count: int) -> Places:
    """Our data qubits, each ancilla near its partners, and the rest of our qubits as spares."""
    graph, places = ours.device.graph, list(ours.layout.data_qubits)
    hops, region = dict(nx.shortest_path_length(graph)), set(ours.circuit.all_qubits())
    for ancilla in range(len(places), count):
        partners = [places[min(gate)] for gate in gates if max(gate) == ancilla]
        free = sorted((region | nx.node_boundary(graph, region)).difference(places))
        places.append(min(free, key=lambda qubit: sum(hops[qubit][p] for p in partners)))
        region.add(places[-1])
    return (*places, *sorted(region.difference(places)))


def placements(source: Experiment, ours: Experiment) -> Iterator[tuple[str, Places]]:
    """Cirq's own start, a compact one on our part of the chip, and our own; each also improved.

    The improvement is SABRE's: route there and back, and start from where that ends.
    """
    device, native = ours.device, from_cirq(source.circuit)
    if device.couplers is None:
        raise InputError(f"{device.name} needs no routing. Choose a device such as willow_pink.")
    line = cirq.LineInitialMapper(device.graph).initial_mapping(source.circuit)
    hops = [nx.shortest_path_length(device.graph, qubit) for qubit in ours.layout.data_qubits]
    centre = min(hops[0], key=lambda qubit: (sum(row[qubit] ** 2 for row in hops), qubit))
    compact = tuple(nx.bfs_tree(device.graph, centre))[: len(native.qubits)]
    gates = tuple(gate for stretch in _stretches(native) for gate in _gates(native, stretch))
    starts = {
        "line": tuple(line[qubit] for qubit in native.qubits),
        "compact": compact,
        "our": _around_our_data(ours, gates, len(native.qubits)),
    }
    for name, places in starts.items():
        yield f"{name} start", places
        yield f"{name} start, improved", _route(device, gates + gates[::-1], places)[1]


class _Writer:
    """Follows each state over the chip. A SWAP costs as few CZ gates as what is known allows."""

    def __init__(self, device: Device, places: Places) -> None:
        self.timeline, self.places = Timeline(device.qubits), list(map(device.qubits.index, places))
        self.ancillas = Ancillas(self.timeline, device)
        self.blank = set(range(len(places)))
        """States that are |0>, or will be once reset."""
        self._device = device

    def write(self, source: NativeCircuit, stretch: Stretch, stages: Mapping[int, str]) -> None:
        waiting = [
            [(n, op) for n, op in stretch if q in source.positions(op)]
            for q in range(len(self.places))
        ]
        places = tuple(self._device.qubits[site] for site in self.places)
        steps, _ = _route(self._device, _gates(source, stretch), places)
        merged: set[int] = set()
        for index, (is_swap, pair) in enumerate(steps):
            if not is_swap:
                for qubit in pair:
                    self._catch_up(qubit, waiting[qubit])
                    self.timeline.stage = stages[waiting[qubit].pop(0)[0]]
                later = (i for i in range(index + 1, len(steps)) if {*steps[i][1]} & {*pair})
                after = next(later, index)
                if steps[after] in ((True, pair), (True, pair[::-1])):
                    merged.add(after)
                self._cz(pair, then_swap=after in merged)
            elif index not in merged:
                self._swap(pair)
        for qubit, left in enumerate(waiting):
            self._catch_up(qubit, left)

    def _catch_up(self, qubit: int, waiting: list[tuple[int, Operation]]) -> None:
        while waiting and isinstance(waiting[0][1], Clifford | Reset):
            if isinstance(op := waiting.pop(0)[1], Clifford):
                self.timeline.gate(op.gate, [self.places[qubit]])
                self.blank.discard(qubit)

    def _cz(self, pair: Pair, then_swap: bool) -> None:
        a, b = (self.places[qubit] for qubit in pair)
        self.blank -= set(pair)
        if then_swap:
            self.timeline.gate("H", [b])
            self._exchange(pair, [(b, a), (a, b)])
            self.timeline.gate("H", [a])
        else:
            self.timeline.cz(a, b)

    def _swap(self, pair: Pair) -> None:
        a, b = (self.places[qubit] for qubit in sorted(pair, key=self.blank.__contains__))
        needed = (3, 2, 0)[len(self.blank.intersection(pair))]
        self._exchange(pair, [(a, b), (b, a), (a, b)][:needed])

    def _exchange(self, pair: Pair, cnots: Sequence[Pair]) -> None:
        for control, target in cnots:
            self.timeline.cnot(control, target)
        i, j = pair
        self.places[i], self.places[j] = self.places[j], self.places[i]


def routed(source: Experiment, device: Device, places: Places) -> Experiment:
    """`source`, which has no feed-forward, on `device`, with its keys and its decoding map."""
    native, writer = from_cirq(source.circuit), _Writer(device, places)
    timeline, stages = writer.timeline, {n: source.stage_at(n) for n in range(len(native.moments))}
    reset_due = True
    for stretch in _stretches(native):
        timeline.stage = stages[stretch[0][0]]
        if reset_due:
            writer.ancillas.fresh([writer.places[qubit] for qubit in sorted(writer.blank)])
        writer.write(native, stretch, stages)
        last = [op for number, op in stretch if number == stretch[-1][0]]
        timeline.stage, reset_due = stages[stretch[-1][0]], isinstance(last[0], Measure)
        if reset_due:
            for op in last:
                writer.ancillas.measure(writer.places[native.position[op.qubit]], op.key)
                writer.blank.add(native.position[op.qubit])
            timeline.epochs[:] = [max(timeline.epochs)] * len(timeline.epochs)
        else:
            timeline.phase(
                [writer.places[native.position[op.qubit]] for op in last], last[0].exponent
            )
    written = packed(writer.ancillas.read_the_rest())
    circuit = to_cirq(written)
    if device.cirq_device is not None:
        device.cirq_device.validate_circuit(circuit)
    return replace(
        source,
        circuit=circuit,
        device=device,
        layout=Layout((places[: len(source.layout.data_qubits)],), source.layout.checks),
        stages=written.stages,
        strays=written.strays,
    )
