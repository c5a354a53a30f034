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
    """Draws only the faults that happen: a Poisson count of each, on shots picked at random."""

    def __init__(self, circuit: cirq.AbstractCircuit, noise: NoiseModel) -> None:
        self.simulator = simulator = simulator_of(circuit)
        self.faults = noise_faults(simulator.circuit, noise)
        self.fault_rows = simulator.rows_of(self.faults)
        order = np.argsort(self.fault_rows.slot, kind="stable")
        order = order[(self.fault_rows.rows[order] != simulator.instructions.spare_row).any(axis=1)]
        even = (self.faults.weight[order] > _EVEN_ODDS) & ~self.faults.one_way[order]
        self._tossed, order = order[even], order[~even]
        self._rates, rows = self.faults.weight[order], self.fault_rows.rows[order]
        self._owner, slot = np.nonzero(rows != simulator.instructions.spare_row)
        self._rows = rows[self._owner, slot]
        slots = self.fault_rows.slot[order][self._owner]
        self._firsts = np.searchsorted(slots, np.arange(simulator.instructions.slots + 1))
        self.batch_size = max(64, min(BATCH, int(_FAULTS_AT_ONCE / max(1, self._rates.sum()))))

    def strikes(self, shots: int, rng: np.random.Generator) -> Strikes:
        """With an entry for each row that a fault flips, so a fault may have several."""
        counts = rng.poisson(self._rates * shots)
        struck = rng.integers(0, shots, counts.sum(), np.int32)
        flips = counts[self._owner]
        starts = np.concatenate([[0], np.cumsum(flips)])
        fault = np.repeat((np.cumsum(counts) - counts)[self._owner] - starts[:-1], flips)
        fault += np.arange(len(fault))
        rows = np.repeat(self._rows, flips)[:, None]
        dense = defaultdict(list)
        for slot, flipped in zip(*(column[self._tossed] for column in self.fault_rows)):
            dense[slot].append((flipped, rng.integers(0, 2**64, packed.word_count(shots), "u8")))
        return Strikes(rows, struck.take(fault), starts[self._firsts].tolist(), dense)

    def sample(self, shots: int, rng: np.random.Generator) -> Records:
        strikes, coins = self.strikes(shots, rng), self.simulator.random_coins(shots, rng)
        return self.simulator.run(shots, strikes, coins, lambda odds, rows: odds.draw(rows, rng))

    def batches(self, shots: int, rng: np.random.Generator) -> Iterator[tuple[Records, int]]:
        """Records with their number of shots, in pieces of bounded memory."""
        for done in range(0, shots, self.batch_size):
            size = min(self.batch_size, shots - done)
            yield self.sample(size, rng), size
