"""Random shots under a noise model."""

from collections import defaultdict
from collections.abc import Iterator

import cirq
import numpy as np

from rm_hw.bits import packed
from rm_hw.noise.model import NoiseModel
from rm_hw.simulation.faults import noise_faults
from rm_hw.simulation.simulator import BATCH, Records, Strikes, simulator_of

_FAULTS_AT_ONCE = 2**21
_EVEN_ODDS = 10
"""At this rate a fault strikes an odd number of times in half of the shots, to nine digits."""


class NoisyCircuit:
    """A circuit with a noise model, from which shots are sampled.

    Only the faults that happen are drawn: a Poisson count of each, on shots picked at random.
    """

    def __init__(self, circuit: cirq.AbstractCircuit, noise: NoiseModel) -> None:
        self.simulator = simulator = simulator_of(circuit)
        self.faults = noise_faults(simulator.circuit, noise)
        self.fault_rows = simulator.rows_of(self.faults)
        real = self.fault_rows.rows != simulator.instructions.spare_row
        even = (self.faults.weight > _EVEN_ODDS) & ~self.faults.one_way
        self._tossed, drawn = (
            np.flatnonzero(real.any(axis=1) & chosen) for chosen in (even, ~even)
        )
        self._rates, real = self.faults.weight[drawn], real[drawn]
        slots, rows = (column[drawn][real] for column in self.fault_rows)
        order = np.argsort(slots, kind="stable")
        self._owner, self._rows = np.nonzero(real)[0][order], rows[order]
        self._firsts = np.searchsorted(slots[order], np.arange(simulator.instructions.slots + 1))
        self.batch_size = max(64, min(BATCH, int(_FAULTS_AT_ONCE / max(1, self._rates.sum()))))

    def strikes(self, shots: int, rng: np.random.Generator) -> Strikes:
        counts = rng.poisson(self._rates * shots)
        struck = rng.integers(0, shots, counts.sum(), np.int32)
        flips = counts[self._owner]
        starts = np.concatenate([[0], np.cumsum(flips)])
        fault = np.repeat((np.cumsum(counts) - counts)[self._owner] - starts[:-1], flips)
        fault += np.arange(len(fault))
        rows, dense = np.repeat(self._rows, flips), defaultdict(list)
        for slots, flipped in zip(*(column[self._tossed] for column in self.fault_rows)):
            where = rng.integers(0, 2**64, packed.word_count(shots), "u8")
            for slot, row in zip(slots, flipped):
                dense[slot].append((row, where))
        return Strikes(rows, struck.take(fault), starts[self._firsts].tolist(), dense)

    def sample(self, shots: int, rng: np.random.Generator) -> Records:
        strikes, coins = self.strikes(shots, rng), self.simulator.random_coins(shots, rng)
        return self.simulator.run(shots, strikes, coins, rng)

    def batches(self, shots: int, rng: np.random.Generator) -> Iterator[tuple[Records, int]]:
        """Yields the records of each batch, with its number of shots, so that memory is bounded."""
        for done in range(0, shots, self.batch_size):
            size = min(self.batch_size, shots - done)
            yield self.sample(size, rng), size
