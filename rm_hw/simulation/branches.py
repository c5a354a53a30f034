"""Every way in which a shot with given faults can go, with its probability."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rm_hw.bits import packed
from rm_hw.bits.formulas import Bit, Netlist, any_of
from rm_hw.simulation.layers import Odds
from rm_hw.simulation.simulator import BATCH, FaultRows, FrameSimulator, Records


class Branches(NamedTuple):
    """Shots that are each one branch of the case `case[i]`, with probability `weight[i]`."""

    case: NDArray[np.intp]
    weight: NDArray[np.float64]
    records: Records


class _Script:
    """Takes, at the k-th random event, each shot's `picks[k]`-th possible option, or its first."""

    def __init__(self, picks: NDArray[np.uint8]) -> None:
        self.picks = picks
        self.weight = np.ones(picks.shape[1])
        self.options: list[NDArray[np.intp]] = []

    def __call__(self, odds: Odds, rows: NDArray[np.intp]) -> NDArray[np.uint8]:
        order, count = odds.possible
        event = len(self.options)
        chosen: NDArray[np.uint8] = order[rows, self.picks[event] if event < len(self.picks) else 0]
        self.weight *= odds.probabilities[rows, chosen]
        self.options.append(count[rows])
        return chosen

    def others(self, doomed: NDArray[np.bool_]) -> tuple[NDArray[np.intp], NDArray[np.uint8]]:
        """The branches that part from these at a later event than any at which these parted."""
        picks = np.zeros((len(self.options), len(self.weight)), np.uint8)
        picks[: len(self.picks)] = self.picks
        parents, scripts = [np.zeros(0, np.intp)], [picks[:, :0]]
        for event, options in enumerate(self.options):
            unexplored = ~picks[event:].any(axis=0) & ~doomed[event]
            for option in range(1, int(options.max())):
                parents.append(np.flatnonzero(unexplored & (options > option)))
                scripts.append(picks[:, parents[-1]])
                scripts[-1][event] = option
        return np.concatenate(parents), np.concatenate(scripts, axis=1)


def all_branches(
    simulator: FrameSimulator,
    fault_rows: FaultRows,
    faults: NDArray[np.intp],
    coin_patterns: NDArray[np.bool_],
    pattern: NDArray[np.intp],
    discards: Sequence[Bit],
) -> Iterator[Branches]:
    """Follows cases through every syndrome of every layer, and every logical result.

    Case i has the faults `faults[i]`, where -1 is none, and the coins `coin_patterns[pattern[i]]`.
    A shot branches no further once one of the `discards` is known to hold.
    """
    instructions, settled = simulator.instructions, simulator.influence.settled_after()
    known = [max(map(settled.__getitem__, Netlist([bit]).keys), default=0) for bit in discards]
    doomed = Netlist(
        [
            any_of(bit for bit, when in zip(discards, known) if when <= e)
            for e in range(instructions.events)
        ]
    )
    live = np.flatnonzero(coin_patterns.any(axis=0))
    by_coin = np.ascontiguousarray(coin_patterns.T[live])
    waiting = [(np.arange(len(faults)), np.zeros((0, len(faults)), np.uint8))]
    while waiting:
        cases, picks = waiting.pop()
        if len(cases) > BATCH:
            waiting.append((cases[BATCH:], picks[:, BATCH:]))
            cases, picks = cases[:BATCH], picks[:, :BATCH]
        shot, slot = np.nonzero(faults[cases] >= 0)
        strikes = simulator.strikes(fault_rows, faults[cases[shot], slot], shot)
        coins = simulator.no_coins(len(cases))
        coins[live] = packed.pack(by_coin.take(pattern[cases], axis=1))
        script = _Script(picks)
        records = simulator.run(len(cases), strikes, coins, script)
        yield Branches(cases, script.weight, records)
        parents, picks = script.others(packed.unpack(doomed.evaluate(records), len(cases)))
        if len(parents):
            waiting.append((cases[parents], picks))
