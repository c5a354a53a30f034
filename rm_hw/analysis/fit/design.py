"""How the means of some products of detectors depend on the noise of each part.

Faults strike independently, so the logarithm of such a mean is linear in their rates. That is exact
but for faults that meet at a T gate or in a decoder.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import cirq
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from rm_hw.analysis.verification.classes import Classes
from rm_hw.analysis.verification.flips import flip_rates
from rm_hw.annotated import AnnotatedCircuit
from rm_hw.bits import packed
from rm_hw.bits.formulas import ZERO, Bit, Netlist, alternatives
from rm_hw.bits.packed import Words
from rm_hw.circuits.operations import CZ, Reset
from rm_hw.devices.device import Device
from rm_hw.noise import channels
from rm_hw.noise.model import NoiseModel
from rm_hw.noise.scaling import Kind, Part, scaled
from rm_hw.noise.slow_dephasing import SLOW_DEPHASING
from rm_hw.simulation.faults import Faults, X, Y, Z, noise_faults
from rm_hw.simulation.parities import Parities
from rm_hw.simulation.propagation import Propagator
from rm_hw.simulation.sampling import NoisyCircuit
from rm_hw.simulation.simulator import simulator_of

Floats = NDArray[np.float64]

_KINDS: dict[str, Kind] = {
    channels.TWO_QUBIT_GATE: "coupler",
    channels.READOUT: "readout",
    channels.ONE_QUBIT_GATE: "gates",
    channels.RESET: "gates",
    channels.DECAY: "relaxation",
    SLOW_DEPHASING: "dephasing",
}
_LEAST_SHARE, _LONGEST_TPHI = 0.1, 20
"""No factor could raise a part with no noise. So a gate has a share of its error besides decay, and
Tφ is at most so many times T1."""
_MOST_PAIRS, _MOST_FOURS = 400, 300
_TRIAL_SHOTS = 2**13


def device_with(device: Device, overall: float, factors: Mapping[Part, float]) -> Device:
    known = device.calibration
    assert known
    qubits = {
        qubit: replace(own, tphi_us=min(own.tphi_us, _LONGEST_TPHI * own.t1_us))
        for qubit, own in known.qubits.items()
    }
    return scaled(
        replace(device, calibration=replace(known, qubits=qubits)), overall, factors, _LEAST_SHARE
    )


def _with_products(rows: NDArray[Any], pairs: NDArray[np.intp]) -> NDArray[Any]:
    return np.concatenate([rows, np.bitwise_xor(*rows[pairs])])


@dataclass(frozen=True, eq=False)
class Design:
    """For the shots of one circuit whose gauge is right, or for those whose gauge is wrong.

    A *feature* is a detector, or the XOR of a few. A *pattern* is a set of detectors that one fault
    can fire.

    Attributes:
        names: of the detectors that are 0 in all such shots with no fault.
        rates: by pattern and part, at the calibration. The last column is of what no part owns.
        scrambles: for each qubit and each stretch between its resets, the chance of each pattern
            after X, Y and Z at each of its CZ gates in turn.
    """

    experiment: AnnotatedCircuit
    names: Sequence[str]
    netlist: Netlist
    """Whether a shot is one of these, and then the detectors."""
    patterns: NDArray[np.bool_]
    rates: csr_array
    parts: Sequence[Part]
    scrambles: Mapping[cirq.Qid, Sequence[csr_array]]

    @cached_property
    def pairs(self) -> NDArray[np.intp]:
        """Those that fire together most clearly."""
        fired = self.patterns.astype(np.float32)
        together = fired.T @ (fired * self.rates.sum(axis=1).astype(np.float32)[:, None])
        alone, (first, second) = together.diagonal(), np.triu_indices(len(self.names), 1)
        shared = together[first, second].astype(float)
        clarity = shared**2 / (shared + alone[first] * alone[second] + 1e-30)
        best = np.argsort(-clarity, kind="stable")[: min(_MOST_PAIRS, np.count_nonzero(shared))]
        return np.array([first[best], second[best]])

    @cached_property
    def fours(self) -> NDArray[np.intp]:
        """Products of two detectors or pairs, which show what strikes more widely than one fault.

        Of some that are drawn at random, those that fire least often.
        """
        sets = _with_products(np.eye(len(self.names), dtype=bool), self.pairs)
        drawn = np.random.default_rng(0).integers(len(sets), size=(2, 10 * _MOST_FOURS))
        products, firsts = np.unique(np.bitwise_xor(*sets[drawn]), return_index=True, axis=0)
        drawn = drawn[:, firsts[products.sum(axis=1) > 2]]
        fired = np.bitwise_xor(*_with_products(self.patterns.T, self.pairs)[drawn])
        rates = np.einsum("ij,j->i", fired, self.rates.sum(axis=1))
        return drawn[:, np.argsort(rates, kind="stable")[:_MOST_FOURS]]

    def features(self, detectors: NDArray[Any]) -> NDArray[Any]:
        """From a row for each detector, packed or not."""
        return _with_products(_with_products(detectors, self.pairs), self.fours)

    @cached_property
    def _flipped(self) -> NDArray[np.float32]:
        return self.features(self.patterns.T).astype(np.float32)

    @cached_property
    def slopes(self) -> Floats:
        """By feature and column of `rates`, minus the logarithm of its mean as +1 or -1."""
        return np.asarray(2 * (self.rates.T @ self._flipped.T).T, float)

    def leakage(self) -> dict[cirq.Qid, Floats]:
        """Like `slopes`, for a qubit's chance to leak in each of its CZ gates.

        It then dephases each later partner until it is reset, as a random Pauli each time would.
        """
        found = defaultdict[cirq.Qid, Floats](lambda: np.zeros(len(self._flipped)))
        for qubit, stretches in self.scrambles.items():
            for odds in stretches:
                flips = (odds @ self._flipped.T).reshape(-1, 3, len(self._flipped))
                found[qubit] += (1 - np.cumprod(1 - flips.sum(axis=1)[::-1] / 2, axis=0)).sum(
                    axis=0
                )
        return found

    def covariance(self, factors: Floats) -> Floats:
        """Of those logarithms, times the number of shots."""
        rates = (self.rates @ np.append(factors, 1)).astype(np.float32)
        shared = (self._flipped * rates) @ self._flipped.T
        return np.expm1(np.minimum(4 * shared.astype(float), 50))

    def rows(self, records: Mapping[str, Words], shots: int) -> tuple[Words, int]:
        """The detectors of just these shots, and their number."""
        chosen, *_ = rows = self.netlist.evaluate(records)
        if (count := int(packed.count(chosen, shots))) == shots:
            return rows[1:], shots
        return packed.pack(packed.unpack(rows[1:], shots)[:, packed.unpack(chosen, shots)]), count


def _owners(faults: Faults, experiment: AnnotatedCircuit) -> tuple[list[Part], NDArray[np.intp]]:
    """The parts, and each fault's place among them. One that has none comes after the last."""
    qubits, numbers = simulator_of(experiment.circuit).circuit.qubits, dict[Part, int]()
    table = np.column_stack([faults.source, faults.code == Z, faults.qubits])
    distinct, of_fault = np.unique(table, axis=0, return_inverse=True)
    found = []
    for source, is_z, a, b in distinct.tolist():
        kind = _KINDS.get(faults.sources[source])
        kind = "dephasing" if is_z and kind == "relaxation" else kind
        part = kind and Part(kind, frozenset([qubits[a], qubits[b]]))
        found.append(numbers.setdefault(part, len(numbers)) if part else -1)
    return list(numbers), (np.array(found, np.intp) % (len(numbers) + 1))[of_fault.ravel()]


def _steady(experiment: AnnotatedCircuit, chosen: Bit) -> dict[str, Bit]:
    """After a wrong gauge has met a T gate, some detectors are random."""
    detectors, rng = experiment.decoding.detectors, np.random.default_rng(0)
    records = NoisyCircuit(experiment.circuit, experiment.noise("none")).sample(_TRIAL_SHOTS, rng)
    fired = Netlist([bit & chosen for bit in detectors.values()]).evaluate(records)
    return {
        n: detectors[n] for n, ever in zip(detectors, packed.count(fired, _TRIAL_SHOTS)) if not ever
    }


def _patterns(
    propagator: Propagator, classes: Classes, width: int
) -> tuple[NDArray[np.bool_], csr_array]:
    """With the chance that a fault of each class fires each."""
    chances, cases = propagator.of(classes.effects)
    numbers, entries = dict[int, int](), defaultdict[tuple[int, int], float](float)
    for row, case in enumerate(cases):
        for bits, _, chance in case:
            entries[row, numbers.setdefault(bits, len(numbers))] += chance
    places = np.array(list(entries)).T
    odds = chances @ csr_array((list(entries.values()), places), (len(cases), len(numbers)))
    octets = b"".join(bits.to_bytes(-(-width // 8), "little") for bits in numbers)
    table = np.frombuffer(octets, np.uint8).reshape(len(numbers), -1)
    patterns = np.unpackbits(table, axis=1, count=width, bitorder="little").astype(bool)
    return patterns, csr_array(odds / odds[[0]].sum())


def _stretches(experiment: AnnotatedCircuit, faults: Faults) -> dict[cirq.Qid, list[list[int]]]:
    """The faults that `Design.scrambles` needs."""
    circuit = simulator_of(experiment.circuit).circuit
    found = defaultdict[cirq.Qid, list[list[int]]](lambda: [[]])
    of_gates = np.flatnonzero(faults.qubits[:, 0] != faults.qubits[:, 1])
    places = np.column_stack([faults.moment, faults.qubits[:, 0], faults.code])[of_gates]
    numbers = dict(zip(map(tuple, places.tolist()), of_gates.tolist()))
    for moment, operations in enumerate(circuit.moments):
        for op in operations:
            if isinstance(op, Reset):
                found[op.qubit].append([])
            elif isinstance(op, CZ):
                first, second = sorted(circuit.positions(op))
                for position, shift in (first, 0), (second, 2):
                    keys = [(moment, first, pauli << shift) for pauli in (X, Y, Z)]
                    if all(key in numbers for key in keys):
                        found[circuit.qubits[position]][-1] += map(numbers.__getitem__, keys)
    return found


def designs(experiment: AnnotatedCircuit) -> Iterator[Design]:
    """Only detectors are looked at, and no logical result."""
    simulator, wrong = simulator_of(experiment.circuit), experiment.decoding.discards["gauge"]
    faults = noise_faults(
        simulator.circuit, NoiseModel.parse("device", device_with(experiment.device, 1, {}))
    )
    (parts, owners), weights = _owners(faults, experiment), flip_rates(experiment, faults)
    for chosen in [~wrong, wrong] if wrong != ZERO else [~wrong]:
        bits = _steady(experiment, chosen) if chosen == wrong else experiment.decoding.detectors
        if not bits:
            continue
        propagator = Propagator(
            Parities(simulator, alternatives(~chosen), list(bits.values())[::-1])
        )
        classes = Classes.of(propagator, faults)
        patterns, odds = _patterns(propagator, classes, len(bits))
        shape = len(classes.effects), len(parts) + 1
        rates = csr_array(odds.T @ csr_array((weights, (classes.of_fault, owners)), shape))
        scrambles = {
            qubit: [odds[classes.of_fault[own]] for own in stretches if own]
            for qubit, stretches in _stretches(experiment, faults).items()
        }
        netlist = Netlist([chosen, *bits.values()])
        yield Design(experiment, list(bits), netlist, patterns, rates, parts, scrambles)
