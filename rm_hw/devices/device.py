"""What the rest of the toolkit knows about a chip."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import cirq
import networkx as nx

from rm_hw.base.errors import InputError

MAX_QUBITS = 4096
MAX_COUPLERS = 2**15
_MOST_LISTED = 12

Coupler = frozenset[cirq.Qid]

FITTED = "Its noise was fitted"
"""The words that mark the description of a device that `rm-hw fit` wrote."""
IBM_GATES = ("cz", "ecr", "cx")


def qubit_name(qubit: cirq.Qid) -> str:
    """A qubit's name, such as "4_5" for a grid qubit or "7" for a line qubit."""
    if isinstance(qubit, cirq.GridQubit):
        return f"{qubit.row}_{qubit.col}"
    return str(qubit.x) if isinstance(qubit, cirq.LineQubit) else str(qubit)


def coupler_name(coupler: Coupler) -> str:
    return "-".join(map(qubit_name, sorted(coupler)))


def listing(parts: Iterable[frozenset[cirq.Qid]]) -> str:
    """The names of some qubits and couplers, for a message."""
    names = [coupler_name(part) for part in sorted(parts, key=lambda p: (len(p), sorted(p)))]
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more


def check_size(qubits: int, couplers: int, what: str) -> None:
    for count, kind, limit in (qubits, "qubits", MAX_QUBITS), (couplers, "couplers", MAX_COUPLERS):
        if count > limit:
            raise InputError(
                f"{what} has {count:,} {kind}; the limit is {limit:,}. Describe a part of the chip."
            )


def qubit_named(name: str) -> cirq.Qid:
    if match := re.fullmatch(r"(-?\d+)_(-?\d+)", name):
        return cirq.GridQubit(int(match[1]), int(match[2]))
    return cirq.LineQubit(int(name)) if re.fullmatch(r"-?\d+", name) else cirq.NamedQubit(name)


@dataclass(frozen=True)
class Durations:
    """How long a chip's operations last, in nanoseconds.

    A `z` of 0 means that Z rotations are virtual, and so free of noise.
    """

    one_qubit: float
    two_qubit: float
    measure: float
    reset: float
    z: float = 0.0
    feedforward: float = 0.0
    """The wait between a measurement and a gate that depends on it."""
    clock: float = 0.0
    """The control system's time step, if it is known. A delay is a whole number of these."""
    couplers: Mapping[Coupler, float] = field(default_factory=dict, hash=False, kw_only=True)
    """The duration of the CZ on each coupler where it differs from `two_qubit`."""
    resets: Mapping[cirq.Qid, float] = field(default_factory=dict, hash=False, kw_only=True)
    """The duration of the reset on each qubit where it differs from `reset`."""

    batch: int = field(default=0, kw_only=True)
    """How many qubits the gate zones hold, on a chip that carries qubits to them. Otherwise 0."""
    transport: float = field(default=0.0, kw_only=True)
    """The time to bring a batch to the gate zones, for two-qubit gates, measurements or fixes."""

    def of_reset(self, qubit: cirq.Qid) -> float:
        return self.resets.get(qubit, self.reset)

    def of_cz(self, qubits: Iterable[cirq.Qid]) -> float:
        return self.couplers.get(frozenset(qubits), self.two_qubit)

    def by_name(self) -> dict[str, float]:
        """The durations that hold for the whole chip, with the clock only if it is known."""
        left_out = ["couplers", "resets", "batch", "transport"]
        if not self.clock:
            left_out.append("clock")
        return {name: time for name, time in vars(self).items() if name not in left_out}


@dataclass(frozen=True)
class QubitCalibration:
    """One qubit's coherence times and error rates.

    Gate and reset errors are Pauli errors that include decoherence during the operation.
    """

    t1_us: float
    tphi_us: float
    gate_error: float
    readout_0_to_1: float
    readout_1_to_0: float
    reset_error: float

    @property
    def readout_error(self) -> float:
        return (self.readout_0_to_1 + self.readout_1_to_0) / 2


@dataclass(frozen=True)
class Calibration:
    qubits: Mapping[cirq.Qid, QubitCalibration]
    couplers: Mapping[Coupler, float]
    """The Pauli error of each coupler's CZ, decoherence included."""
    t2_star_us: Mapping[cirq.Qid, float] = field(default_factory=dict)
    """The time in which Ramsey fringes fall to 1/e, for the qubits where it is known."""


@dataclass(frozen=True)
class Device:
    """A chip's working qubits and couplers, and what it can do.

    `couplers` is None when any two qubits can interact. `cirq_device`, where there is one, has
    the last word on whether a circuit is valid; it is not stored with an experiment. The dead
    qubits and couplers are kept for the record only, and are not among `qubits` and `couplers`.
    `notes` say what was assumed or set aside in reading it. A file keeps them in its description.
    """

    name: str
    qubits: tuple[cirq.Qid, ...] = field(repr=False)
    couplers: frozenset[Coupler] | None = field(repr=False)
    reset: bool = True
    mid_circuit_measurement: bool = True
    feedforward: bool = True
    durations: Durations | None = field(default=None, repr=False)
    calibration: Calibration | None = field(default=None, repr=False, hash=False)
    cirq_device: cirq.Device | None = field(default=None, repr=False, compare=False)
    description: str = field(default="", repr=False, compare=False)
    dead_qubits: frozenset[cirq.Qid] = field(default=frozenset(), repr=False, compare=False)
    dead_couplers: frozenset[Coupler] = field(default=frozenset(), repr=False, compare=False)
    notes: tuple[str, ...] = field(default=(), repr=False, compare=False)
    readout_lines: tuple[frozenset[cirq.Qid], ...] = field(default=(), repr=False)
    """Groups of qubits in which measuring one dephases the others."""
    readout_line_dephasing: float = field(default=1.0, repr=False)
    """The share of coherence that a moment of measurement destroys on the line's other qubits."""
    tphi_assumes_echoes: bool = field(default=False, repr=False)
    starts_in_zero: bool = field(default=False, repr=False)
    """Whether the chip puts each qubit in `|0>` before a shot, so that no reset opens a circuit."""
    ibm_gate: str | None = field(default=None, repr=False)
    """For a chip that takes the gates rz, sx and x, the name of its two-qubit gate."""
    readout_crosstalk: float = field(default=0.0, repr=False)
    """The Pauli error that each measurement gives to each qubit that is not being measured."""

    @cached_property
    def line_of(self) -> dict[cirq.Qid, int]:
        """For each qubit that is on a readout line, the line's position in `readout_lines`."""
        return {qubit: i for i, line in enumerate(self.readout_lines) for qubit in line}

    @cached_property
    def graph(self) -> nx.Graph:
        """The coupling graph, with nodes and edges sorted so that searches on it are repeatable."""
        if self.couplers is None:
            return nx.complete_graph(sorted(self.qubits))
        graph = nx.Graph()
        graph.add_nodes_from(sorted(self.qubits))
        graph.add_edges_from(sorted(sorted(coupler) for coupler in self.couplers))
        return graph

    @property
    def is_fitted(self) -> bool:
        """Whether the device's noise comes from `rm-hw fit`, and not from a calibration alone."""
        return FITTED in self.description

    @property
    def is_sparse(self) -> bool:
        """Whether no qubit has more than three couplers. It is deprecated, and nothing uses it."""
        return self.couplers is not None and max(n for _, n in self.graph.degree) <= 3

    def coupled(self, a: cirq.Qid, b: cirq.Qid) -> bool:
        return a != b if self.couplers is None else frozenset((a, b)) in self.couplers

    def to_json(self) -> dict[str, Any]:
        """The content of a device file."""
        from rm_hw.devices.spec import to_document

        return to_document(self)

    @staticmethod
    def from_json(document: Any, what: str) -> Device:
        """Reads a device file's content and checks every field. `what` names it in messages."""
        from rm_hw.devices.spec import from_document

        return from_document(document, what)

    def without(self, qubits: Iterable[cirq.Qid] = (), couplers: Iterable[Coupler] = ()) -> Device:
        """The device with these of its qubits and couplers dead."""
        dead, cut = frozenset(qubits), frozenset(couplers)
        if cut and self.couplers is None:
            raise InputError(
                f"Any two qubits of {self.name} interact, so it has no coupler "
                f"{coupler_name(min(cut, key=sorted))} to drop. Drop one of the two qubits."
            )
        if dead.issuperset(self.qubits):
            raise InputError(f"No qubit of {self.name} would be left. Drop fewer.")

        def works(coupler: Coupler) -> bool:
            return coupler not in cut and not coupler & dead

        calibration = self.calibration and Calibration(
            {q: values for q, values in self.calibration.qubits.items() if q not in dead},
            {c: error for c, error in self.calibration.couplers.items() if works(c)},
            {q: time for q, time in self.calibration.t2_star_us.items() if q not in dead},
        )
        durations = self.durations and replace(
            self.durations,
            couplers={c: t for c, t in self.durations.couplers.items() if works(c)},
            resets={q: time for q, time in self.durations.resets.items() if q not in dead},
        )
        return replace(
            self,
            durations=durations,
            qubits=tuple(qubit for qubit in self.qubits if qubit not in dead),
            couplers=None if self.couplers is None else frozenset(filter(works, self.couplers)),
            calibration=calibration,
            dead_qubits=self.dead_qubits | dead,
            dead_couplers=self.dead_couplers | cut,
            readout_lines=tuple(filter(None, (line - dead for line in self.readout_lines))),
        )


def dated_name(device: Device) -> str:
    """The device's name, with the day of its calibration if known, since chips change daily."""
    day = re.search(r", dated (\d{4}-\d\d-\d\d)", device.description)
    name = f"{device.name} of {day[1]}" if day else device.name
    return f"{name}, fitted" if device.is_fitted else name
