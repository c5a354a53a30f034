"""A Steane block with only readout errors, whose logical error follows from the Hamming code."""

import math
from itertools import combinations, product

import cirq
import numpy as np

import rm_hw
from rm_hw.devices.device import Calibration, Device, Durations, QubitCalibration

QUBITS = tuple(cirq.LineQubit.range(9))
HAMMING = np.array([[j >> bit & 1 for j in range(1, 8)] for bit in range(3)])


def steane_on_chip(readout=(), couplers=(), **options):
    """Prepares |+> and reads it, on a chip that is perfect but for what is given."""
    errors = [*readout, *[0] * len(QUBITS)]
    calibration = Calibration(
        {q: QubitCalibration(math.inf, math.inf, 0, p, p, 0) for q, p in zip(QUBITS, errors)},
        {frozenset(pair): 0.0 for pair in combinations(QUBITS, 2)} | dict(couplers),
    )
    chip = Device("chip", QUBITS, None, durations=Durations(1, 1, 1, 1), calibration=calibration)
    return rm_hw.compile("", device=chip, **options)


def hamming_error(rates):
    """Of the flips that pass the Hamming code's checks, the share that have odd weight."""
    p, flips = -np.expm1(-2 * rates) / 2, np.array(list(product((0, 1), repeat=7)))
    odds = np.where(flips, p, 1 - p).prod(axis=1) * ~(flips @ HAMMING.T % 2).any(axis=1)
    return odds @ (flips.sum(axis=1) % 2) / odds.sum(), odds.sum()
