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
"""Floors on the noise, since no factor could raise a part that has none.

At least this share of a gate's error is not decay, and Tφ is at most this many times T1.
"""
_MOST_PAIRS, _MOST_FOURS = 400, 300
_TRIAL_SHOTS = 2**13


def device_with(device: Device, overall: float, factors: Mapping[Part, float]) -> Device:
    """The device with each part's noise scaled by its factor, or else by the overall one."""
    known = device.calibration
    assert known
    qubits = {
        qubit: replace(values, tphi_us=min(values.tphi_us, _LONGEST_TPHI * values.t1_us))
        for qubit, values in known.qubits.items()
    }
    return scaled(
        replace(device, calibration=replace(known, qubits=qubits)), overall, factors, _LEAST_SHARE
    )


def _with_products(rows: NDArray[Any], pairs: NDArray[np.intp]) -> NDArray[Any]:
    """The rows, followed by the XOR of each of these pairs of them."""
    return np.concatenate([rows, np.bitwise_xor(*rows[pairs])])


@dataclass(frozen=True, eq=False)
class Design:
    """The linear model for one circuit's shots with the right gauge, or for those with a wrong one.

    A *feature* is a detector, or the XOR of a few. A *pattern* is a set of detectors that one fault
    can fire.

    Attributes:
        names: the names of the detectors that are 0 in all such shots with no fault.
        netlist: gives whether a shot is one of these, and then the detectors.
        patterns: a row for each pattern, with a column for each detector.
        rates: the rate of each pattern from each part, at the calibration. The last column is for
            the faults that belong to no part.
        scrambles: for each qubit and each stretch between its resets, the chance of each pattern
            after X, Y and Z at each of its CZ gates in turn.
    """

    annotated: AnnotatedCircuit
    names: Sequence[str]
    netlist: Netlist
    patterns: NDArray[np.bool_]
    rates: csr_array
    parts: Sequence[Part]
    scrambles: Mapping[cirq.Qid, Sequence[csr_array]]

    @cached_property
    def pairs(self) -> NDArray[np.intp]:
        """The pairs of detectors that fire together most clearly."""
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

        They are the ones that fire least often, among some that are drawn at random.
        """
        sets = _with_products(np.eye(len(self.names), dtype=bool), self.pairs)
        drawn = np.random.default_rng(0).integers(len(sets), size=(2, 10 * _MOST_FOURS))
        products, firsts = np.unique(np.bitwise_xor(*sets[drawn]), return_index=True, axis=0)
        drawn = drawn[:, firsts[products.sum(axis=1) > 2]]
        fired = np.bitwise_xor(*_with_products(self.patterns.T, self.pairs)[drawn])
        rates = np.einsum("ij,j->i", fired, self.rates.sum(axis=1))
        return drawn[:, np.argsort(rates, kind="stable")[:_MOST_FOURS]]

    def features(self, detectors: NDArray[Any]) -> NDArray[Any]:
        """A row for each feature, from a row for each detector, packed or not."""
        return _with_products(_with_products(detectors, self.pairs), self.fours)

    @cached_property
    def _flipped(self) -> NDArray[np.float32]:
        return self.features(self.patterns.T).astype(np.float32)

    @cached_property
    def slopes(self) -> Floats:
        """What each column of `rates` adds to minus the log of each feature's mean, as +1 or -1."""
        return np.asarray(2 * (self.rates.T @ self._flipped.T).T, float)

    def leakage(self) -> dict[cirq.Qid, Floats]:
        """The slopes of the features with respect to each qubit's chance to leak in a CZ gate.

        A leaked qubit dephases each later partner until it is reset, as a random Pauli error at
        each gate would.
        """
        slopes = defaultdict[cirq.Qid, Floats](lambda: np.zeros(len(self._flipped)))
        for qubit, stretches in self.scrambles.items():
            for odds in stretches:
                flips = (odds @ self._flipped.T).reshape(-1, 3, len(self._flipped))
                unflipped = np.cumprod(1 - flips.sum(axis=1)[::-1] / 2, axis=0)
                slopes[qubit] += (1 - unflipped).sum(axis=0)
        return slopes

    def covariance(self, factors: Floats) -> Floats:
        """The covariance of the logarithms of the features' means, times the number of shots."""
        rates = (self.rates @ np.append(factors, 1)).astype(np.float32)
        shared = (self._flipped * rates) @ self._flipped.T
        return np.expm1(np.minimum(4 * shared.astype(float), 50))

    def rows(self, records: Mapping[str, Words], shots: int) -> tuple[Words, int]:
        """The detectors of the shots that this design is for, and the number of those shots."""
        chosen, *_ = rows = self.netlist.evaluate(records)
        if (count := int(packed.count(chosen, shots))) == shots:
            return rows[1:], shots
        return packed.pack(packed.unpack(rows[1:], shots)[:, packed.unpack(chosen, shots)]), count


def _owners(faults: Faults, annotated: AnnotatedCircuit) -> tuple[list[Part], NDArray[np.intp]]:
    """The parts, and the number of each fault's part. A fault with no part gets `len(parts)`."""
    qubits, numbers = simulator_of(annotated.circuit).circuit.qubits, dict[Part, int]()
    table = np.column_stack([faults.source, faults.code == Z, faults.qubits])
    distinct, of_fault = np.unique(table, axis=0, return_inverse=True)
    owners = []
    for source, is_z, a, b in distinct.tolist():
        kind = _KINDS.get(faults.sources[source])
        kind = "dephasing" if is_z and kind == "relaxation" else kind
        part = kind and Part(kind, frozenset([qubits[a], qubits[b]]))
        owners.append(numbers.setdefault(part, len(numbers)) if part else -1)
    return list(numbers), (np.array(owners, np.intp) % (len(numbers) + 1))[of_fault.ravel()]


def _steady(annotated: AnnotatedCircuit, chosen: Bit) -> dict[str, Bit]:
    """The detectors that never fire in the chosen shots when there is no noise.

    After a wrong gauge has met a T gate, some detectors are random.
    """
    detectors, rng = annotated.decoding.detectors, np.random.default_rng(0)
    records = NoisyCircuit(annotated.circuit, annotated.noise("none")).sample(_TRIAL_SHOTS, rng)
    fired = Netlist([bit & chosen for bit in detectors.values()]).evaluate(records)
    return {
        n: detectors[n] for n, ever in zip(detectors, packed.count(fired, _TRIAL_SHOTS)) if not ever
    }


def _patterns(
    propagator: Propagator, classes: Classes, width: int
) -> tuple[NDArray[np.bool_], csr_array]:
    """The patterns, and the chance that a fault of each class fires each of them."""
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


def _stretches(annotated: AnnotatedCircuit, faults: Faults) -> dict[cirq.Qid, list[list[int]]]:
    """For each qubit and each stretch between its resets, the X, Y and Z faults after its CZs."""
    circuit = simulator_of(annotated.circuit).circuit
    stretches = defaultdict[cirq.Qid, list[list[int]]](lambda: [[]])
    of_gates = np.flatnonzero(faults.qubits[:, 0] != faults.qubits[:, 1])
    places = np.column_stack([faults.moment, faults.qubits[:, 0], faults.code])[of_gates]
    numbers = dict(zip(map(tuple, places.tolist()), of_gates.tolist()))
    for moment, operations in enumerate(circuit.moments):
        for op in operations:
            if isinstance(op, Reset):
                stretches[op.qubit].append([])
            elif isinstance(op, CZ):
                first, second = sorted(circuit.positions(op))
                for position, shift in (first, 0), (second, 2):
                    keys = [(moment, first, pauli << shift) for pauli in (X, Y, Z)]
                    if all(key in numbers for key in keys):
                        stretches[circuit.qubits[position]][-1] += map(numbers.__getitem__, keys)
    return stretches


def designs(annotated: AnnotatedCircuit) -> Iterator[Design]:
    """The design for shots with the right gauge and, if it can be wrong, the one for the others.

    They look only at detectors, and at no logical result.
    """
    simulator, wrong = simulator_of(annotated.circuit), annotated.decoding.discards["gauge"]
    faults = noise_faults(
        simulator.circuit, NoiseModel.parse("device", device_with(annotated.device, 1, {}))
    )
    (parts, owners), weights = _owners(faults, annotated), flip_rates(annotated, faults)
    for chosen in [~wrong, wrong] if wrong != ZERO else [~wrong]:
        bits = _steady(annotated, chosen) if chosen == wrong else annotated.decoding.detectors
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
            qubit: [odds[classes.of_fault[stretch]] for stretch in stretches if stretch]
            for qubit, stretches in _stretches(annotated, faults).items()
        }
        netlist = Netlist([chosen, *bits.values()])
        yield Design(annotated, list(bits), netlist, patterns, rates, parts, scrambles)
