"""The verifier's faults as gates, for other simulators."""

import cirq

from rm_hw.simulation.faults import FLIPPED_RESULT

PAULIS = (None, cirq.X, cirq.Z, cirq.Y)


def injected(trial, *classes):
    """The circuit with the first fault of each class. X on both sides of a result flips it."""
    faults, after = trial.faults, {}
    for fault in map(trial.classes.first, classes):
        moment, code = int(faults.moment[fault]), int(faults.code[fault])
        a, b = (trial.circuit.qubits[position] for position in faults.qubits[fault])
        parts = [(moment, code & 3, a), (moment, code >> 2, b)]
        if code == FLIPPED_RESULT:
            parts = [(moment - 1, 1, a), (moment, 1, a)]
        for when, pauli, qubit in (part for part in parts if part[1]):
            after.setdefault(when, []).append(cirq.Moment(PAULIS[pauli](qubit)))
    moments = enumerate(trial.annotated.circuit)
    return cirq.Circuit.from_moments(*(m for i, own in moments for m in (own, *after.get(i, ()))))
