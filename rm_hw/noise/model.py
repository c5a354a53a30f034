"""Noise models, applied to a finished circuit."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rm_hw.base.errors import InputError
from rm_hw.devices.device import Device, Durations, QubitCalibration
from rm_hw.native.circuit import Op, Tape

KINDS = ("one-qubit gate", "two-qubit gate", "reset", "readout", "decay")
LARGEST_UNIFORM = 0.5


class Channel(NamedTuple):
    """Noise at the end of a moment.

    `strength` is the chance of a depolarizing error for a gate, that of a flip for a reset or a
    readout, and the chances of X, Y and Z for decay.
    """

    moment: int
    kind: str
    qubits: tuple[int, ...]
    strength: tuple[float, ...]


@dataclass(frozen=True)
class Noise:
    """`uniform` is P of `uniform:P`, 0 for `none`. It is None when `device`'s calibration rules."""

    uniform: float | None
    device: Device | None = None

    def __str__(self) -> str:
        if self.uniform is None:
            return "device"
        return f"uniform:{self.uniform!r}" if self.uniform else "none"

    @staticmethod
    def parse(text: str | None, device: Device | None) -> "Noise":
        """With no text: `device` where there is a calibration, else `uniform:0.001`."""
        calibrated = device is not None and bool(device.calibration and device.durations)
        if text is None:
            text = "device" if calibrated else "uniform:0.001"
        name, _, number = str(text).lower().partition(":")
        if (name, number) == ("none", ""):
            return Noise(0.0)
        if (name, number) == ("device", ""):
            if not calibrated:
                whose = f"{device.name} has none" if device else "no device was given"
                raise InputError(
                    f"Device noise needs a calibration, and {whose}. Use uniform:P, or a device "
                    "such as willow_pink."
                )
            return Noise(None, device)
        if name != "uniform":
            raise InputError(f"Unknown noise {text!r}. Choose none, uniform:P or device.")
        try:
            p = float(number)
        except ValueError:
            p = math.nan
        if not 0 <= p <= LARGEST_UNIFORM:
            raise InputError(
                f"In the noise {text!r}, P must be a probability from 0 to {LARGEST_UNIFORM}, "
                "as in uniform:0.001."
            )
        return Noise(p)

    def channels(self, tape: Tape) -> list[Channel]:
        if self.uniform is None:
            assert self.device is not None
            return list(_calibrated(tape, self.device))
        return [
            Channel(number, kind_of(op), op.qubits, (self.uniform,))
            for number, moment in enumerate(tape.moments if self.uniform else ())
            for op in moment
        ]


def kind_of(op: Op) -> str:
    return {"cz": KINDS[1], "reset": "reset", "measure": "readout"}.get(op.kind, KINDS[0])


def _op_duration(op: Op, durations: Durations) -> float:
    if op.kind == "fix":
        return durations.feedforward + (durations.z if op.detail[0] == "Z" else durations.one_qubit)
    if op.is_z_rotation:
        return durations.z
    times = {"cz": durations.two_qubit, "reset": durations.reset, "measure": durations.measure}
    return times.get(op.kind, durations.one_qubit)


def moment_duration(moment: Sequence[Op], durations: Durations) -> float:
    """In nanoseconds: a moment lasts as long as its longest operation."""
    return max((_op_duration(op, durations) for op in moment), default=0.0)


def _decay(qubit: QubitCalibration, nanos: float) -> tuple[float, float, float]:
    """The Pauli twirl of amplitude damping and dephasing."""
    micros = nanos / 1000
    flip = -math.expm1(-micros / qubit.t1_us) / 4
    phase = -math.expm1(-micros * (0.5 / qubit.t1_us + 1 / qubit.tphi_us)) / 2 - flip
    return flip, flip, phase


def _calibrated(tape: Tape, device: Device) -> Iterator[Channel]:
    """A gate's calibrated error includes its decay, so only the rest is depolarizing."""
    calibration, durations = device.calibration, device.durations
    assert calibration is not None and durations is not None
    if strangers := [qubit for qubit in tape.qubits if qubit not in calibration.qubits]:
        raise InputError(f"The calibration of {device.name} has no qubit {strangers[0]}.")
    values = [calibration.qubits[qubit] for qubit in tape.qubits]

    def gate_error(op: Op) -> float:
        nanos = durations.two_qubit if op.kind == "cz" else durations.one_qubit
        total: float | None = values[op.qubits[0]].gate_error
        if op.kind == "cz":
            total = calibration.couplers.get(frozenset(tape.qubits[q] for q in op.qubits))
        if total is None:
            pair = " and ".join(str(tape.qubits[q]) for q in op.qubits)
            raise InputError(f"The calibration of {device.name} has no coupler between {pair}.")
        return max(0.0, total - sum(sum(_decay(values[q], nanos)) for q in op.qubits))

    excited: set[int] = set()
    for number, moment in enumerate(tape.moments):
        for op in moment:
            qubit = op.qubits[0]
            excited.update(op.qubits)
            if op.kind == "measure":
                strength = values[qubit].readout_error
            elif op.kind == "reset":
                strength = 2 / 3 * values[qubit].reset_error
                excited.remove(qubit)
            else:
                about_z = op.detail[0] == "Z" if op.kind == "fix" else op.is_z_rotation
                strength = 0.0 if about_z and not durations.z else gate_error(op)
            if strength:
                yield Channel(number, kind_of(op), op.qubits, (strength,))
        if nanos := moment_duration(moment, durations):
            measured = {op.qubits[0] for op in moment if op.kind == "measure"}
            for qubit in sorted(excited - measured):
                yield Channel(number, "decay", (qubit,), _decay(values[qubit], nanos))
