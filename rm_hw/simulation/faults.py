"""Tables of single faults: all that could happen, or those of a noise model with their rates."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rm_hw.native.circuit import NativeCircuit
from rm_hw.native.operations import CZ, Measure
from rm_hw.noise.channels import (
    DECAY,
    SOURCES,
    BitFlip,
    Channel,
    Depolarizing,
    PauliNoise,
    WrongResult,
    source_of,
)
from rm_hw.noise.model import NoiseModel

X, Z, Y, FLIPPED_RESULT = 1, 2, 3, 16
"""A fault's code: two bits for the Pauli on its first qubit, two for its second, one for a flip."""

READ_AS_ZERO, READ_AS_ONE = 32, 64
"""Codes of faults that set a result, and so do harm only if it had the other value."""

_ON_ONE_QUBIT, _ON_A_PAIR = (X, Y, Z), tuple(range(1, 16))
_LONGEST_ODDS = 1e-9

_Row = tuple[int, int, int, int, int, float]


@dataclass(frozen=True)
class Faults:
    """One entry for each fault, which strikes at the end of its moment.

    Attributes:
        qubits: by their positions in the circuit, two to a fault. A fault on a single qubit names
            it twice.
        source: an index into `sources`, the names of the kinds of noise.
        weight: a Poisson rate for noise, or the number of idle moments for which the entry stands.
    """

    moment: NDArray[np.intp]
    qubits: NDArray[np.intp]
    code: NDArray[np.intp]
    source: NDArray[np.intp]
    weight: NDArray[np.float64]
    sources: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.moment)

    @property
    def one_way(self) -> NDArray[np.bool_]:
        return self.code > FLIPPED_RESULT

    def describe(self, index: int, circuit: NativeCircuit) -> str:
        code, number = int(self.code[index]), int(self.moment[index])
        a, b = (circuit.qubits[position] for position in self.qubits[index])
        op = next((op for op in circuit.moments[number] if a in op.qubits), None)
        if isinstance(op, Measure) and code == FLIPPED_RESULT:
            return f"a flipped result of {op.key!r} in moment {number}"
        parts = [(code & 3, a), (code >> 2, b)]
        paulis = " ".join(f"{'IXZY'[pauli]} on {qubit}" for pauli, qubit in parts if pauli)
        return f"{paulis} {f'after the {source_of(op)}' if op else 'while idle'} in moment {number}"


def _table(rows: list[_Row], sources: Iterable[str]) -> Faults:
    table = np.array(rows, float).reshape(-1, 6)
    whole = table[:, :5].astype(np.intp)
    return Faults(whole[:, 0], whole[:, 1:3], whole[:, 3], whole[:, 4], table[:, 5], tuple(sources))


def every_fault(circuit: NativeCircuit) -> Faults:
    """Each Pauli after each gate, reset and idle moment, and each flipped result.

    A qubit's consecutive idle moments are one entry, since a fault does the same in any of them.
    """
    rows: list[_Row] = []
    free_from, decay = [0] * len(circuit.qubits), SOURCES.index(DECAY)

    def idle_until(number: int, qubit: int) -> None:
        if idle := number - free_from[qubit]:
            rows.extend((free_from[qubit], qubit, qubit, c, decay, idle) for c in _ON_ONE_QUBIT)
        free_from[qubit] = number + 1

    for number, moment in enumerate(circuit.moments):
        for op in moment:
            qubits, source = circuit.positions(op), SOURCES.index(source_of(op))
            for qubit in qubits:
                idle_until(number, qubit)
            codes = _ON_A_PAIR if isinstance(op, CZ) else _ON_ONE_QUBIT
            for code in (FLIPPED_RESULT,) if isinstance(op, Measure) else codes:
                rows.append((number, qubits[0], qubits[-1], code, source, 1))
    for qubit in range(len(circuit.qubits)):
        idle_until(len(circuit.moments), qubit)
    return _table(rows, SOURCES)


def rates_of(channel: Channel) -> dict[int, float]:
    """By code, the rates at which independent faults, multiplied together, make this channel."""

    def shrinkage(loss: float) -> float:
        return -math.log1p(-min(loss, 1 - _LONGEST_ODDS))

    if isinstance(channel, PauliNoise):
        px, py, pz = channel.x, channel.y, channel.z
        of_x, of_y, of_z = (shrinkage(2 * p) for p in (py + pz, px + pz, px + py))
        rates = ((of_x + of_y + of_z - 2 * own) / 4 for own in (of_x, of_y, of_z))
        return dict(zip(_ON_ONE_QUBIT, rates))
    codes: tuple[int, ...] = (X if isinstance(channel, BitFlip) else FLIPPED_RESULT,)
    if isinstance(channel, Depolarizing):
        codes = _ON_A_PAIR if len(channel.qubits) == 2 else _ON_ONE_QUBIT
    n = len(codes)
    if not isinstance(channel, WrongResult):
        return dict.fromkeys(codes, shrinkage(channel.chance * (n + 1) / n) / (n + 1))
    # The result is first set to its likelier misreading, and then flipped with the smaller chance.
    least, most = sorted((channel.zero_as_one, channel.one_as_zero))
    set_to = READ_AS_ZERO if channel.one_as_zero == most else READ_AS_ONE
    one_way = shrinkage((most - least) / (1 - 2 * least)) if least < 0.5 else 0.0
    return {FLIPPED_RESULT: shrinkage(2 * least) / 2, set_to: one_way}


def noise_faults(circuit: NativeCircuit, noise: NoiseModel) -> Faults:
    rows: list[_Row] = []
    sources = {name: index for index, name in enumerate(SOURCES)}
    for channel in noise.channels(circuit):
        a, b = circuit.position[channel.qubits[0]], circuit.position[channel.qubits[-1]]
        source = sources.setdefault(channel.source, len(sources))
        rates = rates_of(channel).items()
        rows += [(channel.moment, a, b, code, source, rate) for code, rate in rates if rate > 0]
    return _table(rows, sources)
