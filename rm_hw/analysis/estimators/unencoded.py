"""The error of a program on one unencoded qubit: what an encoded run has to beat."""

from collections.abc import Sequence

import cirq
import numpy as np

from rm_hw.base.errors import InputError
from rm_hw.base.options import choose
from rm_hw.devices.catalog import DeviceLike, load_device
from rm_hw.logical import program as programs
from rm_hw.logical.program import ProgramLike
from rm_hw.native.cirq_form import read_once
from rm_hw.noise.channels import Channel, Depolarizing, PauliNoise
from rm_hw.noise.model import NoiseModel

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


def _after(channel: Channel, density: np.ndarray) -> np.ndarray:
    """A wrong result is X just before the circuit's one measurement, with the mean of its chances.

    A readout that favours 0 would otherwise flatter states near |0>, and could hide all the error.
    """
    if isinstance(channel, PauliNoise):
        chances = channel.x, channel.y, channel.z
    else:
        p = channel.chance
        chances = (p / 3, p / 3, p / 3) if isinstance(channel, Depolarizing) else (p, 0, 0)
    changes = (c * (pauli @ density @ pauli - density) for c, pauli in zip(chances, _PAULIS))
    return np.asarray(density + sum(changes))


def _expectation(gates: Sequence[cirq.Gate], qubit: cirq.Qid, noise: NoiseModel) -> float:
    opening = [] if noise.device and noise.device.starts_in_zero else [cirq.reset(qubit)]
    operations = [*opening, *(gate.on(qubit) for gate in gates), cirq.measure(qubit, key="m")]
    channels = list(noise.channels(read_once(cirq.Circuit(operations))))
    density = np.diag([1, 0j])
    for moment, operation in enumerate(operations):
        matrix = cirq.unitary(operation, np.eye(2))
        density = matrix @ density @ matrix.conj().T
        for channel in (channel for channel in channels if channel.moment == moment):
            density = _after(channel, density)
    return float((density[0, 0] - density[1, 1]).real)


def unencoded_infidelity(
    device: DeviceLike, noise: str | None, program: ProgramLike, state: str
) -> float:
    """Exact, for a reset, a gate to prepare, the program's gates, a gate to rotate, and a readout.

    Under a calibration's noise it is that of the device's best qubit for this program.
    """
    chip = load_device(device)
    model = NoiseModel.parse(noise, chip)
    words = [word for word in _words(program) if word not in programs.CONVERSIONS]
    gates = _gates(programs.STATES[choose("state", state)].split())
    gates += [g for word in words for g in _gates([word])]
    qubits = chip.qubits if model.needs_calibration else chip.qubits[:1]
    losses = np.zeros(len(qubits))
    for rotation in programs.TO_Z_BASIS.values():
        whole = gates + _gates(rotation)
        if abs(ideal := _expectation(whole, qubits[0], NoiseModel.parse("none", chip))) > 1e-9:
            losses += [ideal * (ideal - _expectation(whole, q, model)) / 2 for q in qubits]
    return float(losses.min())
