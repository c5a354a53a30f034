"""Dephasing by a detuning that is steady within a shot, and Gaussian from shot to shot.

Over one stretch, the averaged rotation is exactly a Z error with some chance. The approximation is
to treat a qubit's stretches as independent, although they share one detuning.
"""

import math
from collections.abc import Iterator

import cirq

from rm_hw.circuits import timing
from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.circuits.stretches import drifts
from rm_hw.devices.device import Calibration, Device
from rm_hw.noise.channels import PauliNoise

SLOW_DEPHASING = "slow dephasing"


def gaussian_rate(calibration: Calibration, qubit: cirq.Qid) -> float:
    """The rate g, in 1/us**2, of a Ramsey decay exp(-t/T2 - g t**2) that reaches 1/e at T2*."""
    if (t2_star := calibration.t2_star_us.get(qubit)) is None:
        return 0.0
    values = calibration.qubits[qubit]
    return max(0.0, 1 - t2_star * (0.5 / values.t1_us + 1 / values.tphi_us)) / t2_star**2


def slow_dephasing(circuit: NativeCircuit, device: Device) -> Iterator[PauliNoise]:
    """Yields a Z error just before the end of each stretch, for the qubits that have a T2*."""
    if not (device.calibration and device.calibration.t2_star_us):
        return
    for (qubit, _, end), square in drifts(circuit, timing.durations_or_typical(device)):
        exponent = gaussian_rate(device.calibration, qubit) * square / 1e6
        if chance := -math.expm1(-exponent) / 2:
            yield PauliNoise(end - 1, SLOW_DEPHASING, (qubit,), 0, 0, chance)
