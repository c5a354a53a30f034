"""Which faults, and which random results, a decoder and the circuit cannot tell apart."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rm_hw.bits import packed
from rm_hw.bits.formulas import Bit, Netlist
from rm_hw.codes import gf2
from rm_hw.native.operations import Fix
from rm_hw.simulation.simulator import BATCH, FaultRows, FrameSimulator, Trace


class CoinSpace(NamedTuple):
    """Bases of the sets of coins that matter, each set a mask.

    Attributes:
        gauge: those that steer the circuit or the decoder, in the order in which they act.
        logical: those that flip only logical results and layers' errors, and so are averaged
            over. A block that is read before another's T flips that one's logical value.
    """

    coins: int
    gauge: list[int]
    logical: list[int]

    def gauge_choices(self, window: int) -> list[int]:
        """Every pattern of gauge results that lies within `window` consecutive ones."""
        count, window = len(self.gauge), min(window, len(self.gauge))
        starts = range(count - window + 1)
        return sorted({bits << start for start in starts for bits in range(2**window)})

    def patterns(self, gauge_choices: Sequence[int]) -> NDArray[np.bool_]:
        """For each gauge choice in turn, a row of coins for each logical choice."""
        rows = np.zeros((len(gauge_choices) << len(self.logical), self.coins), bool)
        for row, (g, h) in zip(rows, product(gauge_choices, range(2 ** len(self.logical)))):
            row[list(gf2.ones(gf2.combine(self.gauge, g) ^ gf2.combine(self.logical, h)))] = True
        return rows


class Observer:
    """Looks at shots through the only parities of results that are ever used.

    Args:
        watched: bits whose values matter.
        results: the logical results, which matter too.
    """

    def __init__(
        self, simulator: FrameSimulator, watched: Sequence[Bit], results: Sequence[Bit]
    ) -> None:
        self._simulator = simulator
        fixes = [op.condition for op in simulator.circuit.operations() if isinstance(op, Fix)]
        inside = [factor for bit in results for term in bit.products for factor in term.factors]
        nodes = Netlist([*fixes, *watched, *inside]).nodes
        position = {key: i for i, key in enumerate(simulator.circuit.keys)}
        used = {node.keys for node in nodes if isinstance(node, Bit) and node.keys}
        steering = sorted(used, key=lambda keys: (max(map(position.__getitem__, keys)), keys))
        self._steering = len(steering)
        groups = [*steering, *(bit.keys for bit in results)]
        self._parities = Netlist([Bit(frozenset(keys)) for keys in groups])

    def _look(self, trace: Trace) -> packed.Words:
        """Rows: the steering parities, the layers' errors, and then the results' parities."""
        records, layer_errors = trace
        rows = self._parities.evaluate(records)
        return np.concatenate([rows[: self._steering], layer_errors, rows[self._steering :]])

    def fault_classes(self, fault_rows: FaultRows) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The first fault of each class of faults that act alike, and each fault's class."""
        known: dict[bytes, int] = {}
        classes = np.zeros(len(fault_rows.slot), np.intp)
        for start in range(0, len(classes), BATCH // 4):
            faults = np.arange(start, min(start + BATCH // 4, len(classes)))
            trace = self._simulator.trace_each(fault_rows, faults)
            effects = packed.by_shot(self._look(trace), len(faults))
            classes[faults] = [known.setdefault(row.tobytes(), len(known)) for row in effects]
        return np.unique(classes, return_index=True)[1], classes

    def coin_space(self) -> CoinSpace:
        coins = self._simulator.instructions.coins
        if not coins:
            return CoinSpace(0, [], [])
        each_alone = packed.pack(np.eye(coins, dtype=bool))
        rows = self._look(self._simulator.trace(coins, self._simulator.no_faults, each_alone))
        basis = sorted(gf2.Span(packed.columns(rows, coins)).basis.items())
        return CoinSpace(
            coins,
            [choice for pivot, (_, choice) in basis if pivot < self._steering],
            [choice for pivot, (_, choice) in basis if pivot >= self._steering],
        )
