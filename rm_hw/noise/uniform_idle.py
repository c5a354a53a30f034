"""The noise model `uniform-idle:P`."""

from collections.abc import Iterator

from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.noise.channels import DECAY, Channel, Depolarizing, failure_of
from rm_hw.noise.model import NoiseModel


class UniformIdleNoise(NoiseModel):
    """`uniform:P`, and the same depolarizing noise on each waiting qubit in each moment."""

    def channels(self, circuit: NativeCircuit) -> Iterator[Channel]:
        assert self.strength
        for number, moment in enumerate(circuit.moments):
            yield from (failure_of(op, number, self.strength) for op in moment)
            for qubit in circuit.idle_in(moment):
                yield Depolarizing(number, DECAY, (qubit,), self.strength)
