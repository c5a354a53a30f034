"""The Pauli channels that a noise model can put on a circuit. Each acts as its moment ends."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import cirq

from rm_hw.base.errors import InputError
from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.circuits.operations import CZ, Echo, Measure, Operation, Reset

ONE_QUBIT_GATE, TWO_QUBIT_GATE, RESET, READOUT, DECAY = SOURCES = (
    "one-qubit gate",
    "two-qubit gate",
    "reset",
    "readout",
    "decay",
)
"""The usual lines of an error budget. A model may name others."""

PAULIS = {1: tuple("XYZ"), 2: tuple(a + b for a in "IXYZ" for b in "IXYZ")[1:]}
"""Every Pauli but the identity on one qubit and on two, in Stim's order."""
_ROUNDING = 1e-12


@dataclass(frozen=True, slots=True)
class _Located:
    moment: int
    source: str
    qubits: tuple[cirq.Qid, ...]

    def refusal(self, problem: str) -> InputError:
        where = f"{' and '.join(map(str, self.qubits)) or 'no qubit'} in moment {self.moment}"
        return InputError(f"The {self.source} noise on {where} {problem}")


@dataclass(frozen=True, slots=True)
class Depolarizing(_Located):
    """Noise that applies, with this chance, one of the 3 Paulis on a qubit or the 15 on a pair."""

    chance: float


@dataclass(frozen=True, slots=True)
class BitFlip(_Located):
    """Noise that applies X with this chance, to each of the qubits independently."""

    chance: float


@dataclass(frozen=True, slots=True)
class WrongResult(_Located):
    """Noise in which this moment's measurement misreads each of the qubits independently."""

    zero_as_one: float
    one_as_zero: float

    @property
    def chance(self) -> float:
        """The chance of a wrong result for a qubit that is as likely 0 as 1."""
        return (self.zero_as_one + self.one_as_zero) / 2


@dataclass(frozen=True, slots=True)
class PauliNoise(_Located):
    """Noise that applies X, Y or Z with these chances, to each of the qubits independently."""

    x: float
    y: float
    z: float


@dataclass(frozen=True, slots=True)
class PairNoise(_Located):
    """Noise with a chance for each Pauli on a pair. In "XZ", X acts on the first qubit."""

    chances: Mapping[str, float]


Channel = Depolarizing | BitFlip | WrongResult | PauliNoise | PairNoise


def pauli_chances(channel: Channel) -> tuple[float, ...]:
    """The channel's chance of each Pauli, in the order of `PAULIS`.

    A wrong result counts as X, with the mean of its two chances.
    """
    if isinstance(channel, PauliNoise):
        return channel.x, channel.y, channel.z
    if isinstance(channel, PairNoise):
        return tuple(channel.chances.get(pauli, 0.0) for pauli in PAULIS[2])
    if isinstance(channel, Depolarizing):
        count = len(PAULIS[len(channel.qubits)])
        return (channel.chance / count,) * count
    return channel.chance, 0.0, 0.0


def _check(channel: Channel, circuit: NativeCircuit) -> None:
    qubits, position = channel.qubits, circuit.position
    if not 0 <= channel.moment < len(circuit.moments):
        raise channel.refusal(f"is outside the circuit's {len(circuit.moments)} moments.")
    if len({position[qubit] for qubit in qubits if qubit in position}) < max(1, len(qubits)):
        raise channel.refusal("needs qubits of the circuit, each named once.")
    if isinstance(channel, Depolarizing) and len(qubits) > 2:
        raise channel.refusal("is too wide: Depolarizing takes one qubit or two.")
    if isinstance(channel, PairNoise) and (len(qubits) != 2 or channel.chances.keys() - PAULIS[2]):
        raise channel.refusal('is no PairNoise, which takes two qubits and Paulis such as "XI".')
    totals = [pauli_chances(channel)]
    if isinstance(channel, WrongResult):
        read = [op.qubit for op in circuit.moments[channel.moment] if isinstance(op, Measure)]
        if not all(qubit in read for qubit in qubits):
            raise channel.refusal("is a WrongResult, and needs a measurement in that moment.")
        totals = [(channel.zero_as_one,), (channel.one_as_zero,)]
    if not all(min(chances) >= -_ROUNDING and sum(chances) <= 1 + _ROUNDING for chances in totals):
        raise channel.refusal("has a chance below 0, or chances that add up to more than 1.")


def checked(channels: Iterable[Channel], circuit: NativeCircuit) -> Iterator[Channel]:
    """Yields the channels once checked, split by qubit where they act on each independently."""
    for channel in channels:
        _check(channel, circuit)
        if len(channel.qubits) == 1 or isinstance(channel, Depolarizing | PairNoise):
            yield channel
        else:
            yield from (replace(channel, qubits=(qubit,)) for qubit in channel.qubits)


def source_of(op: Operation) -> str:
    """The line of the error budget under which this operation's failures are counted."""
    if isinstance(op, CZ):
        return TWO_QUBIT_GATE
    if isinstance(op, Measure):
        return READOUT
    return RESET if isinstance(op, Reset) else ONE_QUBIT_GATE


def failure_of(op: Operation, moment: int, chance: float) -> Channel:
    """How an operation usually fails: a gate depolarizes, and a reset or a result flips."""
    if isinstance(op, Measure):
        return WrongResult(moment, READOUT, op.qubits, chance, chance)
    if isinstance(op, Reset):
        return BitFlip(moment, RESET, op.qubits, chance)
    if isinstance(op, Echo):  # two pulses
        chance = 2 * chance - 4 / 3 * chance**2
    return Depolarizing(moment, source_of(op), op.qubits, chance)
