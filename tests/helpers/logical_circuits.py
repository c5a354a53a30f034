"""Logical gates as Cirq defines them, and random circuits of them."""

import random

import cirq
import numpy as np

GATES = {
    "X": cirq.X,
    "Y": cirq.Y,
    "Z": cirq.Z,
    "H": cirq.H,
    "S": cirq.S,
    "Sdg": cirq.S**-1,
    "T": cirq.T,
    "Tdg": cirq.T**-1,
    "CNOT": cirq.CNOT,
    "CZ": cirq.CZ,
    "CS": cirq.CZ**0.5,
    "CSdg": cirq.CZ**-0.5,
    "CCZ": cirq.CCZ,
}


def circuit_of(steps, qubits=0):
    """From (word, qubit numbers) pairs, or text such as "H 0, CNOT 0 1". Skips conversions."""
    if isinstance(steps, str):
        steps = [(word, map(int, on)) for word, *on in map(str.split, steps.split(","))]
    gates = (GATES[w](*map(cirq.LineQubit, on)) for w, on in steps if not w.endswith("ward"))
    return cirq.Circuit(cirq.I.on_each(cirq.LineQubit.range(qubits)), gates)


def random_steps(seed, qubits, length, words=(*GATES, *["H", "T", "CNOT"] * 3)):
    rng = random.Random(seed)
    chosen = rng.choices([word for word in words if GATES[word].num_qubits() <= qubits], k=length)
    return [(word, tuple(rng.sample(range(qubits), GATES[word].num_qubits()))) for word in chosen]


def chances(circuit):
    state = cirq.Simulator(dtype=np.complex128).simulate(circuit).final_state_vector
    return np.abs(state) ** 2


def same_matrix(plan, circuit):
    ours = circuit_of(plan.steps, len(plan.qubits)).unitary()
    return cirq.allclose_up_to_global_phase(ours, circuit.unitary(), atol=1e-8)
