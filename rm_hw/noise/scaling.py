"""A calibration whose parts are each noisier by some factor."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal, NamedTuple

import cirq

from rm_hw.devices.device import Calibration, Device, QubitCalibration, coupler_name
from rm_hw.noise.slow_dephasing import gaussian_rate

Kind = Literal["coupler", "readout", "dephasing", "relaxation", "gates"]
_WORST = 0.45
"""The highest error that scaling may lead to. Much more, and the part would count as broken."""


class Part(NamedTuple):
    """A coupler's CZ, or a qubit's readout, Tφ, T1, or one-qubit gates and resets."""

    kind: Kind
    qubits: frozenset[cirq.Qid]

    @property
    def name(self) -> str:
        return coupler_name(self.qubits)

    def __str__(self) -> str:
        return f"coupler {self.name}" if self.kind == "coupler" else f"{self.kind} of {self.name}"


def decay(qubit: QubitCalibration, nanos: float) -> tuple[float, float, float]:
    """The chances of X, Y and Z in the Pauli twirl of amplitude damping and dephasing."""
    micros = nanos / 1000
    flip = -math.expm1(-micros / qubit.t1_us) / 4
    phase = -math.expm1(-micros * (0.5 / qubit.t1_us + 1 / qubit.tphi_us)) / 2 - flip
    return flip, flip, phase


def ramsey_time(qubit: QubitCalibration, gaussian: float) -> float:
    """The time t, in microseconds, at which exp(-t/T2 - gaussian t**2) reaches 1/e."""
    linear = 0.5 / qubit.t1_us + 1 / qubit.tphi_us
    return 2 / (linear + math.sqrt(linear**2 + 4 * gaussian))


def _scaled_error(error: float, factor: float, more: float = 0.0) -> float:
    return min(error * factor + more, max(error, _WORST))


def scaled(
    device: Device, overall: float, factors: Mapping[Part, float] | None = None, floor: float = 0.0
) -> Device:
    """The device with each part's noise multiplied by its factor, or by `overall` if it has none.

    A gate's error includes the decay during it. Its factor is for the rest, which is first raised
    to the share `floor` of the whole.
    """
    old, times, factors = device.calibration, device.durations, factors or {}
    assert old and times

    def gate(error: float, qubits: frozenset[cirq.Qid], nanos: float, factor: float) -> float:
        before, after = (sum(sum(decay(at[q], nanos)) for q in qubits) for at in (old.qubits, new))
        return _scaled_error(max(error - before, floor * error), factor, after)

    new, t2_star = dict[cirq.Qid, QubitCalibration](), {}
    for qubit, values in old.qubits.items():
        alone = frozenset([qubit])
        kinds: tuple[Kind, ...] = "readout", "dephasing", "relaxation", "gates"
        readout, dephasing, relaxation, gates = (
            factors.get(Part(k, alone), overall) for k in kinds
        )
        new[qubit] = QubitCalibration(
            values.t1_us / relaxation,
            values.tphi_us / dephasing,
            values.gate_error,
            _scaled_error(values.readout_0_to_1, readout),
            _scaled_error(values.readout_1_to_0, readout),
            _scaled_error(values.reset_error, gates),
        )
        error = gate(values.gate_error, alone, times.one_qubit, gates)
        new[qubit] = replace(new[qubit], gate_error=error)
        if qubit in old.t2_star_us:
            t2_star[qubit] = ramsey_time(new[qubit], dephasing * gaussian_rate(old, qubit))
    couplers = {
        coupler: gate(
            error, coupler, times.of_cz(coupler), factors.get(Part("coupler", coupler), overall)
        )
        for coupler, error in old.couplers.items()
        if coupler.issubset(new)
    }
    crosstalk = _scaled_error(device.readout_crosstalk, overall)
    return replace(
        device, calibration=Calibration(new, couplers, t2_star), readout_crosstalk=crosstalk
    )
