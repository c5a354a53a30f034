"""`device`, the Pauli twirl of a chip's calibration, and `device:F`, which is F times as strong."""

from collections.abc import Iterator
from functools import cached_property

import cirq

from rm_hw.base.errors import InputError
from rm_hw.circuits import timing
from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.circuits.operations import CZ, Clifford, Echo, Measure, Operation, Reset, is_z_rotation
from rm_hw.circuits.readout_lines import exposed_qubits
from rm_hw.devices.device import Device, QubitCalibration
from rm_hw.noise.channels import (
    DECAY,
    READOUT,
    Channel,
    Depolarizing,
    PauliNoise,
    WrongResult,
    failure_of,
)
from rm_hw.noise.model import NoiseModel
from rm_hw.noise.scaling import decay, scaled
from rm_hw.noise.slow_dephasing import slow_dephasing

READOUT_LINE, CROSSTALK = "readout line", "readout crosstalk"
_COMPLETE = {"cz": 15 / 16, "reset": 1 / 2}
"""The chance of failure that leaves nothing of the state. A higher chance is lowered to it."""


class DeviceNoise(NoiseModel):
    """Operations fail as calibrated. A qubit decays, unless it is being read or rests in |0>."""

    needs_calibration = True
    revision = 1
    largest_strength = 1000.0

    @cached_property
    def _scaled(self) -> Device | None:
        return scaled(self.device, self.strength) if self.device and self.strength else self.device

    def channels(self, circuit: NativeCircuit) -> Iterator[Channel]:
        device = self._scaled
        assert device and device.calibration and device.durations
        values = device.calibration.qubits
        if strangers := [qubit for qubit in circuit.qubits if qubit not in values]:
            raise InputError(f"The calibration of {device.name} has no qubit {strangers[0]}.")
        excited: set[cirq.Qid] = set()
        for number, moment in enumerate(circuit.moments):
            for op in moment:
                if isinstance(op, Measure):
                    yield WrongResult(number, READOUT, op.qubits, *_misreads(values[op.qubit]))
                elif chance := min(_chance_to_fail(op, device), _COMPLETE.get(op.kind, 3 / 4)):
                    yield failure_of(op, number, chance)
                if isinstance(op, Reset):
                    excited.difference_update(op.qubits)
                else:
                    excited.update(op.qubits)
            read = {op.qubit for op in moment if isinstance(op, Measure)}
            if chance := min(3 / 4, len(read) * device.readout_crosstalk):
                others = (qubit for qubit in circuit.qubits if qubit not in read)
                yield from (Depolarizing(number, CROSSTALK, (q,), chance) for q in others)
            if nanos := timing.moment_duration(moment, device.durations):
                for qubit in sorted(excited - read, key=circuit.position.__getitem__):
                    yield PauliNoise(number, DECAY, (qubit,), *decay(values[qubit], nanos))
        yield from slow_dephasing(circuit, device)
        chance = device.readout_line_dephasing / 2
        for number, qubits in exposed_qubits(circuit, device).items():
            yield from (PauliNoise(number, READOUT_LINE, (q,), 0, 0, chance) for q in qubits)


def _misreads(qubit: QubitCalibration) -> tuple[float, float]:
    """The chances to read 0 as 1 and 1 as 0, capped where the result tells nothing of the qubit."""
    most = 1 - min(qubit.readout_0_to_1, qubit.readout_1_to_0, 1 / 2)
    return min(qubit.readout_0_to_1, most), min(qubit.readout_1_to_0, most)


def _chance_to_fail(op: Operation, device: Device) -> float:
    """The chance that an operation fails, apart from its qubits' decay.

    A gate's calibrated error includes the decay during it, so only the rest is depolarizing.
    """
    assert device.calibration and device.durations
    values = [device.calibration.qubits[qubit] for qubit in op.qubits]
    if isinstance(op, Reset):
        return 2 / 3 * values[0].reset_error
    if is_z_rotation(op) and not device.durations.z:
        return 0.0
    total: float | None = values[0].gate_error
    if isinstance(op, CZ):
        total = device.calibration.couplers.get(frozenset(op.qubits))
    if total is None:
        pair = " and ".join(map(str, op.qubits))
        raise InputError(f"The calibration of {device.name} has no coupler between {pair}.")
    pulse = Clifford(op.qubit, "X") if isinstance(op, Echo) else op
    nanos = timing.pulse_length(pulse, device.durations)
    return max(0.0, total - sum(sum(decay(qubit, nanos)) for qubit in values))
