"""Packing gates into native moments, each of one kind."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby

import cirq

from rm_hw.base.errors import InputError
from rm_hw.bits.formulas import ZERO, Bit, Netlist
from rm_hw.devices.device import Device
from rm_hw.native import cliffords
from rm_hw.native.circuit import NativeCircuit
from rm_hw.native.cliffords import IDENTITY
from rm_hw.native.operations import CZ, Clifford, Fix, FixGate, Measure, Operation, Phase, Reset
from rm_hw.native.readout_lines import sharing_a_line


@dataclass
class _Draft:
    """A moment that may still gain operations. `own` has the stage of the gate on each qubit."""

    stage: str
    operations: list[Operation] = field(default_factory=list)
    own: dict[cirq.Qid, str] = field(default_factory=dict)


@dataclass
class _Burst:
    """CZ gates on one qubit that may go in any order, and the one-qubit gate before them."""

    opening: str
    gates: list[int]


class Timeline:
    """Takes gates in a valid order, and packs them as late and as tightly as it can.

    One-qubit gates are merged. CZ gates on a data qubit may be reordered, as they commute. On an
    ancilla they keep their order, because flags depend on it. Measurements wait until their qubit
    or their result is needed, and so gather in few moments. A qubit is reset when it is next used.

    Until the circuit ends, an ancilla on a readout line with data is not measured if that can be
    helped. Its value is copied to a neighbour on another line, and read there.

    Args:
        flags_can_wait: a shared ancilla on such a line is left unread until the end instead.
    """

    def __init__(
        self, device: Device, data: Iterable[cirq.Qid], flags_can_wait: bool = False
    ) -> None:
        self.stage = ""
        self._device, self._data = device, set(data)
        self._drafts = [_Draft("")]
        self._next_reset = self._drafts[0]
        self._pending: dict[cirq.Qid, str] = {}
        self._gates: list[tuple[cirq.Qid, cirq.Qid, str]] = []
        self._bursts: dict[cirq.Qid, list[_Burst]] = defaultdict(list)
        self._fenced: set[cirq.Qid] = set()
        self._used: set[cirq.Qid] = set()
        self._used_since_reset: set[cirq.Qid] = set()
        self._keys: dict[cirq.Qid, str | None] = {}
        self._private: set[cirq.Qid] = set()
        self._claimed_in = ""
        self._flags_can_wait, self._beside_data = flags_can_wait, sharing_a_line(device, self._data)
        self._reserved: set[cirq.Qid] = set()

    def reserve(self, qubits: Iterable[cirq.Qid]) -> None:
        """These ancillas will each hold a result, and must not be read or reset before they do.

        Until then they may be shared, but give no flag: one that is raised flips that result.
        """
        self._reserved.update(qubits)

    def fresh(self, qubits: Sequence[cirq.Qid]) -> None:
        """Puts these qubits in |0>."""
        unread = self._data.intersection(qubits, self._keys)
        if unread or self._used_since_reset.intersection(qubits):
            self.flush(needed=unread)
        for qubit in qubits:
            if self._device.reset and (qubit in self._used or not self._device.starts_in_zero):
                self._next_reset.stage = self._next_reset.stage or self.stage
                self._next_reset.operations.append(Reset(qubit))
            elif qubit in self._used:
                raise self._lacks("reset", "uses its ancillas again")
            self._pending.pop(qubit, None)
        self._used.update(qubits)
        self._used_since_reset.update(qubits)

    def start_in_zero(self, qubits: Sequence[cirq.Qid]) -> None:
        """For qubits not yet used: any resets that they need come with the first ones."""
        first = self._drafts[0]
        first.stage = first.stage or self.stage
        if self._device.reset and not self._device.starts_in_zero:
            first.operations += map(Reset, qubits)

    def claim(
        self, private: Mapping[cirq.Qid, str | None], shared: Mapping[cirq.Qid, str | None]
    ) -> dict[cirq.Qid, Bit]:
        """Takes ancillas in |0>, to be measured under these keys (None: never), for one gadget.

        A shared ancilla is handed back in |0>, so other gadgets may use it before it is read.
        Returns each measured ancilla's result.
        """
        shared = {q: None if q in self._reserved else key for q, key in shared.items()}
        taken = self._keys.keys() - self._reserved
        if taken & private.keys() or self._private & shared.keys():
            self.flush(needed=private)
        if self._used_since_reset & ({*private, *shared} - self._keys.keys()):
            self.flush()
        new = {q: key for q, key in (*private.items(), *shared.items()) if q not in self._keys}
        self.fresh(list(new))
        self._keys.update({**new, **private})
        self._reserved.difference_update(private)
        self._private.update(private)
        self._claimed_in = self.stage
        return {q: Bit.key(key) for q in (*private, *shared) if (key := self._keys[q])}

    def measure(self, qubit: cirq.Qid, key: str) -> Bit:
        """Reads a data qubit, which must then be left alone until it is made `fresh`."""
        self._keys[qubit] = key
        self._claimed_in = self.stage
        self._used_since_reset.add(qubit)
        return Bit.key(key)

    def gate(self, word: str, qubits: Iterable[cirq.Qid]) -> None:
        for qubit in qubits:
            self._pending[qubit] = cliffords.followed_by(self._pending.get(qubit, IDENTITY), word)

    def cz(self, a: cirq.Qid, b: cirq.Qid) -> None:
        for qubit in (a, b):
            opening, bursts = self._pending.pop(qubit, IDENTITY), self._bursts[qubit]
            may_reorder = opening == IDENTITY and qubit in self._data and qubit not in self._fenced
            if not (bursts and may_reorder):
                bursts.append(_Burst(opening, []))
            bursts[-1].gates.append(len(self._gates))
            self._fenced.discard(qubit)
            self._used_since_reset.add(qubit)
        self._gates.append((a, b, self.stage))

    def cnot(self, control: cirq.Qid, target: cirq.Qid) -> None:
        self.gate("H", [target])
        self.cz(control, target)
        self.gate("H", [target])

    def begin(self, stage: str) -> None:
        """Starts a stage. On each qubit, its gates come after all earlier ones."""
        self.stage = stage
        self._fenced = set(self._bursts)

    def phase(self, qubits: Sequence[cirq.Qid], exponent: float) -> None:
        """A non-Clifford Z rotation of all these qubits, in a moment of its own."""
        self._pack(qubits)
        self._used_since_reset.update(qubits)
        self._drafts.append(_Draft(self.stage, [Phase(q, exponent) for q in qubits]))

    def fix(self, gate: FixGate, conditions: Mapping[cirq.Qid, Bit]) -> None:
        """Feed-forward: this gate on each qubit whose condition holds."""
        conditions = {qubit: bit for qubit, bit in conditions.items() if bit != ZERO}
        read = Netlist(list(conditions.values())).keys if self._beside_data else ()
        self.flush(conditions, [qubit for qubit, key in self._keys.items() if key in read])
        self._used_since_reset.update(conditions)
        self._drafts.append(_Draft(self.stage, [Fix(q, gate, c) for q, c in conditions.items()]))

    def flush(self, also: Iterable[cirq.Qid] = (), needed: Iterable[cirq.Qid] = ()) -> None:
        """Packs all gates so far, and reads what waits to be measured.

        Args:
            also: more qubits whose one-qubit gates must be done by then.
            needed: ancillas that must be read now, even if they are flags that could wait.
        """
        unread = {qubit: key for qubit, key in self._keys.items() if key}
        waiting: dict[cirq.Qid, str] = {}
        if self._flags_can_wait:
            urgent = self._private.union(needed)
            waiting = {q: key for q, key in unread.items() if q in self._beside_data - urgent}
        while True:
            later = self._move_results([q for q in unread if q not in waiting])
            now = [
                q for q, key in self._keys.items() if key and q not in waiting and q not in later
            ]
            self._read(now, [*also, *waiting, *later])
            self._keys = {**waiting, **later}
            if not (unread := later):
                return

    def _move_results(self, qubits: Sequence[cirq.Qid]) -> dict[cirq.Qid, str]:
        """Copies results off the data's lines. Returns those whose safe neighbours are all busy."""
        exposed = [q for q in qubits if q in self._beside_data]
        if not exposed or not self._device.reset:
            return {}

        def safe(qubit: cirq.Qid) -> list[cirq.Qid]:
            return [q for q in self._device.graph[qubit] if q not in self._beside_data]

        def free(qubit: cirq.Qid) -> list[cirq.Qid]:
            return [
                q for q in safe(qubit) if q not in self._keys and q not in self._used_since_reset
            ]

        later, stage = {}, self.stage
        self.stage = self._claimed_in
        for qubit in sorted(filter(safe, exposed), key=lambda qubit: len(free(qubit))):
            key, neighbours = str(self._keys.pop(qubit)), free(qubit)
            if neighbours:
                self.fresh(neighbours[:1])
                self.cnot(qubit, neighbours[0])
                self._keys[neighbours[0]] = key
            else:
                later[qubit] = self._keys[qubit] = key
        self.stage = stage
        return later

    def _read(self, qubits: Sequence[cirq.Qid], also: Iterable[cirq.Qid]) -> None:
        self._pack([*qubits, *also])
        self._drafts.append(
            _Draft(self._claimed_in, [Measure(q, str(self._keys[q])) for q in qubits])
        )
        self._next_reset = _Draft("")
        self._drafts.append(self._next_reset)
        self._private, self._used_since_reset = set(), set()

    def finish(self) -> NativeCircuit:
        self._read([qubit for qubit, key in self._keys.items() if key], ())
        drafts = [draft for draft in self._drafts if draft.operations]
        measuring = sum(isinstance(draft.operations[0], Measure) for draft in drafts)
        if measuring > 1 and not self._device.mid_circuit_measurement:
            raise self._lacks("mid-circuit measurement", "measures more than once")
        by_stage = groupby(range(len(drafts)), key=lambda number: drafts[number].stage)
        return NativeCircuit(
            tuple(tuple(draft.operations) for draft in drafts),
            tuple((stage, next(numbers)) for stage, numbers in by_stage),
            {
                (number, qubit): stage
                for number, draft in enumerate(drafts)
                for qubit, stage in draft.own.items()
                if stage != draft.stage
            },
        )

    def _lacks(self, capability: str, need: str) -> InputError:
        return InputError(
            f"The device {self._device.name} lacks {capability}, and this experiment {need}. "
            "Choose a device that has it, such as willow_pink."
        )

    def _layers(self) -> list[list[int]]:
        """List scheduling from the end, so that each qubit stays in |0> for as long as it can."""
        burst_of = {
            (q, g): i
            for q, bursts in self._bursts.items()
            for i, r in enumerate(bursts)
            for g in r.gates
        }
        earliest: list[int] = []
        for gate, (a, b, _) in enumerate(self._gates):
            before = [
                earliest[g]
                for q in (a, b)
                if burst_of[q, gate]
                for g in self._bursts[q][burst_of[q, gate] - 1].gates
            ]
            earliest.append(1 + max(before, default=0))
        left = {q: [set(burst.gates) for burst in bursts] for q, bursts in self._bursts.items()}
        layers = []
        while left:
            open_gates = {gate for bursts in left.values() for gate in bursts[-1]}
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
        singles = [_Draft(stage) for stage in stages]
        free_from: dict[cirq.Qid, int] = {}
        for qubit, bursts in self._bursts.items():
            for burst in bursts:
                times = [layer_of[gate] for gate in burst.gates]
                if burst.opening != IDENTITY:
                    slot = free_from.get(qubit, min(times))
                    singles[slot].operations.append(Clifford(qubit, burst.opening))
                    singles[slot].own[qubit] = self._gates[burst.gates[0]][2]
                free_from[qubit] = max(times) + 1
        for qubit in closing:
            if (waiting := self._pending.pop(qubit, IDENTITY)) != IDENTITY:
                singles[free_from.get(qubit, -1)].operations.append(Clifford(qubit, waiting))
                if qubit in free_from:
                    last = self._bursts[qubit][-1].gates[-1]
                    singles[free_from[qubit]].own[qubit] = self._gates[last][2]
        for single, layer in zip(singles, [*layers, []]):
            pairs: list[Operation] = [CZ(tuple(sorted(self._gates[gate][:2]))) for gate in layer]
            own = {q: self._gates[gate][2] for gate in layer for q in self._gates[gate][:2]}
            self._drafts += [single, _Draft(single.stage, pairs, own)]
        self._gates, self._bursts, self._fenced = [], defaultdict(list), set()
