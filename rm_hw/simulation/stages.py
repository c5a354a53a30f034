"""The reduced circuit cut into stages, after each of which branches can merge."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import accumulate
from operator import or_

from rm_hw.codes import gf2
from rm_hw.simulation.parities import Parities, ReducedEvent, Rule


@dataclass
class Stage:
    """A part of the reduced circuit, in which coins are tossed, rules apply and an event follows.

    Attributes:
        gauge, logical: the effect of each way for the coins to fall. Gauge coins steer the decoder,
            so each way is a case of its own. The others only flip logical values, and are averaged.
        reads: the parities that the rules read.
        needed: the parities that are still to be read afterwards.
    """

    gauge: list[int]
    logical: list[int]
    rules: list[Rule] = field(default_factory=list)
    event: ReducedEvent | None = None
    reads: int = 0
    needed: int = 0

    @property
    def all_reads(self) -> int:
        """The parities that the rules or the event read."""
        return self.reads | (self.event.reads if self.event else 0)


def _flipped_by(item: Rule | ReducedEvent) -> int:
    return reduce(or_, item.flips, 0) if isinstance(item, ReducedEvent) else item.flips or 0


def _in_order(parities: Parities) -> list[Rule | ReducedEvent]:
    """The rules and events in order of time.

    A discard that no coin affects is the exception: it comes as soon as it is settled.
    """
    others: list[Rule | ReducedEvent] = [*parities.products, *parities.events]
    others.sort(key=lambda item: item.time)
    still = list(accumulate(map(_flipped_by, reversed(others)), or_))[::-1]
    by_coins, times = reduce(or_, parities.coins, 0), [item.time for item in others]
    places: list[tuple[float, Rule | ReducedEvent]] = list(enumerate(others))
    for rule in parities.discards:
        if rule.reads & by_coins:
            after = bisect_left(times, rule.time + 1)
        else:
            after = bisect_left(still, True, key=lambda flipped: not flipped & rule.reads)
        places.append((after - 1 / (2 + rule.time), rule))
    return [item for _, item in sorted(places, key=lambda place: place[0])]


def _sorted_coins(coins: Sequence[int], items: Sequence[Rule | ReducedEvent]) -> list[list[int]]:
    """The coins as two lists: the gauge coins, and then the logical ones.

    The gauge coins are chosen so that each begins to matter as late as it can.
    """
    left, gauge = [effect for effect, _ in gf2.Span(coins).basis.values()], []
    for item in items:
        while isinstance(item, Rule) and (coin := next((c for c in left if c & item.reads), 0)):
            pivot = coin & item.reads & -(coin & item.reads)
            left = [other ^ coin if other & pivot else other for other in left if other != coin]
            gauge.append(coin)
    return [gauge, left]


def stages_of(parities: Parities) -> list[Stage]:
    items = _in_order(parities)
    waiting = _sorted_coins(parities.coins, items)
    stages: list[Stage] = []
    for item in items:
        due = [[coin for coin in kind if coin & item.reads] for kind in waiting]
        waiting = [[coin for coin in kind if not coin & item.reads] for kind in waiting]
        if any(due) or not stages or stages[-1].event:
            stages.append(Stage(gf2.all_sums(due[0]), gf2.all_sums(due[1])))
        if isinstance(item, ReducedEvent):
            stages[-1].event = item
        else:
            stages[-1].rules.append(item)
            stages[-1].reads |= item.reads
    stages.append(Stage([0], gf2.all_sums(waiting[1])))
    needed = 2**parities.outputs - 1
    for stage in reversed(stages):
        stage.needed = needed
        needed |= stage.all_reads
    return stages
