"""The exact simulator as a `cirq.Sampler`."""

from collections.abc import Sequence

import cirq
import numpy as np

from rm_hw.base.arguments import check_seed, whole_number
from rm_hw.bits import packed
from rm_hw.devices.catalog import DeviceLike, load_device
from rm_hw.noise.model import NoiseModel
from rm_hw.simulation.sampling import NoisyCircuit
from rm_hw.simulation.simulator import simulator_of

MAX_REPETITIONS = 10**8


class Simulator(cirq.Sampler):
    """A `cirq.Sampler` that is exact for compiled experiments, T and feed-forward included.

    Args:
        noise: a model, as for `rm_hw.compile`. By default "device" where `device` has a
            calibration, else "uniform:0.001".
        device: the device whose calibration to use, such as `experiment.device`.
    """

    def __init__(
        self, noise: str | None = None, device: DeviceLike | None = None, seed: int | None = None
    ) -> None:
        self._noise = NoiseModel.parse(noise, None if device is None else load_device(device))
        self._rng = np.random.default_rng(check_seed(seed))
        self._latest: NoisyCircuit | None = None

    def __repr__(self) -> str:
        return f"rm_hw.Simulator({str(self._noise)!r})"

    def run_sweep(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> Sequence[cirq.Result]:
        repetitions = whole_number("repetitions", repetitions, 0, MAX_REPETITIONS)
        return [
            self._sample(cirq.resolve_parameters(program, resolver), resolver, repetitions)
            for resolver in cirq.to_resolvers(params)
        ]

    def _sample(
        self, circuit: cirq.AbstractCircuit, resolver: cirq.ParamResolver, shots: int
    ) -> cirq.Result:
        if self._latest is None or self._latest.simulator is not simulator_of(circuit):
            self._latest = NoisyCircuit(circuit, self._noise)
        bits = {
            key: np.zeros((shots, 1, 1), np.int8) for key in self._latest.simulator.circuit.keys
        }
        done = 0
        for records, size in self._latest.batches(shots, self._rng):
            for key, words in records.items():
                bits[key][done : done + size, 0, 0] = packed.unpack(words, size)
            done += size
        return cirq.ResultDict(params=resolver, records=bits)
