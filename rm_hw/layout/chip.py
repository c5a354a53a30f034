"""A device as lists over numbered sites. The numbers do not depend on the qubits' names."""

import copy
from collections.abc import Iterable
from functools import cached_property, lru_cache
from typing import NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import shortest_path

from rm_hw.devices.device import Device
from rm_hw.layout import costs
from rm_hw.layout.ranking import ranked_qubits
from rm_hw.native import timing


class Wear(NamedTuple):
    """A qubit's chances of error.

    Attributes:
        flip, phase: of X, and of Z, while it waits for a layer of CZ gates and one of other gates.
        gate: in a one-qubit gate.
        false_flag, misread: in reading a 0, and in reading a random bit.
    """

    flip: float
    phase: float
    gate: float
    false_flag: float
    misread: float


class Chip:
    closed: frozenset[int] = frozenset()

    def __init__(self, device: Device) -> None:
        self.device = device
        self.qubits = list(device.qubits) if device.couplers is None else ranked_qubits(device)
        self.site = {qubit: site for site, qubit in enumerate(self.qubits)}

    def without(self, sites: Iterable[int]) -> "Chip":
        """With the same numbers, but no way to or from these sites."""
        part = copy.copy(self)
        part.closed = closed = self.closed.union(sites)
        if self.device.couplers is not None:
            part.wear = self.wear
            part.links = [
                {} if site in closed else {b: e for b, e in own.items() if b not in closed}
                for site, own in enumerate(self.links)
            ]
        return part

    @property
    def open_sites(self) -> list[int]:
        return [site for site in range(len(self.qubits)) if site not in self.closed]

    @cached_property
    def hops(self) -> NDArray[np.float64]:
        """Between any two sites. Those that nothing joins are as far as there are sites."""
        graph = nx.to_scipy_sparse_array(self.device.graph, self.qubits)
        return np.minimum(shortest_path(graph, unweighted=True), len(self.qubits))

    @cached_property
    def links(self) -> list[dict[int, float]]:
        """For each site, the error of a CZ with each of its neighbours."""
        return [
            {
                other: costs.coupler_cost(self.device, qubit, self.qubits[other])
                for other in sorted(map(self.site.__getitem__, self.device.graph[qubit]))
            }
            for qubit in self.qubits
        ]

    @cached_property
    def wear(self) -> list[Wear]:
        durations, found = timing.durations_or_typical(self.device), []
        micros = (durations.one_qubit + durations.two_qubit) / 1000
        for qubit in self.qubits:
            values = costs.qubit_values(self.device, qubit)
            flip = micros / 4 / values.t1_us
            phase = micros * costs.decay_per_us(self.device, qubit) - 2 * flip
            found.append(
                Wear(flip, phase, values.gate_error, values.readout_0_to_1, values.readout_error)
            )
        return found


chip_of = lru_cache(maxsize=16)(Chip)
