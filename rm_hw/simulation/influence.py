"""Which results each random event can flip, and what follows for the simulation's exactness."""

from collections import defaultdict
from typing import NamedTuple

from rm_hw.codes import gf2
from rm_hw.simulation.instructions import Instructions
from rm_hw.simulation.steps import (
    Clear,
    MeasureLogical,
    PassLayer,
    Record,
    TossCoin,
    Xor,
)


class _Layer(NamedTuple):
    """Masks of results: those that each bit of its outcome flips, and each of its X error."""

    outcome: list[int]
    errors: list[int]


class Influence:
    """Found by walking the steps backward, with the feed-forward left out."""

    def __init__(self, instructions: Instructions) -> None:
        self._coins: list[int] = []
        self._layers: list[_Layer] = []
        flips: dict[int, int] = defaultdict(int)
        flips |= {row: 1 << i for i, row in enumerate(instructions.records.values())}

        def together(rows: list[int]) -> int:
            return gf2.combine([flips[row] for row in rows], 2 ** len(rows) - 1)

        for step in reversed(instructions.steps):
            if isinstance(step, Xor | Record):
                flips[step.source] ^= flips[step.row]
            elif isinstance(step, Clear):
                flips[step.row] = 0
            elif isinstance(step, TossCoin):
                self._coins.append(together(step.rows))
            elif isinstance(step, MeasureLogical):
                self._coins.append(together(step.rows))  # a random result tells nothing either
            elif isinstance(step, PassLayer):
                errors = [flips[own] for own, *_ in step.errors]
                self._layers.insert(0, _Layer([flips[row] for row in step.z_rows], errors))

    def syndromes_are_read(self) -> bool:
        """Whether the results tell apart all syndromes of all layers, bar those with no effect."""
        telling = [flip for layer in self._layers for flip in layer.outcome if flip]
        return gf2.rank(self._coins + telling) == gf2.rank(self._coins) + len(telling)

    def errors_are_read(self) -> bool:
        """Whether any X error at a layer, bar the logical one, shows whatever happens later."""
        hiding = list(self._coins)
        for layer in reversed(self._layers):
            hiding += layer.outcome
            if gf2.rank(hiding + layer.errors) - gf2.rank(hiding) < len(layer.errors) - 1:
                return False
        return True
