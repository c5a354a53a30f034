"""`si1000:P`: the model of Gidney, Newman, Fowler and Broughton.

It is defined in "A Fault-Tolerant Honeycomb Memory", arXiv:2108.10457.
"""

from collections.abc import Iterator

from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.circuits.operations import Measure, Reset
from rm_hw.noise.channels import DECAY, Channel, Depolarizing, failure_of
from rm_hw.noise.model import NoiseModel

_TIMES_P = {"cz": 1, "reset": 2, "measure": 5}
_ONE_QUBIT_GATE = _IDLE = 0.1
_WAITING_FOR_A_RESONATOR = 2


class Si1000Noise(NoiseModel):
    """Measuring and resetting are slow, so they cost more, and so does waiting for them."""

    largest_strength = 0.1

    def channels(self, circuit: NativeCircuit) -> Iterator[Channel]:
        p = self.strength
        assert p
        for number, moment in enumerate(circuit.moments):
            for op in moment:
                yield failure_of(op, number, p * _TIMES_P.get(op.kind, _ONE_QUBIT_GATE))
            for qubit in circuit.idle_in(moment):
                yield Depolarizing(number, DECAY, (qubit,), p * _IDLE)
            if slow := tuple(op for op in moment if isinstance(op, Measure | Reset)):
                for qubit in circuit.idle_in(slow):
                    yield Depolarizing(number, DECAY, (qubit,), p * _WAITING_FOR_A_RESONATOR)
