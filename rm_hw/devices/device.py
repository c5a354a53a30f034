"""What the rest of the toolkit knows about a chip."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import cirq
import networkx as nx

from rm_hw import storage

FORMAT_VERSION = 1

Coupler = frozenset[cirq.Qid]


def qubit_name(qubit: cirq.Qid) -> str:
    """ "4_5" for a grid qubit, "7" for a line qubit."""
    if isinstance(qubit, cirq.GridQubit):
        return f"{qubit.row}_{qubit.col}"
    return str(qubit.x) if isinstance(qubit, cirq.LineQubit) else str(qubit)


def qubit_named(name: str) -> cirq.Qid:
    if match := re.fullmatch(r"(-?\d+)_(-?\d+)", name):
        return cirq.GridQubit(int(match[1]), int(match[2]))
    return cirq.LineQubit(int(name)) if re.fullmatch(r"-?\d+", name) else cirq.NamedQubit(name)


@dataclass(frozen=True)
class Durations:
    """In nanoseconds. A `z` of 0 means that Z rotations are virtual, and so free of noise."""

    one_qubit: float
    two_qubit: float
    measure: float
    reset: float
    z: float = 0.0
    feedforward: float = 0.0
    """The wait between a measurement and a gate that depends on it."""


@dataclass(frozen=True)
class QubitCalibration:
    """Gate and reset errors are Pauli errors that include decoherence during the operation."""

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
    """The Pauli error of a CZ, decoherence included."""


@dataclass(frozen=True)
class Device:
    """A chip's working qubits and couplers, and what it can do.

    `couplers` is None when any two qubits can interact. `cirq_device`, where there is one, has
    the last word on whether a circuit is valid; it is not stored with an experiment.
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

    @cached_property
    def graph(self) -> nx.Graph:
        """Nodes and edges are in sorted order, so that searches on it are repeatable."""
        if self.couplers is None:
            return nx.complete_graph(sorted(self.qubits))
        graph = nx.Graph()
        graph.add_nodes_from(sorted(self.qubits))
        graph.add_edges_from(sorted(sorted(coupler) for coupler in self.couplers))
        return graph

    def coupled(self, a: cirq.Qid, b: cirq.Qid) -> bool:
        return a != b if self.couplers is None else frozenset((a, b)) in self.couplers

    def to_json(self) -> dict[str, Any]:
        def names(coupler: Coupler) -> list[str]:
            return [qubit_name(qubit) for qubit in sorted(coupler)]

        document: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "name": self.name,
            "capabilities": {
                "reset": self.reset,
                "mid_circuit_measurement": self.mid_circuit_measurement,
                "feedforward": self.feedforward,
            },
            "qubits": [qubit_name(qubit) for qubit in self.qubits],
            "couplers": "all"
            if self.couplers is None
            else [names(coupler) for coupler in sorted(self.couplers, key=sorted)],
        }
        if self.durations:
            document["durations_ns"] = asdict(self.durations)
        if self.calibration:
            qubits, couplers = self.calibration.qubits, self.calibration.couplers
            document["calibration"] = {
                "qubits": {qubit_name(q): asdict(qubits[q]) for q in sorted(qubits)},
                "couplers": [[*names(c), couplers[c]] for c in sorted(couplers, key=sorted)],
            }
        return document

    @staticmethod
    def from_json(document: Any, what: str) -> Device:
        def coupler(pair: list[str]) -> Coupler:
            return frozenset(map(qubit_named, pair))

        storage.check_version(document, FORMAT_VERSION, what)
        with storage.well_formed(what):
            couplers, durations = document["couplers"], document.get("durations_ns")
            calibration = None
            if table := document.get("calibration"):
                calibration = Calibration(
                    {qubit_named(q): QubitCalibration(**row) for q, row in table["qubits"].items()},
                    {coupler([a, b]): error for a, b, error in table["couplers"]},
                )
            return Device(
                document["name"],
                tuple(map(qubit_named, document["qubits"])),
                None if couplers == "all" else frozenset(map(coupler, couplers)),
                **document["capabilities"],
                durations=Durations(**durations) if durations else None,
                calibration=calibration,
            )
