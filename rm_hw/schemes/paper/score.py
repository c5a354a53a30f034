"""A quick stand-in for the logical error of a schedule, for ranking thousands of layouts."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence

import cirq

from rm_hw.devices.device import Device
from rm_hw.layout import costs
from rm_hw.native.timeline import Slice

_DISCARD_WEIGHT = 1.0
"""How much an expected fault anywhere counts: it loses shots, and can hide another fault."""


def score(slices: Sequence[Slice], device: Device, data: Collection[cirq.Qid]) -> float:
    """Roughly the logarithm of logical error over kept share, up to a constant.

    It takes three errors on data qubits to slip past the checks, so the logical error goes with
    the cube of the error that they gather.
    """
    durations = device.durations or costs.TYPICAL_DURATIONS
    nanos = {"cz": durations.two_qubit, "measure": durations.measure, "reset": durations.reset}
    nanos |= {"phase": durations.z, "fix": durations.one_qubit + durations.feedforward}
    error: dict[cirq.Qid, float] = defaultdict(float)
    awake_since: dict[cirq.Qid, float] = {}
    now = 0.0
    for piece in slices:
        for qubits, _ in piece.entries:
            for qubit in qubits:
                since = awake_since.setdefault(qubit, now)
                if piece.kind == "cz":
                    error[qubit] += costs.coupler_cost(device, *qubits) / 2
                elif piece.kind in ("measure", "reset"):
                    del awake_since[qubit]
                    error[qubit] += (now - since) / 1000 * costs.decay_per_us(device, qubit)
                if piece.kind == "measure":
                    error[qubit] += costs.qubit_values(device, qubit).readout_error
        now += nanos.get(piece.kind, durations.one_qubit)
    for qubit, since in awake_since.items():
        error[qubit] += (now - since) / 1000 * costs.decay_per_us(device, qubit)
    on_data = sum(error[qubit] for qubit in data)
    return 3 * math.log(max(on_data, 1e-12)) + _DISCARD_WEIGHT * sum(error.values())
