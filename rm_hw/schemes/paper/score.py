"""A quick stand-in for the logical error of a circuit, for ranking thousands of layouts."""

import math
from collections import defaultdict
from collections.abc import Collection

import cirq

from rm_hw.devices.device import Device
from rm_hw.layout import costs
from rm_hw.native import timing
from rm_hw.native.circuit import NativeCircuit
from rm_hw.native.operations import CZ, Measure, Reset
from rm_hw.noise.slow_dephasing import slow_dephasing

_DISCARD_WEIGHT = 1.0
"""How much an expected fault anywhere counts: it loses shots, and can hide another fault."""


def score(circuit: NativeCircuit, device: Device, data: Collection[cirq.Qid]) -> float:
    """Roughly the logarithm of logical error over kept share, up to a constant.

    It takes three errors on data qubits to slip past the checks, so the logical error goes with
    the cube of the error that they gather.
    """
    durations = timing.durations_or_typical(device)
    error: dict[cirq.Qid, float] = defaultdict(float)
    awake_since: dict[cirq.Qid, float] = {}
    now = 0.0
    for moment in circuit.moments:
        for op in moment:
            for qubit in op.qubits:
                since = awake_since.setdefault(qubit, now)
                if isinstance(op, CZ):
                    error[qubit] += costs.coupler_cost(device, *op.qubits) / 2
                elif isinstance(op, Measure | Reset):
                    del awake_since[qubit]
                    error[qubit] += (now - since) / 1000 * costs.decay_per_us(device, qubit, False)
                if isinstance(op, Measure):
                    error[qubit] += costs.qubit_values(device, qubit).readout_error
        now += timing.rough_duration(moment, durations)
    for qubit, since in awake_since.items():
        error[qubit] += (now - since) / 1000 * costs.decay_per_us(device, qubit, False)
    for channel in slow_dephasing(circuit, device):
        error[channel.qubits[0]] += channel.z
    on_data = sum(error[qubit] for qubit in data)
    return 3 * math.log(max(on_data, 1e-12)) + _DISCARD_WEIGHT * sum(error.values())
