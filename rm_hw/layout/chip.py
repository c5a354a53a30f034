"""A device as lists over numbered sites. The numbers do not depend on the qubits' names."""

from functools import cached_property, lru_cache

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import shortest_path

from rm_hw.circuits.kinds import CLIFFORD, CZ, MEASURE, RESET
from rm_hw.devices.device import Device
from rm_hw.layout.error_rates import USUAL_PRICES, ErrorRates, error_rates_of
from rm_hw.layout.ranking import ranked_qubits
from rm_hw.noise.model import NoiseModel

_ANCILLA_LAYERS, _DATA_LAYERS = 8, 25
"""About how many layers of gates an ancilla is in use for, and a data qubit."""
_LEAST_PRICE = 1e-7


class Chip:
    """A device with a price for each site and coupler.

    A price is a chance of error under `noise`, by default the calibration or `USUAL_PRICES`.

    Attributes:
        complete: whether any two qubits can interact.
        qubits, site: the qubit at each site, and the site of each qubit.
    """

    def __init__(self, device: Device, noise: str | None = None) -> None:
        self.device, self.complete = device, device.couplers is None
        self.qubits = list(device.qubits) if self.complete else _ranked(device)
        self.site = {qubit: site for site, qubit in enumerate(self.qubits)}
        self._noise = noise
        self._hops: dict[int, NDArray[np.float64]] = {}

    @cached_property
    def error_rates(self) -> ErrorRates:
        noise = NoiseModel.parse(self._noise, self.device)
        if noise.strength == 0 or not (self._noise or noise.needs_calibration):
            noise = NoiseModel.parse(USUAL_PRICES, self.device)
        return error_rates_of(noise, self.device, self.qubits)

    @cached_property
    def waiting(self) -> list[float]:
        """Each site's chance of an error in waiting through a CZ layer and a one-qubit layer."""
        by_kind = 2 * self.error_rates.flip + self.error_rates.phase
        return list((by_kind[CZ] + by_kind[CLIFFORD])[:-1].tolist())

    @cached_property
    def ancilla_prices(self) -> list[float]:
        """Each site's price as an ancilla: the chance that it raises its flag by mistake."""
        failure = self.error_rates.failure
        failures = (failure[MEASURE] + failure[RESET]).tolist()
        return [_LEAST_PRICE + a + _ANCILLA_LAYERS * b for a, b in zip(failures, self.waiting)]

    @cached_property
    def data_prices(self) -> list[float]:
        """Each site's price for holding a data qubit and then reading it."""
        return [
            a + _DATA_LAYERS * b for a, b in zip(self.error_rates.misread.tolist(), self.waiting)
        ]

    @cached_property
    def gate_price(self) -> float:
        """The median error of a CZ."""
        return float(np.median(list(self.error_rates.couplers.values()) or [0])) + _LEAST_PRICE

    @cached_property
    def errors(self) -> list[dict[int, float]]:
        """For each site, the error of a CZ with each neighbour. A complete chip lists none."""
        if self.complete:
            return [{} for _ in self.qubits]
        known, graph = self.error_rates.couplers, self.device.graph
        return [
            {
                other: known.get(frozenset((qubit, self.qubits[other])), self.gate_price)
                for other in sorted(map(self.site.__getitem__, graph[qubit]))
            }
            for qubit in self.qubits
        ]

    @cached_property
    def links(self) -> list[dict[int, float]]:
        """The price of each CZ: its entry in `errors`, plus the waiting of its two qubits."""
        waiting = self.waiting
        return [
            {b: _LEAST_PRICE + error + waiting[a] + waiting[b] for b, error in errors.items()}
            for a, errors in enumerate(self.errors)
        ]

    @cached_property
    def graph(self) -> nx.DiGraph:
        """The `links` as a graph of sites, with an edge each way for each coupler."""
        return nx.DiGraph({site: list(neighbours) for site, neighbours in enumerate(self.links)})

    def hops_from(self, site: int) -> NDArray[np.float64]:
        """The fewest couplers from this site to each site, or the number of sites if none lead."""
        if site not in self._hops:
            count = len(self.qubits)
            if self.complete:
                hops = (np.arange(count) != site).astype(float)
            else:
                reached = nx.single_source_shortest_path_length(self.graph, site)
                hops = np.full(count, float(count))
                hops[list(reached)] = list(reached.values())
            self._hops[site] = hops
        return self._hops[site]

    @cached_property
    def hops(self) -> NDArray[np.float64]:
        """The table of `hops_from` for all sites. SciPy fills it, which is far quicker."""
        count = len(self.qubits)
        if self.complete:
            return 1 - np.eye(count)
        couplers = nx.to_scipy_sparse_array(self.graph, range(count), weight=None)
        return np.minimum(shortest_path(couplers, unweighted=True), count)

    def coupled(self, a: int, b: int) -> bool:
        return a != b if self.complete else b in self.errors[a]


_ranked = lru_cache(maxsize=32)(ranked_qubits)
chip_of = lru_cache(maxsize=32)(Chip)
