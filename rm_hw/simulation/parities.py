"""A circuit and its decoder, reduced to the parities that they ever use.

An *effect* is a mask of those parities. Each fault, coin and conditional gate flips a fixed one,
found by walking the simulator's steps backward. Linear feed-forward is folded in on the way, so a
gauge that it fixes leaves no trace here.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import reduce
from operator import xor
from typing import NamedTuple

import numpy as np

from rm_hw.bits.formulas import And, Bit, Netlist
from rm_hw.codes import gf2
from rm_hw.simulation.simulator import FaultRows, FrameSimulator
from rm_hw.simulation.steps import (
    ApplyFaults,
    ApplyFixes,
    Clear,
    EventStep,
    Record,
    TossCoin,
    Xor,
    drawn_rows,
    read_rows,
)


class Rule(NamedTuple):
    """If the parities in `reads` have the values in `wanted`, those in `flips` flip.

    With None for `flips`, the shot is discarded. `time` is the step at which it can be known.
    """

    time: int
    reads: int
    wanted: int
    flips: int | None


class ReducedEvent(NamedTuple):
    """A step that reads or changes the logical state, in terms of the parities.

    Attributes:
        reads: the parities that hold its X error, if it is a layer.
        flips: the effect of each bit that it draws.
    """

    time: int
    reads: int
    step: EventStep
    flips: list[int]


class Parities:
    """The parities that a circuit and its decoder use, and what flips each of them.

    The outputs take the lowest bits of an effect, and the first output is the highest of those.

    Args:
        discards: the bits that discard a shot if any of them is 1.
        outputs: the bits whose values are wanted for a kept shot.

    Attributes:
        start: the parities' values with no fault, and 0 for every random result.
        coins: the effect of each 50:50 result that does not depend on the logical state.
        products: the decoder's nonlinear part, in an order in which it can be worked out.
    """

    def __init__(
        self, simulator: FrameSimulator, discards: Sequence[Bit], outputs: Sequence[Bit]
    ) -> None:
        self.simulator, self.outputs = simulator, len(outputs)
        steps, records = simulator.instructions.steps, simulator.instructions.records
        fixes = (s.conditions.nodes for s in steps if isinstance(s, ApplyFixes))
        conditions = [node for nodes in fixes for node in nodes if isinstance(node, Bit)]
        nodes = Netlist([*conditions, *discards, *outputs]).nodes
        products = [node for node in nodes if isinstance(node, And)]
        read = [*discards, *(factor for product in products for factor in product.factors)]
        distinct = dict.fromkeys(bit.terms for bit in read)
        masks = {terms: 1 << i for i, terms in enumerate(distinct, len(outputs))}
        self._width = len(outputs) + len(masks)

        self._flips = [0] * (simulator.instructions.spare_row + 1)
        self._by_product: dict[And, int] = defaultdict(int)
        self._by_slot: dict[int, tuple[int, ...]] = {}
        self.start, self.coins, self.events = 0, list[int](), list[ReducedEvent]()
        for terms, mask in masks.items():
            self._follow(Bit(terms), mask)
        for i, bit in enumerate(reversed(outputs)):
            self._follow(bit, 1 << i)
        recorded = self._walk_back()

        times: dict[Bit | And, int] = {}
        for node in nodes:
            keys = () if isinstance(node, And) else node.keys
            parts = node.factors if isinstance(node, And) else node.products
            known = (*(recorded[records[key]] for key in keys), *(times[part] for part in parts))
            times[node] = max(known, default=0)

        def rule(time: int, factors: Sequence[Bit], flips: int | None) -> Rule:
            wanted = (masks[bit.terms] for bit in factors if not bit.inverted)
            return Rule(time, sum(masks[bit.terms] for bit in factors), sum(wanted), flips)

        self.products = [rule(times[p], p.factors, self._by_product[p]) for p in products]
        self.discards = [rule(times[bit], [bit], None) for bit in discards]

    def _follow(self, bit: Bit, effect: int) -> None:
        """Notes that whatever flips this bit, earlier in the circuit, has this effect too."""
        for key in bit.keys:
            self._flips[self.simulator.instructions.records[key]] ^= effect
        for product in bit.products:
            self._by_product[product] ^= effect
        if bit.inverted:
            self.start ^= effect

    def _together(self, rows: Iterable[int]) -> int:
        return reduce(xor, (self._flips[row] for row in rows), 0)

    def _walk_back(self) -> dict[int, int]:
        """Finds all effects, working backward. Returns the step that writes each result's row."""
        flips, recorded, on_qubits = self._flips, {}, 2 * len(self.simulator.circuit.qubits)
        for time, step in reversed(list(enumerate(self.simulator.instructions.steps))):
            if isinstance(step, Xor):
                flips[step.source] ^= flips[step.row]
            elif isinstance(step, ApplyFaults):
                self._by_slot[step.slot] = tuple(flips[:on_qubits])
            elif isinstance(step, Clear):
                flips[step.row] = 0
            elif isinstance(step, Record):
                flips[step.source] ^= flips[step.row]
                if step.inverted:
                    self.start ^= flips[step.row]
                recorded[step.row] = time
            elif isinstance(step, TossCoin):
                self.coins.append(self._together(step.rows))
            elif isinstance(step, EventStep):
                errors, drawn = read_rows(step), list(map(self._together, drawn_rows(step)))
                self.events.insert(
                    0, ReducedEvent(time, 2 ** len(errors) - 1 << self._width, step, drawn)
                )
                for bit, rows in enumerate(errors, self._width):
                    for row in rows:
                        flips[row] ^= 1 << bit
                self._width += len(errors)
            elif isinstance(step, ApplyFixes):
                for node, rows in zip(step.conditions.outputs, step.rows):
                    condition = step.conditions.nodes[node]
                    assert isinstance(condition, Bit)
                    self._follow(condition, self._together(rows))
        return recorded

    def effects(self, faults: FaultRows) -> list[int]:
        """The effect of each fault. A fault on a result must flip it, and not set it."""
        by_slot, flips, spare = self._by_slot, self._flips, self.simulator.instructions.spare_row
        effects, on_qubits = [0] * len(faults.rows), 2 * len(self.simulator.circuit.qubits)
        real = faults.rows != spare
        columns = (np.nonzero(real)[0], faults.slots[real], faults.rows[real])
        for fault, slot, row in zip(*(column.tolist() for column in columns)):
            # A result's row has one effect at all times, so only the qubits' rows are kept by slot.
            effects[fault] ^= by_slot[slot][row] if row < on_qubits else flips[row]
        return effects

    def syndromes(self, effects: Iterable[int]) -> list[int]:
        """Each effect's syndrome, its part on the discards that no random event or decoder undoes.

        Two faults leave a shot to be kept only if they have the same syndrome.
        """
        watched = sum({rule.reads for rule in self.discards})
        random = (flip for event in self.events for flip in event.flips)
        undoing = (*self.coins, *random, *(rule.flips or 0 for rule in self.products))
        basis = gf2.Span(effect & watched for effect in undoing).systematic()
        pivots = gf2.mask(basis)
        return [
            reduce(xor, (basis[pivot] for pivot in gf2.ones(effect & pivots)), effect & watched)
            for effect in effects
        ]
