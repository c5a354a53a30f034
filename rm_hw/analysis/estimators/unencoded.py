"""The error of a program on one bare qubit: the line that an encoded run has to beat."""

from collections.abc import Sequence

import cirq
import numpy as np

from rm_hw.base.errors import InputError
from rm_hw.base.options import choose
from rm_hw.devices.catalog import DeviceLike, load_device
from rm_hw.logical import program as programs
from rm_hw.logical.program import ProgramLike
from rm_hw.native.circuit import Tape
from rm_hw.noise.model import Channel, Noise

_PAULIS = [cirq.unitary(pauli) for pauli in (cirq.X, cirq.Y, cirq.Z)]
_NAMED: dict[str, cirq.Gate] = {"X": cirq.X, "Y": cirq.Y, "H": cirq.H}


def _gates(words: Sequence[str]) -> list[cirq.Gate]:
    """The words merged into one gate, as a compiler would, or none if there are none."""
    matrix = np.eye(2, dtype=complex)
    for word in words:
        matrix = cirq.unitary(_NAMED.get(word) or cirq.Z ** programs.PHASES[word]) @ matrix
    return [cirq.MatrixGate(matrix)] if words else []


def _words(program: ProgramLike) -> list[str]:
    """Plain words are not checked against a code, since the one they start in is not known."""
    known = {word.lower(): word for word in programs.WORDS}
    if isinstance(program, str):
        written = program.lower().replace(",", " ").split()
        if all(word in known for word in written):
            return [known[word] for word in written]
    logical = programs.read(program, 3)
    if logical.qubits != 1:
        raise InputError("The unencoded error is defined for programs on one logical qubit.")
    return [step.word for step in logical.steps]


def _chances(channel: Channel) -> Sequence[float]:
    """Of X, Y and Z."""
    if channel.kind == "decay":
        return channel.strength
    (p,) = channel.strength
    return (p, 0, 0) if channel.kind in ("reset", "readout") else (p / 3,) * 3


def _expectation(gates: Sequence[cirq.Gate], qubit: cirq.Qid, noise: Noise) -> float:
    operations = [cirq.reset(qubit), *(g.on(qubit) for g in gates), cirq.measure(qubit, key="m")]
    channels = noise.channels(Tape.from_circuit(cirq.Circuit(operations)))
    density = np.diag([1, 0j])
    for moment, operation in enumerate(operations):
        matrix = cirq.unitary(operation, np.eye(2))
        density = matrix @ density @ matrix.conj().T
        for chances in (_chances(channel) for channel in channels if channel.moment == moment):
            density = density + sum(
                chance * (pauli @ density @ pauli - density)
                for chance, pauli in zip(chances, _PAULIS)
            )
    return float((density[0, 0] - density[1, 1]).real)


def unencoded_infidelity(
    device: DeviceLike, noise: str | None, program: ProgramLike, state: str
) -> float:
    """Exact, for a reset, a gate to prepare, the program's gates, a gate to rotate, and a readout.

    Under device noise it is that of the device's best qubit for this program.
    """
    chip = load_device(device)
    model = Noise.parse(noise, chip)
    words = [word for word in _words(program) if word not in programs.CONVERSIONS]
    gates = _gates(programs.STATES[choose("state", state)].split())
    gates += [g for word in words for g in _gates([word])]
    qubits = chip.qubits if model.uniform is None else chip.qubits[:1]
    losses = np.zeros(len(qubits))
    for rotation in programs.TO_Z_BASIS.values():
        whole = gates + _gates(rotation)
        if abs(ideal := _expectation(whole, qubits[0], Noise(0.0))) > 1e-9:
            losses += [ideal * (ideal - _expectation(whole, q, model)) / 2 for q in qubits]
    return float(losses.min())
