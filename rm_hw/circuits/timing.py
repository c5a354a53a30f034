"""How long operations and moments last, in nanoseconds."""

from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.circuits.operations import (
    CZ,
    Echo,
    Fix,
    Measure,
    Moment,
    Operation,
    Reset,
    is_z_rotation,
)
from rm_hw.devices.device import Device, Durations

_TYPICAL = Durations(one_qubit=25, two_qubit=42, measure=600, reset=160)


def durations_or_typical(device: Device) -> Durations:
    """The device's durations, or a typical superconducting chip's if it has none.

    The typical ones serve for choices that depend only on their ratios.
    """
    return device.durations or _TYPICAL


def pulse_length(op: Operation, durations: Durations) -> float:
    """The time for which a qubit is driven, if the operation is not done in software."""
    if isinstance(op, CZ):
        return durations.of_cz(op.qubits)
    if isinstance(op, Echo):
        return 4 * op.nanos + 2 * durations.one_qubit
    if isinstance(op, Measure):
        return durations.measure
    return durations.of_reset(op.qubit) if isinstance(op, Reset) else durations.one_qubit


def _latency(op: Operation, durations: Durations) -> float:
    return durations.feedforward if isinstance(op, Fix) else 0


def moment_duration(moment: Moment, durations: Durations) -> float:
    """The duration of a moment, which is that of its longest operation.

    On a chip that carries qubits to gate zones, each batch takes that long, plus its transport.
    """

    def duration(op: Operation) -> float:
        length = durations.z if is_z_rotation(op) else pulse_length(op, durations)
        return _latency(op, durations) + length

    longest = max(map(duration, moment), default=0.0)
    if not durations.batch:
        return longest
    carried = sum(len(op.qubits) for op in moment if isinstance(op, CZ | Measure | Fix))
    batches = -(-carried // durations.batch)
    return batches * (durations.transport + longest) if batches else longest


def moment_durations(circuit: NativeCircuit, durations: Durations) -> list[float]:
    return [moment_duration(moment, durations) for moment in circuit.moments]
