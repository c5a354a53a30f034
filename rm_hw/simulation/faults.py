"""Tables of single faults: all that could happen, or those of a noise model with their rates."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.circuits.operations import CZ, Measure
from rm_hw.codes import gf2
from rm_hw.noise.channels import (
    DECAY,
    PAULIS,
    SOURCES,
    Channel,
    WrongResult,
    checked,
    pauli_chances,
    source_of,
)
from rm_hw.noise.model import NoiseModel

X, Z, Y, FLIPPED_RESULT = 1, 2, 3, 16
"""A fault's code: two bits for the Pauli on its first qubit, two for its second, one for a flip."""

READ_AS_ZERO, READ_AS_ONE = 32, 64
"""Codes of faults that set a result, and so do harm only if it had the other value."""

_ON_ONE_QUBIT, _ON_A_PAIR = (X, Y, Z), tuple(range(1, 16))
_CODES = {
    len(paulis): [sum("IXZY".index(p) << 2 * i for i, p in enumerate(pauli)) for pauli in paulis]
    for paulis in PAULIS.values()
}
_CLASHES = {
    count: [[gf2.dot(a, b >> 1 & 5 | (b & 5) << 1) for b in codes] for a in codes]
    for count, codes in _CODES.items()
}
"""Whether each two Paulis anticommute, in a table for the 3 on a qubit and the 15 on a pair."""
_LONGEST_ODDS = _ROUNDING = 1e-9
_PAST_RANDOM = (
    "cannot be simulated: it is wrong more often than a coin, and faults that strike independently "
    "never are. Lower its chances."
)

_Row = tuple[int, int, int, int, int, float]


@dataclass(frozen=True)
class Faults:
    """A table of single faults, each of which strikes at the end of its moment.

    Attributes:
        qubits: the positions in the circuit of each fault's two qubits. A fault on a single qubit
            names it twice.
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
        """For each fault, whether it sets a result to 0 or to 1, and does not merely flip it."""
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


def _shrinkage(loss: float) -> float:
    return -math.log1p(-min(loss, 1 - _LONGEST_ODDS))


@lru_cache(maxsize=4096)
def _pauli_rates(chances: tuple[float, ...]) -> tuple[float, ...] | None:
    """The Poisson rate of each Pauli fault, for a channel with these chances.

    Each Pauli's expectation shrinks by the faults that anticommute with it, and this function
    inverts that relation. It returns None if the channel changes the sign of some expectation,
    which no rates can do.
    """
    clashes = _CLASHES[len(chances)]
    losses = [2 * sum(compress(chances, row)) for row in clashes]
    if max(losses) > 1 + _LONGEST_ODDS:
        return None
    logs = list(map(_shrinkage, losses))
    rates = [(2 * sum(compress(logs, row)) - sum(logs)) / (len(logs) + 1) for row in clashes]
    return tuple(rate if abs(rate) > _ROUNDING * max(logs) else 0.0 for rate in rates)


def rates_of(channel: Channel) -> dict[int, float]:
    """By code, the rates at which independent faults, multiplied together, make this channel."""
    if isinstance(channel, WrongResult):
        # One fault sets the result to its likelier misreading, and a second one flips it.
        least, most = sorted((channel.zero_as_one, channel.one_as_zero))
        if least + most > 1 + _LONGEST_ODDS:
            raise channel.refusal(_PAST_RANDOM)
        set_to = READ_AS_ZERO if channel.one_as_zero == most else READ_AS_ONE
        one_way = _shrinkage((most - least) / (1 - 2 * least)) if least < 0.5 else 0.0
        return {FLIPPED_RESULT: _shrinkage(2 * least) / 2, set_to: one_way}
    if (rates := _pauli_rates(pauli_chances(channel))) is None:
        raise channel.refusal(_PAST_RANDOM)
    if min(rates) < 0:
        pauli = PAULIS[len(channel.qubits)][rates.index(min(rates))]
        raise channel.refusal(
            f"cannot be simulated: faults strike independently, and two of them would give {pauli} "
            f"more often than it allows. Raise the chance of {pauli}, or give each Pauli a channel "
            "of its own."
        )
    return dict(zip(_CODES[len(rates)], rates))


def noise_faults(circuit: NativeCircuit, noise: NoiseModel) -> Faults:
    """The faults of a noise model on this circuit, with their rates.

    A pair is listed in the circuit's order of qubits, however the model names it.
    """
    rows: list[_Row] = []
    sources = {name: index for index, name in enumerate(SOURCES)}
    for channel in checked(noise.channels(circuit), circuit):
        a, b = circuit.position[channel.qubits[0]], circuit.position[channel.qubits[-1]]
        source, rates = sources.setdefault(channel.source, len(sources)), rates_of(channel)
        if a > b:
            a, b, rates = b, a, {code: rates[code >> 2 | (code & 3) << 2] for code in rates}
        rows += [(channel.moment, a, b, c, source, rate) for c, rate in rates.items() if rate > 0]
    return _table(rows, sources)
