"""The logical state of each shot in a batch, as a number that shots with the same state share."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from rm_hw.bits.packed import Words
from rm_hw.simulation.branches import Branches
from rm_hw.simulation.events import Chooser, Errors, Event
from rm_hw.simulation.instructions import Instructions
from rm_hw.simulation.steps import MeasureLogical, PassLayer, SplitLayer

_REMEMBERED = 2**22
"""How many complex numbers may be cached. Beyond that, the cache is dropped after a batch."""
_AT_ONCE = 2**18
"""About how many amplitudes the shots of one piece may hold, beyond those of one term each."""
_SMALL = 2**7
"""If no state can have more amplitudes, so few differ that all shots go in one piece."""


class BatchStates:
    """The logical states of a batch of shots, on their way through the events."""

    def __init__(
        self,
        events: list[Event],
        shots: int,
        coins: Words,
        rng: np.random.Generator,
        choose: Chooser | None,
        watched: bool,
    ) -> None:
        self._waiting, self._index = events[::-1], np.zeros(shots, np.intp)
        self._coins, self._rng, self._choose, self._watched = coins, rng, choose, watched
        self._amplitudes = 1

    def draw(self, errors: Errors) -> Words:
        """Carries out the next event, and returns a row for each bit that it draws."""
        event = self._waiting.pop()
        if isinstance(event.step, PassLayer):
            return event.pass_layer(self._index, errors, self._rng)
        if isinstance(event.step, MeasureLogical) and not self._waiting:
            return event.read_last(self._index, self._rng, self._choose)
        drawn = event.draw(self._index, errors, self._coins, self._rng)
        if self._watched:
            states = event.known.states()
            extra = (np.bincount(states.state) - 1).take(self._index).sum()
            self._amplitudes = max(self._amplitudes, int(extra) * len(states.vectors))
        return drawn

    def next_piece(self) -> int:
        """How many shots like these fit in memory. The answer does not depend on what is cached."""
        shots = len(self._index)
        return 64 * max(1, min(8 * shots, shots * _AT_ONCE // self._amplitudes) // 64)


class LogicalStates:
    """A cache of the transitions at one circuit's events. It saves work, and changes no shot."""

    def __init__(self, instructions: Instructions) -> None:
        self._instructions, self._events, self._lock = instructions, list[Event](), threading.Lock()
        layers = (step for step in instructions.events if isinstance(step, SplitLayer))
        pending = [len(step.pending) + len(step.layer.pivots) for step in layers]
        self._large = bool(pending) and 2 ** (max(pending) + instructions.shadows) > _SMALL

    def first_piece(self, shots: int) -> int:
        """How many shots to run first: few, if errors on several blocks can multiply the terms."""
        return 256 if self._large else shots

    @contextmanager
    def of(
        self, shots: int, coins: Words, rng: np.random.Generator, choose: Chooser | None
    ) -> Iterator[BatchStates]:
        with self._lock:
            # An interruption may leave the events half updated, so they are put back afterwards.
            events, self._events = self._events or self._new_events(), []
            yield BatchStates(events, shots, coins, rng, choose, self._large)
            if sum(event.known.size for event in events) < _REMEMBERED:
                self._events = events

    def _new_events(self) -> list[Event]:
        first, events = Branches.first(self._instructions.shadows), list[Event]()
        for step in self._instructions.events:
            events.append(Event(step, events[-1].known.states if events else lambda: first))
        return events
