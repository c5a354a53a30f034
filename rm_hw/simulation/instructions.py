"""A native circuit turned into steps on rows of bits: a row for each X and Z of the Pauli frame."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from rm_hw.bits.formulas import Netlist
from rm_hw.circuits import cliffords
from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.circuits.operations import CZ, Clifford, Fix, Measure, Operation, Phase, Reset
from rm_hw.codes import gf2
from rm_hw.simulation.influence import Influence, influences
from rm_hw.simulation.layers import Layer
from rm_hw.simulation.pending import Action, Draw
from rm_hw.simulation.reference import Reference
from rm_hw.simulation.steps import (
    ApplyFaults,
    ApplyFixes,
    Clear,
    EventStep,
    FrameStep,
    MeasureLogical,
    MeasurePending,
    PassLayer,
    Record,
    SetResults,
    Settle,
    SplitLayer,
    TossCoin,
    Xor,
    prune,
)
from rm_hw.simulation.tableau import Pauli

_RESULTS_AT_ONCE = 4


class Instructions:
    """A circuit's steps, which act on a table of bits with a column for each shot.

    The table has two rows for each qubit, one for each measurement, and a spare one that nothing
    reads.

    Whatever does not depend on a non-Clifford layer is done before it, so the layer meets its
    block in a code state even when the ancillas that fixed the gauge are read later.

    Args:
        ahead: each layer's influence on the results. Without it every syndrome is drawn at once,
            which need not be exact. `instructions_for` supplies it where it is needed.

    Attributes:
        steps: what `FrameSimulator` carries out.
        coins: how many 50:50 results do not depend on the logical state.
        events: the steps that read or change the logical state.
        events_before: by key, how many events come before that result is known.
        slots: how many of the steps apply faults.
        x_row, z_row, record_row, slot: by moment and qubit, where a fault at the end of that
            moment lands, and the slot in which it is applied. The two slots before a measurement's
            own set its result to 0, and to 1.
        live: by slot and row, whether a flip there can change any result.
    """

    def __init__(self, circuit: NativeCircuit, ahead: Sequence[Influence] = ()) -> None:
        self._circuit, self._ahead = circuit, iter(ahead)
        n, depth = len(circuit.qubits), len(circuit.moments)
        self.records = {key: 2 * n + i for i, key in enumerate(circuit.keys)}
        self.spare_row = 2 * n + len(circuit.keys)
        self.steps: list[FrameStep] = []
        self.events: list[EventStep] = []
        self.events_before: dict[str, int] = {}
        self.coins = 0
        self._reference = Reference(n)
        self._x, self._z = list(range(n)), list(range(n, 2 * n))
        self.x_row, self.z_row, self.slot = (np.zeros((depth, n), np.intp) for _ in range(3))
        self.record_row = np.full((depth, n), self.spare_row)

        epochs, groups = self._epochs()
        self.slots = 0
        for epoch in range(epochs.max(initial=0) + 1):
            for moment in np.flatnonzero((epochs == epoch).any(axis=1)).tolist():
                self._add_moment(moment, groups[epoch, moment])
                wires = epochs[moment] == epoch
                self.x_row[moment, wires] = np.array(self._x)[wires]
                self.z_row[moment, wires] = np.array(self._z)[wires]
                if any(isinstance(op, Measure) for op in groups[epoch, moment]):
                    self.steps += [SetResults(self.slots, False), SetResults(self.slots + 1, True)]
                    self.slots += 2
                self.slot[moment, wires] = self.slots
                self.steps.append(ApplyFaults(self.slots))
                self.slots += 1
        self.shadows = self._reference.shadows
        results = np.isin(np.arange(self.spare_row + 1), list(self.records.values()))
        self.steps, self.live = prune(self.steps, results)

    def _epochs(self) -> tuple[np.ndarray, dict[tuple[int, int], list[Operation]]]:
        """The epoch of each moment and qubit, and the operations by epoch and moment.

        An epoch is the number of the last non-Clifford layer in a qubit's past.
        """
        epochs = np.zeros(self.x_row.shape, np.intp)
        groups: dict[tuple[int, int], list[Operation]] = defaultdict(list)
        now, layers = [0] * len(self._circuit.qubits), 0
        for number, moment in enumerate(self._circuit.moments):
            layers += any(isinstance(op, Phase) for op in moment)
            for op in moment:
                qubits = self._circuit.positions(op)
                epoch = layers if isinstance(op, Phase | Fix) else max(now[q] for q in qubits)
                for qubit in qubits:
                    now[qubit] = epoch
                groups[epoch, number].append(op)
            epochs[number] = now
        return epochs, groups

    def _add_moment(self, moment: int, ops: list[Operation]) -> None:
        x, z = self._x, self._z
        if phases := [op for op in ops if isinstance(op, Phase)]:
            self._add_layer(moment, phases)
        if fixes := [op for op in ops if isinstance(op, Fix)]:
            rows = [self._rows_of(op.gate, self._circuit.position[op.qubit]) for op in fixes]
            self.steps.append(ApplyFixes(Netlist([op.condition for op in fixes]), rows))
        for op in self._logical_last(ops) if self._reference.pending else ops:
            qubits = self._circuit.positions(op)
            a, b = qubits[0], qubits[-1]
            if isinstance(op, CZ):
                self._reference.gate("CZ", qubits)
                self.steps += [Xor(z[a], x[b]), Xor(z[b], x[a])]
            elif isinstance(op, Clifford):
                self._reference.gate(op.gate, qubits)
                of_x, of_z = cliffords.images(op.gate)
                if "Y" in (of_x, of_z):
                    self.steps.append(Xor(z[a], x[a]) if of_x == "Y" else Xor(x[a], z[a]))
                if of_x == "Z" or of_z == "X":
                    x[a], z[a] = z[a], x[a]
            elif isinstance(op, Measure):
                row = self.record_row[moment, a] = self.records[op.key]
                inverted = self._collapse(a)
                self.steps.append(Record(row, x[a], inverted))
                self.events_before[op.key] = len(self.events)
            elif isinstance(op, Reset):
                if self._collapse(a):
                    self._reference.gate("X", qubits)
                self.steps += [Clear(x[a]), Clear(z[a])]

    def _logical_last(self, ops: list[Operation]) -> Iterator[Operation]:
        """Yields the operations, with any measurement of a logical value last.

        A logical result is then the last thing to be drawn, so its odds give the logical error.
        """
        later = []
        for op in ops:
            if isinstance(op, Measure) and self._reference.is_logical(*self._circuit.positions(op)):
                later.append(op)
            else:
                yield op
        yield from later

    def _rows_of(self, pauli: str, qubit: int) -> list[int]:
        x, z = self._x[qubit], self._z[qubit]
        return {"X": [x], "Y": [x, z], "Z": [z]}[pauli]

    def _rows_in(self, pauli: Pauli) -> list[int]:
        return [self._x[q] for q in gf2.ones(pauli.x)] + [self._z[q] for q in gf2.ones(pauli.z)]

    def _add_event(self, step: EventStep) -> None:
        self.steps.append(step)
        self.events.append(step)

    def _settle(self, draws: Sequence[Draw]) -> Settle:
        parities = [(draw.mask, draw.bit) for draw in draws]
        return Settle(parities, [self._rows_in(draw.kick) for draw in draws])

    def _open_measurement(self) -> MeasurePending:
        """The step that the next result joins, which is a new one if need be.

        Results with only other results between them are drawn in one step, which is quicker.
        """
        last = next(s for s in reversed(self.steps) if not isinstance(s, Record | TossCoin))
        if not isinstance(last, MeasurePending) or len(last.rows) == _RESULTS_AT_ONCE:
            self._add_event(last := MeasurePending([], [], []))
        return last

    def _collapse(self, qubit: int) -> bool:
        """Adds the steps that collapse this qubit, and returns the reference run's result."""
        result, flipping, kick, action, on_shadows = self._reference.measure(qubit)
        if kick is None:
            if flipping:
                self._add_event(self._settle([self._reference.pending.draw(flipping)]))
        elif action and not action.label:
            rows = self._rows_in(kick)
            self._add_event(MeasureLogical(rows, action.shadows, on_shadows, flipping))
        else:
            if action:
                step = self._open_measurement()
                step.rows.insert(0, self._rows_in(kick))
                step.coins.insert(0, self.coins)
                step.measured.append((action, flipping))
            else:
                self.steps.append(TossCoin(self._rows_in(kick), self.coins))
            self.coins += 1
        return result

    def _add_layer(self, moment: int, ops: list[Phase]) -> None:
        reference, ahead = self._reference, next(self._ahead, None)
        qubits = [self._circuit.position[op.qubit] for op in ops]
        code, product = reference.layer(qubits, f"moment {moment}")
        layer, stabilizers = Layer(code, [op.exponent for op in ops]), code.x_stabilizers
        pivots = [qubits[pivot] for pivot in layer.pivots]
        parities = [
            [qubits[j] for j in (i, *(p for p in stabilizers if stabilizers[p] >> i & 1))]
            for i in layer.free
        ]
        z_rows = [self._z[pivot] for pivot in pivots]
        if not ahead or (not (reference.pending or product) and ahead.tells_apart(z_rows)):
            self._add_event(PassLayer(layer, [[self._x[q] for q in p] for p in parities], z_rows))
            return
        before, actions = reference.pending.errors(), reference.keep_pending(pivots)
        draws = reference.pending.draw_all(lambda error: ahead.shown(self._rows_in(error)))
        masks = [gf2.mask(parity) for parity in (*parities, *([pivot] for pivot in pivots))]
        pending = {bit: gf2.overlaps(error.x, masks) for bit, error in before.items()}
        signs = _interfering(actions, before, draws)
        parities += [[pivots[i] for i in gf2.ones(syndrome)] for syndrome in signs.values()]
        errors, settle = [[self._x[q] for q in parity] for parity in parities], self._settle(draws)
        self._add_event(SplitLayer(layer, errors, list(signs), pending, actions, product, settle))


def _interfering(
    actions: Sequence[Action], before: Iterable[int], draws: Sequence[Draw]
) -> dict[int, int]:
    """A basis, by pivot, of the differences between syndromes that can end in the same draws."""

    def drawn(label: int) -> int:
        return gf2.overlaps(label, [draw.mask for draw in draws])

    earlier = gf2.Span(drawn(1 << bit) for bit in before)
    return gf2.Span(s for s, a in enumerate(actions) if drawn(a.label) in earlier).systematic()


def instructions_for(circuit: NativeCircuit) -> Instructions:
    """The exact instructions for a circuit.

    A first pass draws every syndrome at once, and shows where that is exact. If it is not exact
    everywhere, a second pass keeps the terms that may interfere.
    """
    plain = Instructions(circuit)
    ahead = influences(plain.steps, plain.records.values())
    layers = (step for step in plain.steps if isinstance(step, PassLayer))
    exact = all(influence.tells_apart(step.z_rows) for influence, step in zip(ahead, layers))
    return plain if exact else Instructions(circuit, ahead)
