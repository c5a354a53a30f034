"""The error rates of a chip's parts, found by asking a noise model about small circuits."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations, islice
from typing import NamedTuple

import cirq
import numpy as np
from numpy.typing import NDArray

from rm_hw.bits.formulas import Bit
from rm_hw.circuits import timing
from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.circuits.operations import CZ, Clifford, Fix, Measure, Moment, Phase, Reset
from rm_hw.devices.device import Coupler, Device
from rm_hw.noise.channels import DECAY, Channel, WrongResult, checked, pauli_chances
from rm_hw.noise.model import NoiseModel
from rm_hw.noise.slow_dephasing import gaussian_rate

Floats = NDArray[np.float64]

USUAL_PRICES = "si1000:0.001"
"""The noise model for a chip with no calibration: waiting costs little, and reading much."""
_STRETCH_US = 0.4
"""About how long a steady detuning acts before a gate tilts the qubit or echoes it."""
_HELD_UP = 8
"""About how many qubits wait longer for a slow CZ, given that some share a moment."""


class ErrorRates(NamedTuple):
    """Chances of error, in arrays that end in an axis of qubits. Kinds are as in `Schedule`.

    Attributes:
        flip, phase: the chance of X, and of Z, on a qubit that waits through each kind of moment.
        failure: the chance of any error in each kind of operation. For a measurement, on a 0.
        misread: the chance of misreading a random bit.
        while_resting, while_busy: whether a qubit decays before its first gate, and in its gates.
        couplers: the chance of any error in each pair's CZ. Where any two qubits interact, one pair
            stands for all.
    """

    flip: Floats
    phase: Floats
    failure: Floats
    misread: Floats
    while_resting: bool
    while_busy: bool
    couplers: dict[Coupler, float]

    @property
    def differs(self) -> bool:
        """Whether one qubit is better than another."""
        return bool(np.ptp(self.failure[:, :-1], axis=1).any())


def _moments(qubits: Sequence[cirq.Qid], pairs: Iterable[Sequence[cirq.Qid]]) -> list[Moment]:
    """A moment of each kind, in the order of the kinds' numbers."""
    return [
        tuple(CZ(tuple(pair)) for pair in pairs),
        tuple(Phase(qubit, 0.25) for qubit in qubits),
        tuple(Fix(qubit, "X", Bit.key("m")) for qubit in qubits),
        tuple(map(Reset, qubits)),
        tuple(Measure(qubit, str(qubit)) for qubit in qubits),
        tuple(Clifford(qubit, "H") for qubit in qubits),
    ]


def _last_channels(noise: NoiseModel, *moments: Moment) -> list[Channel]:
    circuit = NativeCircuit(moments)
    return [c for c in checked(noise.channels(circuit), circuit) if c.moment == len(moments) - 1]


def error_rates_of(noise: NoiseModel, device: Device, qubits: Sequence[cirq.Qid]) -> ErrorRates:
    """Readout lines are a rule, and not a price. Slow dephasing counts as if it were steady."""
    calibration = device.calibration if noise.needs_calibration else None
    steady = replace(calibration, t2_star_us={}) if calibration else None
    noise = replace(noise, device=replace(device, readout_lines=(), calibration=steady))
    durations = timing.durations_or_typical(device)
    asked = qubits if calibration else qubits[:4]  # with no calibration, all qubits are alike
    if calibration and device.couplers:
        pairs = sorted(map(sorted, device.couplers), key=lambda pair: (durations.of_cz(pair), pair))
        usual = pairs[len(pairs) // 2 :] + pairs[: len(pairs) // 2]
    else:
        pairs = usual = [list(pair) for pair in islice(combinations(asked, 2), 1)]
        if len(asked) > 3:
            usual = [*usual, list(asked[2:4])]
    busy_pairs = usual[:1] + [pair for pair in usual if set(pair).isdisjoint(usual[0])][:1]

    column = {qubit: i for i, qubit in enumerate(asked)}
    *_, resets, _, awake = everyone = _moments(asked, ())
    waiting, failure = np.zeros((6, len(asked), 3)), np.zeros((6, len(asked)))
    misread = np.zeros(len(asked))
    for pair in busy_pairs:
        for kind, moment in enumerate(_moments(pair, [pair])):
            waiting[kind, [column[qubit] for qubit in asked if qubit not in pair]] = 0
            for channel in _last_channels(noise, awake, moment):
                if channel.qubits[0] not in pair:
                    waiting[kind, column[channel.qubits[0]]] += pauli_chances(channel)[:3]
    for kind, moment in enumerate(everyone[1:], 1):
        for channel in _last_channels(noise, awake, moment):
            index = column[channel.qubits[0]]
            if isinstance(channel, WrongResult):
                failure[kind, index], misread[index] = channel.zero_as_one, channel.chance
            elif channel.source != DECAY:
                failure[kind, index] += sum(pauli_chances(channel))
    while_busy = any(c.source == DECAY for c in _last_channels(noise, awake))
    while_resting = any(c.source == DECAY for c in _last_channels(noise, resets, resets[:1]))

    flip, phase = waiting[..., :2].mean(axis=2), waiting[..., 2]
    if calibration and calibration.t2_star_us:
        micros = [
            timing.moment_duration(m, durations) / 1000 for m in _moments(asked[:1], usual[:1])
        ]
        phase += np.outer(micros, [gaussian_rate(calibration, q) * _STRETCH_US / 2 for q in asked])
    couplers = {}
    for pair in pairs:
        channels = _last_channels(noise, (CZ(tuple(pair)),))
        late = max(0.0, durations.of_cz(pair) / durations.two_qubit - 1) if calibration else 0.0
        held_up = late * _HELD_UP * float((2 * flip[0] + phase[0]).mean())
        gate_error = sum(sum(pauli_chances(c)) for c in channels if len(c.qubits) == 2)
        couplers[frozenset(pair)] = gate_error + held_up
    # One more column, for the site that a row on one qubit names as its second.
    columns = [*range(len(qubits)), 0] if calibration else [0] * (len(qubits) + 1)
    real = np.arange(len(columns)) < len(qubits)
    tables = (table[..., columns] * real for table in (flip, phase, failure, misread))
    flip, phase, failure, misread = tables
    return ErrorRates(flip, phase, failure, misread, while_resting, while_busy, couplers)
