"""Which errors at a layer the results are sure to tell apart, whatever happens later.

Terms of a superposition that end in different results cannot interfere, so one may be drawn.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from operator import xor

from rm_hw.codes import gf2
from rm_hw.simulation.steps import (
    Clear,
    FrameStep,
    MeasureLogical,
    PassLayer,
    Record,
    TossCoin,
    Xor,
)


class Influence:
    """How the Pauli frame just after one layer affects the results.

    Args:
        flips: for each row of the frame, a mask of the results that it flips.
        hiding: for each later random event, a mask of the results that it flips.
    """

    def __init__(self, flips: Mapping[int, int], hiding: Iterable[int]) -> None:
        self._flips, self._hiding = dict(flips), gf2.Span(hiding).systematic()

    def shown(self, rows: Iterable[int]) -> int:
        """The part of these rows' effect that nothing later can undo. It is linear in them."""
        effect = reduce(xor, (self._flips.get(row, 0) for row in rows), 0)
        return reduce(
            xor, (hidden for p, hidden in self._hiding.items() if effect >> p & 1), effect
        )

    def tells_apart(self, rows: Sequence[int]) -> bool:
        """Whether every combination of flips of these rows shows differently in the results."""
        return gf2.rank(self.shown([row]) for row in rows) == len(rows)


def influences(steps: Sequence[FrameStep], results: Iterable[int]) -> list[Influence]:
    """The influence of each layer, found by walking the steps backward.

    Feed-forward is left out, since it does the same to any two terms with the same results.
    """
    flips = defaultdict(int, {row: 1 << i for i, row in enumerate(results)})
    hiding, by_layer = list[int](), []
    for step in reversed(steps):
        if isinstance(step, Xor | Record):
            flips[step.source] ^= flips[step.row]
        elif isinstance(step, Clear):
            flips[step.row] = 0
        elif isinstance(step, TossCoin | MeasureLogical):
            hiding.append(reduce(xor, (flips[row] for row in step.rows), 0))
        elif isinstance(step, PassLayer):
            by_layer.append(Influence(flips, hiding))
            hiding += [flips[row] for row in step.z_rows]
    return by_layer[::-1]
