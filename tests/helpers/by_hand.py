"""An annotated circuit that no compiler made, and whose figures follow from algebra."""

import cirq

import rm_hw
from rm_hw.annotated import AnnotatedCircuit, Intent
from rm_hw.bits.decoding import Decoding
from rm_hw.bits.formulas import Bit


def repetition(copies=2, device="all-to-all", **intent):
    """A logical 1 in the repetition code. A shot is kept if all its bits agree."""
    chip = rm_hw.load_device(device)
    qubits, keys = chip.qubits[:copies], [f"bit{i}" for i in range(copies)]
    circuit = cirq.Circuit(
        cirq.Moment(cirq.reset_each(*qubits)),
        cirq.Moment(cirq.X.on_each(qubits)),
        cirq.Moment(cirq.measure(qubit, key=key) for qubit, key in zip(qubits, keys)),
    )
    first, *others = map(Bit.key, keys)
    detectors = {f"agree{i}": first ^ other for i, other in enumerate(others, 1)}
    decoding = Decoding.post_selecting(detectors, [first])
    stages = ("prepare", 0), ("readout", 2)
    return AnnotatedCircuit(circuit, chip, decoding, (0.0, 1.0), stages, intent=Intent(**intent))


def exactly(p, copies=2):
    """The kept share and the logical error of `repetition` under uniform:p.

    A bit is flipped by its reset, by two of its gate's three Paulis, and by its readout.
    """
    flip = (1 - (1 - 2 * p) ** 2 * (1 - 4 * p / 3)) / 2
    kept = flip**copies + (1 - flip) ** copies
    return kept, flip**copies / kept
