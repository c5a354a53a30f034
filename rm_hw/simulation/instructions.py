"""A tape turned into steps on rows of bits, with one row for each X and Z of the Pauli frame."""

from collections import defaultdict
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import stim

from rm_hw.bits.formulas import Netlist
from rm_hw.codes import gf2
from rm_hw.native.circuit import Op, Tape
from rm_hw.simulation.layers import Layer
from rm_hw.simulation.liveness import prune
from rm_hw.simulation.reference import Reference


class LayerStep(NamedTuple):
    """`errors[i]` lists the rows whose XOR is bit i of the error; `z_rows` are the pivots'."""

    layer: Layer
    errors: list[list[int]]
    z_rows: list[int]
    moment: int


@cache
def _frame_action(name: str) -> tuple[bool, bool, bool]:
    """A one-qubit Clifford as: add X to Z?, or add Z to X?, and then swap the two rows?"""
    tableau = stim.Tableau.from_named_gate(name)
    images = [tableau.x_output(0)[0], tableau.z_output(0)[0]]
    swap = images[0] == 3 or images[1] == 1
    return images[0] == 2, images[1] == 2, swap


class Plan:
    """Rows: two for each qubit, one for each measurement, and a last one that nothing reads.

    Whatever does not depend on a non-Clifford layer is done before it, so the layer meets its
    block in a code state even when the ancillas that fixed the gauge are read later.

    Attributes:
        steps: (action, arguments), which `Engine` carries out.
        coins: how many 50:50 results do not depend on the logical state.
        events: how many other random events there are: layers, and logical measurements.
        events_before: by key, how many events come before that result is known.
        x_row, z_row, record_row, block: by moment and qubit, where a fault at the end of that
            moment lands, and the number of the "faults" step that applies it.
        live: by "faults" step and row, whether a flip there can change any result.
    """

    def __init__(self, tape: Tape) -> None:
        self.tape = tape
        n, depth = len(tape.qubits), len(tape.moments)
        self.records = {key: 2 * n + i for i, key in enumerate(tape.keys)}
        self.spare_row = 2 * n + len(tape.keys)
        self.steps: list[tuple[str, Any]] = []
        self.layers: list[LayerStep] = []
        self.events = 0
        self.events_before: dict[str, int] = {}
        self.coins = 0
        self._reference = Reference(n)
        self._x, self._z = list(range(n)), list(range(n, 2 * n))
        self.x_row, self.z_row, self.block = (np.zeros((depth, n), np.intp) for _ in range(3))
        self.record_row = np.full((depth, n), self.spare_row)

        epochs, groups = self._epochs()
        self.blocks = 0
        for epoch in range(epochs.max(initial=0) + 1):
            for moment in np.flatnonzero((epochs == epoch).any(axis=1)).tolist():
                self._add_moment(moment, groups[epoch, moment])
                wires = epochs[moment] == epoch
                self.x_row[moment, wires] = np.array(self._x)[wires]
                self.z_row[moment, wires] = np.array(self._z)[wires]
                self.block[moment, wires] = self.blocks
                self.steps.append(("faults", self.blocks))
                self.blocks += 1
        self.shadows = self._reference.shadows
        results = np.isin(np.arange(self.spare_row + 1), list(self.records.values()))
        inputs = [[row for rows in step.errors for row in rows] for step in self.layers]
        self.steps, self.live = prune(self.steps, results, inputs)

    def _epochs(self) -> tuple[np.ndarray, dict[tuple[int, int], list[Op]]]:
        """For each moment and qubit, the number of the last layer in its past."""
        epochs = np.zeros(self.x_row.shape, np.intp)
        groups: dict[tuple[int, int], list[Op]] = defaultdict(list)
        now, layers = [0] * len(self.tape.qubits), 0
        for number, moment in enumerate(self.tape.moments):
            layers += any(op.kind == "phase" for op in moment)
            for op in moment:
                epoch = layers if op.kind in ("phase", "fix") else max(now[q] for q in op.qubits)
                for qubit in op.qubits:
                    now[qubit] = epoch
                groups[epoch, number].append(op)
            epochs[number] = now
        return epochs, groups

    def _add_moment(self, moment: int, ops: list[Op]) -> None:
        x, z = self._x, self._z
        if phases := [op for op in ops if op.kind == "phase"]:
            self._add_layer(moment, phases)
        if fixes := [op for op in ops if op.kind == "fix"]:
            rows = [
                [
                    row[op.qubits[0]]
                    for row, spared in ((x, "Z"), (z, "X"))
                    if op.detail[0] != spared
                ]
                for op in fixes
            ]
            self.steps.append(("fix", (Netlist([op.detail[1] for op in fixes]), rows)))
        for op in ops:
            a, b = op.qubits[0], op.qubits[-1]
            if op.kind == "cz":
                self._reference.gate("CZ", op.qubits)
                self.steps += [("xor", (z[a], x[b])), ("xor", (z[b], x[a]))]
            elif op.kind == "clifford":
                self._reference.gate(op.detail, op.qubits)
                x_to_z, z_to_x, swap = _frame_action(op.detail)
                if x_to_z or z_to_x:
                    self.steps.append(("xor", (z[a], x[a]) if x_to_z else (x[a], z[a])))
                if swap:
                    x[a], z[a] = z[a], x[a]
            elif op.kind == "measure":
                row = self.record_row[moment, a] = self.records[op.detail]
                self.steps.append(("record", (row, x[a], self._collapse(a))))
                self.events_before[op.detail] = self.events
            elif op.kind == "reset":
                if self._collapse(a):
                    self._reference.gate("X", op.qubits)
                self.steps += [("clear", x[a]), ("clear", z[a])]

    def _collapse(self, qubit: int) -> bool:
        result, kick, logical = self._reference.measure(qubit)
        if kick is not None:
            rows = [self._x[q] for q in gf2.ones(kick.x)] + [self._z[q] for q in gf2.ones(kick.z)]
            self.steps.append(
                ("logical", (rows, *logical)) if logical else ("coin", (rows, self.coins))
            )
            self.coins += not logical
            self.events += bool(logical)
        return result

    def _add_layer(self, moment: int, ops: list[Op]) -> None:
        qubits = [op.qubits[0] for op in ops]
        layer = Layer(self._reference.layer(qubits, f"moment {moment}"), [op.detail for op in ops])
        stabilizers = layer.code.x_stabilizers
        errors = [
            [self._x[qubits[j]] for j in (i, *(p for p in stabilizers if stabilizers[p] >> i & 1))]
            for i in layer.free
        ]
        step = LayerStep(layer, errors, [self._z[qubits[p]] for p in layer.pivots], moment)
        self.steps.append(("layer", len(self.layers)))
        self.layers.append(step)
        self.events += 1
