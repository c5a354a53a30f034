"""What post-selecting the gauge costs, and how a simulation can avoid paying it."""

import numpy as np
from numpy.typing import NDArray

from rm_hw.bits import packed
from rm_hw.bits.formulas import Bit, Netlist, alternatives
from rm_hw.bits.packed import Words
from rm_hw.codes import gf2
from rm_hw.simulation.simulator import FrameSimulator, Strikes
from rm_hw.simulation.steps import SetResults


def _flipped_by_coins(simulator: FrameSimulator, bits: Netlist) -> list[int]:
    """For each of the simulator's coins, a mask of the bits that it flips."""
    coins = simulator.instructions.coins
    each_alone = packed.pack(np.eye(coins, coins + 1, dtype=bool))
    records = simulator.trace(coins + 1, simulator.no_faults, each_alone)
    *flipped, unflipped = packed.columns(bits.evaluate(records), coins + 1)
    return [value ^ unflipped for value in flipped]


def gauge_share(simulator: FrameSimulator, wrong_gauge: Bit) -> float:
    """The share of faultless shots that post-selection keeps."""
    return 0.5 ** gf2.rank(_flipped_by_coins(simulator, Netlist(alternatives(wrong_gauge))))


class RightGauge:
    """Makes every shot's gauge come out right, by turning over its coins to suit.

    Whatever the Pauli faults, such shots are exactly `share` of all, so nothing is biased. This
    holds for gauge results that are plain parities and come before any T. Any others are left to
    chance.
    """

    def __init__(self, simulator: FrameSimulator, wrong_gauge: Bit) -> None:
        self._simulator, events_before = simulator, simulator.instructions.events_before
        bits = [
            bit
            for bit in alternatives(wrong_gauge)
            if not bit.products and not any(events_before[key] for key in bit.keys)
        ]
        flips = _flipped_by_coins(simulator, Netlist(bits))
        if gf2.rank(flips) < len(bits):
            bits = []
        self.share, self._bits = 0.5 ** len(bits), Netlist(bits)
        self._turns = [list(gf2.ones(gf2.Span(flips).solve(1 << i))) for i in range(len(bits))]
        instructions = simulator.instructions
        self._setting_slots = [s.slot for s in instructions.steps if isinstance(s, SetResults)]
        self._is_gauge_row = np.zeros(instructions.spare_row + 1, bool)
        self._is_gauge_row[[instructions.records[key] for key in self._bits.keys]] = True
        # A trace leaves out the results that are 1 in every faultless shot.
        tails = simulator.no_coins(64)
        run = simulator.run(64, simulator.no_faults, tails, np.random.default_rng(0))
        trace = simulator.trace(64, simulator.no_faults, tails)
        self._offset = self._bits.evaluate(run) ^ self._bits.evaluate(trace)

    def turned(self, shots: int, strikes: Strikes, coins: Words) -> tuple[Words, NDArray[np.bool_]]:
        """The new coins, and the shots that had to be left to chance.

        Those are the ones in which a fault sets a gauge result, since no coin then steers it.
        """
        left_to_chance = np.zeros(shots, bool)
        if self._turns:
            for slot in self._setting_slots:
                span = slice(strikes.bounds[slot], strikes.bounds[slot + 1])
                left_to_chance[strikes.shots[span][self._is_gauge_row[strikes.rows[span]]]] = True
            records = self._simulator.trace(shots, strikes, coins)
            coins, steered = coins.copy(), ~packed.pack(left_to_chance)
            for turn, wrong in zip(self._turns, self._bits.evaluate(records) ^ self._offset):
                coins[turn] ^= wrong & steered
        return coins, left_to_chance
