"""The noise models `uniform:P` and `none`."""

from collections.abc import Iterator

from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.noise.channels import Channel, failure_of
from rm_hw.noise.model import NoiseModel


class UniformNoise(NoiseModel):
    """Every operation fails with the same chance, and a qubit that waits is safe."""

    @property
    def uniform(self) -> float | None:
        return self.strength

    def channels(self, circuit: NativeCircuit) -> Iterator[Channel]:
        if self.strength:
            for number, moment in enumerate(circuit.moments):
                yield from (failure_of(op, number, self.strength) for op in moment)
