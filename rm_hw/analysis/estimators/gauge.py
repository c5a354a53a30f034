"""What post-selecting the gauge costs, and how a simulation can avoid paying it."""

import numpy as np

from rm_hw.bits import packed
from rm_hw.bits.formulas import Bit, Netlist, alternatives
from rm_hw.bits.packed import Words
from rm_hw.codes import gf2
from rm_hw.simulation.logical_states import Chooser
from rm_hw.simulation.simulator import Engine, Injection, Records


def _flipped_by_coins(engine: Engine, bits: Netlist) -> list[int]:
    """For each of the engine's coins, a mask of the bits that it flips."""
    coins = engine.plan.coins
    each_alone = packed.pack(np.eye(coins, coins + 1, dtype=bool))
    records = engine.trace(coins + 1, engine.no_faults, each_alone).records
    *flipped, unflipped = packed.columns(bits.evaluate(records), coins + 1)
    return [value ^ unflipped for value in flipped]


def gauge_share(engine: Engine, wrong_gauge: Bit) -> float:
    """The share of faultless shots that post-selection keeps."""
    return 0.5 ** gf2.rank(_flipped_by_coins(engine, Netlist(alternatives(wrong_gauge))))


class RightGauge(Engine):
    """Runs only shots whose gauge comes out right, by turning over their coins to suit.

    Whatever the faults, such shots are exactly `share` of all, so nothing is biased. This holds
    for gauge results that are plain parities and come before any T; the others are left to chance.
    """

    def __init__(self, engine: Engine, wrong_gauge: Bit) -> None:
        self.tape, self.plan = engine.tape, engine.plan
        bits = [
            bit
            for bit in alternatives(wrong_gauge)
            if not bit.products and not any(self.plan.events_before[key] for key in bit.keys)
        ]
        flips = _flipped_by_coins(engine, Netlist(bits))
        if gf2.rank(flips) < len(bits):
            bits = []
        self.share, self._bits = 0.5 ** len(bits), Netlist(bits)
        self._turns = [list(gf2.ones(gf2.Span(flips).solve(1 << i))) for i in range(len(bits))]
        # A trace leaves out the results that are 1 in every faultless shot.
        tails = np.zeros((self.plan.coins, 1), np.uint64)
        run = engine.run(64, engine.no_faults, tails, lambda odds, rows: odds.possible[0][rows, 0])
        trace = engine.trace(64, engine.no_faults, tails).records
        self._offset = self._bits.evaluate(run) ^ self._bits.evaluate(trace)

    def run(self, shots: int, injection: Injection, coins: Words, choose: Chooser) -> Records:
        if self._turns:
            wrong = self._bits.evaluate(self.trace(shots, injection, coins).records) ^ self._offset
            coins = coins.copy()
            for turn, row in zip(self._turns, wrong):
                coins[turn] ^= row
        return super().run(shots, injection, coins, choose)
