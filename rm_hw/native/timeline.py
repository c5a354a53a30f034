"""Packing gates into native moments, each of one kind."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any

import cirq

from rm_hw.base.errors import InputError
from rm_hw.bits.conditions import to_condition
from rm_hw.bits.formulas import ZERO, Bit
from rm_hw.devices.device import Device
from rm_hw.native import cliffords


@dataclass
class Slice:
    """One moment. Each entry is some qubits and what this kind of operation needs to know.

    Kinds: "clifford" (a gate's number), "cz", "phase" (a power of Z), "measure" (a key), "reset",
    and "fix" (a gate's word and its condition).
    """

    kind: str
    stage: str
    entries: list[tuple[tuple[cirq.Qid, ...], Any]] = field(default_factory=list)

    def to_cirq(self) -> cirq.Moment:
        """A layer of Z rotations stays in the order of the data qubits' numbers."""
        entries = self.entries if self.kind == "phase" else sorted(self.entries, key=itemgetter(0))
        return cirq.Moment(self._operation(*entry) for entry in entries)

    def _operation(self, qubits: tuple[cirq.Qid, ...], detail: Any) -> cirq.Operation:
        if self.kind == "clifford":
            return cliffords.native_gate(detail).on(*qubits)
        if self.kind == "phase":
            return cirq.ZPowGate(exponent=detail).on(*qubits)
        if self.kind == "measure":
            return cirq.measure(*qubits, key=detail)
        if self.kind == "fix":
            gate = {"X": cirq.X, "Z": cirq.Z, "Sdg": cirq.S**-1}[detail[0]]
            return gate.on(*qubits).with_classical_controls(to_condition(detail[1]))
        return cirq.CZ(*qubits) if self.kind == "cz" else cirq.reset(*qubits)


@dataclass
class _Run:
    """CZ gates on one qubit that may go in any order, and the one-qubit gate before them."""

    opening: int
    gates: list[int]


class Timeline:
    """Takes gates in a valid order, and packs them as late and as tightly as it can.

    One-qubit gates are merged. CZ gates on a data qubit may be reordered, as they commute. On an
    ancilla they keep their order, because flags depend on it. Measurements wait until their qubit
    or their result is needed, and so gather in few moments. A qubit is reset when it is next used.
    """

    def __init__(self, device: Device, data: Iterable[cirq.Qid]) -> None:
        self.stage = ""
        self._device, self._data = device, set(data)
        self._slices = [Slice("reset", "")]
        self._reset_slice = self._slices[0]
        self._pending: dict[cirq.Qid, int] = defaultdict(int)
        self._gates: list[tuple[cirq.Qid, cirq.Qid, str]] = []
        self._runs: dict[cirq.Qid, list[_Run]] = defaultdict(list)
        self._fenced: set[cirq.Qid] = set()
        self._used: set[cirq.Qid] = set()
        self._used_since_reset_slice: set[cirq.Qid] = set()
        self._keys: dict[cirq.Qid, str | None] = {}
        self._private: set[cirq.Qid] = set()
        self._claimed_in = ""

    def fresh(self, qubits: Sequence[cirq.Qid]) -> None:
        """Puts these qubits in |0>."""
        if self._used_since_reset_slice.intersection(qubits):
            self.flush()
        for qubit in qubits:
            if self._device.reset:
                self._reset_slice.stage = self._reset_slice.stage or self.stage
                self._reset_slice.entries.append(((qubit,), None))
            elif qubit in self._used:
                raise self._lacks("reset", "uses its ancillas again")
            self._pending.pop(qubit, None)
        self._used.update(qubits)
        self._used_since_reset_slice.update(qubits)

    def claim(
        self, private: Mapping[cirq.Qid, str | None], shared: Mapping[cirq.Qid, str | None]
    ) -> dict[cirq.Qid, Bit]:
        """Takes ancillas in |0>, to be measured under these keys (None: never), for one gadget.

        A shared ancilla is handed back in |0>, so other gadgets may use it before it is read.
        Returns each measured ancilla's result.
        """
        if self._keys.keys() & private.keys() or self._private & shared.keys():
            self.flush()
        new = {q: key for q, key in (*private.items(), *shared.items()) if q not in self._keys}
        self.fresh(list(new))
        self._keys.update(new)
        self._private.update(private)
        self._claimed_in = self.stage
        return {q: Bit.key(key) for q in (*private, *shared) if (key := self._keys[q])}

    def measure(self, qubit: cirq.Qid, key: str) -> Bit:
        """Reads a data qubit, which must then be left alone until it is made `fresh`."""
        self._keys[qubit] = key
        self._claimed_in = self.stage
        self._used_since_reset_slice.add(qubit)
        return Bit.key(key)

    def gate(self, word: str, qubits: Iterable[cirq.Qid]) -> None:
        for qubit in qubits:
            self._pending[qubit] = cliffords.followed_by(self._pending[qubit], word)

    def cz(self, a: cirq.Qid, b: cirq.Qid) -> None:
        for qubit in (a, b):
            opening, runs = self._pending.pop(qubit, 0), self._runs[qubit]
            if opening or not runs or qubit not in self._data or qubit in self._fenced:
                runs.append(_Run(opening, []))
            runs[-1].gates.append(len(self._gates))
            self._fenced.discard(qubit)
            self._used_since_reset_slice.add(qubit)
        self._gates.append((a, b, self.stage))

    def cnot(self, control: cirq.Qid, target: cirq.Qid) -> None:
        self.gate("H", [target])
        self.cz(control, target)
        self.gate("H", [target])

    def begin(self, stage: str) -> None:
        """Starts a stage. On each qubit, its gates come after all earlier ones."""
        self.stage = stage
        self._fenced = set(self._runs)

    def phase(self, qubits: Sequence[cirq.Qid], exponent: float) -> None:
        """A non-Clifford Z rotation of all these qubits, in a moment of its own."""
        self._pack(qubits)
        self._used_since_reset_slice.update(qubits)
        self._slices.append(Slice("phase", self.stage, [((q,), exponent) for q in qubits]))

    def fix(self, word: str, conditions: Mapping[cirq.Qid, Bit]) -> None:
        """Feed-forward: this gate on each qubit whose condition holds."""
        conditions = {qubit: bit for qubit, bit in conditions.items() if bit != ZERO}
        self.flush(conditions)
        self._used_since_reset_slice.update(conditions)
        entries = [((qubit,), (word, bit)) for qubit, bit in conditions.items()]
        self._slices.append(Slice("fix", self.stage, list(entries)))

    def flush(self, also: Iterable[cirq.Qid] = ()) -> None:
        """Packs all gates so far, and reads all that waits to be measured."""
        keys = {qubit: key for qubit, key in self._keys.items() if key}
        self._pack([*keys, *also])
        self._slices.append(
            Slice("measure", self._claimed_in, [((q,), k) for q, k in keys.items()])
        )
        self._reset_slice = Slice("reset", "")
        self._slices.append(self._reset_slice)
        self._keys, self._private, self._used_since_reset_slice = {}, set(), set()

    def finish(self) -> list[Slice]:
        self.flush()
        slices = [piece for piece in self._slices if piece.entries]
        measuring = sum(piece.kind == "measure" for piece in slices)
        if measuring > 1 and not self._device.mid_circuit_measurement:
            raise self._lacks("mid-circuit measurement", "measures more than once")
        return slices

    def _lacks(self, capability: str, need: str) -> InputError:
        return InputError(
            f"The device {self._device.name} lacks {capability}, and this experiment {need}. "
            "Choose a device that has it, such as willow_pink."
        )

    def _layers(self) -> list[list[int]]:
        """List scheduling from the end, so that each qubit stays in |0> for as long as it can."""
        run_of = {
            (q, g): i for q, runs in self._runs.items() for i, r in enumerate(runs) for g in r.gates
        }
        earliest: list[int] = []
        for gate, (a, b, _) in enumerate(self._gates):
            before = [
                earliest[g]
                for q in (a, b)
                if run_of[q, gate]
                for g in self._runs[q][run_of[q, gate] - 1].gates
            ]
            earliest.append(1 + max(before, default=0))
        left = {q: [set(run.gates) for run in runs] for q, runs in self._runs.items()}
        layers = []
        while left:
            open_gates = {gate for runs in left.values() for gate in runs[-1]}
            layer, busy = [], set[cirq.Qid]()
            for gate in sorted(open_gates, key=lambda gate: (-earliest[gate], -gate)):
                pair = self._gates[gate][:2]
                if busy.isdisjoint(pair) and all(gate in left[q][-1] for q in pair):
                    layer.append(gate)
                    busy.update(pair)
                    for qubit in pair:
                        left[qubit][-1].remove(gate)
            for qubit in busy:
                if not left[qubit][-1]:
                    left[qubit].pop()
                if not left[qubit]:
                    del left[qubit]
            layers.append(layer)
        return layers[::-1]

    def _pack(self, closing: Iterable[cirq.Qid]) -> None:
        """Emits the CZ gates so far, and the one-qubit gates that wait on the `closing` qubits."""
        layers = self._layers()
        layer_of = {gate: i for i, layer in enumerate(layers) for gate in layer}
        stages = [self._gates[min(layer)][2] for layer in layers]
        stages.append(stages[-1] if stages else self.stage)
        singles = [Slice("clifford", stage) for stage in stages]
        free_from: dict[cirq.Qid, int] = {}
        for qubit, runs in self._runs.items():
            for run in runs:
                times = [layer_of[gate] for gate in run.gates]
                if run.opening:
                    singles[free_from.get(qubit, min(times))].entries.append(
                        ((qubit,), run.opening)
                    )
                free_from[qubit] = max(times) + 1
        for qubit in closing:
            if gate := self._pending.pop(qubit, 0):
                singles[free_from.get(qubit, -1)].entries.append(((qubit,), gate))
        for single, layer in zip(singles, [*layers, []]):
            pairs = [(tuple(sorted(self._gates[gate][:2])), None) for gate in layer]
            self._slices += [single, Slice("cz", single.stage, list(pairs))]
        self._gates, self._runs, self._fenced = [], defaultdict(list), set()
