"""A native circuit turned into steps on rows of bits: a row for each X and Z of the Pauli frame."""

from collections import defaultdict

import numpy as np

from rm_hw.bits.formulas import Netlist
from rm_hw.codes import gf2
from rm_hw.native import cliffords
from rm_hw.native.circuit import NativeCircuit
from rm_hw.native.operations import CZ, Clifford, Fix, Measure, Operation, Phase, Reset
from rm_hw.simulation.layers import Layer
from rm_hw.simulation.reference import Reference
from rm_hw.simulation.steps import (
    ApplyFaults,
    ApplyFixes,
    Clear,
    FrameStep,
    MeasureLogical,
    PassLayer,
    Record,
    SetResults,
    TossCoin,
    Xor,
    prune,
)


class Instructions:
    """Rows: two for each qubit, one for each measurement, and a last one that nothing reads.

    Whatever does not depend on a non-Clifford layer is done before it, so the layer meets its
    block in a code state even when the ancillas that fixed the gauge are read later.

    Attributes:
        steps: what `FrameSimulator` carries out.
        coins: how many 50:50 results do not depend on the logical state.
        events: how many other random events there are: layers, and logical measurements.
        events_before: by key, how many events come before that result is known.
        slots: how many of the steps apply faults.
        x_row, z_row, record_row, slot: by moment and qubit, where a fault at the end of that
            moment lands, and the slot in which it is applied. The two slots before a measurement's
            own set its result to 0, and to 1.
        live: by slot and row, whether a flip there can change any result.
    """

    def __init__(self, circuit: NativeCircuit) -> None:
        self._circuit = circuit
        n, depth = len(circuit.qubits), len(circuit.moments)
        self.records = {key: 2 * n + i for i, key in enumerate(circuit.keys)}
        self.spare_row = 2 * n + len(circuit.keys)
        self.steps: list[FrameStep] = []
        self.layers: list[PassLayer] = []
        self.events = 0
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
        """For each moment and qubit, the number of the last layer in its past."""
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
        for op in ops:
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
                self.events_before[op.key] = self.events
            elif isinstance(op, Reset):
                if self._collapse(a):
                    self._reference.gate("X", qubits)
                self.steps += [Clear(x[a]), Clear(z[a])]

    def _rows_of(self, pauli: str, qubit: int) -> list[int]:
        x, z = self._x[qubit], self._z[qubit]
        return {"X": [x], "Y": [x, z], "Z": [z]}[pauli]

    def _collapse(self, qubit: int) -> bool:
        result, kick, logical = self._reference.measure(qubit)
        if kick is not None:
            rows = [self._x[q] for q in gf2.ones(kick.x)] + [self._z[q] for q in gf2.ones(kick.z)]
            self.steps.append(
                MeasureLogical(rows, *logical) if logical else TossCoin(rows, self.coins)
            )
            self.coins += not logical
            self.events += bool(logical)
        return result

    def _add_layer(self, moment: int, ops: list[Phase]) -> None:
        qubits = [self._circuit.position[op.qubit] for op in ops]
        code = self._reference.layer(qubits, f"moment {moment}")
        layer = Layer(code, [op.exponent for op in ops])
        stabilizers = layer.code.x_stabilizers
        errors = [
            [self._x[qubits[j]] for j in (i, *(p for p in stabilizers if stabilizers[p] >> i & 1))]
            for i in layer.free
        ]
        step = PassLayer(layer, errors, [self._z[qubits[p]] for p in layer.pivots], moment)
        self.steps.append(step)
        self.layers.append(step)
        self.events += 1
