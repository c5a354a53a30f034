"""Random shots under a noise model."""

from collections.abc import Iterator

import numpy as np

from rm_hw.bits import packed
from rm_hw.noise.model import Noise
from rm_hw.simulation.faults import noise_faults
from rm_hw.simulation.simulator import BATCH, Engine, Injection, Records

_FAULTS_AT_ONCE = 2**21


class NoisyCircuit:
    """Draws only the faults that happen: a Poisson count of each, on shots picked at random."""

    def __init__(self, engine: Engine, noise: Noise) -> None:
        self.engine = engine
        self.faults = noise_faults(noise.channels(engine.tape))
        self.targets = engine.targets(self.faults)
        order = np.argsort(self.targets.block, kind="stable")
        order = order[(self.targets.rows[order] != engine.plan.spare_row).any(axis=1)]
        self._rates, rows = self.faults.weight[order], self.targets.rows[order]
        self._owner, slot = np.nonzero(rows != engine.plan.spare_row)
        self._rows = rows[self._owner, slot]
        blocks = self.targets.block[order][self._owner]
        self._firsts = np.searchsorted(blocks, np.arange(engine.plan.blocks + 1))
        self.batch_size = max(64, min(BATCH, int(_FAULTS_AT_ONCE / max(1, self._rates.sum()))))

    def coins(self, shots: int, rng: np.random.Generator) -> packed.Words:
        return self.engine.random_coins(shots, rng)

    def injection(self, shots: int, rng: np.random.Generator) -> Injection:
        """With an entry for each row that a fault flips, so a fault may have several."""
        counts = rng.poisson(self._rates * shots)
        struck = rng.integers(0, shots, counts.sum(), np.int32)
        flips = counts[self._owner]
        starts = np.concatenate([[0], np.cumsum(flips)])
        fault = np.repeat((np.cumsum(counts) - counts)[self._owner] - starts[:-1], flips)
        fault += np.arange(len(fault))
        rows = np.repeat(self._rows, flips)[:, None]
        return Injection(rows, struck.take(fault), starts[self._firsts].tolist())

    def sample(self, shots: int, rng: np.random.Generator) -> Records:
        injection, coins = self.injection(shots, rng), self.coins(shots, rng)
        return self.engine.run(shots, injection, coins, lambda odds, rows: odds.draw(rows, rng))

    def batches(self, shots: int, rng: np.random.Generator) -> Iterator[tuple[Records, int]]:
        """Records with their number of shots, in pieces of bounded memory."""
        for done in range(0, shots, self.batch_size):
            size = min(self.batch_size, shots - done)
            yield self.sample(size, rng), size
