"""The error of a program on an unencoded qubit, with and without a checked readout: what to beat.

A state is held as the expectations of II, IX, ... ZZ. The second qubit takes the copy.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import permutations
from typing import Any, NamedTuple

import cirq
import numpy as np
from numpy.typing import NDArray

from rm_hw.base.errors import InputError
from rm_hw.base.options import CHOICES, choose
from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.circuits.cirq_form import one_qubit_operation
from rm_hw.circuits.operations import CZ, Clifford, Measure, Operation, Reset, is_z_rotation
from rm_hw.devices.catalog import DeviceLike, load_device
from rm_hw.devices.device import Device, qubit_name
from rm_hw.logical import program as programs
from rm_hw.logical.program import ProgramLike
from rm_hw.noise.channels import WrongResult, checked, pauli_chances
from rm_hw.noise.model import NoiseModel

Floats = NDArray[np.float64]

_NAMED: dict[str, cirq.Gate] = {"X": cirq.X, "Y": cirq.Y, "H": cirq.H}
_PAULIS = np.array([cirq.unitary(pauli) for pauli in (cirq.I, cirq.X, cirq.Y, cirq.Z)])
_PAIRS = np.array([np.kron(a, b) for a in _PAULIS for b in _PAULIS])
_CLASH = np.abs(_PAIRS[:, None] @ _PAIRS - _PAIRS @ _PAIRS[:, None]).any(axis=(2, 3))
_IZ, _ZI, _ZZ = 3, 12, 15
_ERRORS = {(0,): [4, 8, 12], (1,): [1, 2, 3], (0, 1): list(range(1, 16))}
_ERRORS[1, 0] = [pauli // 4 + 4 * (pauli % 4) for pauli in _ERRORS[0, 1]]
"""By the qubits of a channel, where each of its Paulis stands in a state."""


class Baseline(NamedTuple):
    """One baseline's exact figures, on the qubits that give the least error."""

    infidelity: float
    kept_share: float
    qubits: tuple[str, ...]

    def to_json(self) -> dict[str, Any]:
        return self._asdict()


class Baselines(NamedTuple):
    """An unencoded qubit's figures, without and with a checked readout.

    A checked readout copies the result to a neighbour, and discards shots where the two differ.
    """

    unencoded: Baseline
    checked_readout: Baseline

    def to_json(self) -> dict[str, Any]:
        return {name: baseline.to_json() for name, baseline in self._asdict().items()}


def plain_words(program: str) -> list[str] | None:
    """The program's words, or None if the text is not words.

    They are not checked against a code, since none is known here.
    """
    known = {word.lower(): word for word in programs.WORDS}
    written = program.lower().replace(",", " ").split()
    return [known[word] for word in written] if all(word in known for word in written) else None


def _words(program: ProgramLike) -> list[str]:
    if isinstance(program, str) and (words := plain_words(program)) is not None:
        return words
    logical = programs.read(program, 3)
    if logical.qubits != 1:
        raise InputError("The unencoded error is defined for programs on one logical qubit.")
    return [step.word for step in logical.steps]


@cache
def _gate(words: tuple[str, ...]) -> cirq.Gate:
    """The words merged into one gate, as a compiler would."""
    matrix = np.eye(2, dtype=complex)
    for word in words:
        matrix = cirq.unitary(_NAMED.get(word) or cirq.Z ** programs.PHASES[word]) @ matrix
    return cirq.MatrixGate(matrix)


@cache
def _transfer(first: cirq.Gate, second: cirq.Gate | None = cirq.I) -> Floats:
    """What gates on the two qubits, or one gate on both, do to a state."""
    matrix = np.kron(cirq.unitary(first), cirq.unitary(second)) if second else cirq.unitary(first)
    return np.asarray(np.einsum("aij,bji->ab", _PAIRS, matrix @ _PAIRS @ matrix.conj().T).real / 4)


def _moments(
    gates: Sequence[cirq.Gate], qubits: Sequence[cirq.Qid], reset: bool, key: str = "m"
) -> list[tuple[list[Operation], Floats]]:
    """Each moment with its effect. The copy is H, CZ, H, and its first H comes with a pulse."""
    data, *copy = qubits
    operations: list[Any] = [one_qubit_operation(gate, data) for gate in gates]
    moments = [([op], _transfer(gate)) for op, gate in zip(operations, gates)]
    if copy:
        turn, effect = Clifford(copy[0], "H"), _transfer(cirq.I, cirq.H)
        if pulses := [i for i, op in enumerate(operations) if not is_z_rotation(op)]:
            moments[pulses[-1]] = [operations[pulses[-1]], turn], effect @ moments[pulses[-1]][1]
        else:
            moments.append(([turn], effect))
        moments += [([CZ(tuple(qubits))], _transfer(cirq.CZ, None)), ([turn], effect)]
    opening = [([Reset(qubit) for qubit in qubits], np.eye(16))] if reset else []
    return [
        *opening,
        *moments,
        ([Measure(q, f"{key}{i}") for i, q in enumerate(qubits)], np.eye(16)),
    ]


def bare_circuit(
    groups: Iterable[Sequence[str]], qubits: Sequence[cirq.Qid], key: str
) -> NativeCircuit:
    """A baseline's native circuit, in which each group of words is one gate on the first qubit.

    A second qubit checks the readout. Of two groups, one that is a Z rotation is left out: it meets
    |0>, or only the readout follows.
    """
    plain = (tuple(word for word in words if word not in programs.CONVERSIONS) for words in groups)
    gates = [gate for gate in map(_gate, plain) if abs(cirq.unitary(gate)[0, 1]) > 1e-9]
    return NativeCircuit(tuple(tuple(ops) for ops, _ in _moments(gates, qubits, False, key)))


def _read(
    gates: Sequence[cirq.Gate], qubits: Sequence[cirq.Qid], noise: NoiseModel
) -> tuple[float, float]:
    """The expectation among the kept shots, and their share.

    A wrong result is X just before the measurement, with the mean of its two chances. A readout
    that favours 0 would otherwise flatter states near |0>, and could hide all the error.
    """
    # A calibration's readout errors include those of the start, so a reset would only add to them.
    # Beside one readout's error that is nothing, but it would weaken the checked baseline.
    no_reset = noise.needs_calibration and len(qubits) > 1
    moments = _moments(
        gates, qubits, not (no_reset or (noise.device and noise.device.starts_in_zero))
    )
    circuit = NativeCircuit(tuple(tuple(operations) for operations, _ in moments))
    shrink, state = np.ones((len(moments), 16)), np.isin(np.arange(16), (0, _IZ, _ZI, _ZZ)) * 1.0
    for channel in checked(noise.channels(circuit), circuit):
        if channel.moment < len(moments) - 1 or isinstance(channel, WrongResult):
            clashes = _CLASH[_ERRORS[tuple(map(qubits.index, channel.qubits))]]
            shrink[channel.moment] *= 1 - 2 * np.dot(pauli_chances(channel), clashes)
    for (_, effect), factors in zip(moments, shrink):
        state = effect @ state * factors
    if len(qubits) == 1:
        return state[_ZI], 1.0
    return (state[_ZI] + state[_IZ]) / (1 + state[_ZZ]), (1 + state[_ZZ]) / 2


def _traits(chip: Device, pair: Sequence[cirq.Qid]) -> tuple[object, ...]:
    """All that a calibration's noise knows of two qubits."""
    known, times = chip.calibration, chip.durations
    assert known and times
    by_qubit = ((known.qubits[q], known.t2_star_us.get(q), times.of_reset(q)) for q in pair)
    return *by_qubit, known.couplers[frozenset(pair)], times.of_cz(pair)


def baselines(
    device: DeviceLike,
    noise: str | None,
    program: ProgramLike,
    state: str,
    bases: Iterable[str] = CHOICES["basis"],
) -> Baselines:
    """Both baselines' exact figures for a reset, a preparation, the program and a readout.

    Args:
        bases: an error must show in one of them. If they do not fix the state, the figure is the
            chance of a wrong result in them, as in an error budget.
    """
    chip = load_device(device)
    model, perfect = NoiseModel.parse(noise, chip), NoiseModel.parse("none", chip)
    groups = [programs.STATES[choose("state", state)].split()]
    groups += [[word] for word in _words(program) if word not in programs.CONVERSIONS]
    readouts = []
    for basis in bases:
        gates = [_gate(tuple(words)) for words in (*groups, programs.TO_Z_BASIS[basis]) if words]
        if abs(ideal := _read(gates, chip.qubits[:1], perfect)[0]) > 1e-9:
            readouts.append((ideal, gates))
    ideals = np.array([ideal for ideal, _ in readouts])

    def on(qubits: Sequence[cirq.Qid]) -> Baseline:
        means, kept = np.array([_read(gates, qubits, model) for _, gates in readouts]).T
        error = max(0.0, float(ideals @ (ideals - means) / (2 * ideals @ ideals)))
        return Baseline(error, float(kept.mean()), tuple(map(qubit_name, qubits)))

    places: list[list[Any]] = [[[qubit] for qubit in chip.qubits]]
    if model.needs_calibration and chip.calibration:
        working = set(chip.qubits)
        couplers = chip.calibration.couplers.keys() & (chip.couplers or chip.calibration.couplers)
        places.append(sorted(p for c in couplers if c <= working for p in permutations(c)))
        if chip.couplers is None and chip.durations:  # thousands of pairs, of which many are alike
            places[1] = list({_traits(chip, pair): pair for pair in places[1][::-1]}.values())[::-1]
    else:
        pair = min(map(sorted, chip.couplers)) if chip.couplers else chip.qubits[:2]
        places = [places[0][:1], [pair]]
    return Baselines(*(min(map(on, candidates)) for candidates in places))
