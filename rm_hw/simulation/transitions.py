"""Where one step takes each logical state. Few states ever occur, so each is worked out once."""

from collections.abc import Callable, Hashable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rm_hw.codes import gf2
from rm_hw.simulation.branches import Branches, Indices, Outcomes, outcomes
from rm_hw.simulation.steps import SplitLayer

WorkOut = Callable[[Indices], Outcomes]
"""A function that gives the outcomes of some keys. A key names a state and the step's input."""

_SLOT_BITS = 18
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_GRAIN = 2.0**32
_MOST_TRIED = 2**14


def numbered(numbers: dict[Hashable, int], values: Iterable[Hashable]) -> Indices:
    """Each value's number in `numbers`, where a new value is added with the next number."""
    return np.array([numbers.setdefault(value, len(numbers)) for value in values], np.intp)


def digests(branches: Branches) -> NDArray[np.uint64]:
    """A 64-bit hash of each state, which a global phase does not change."""
    state, label, vectors = branches
    starts, rng = np.flatnonzero(np.diff(state, prepend=-1)), np.random.default_rng(0)
    overlap = np.add.reduceat(rng.random(len(vectors)) @ vectors * (label + np.pi), starts)
    turn = overlap.conj() * (_GRAIN / np.maximum(np.abs(overlap), 1e-6))
    grains = np.rint((vectors * np.where(np.abs(overlap) > 1e-6, turn, _GRAIN)[state]).view(float))
    factors = rng.integers(0, 2**63, (len(vectors), 1)) | 1
    parts = (grains.astype(np.int64) * factors).sum(axis=0).view(np.uint64)
    digest = label.astype(np.uint64)
    for part in (parts[::2], parts[1::2]):
        digest = (digest * _MIXER ^ part) * _MIXER
        digest ^= digest >> np.uint64(32)
    return np.add.reduceat(digest * _MIXER, starts)


class EquivalentErrors(NamedTuple):
    """X errors that do the same to every state, but for what their outcomes are called.

    Attributes:
        first: for each error, the first error that is equivalent to it.
        options: for each error, its own name for each option of that first one.
    """

    first: Indices
    options: NDArray[np.uint8]

    @staticmethod
    def of(step: SplitLayer, size: int) -> "EquivalentErrors | None":
        """Finds the equivalent errors of a step, by trying them on a state with no symmetry.

        It returns None if there are too many errors or terms, if the step has a `product`, or if it
        draws nothing.
        """
        labels, bits = np.array(gf2.all_sums([1 << bit for bit in step.pending])), len(step.errors)
        if (size * len(labels)) << bits > _MOST_TRIED or step.product or not step.settle.rows:
            return None
        vectors = np.random.default_rng(0).random((size, 2 * len(labels))).view(complex)
        errors = np.arange(2**bits)
        possible = outcomes(step, Branches(0 * labels, labels, vectors).copies(0 * errors), errors)
        table = np.zeros((len(errors), 2 ** len(step.settle.rows)), np.uint64)
        table[possible.state, possible.option] = digests(possible.after)
        order = np.argsort(table, axis=1, kind="stable")
        _, firsts, kinds = np.unique(table.sum(axis=1), return_index=True, return_inverse=True)
        options = np.empty(table.shape, np.uint8)
        np.put_along_axis(options, order[firsts[kinds]], order, axis=1)
        return EquivalentErrors(firsts[kinds], options)


class Transitions:
    """The outcomes of each key that has come up, in order, and the distinct states that they leave.

    Args:
        like: any states with vectors of the right size.

    Attributes:
        option, target: by outcome, what was drawn, and the number of the state that it leaves.
    """

    def __init__(self, like: Branches) -> None:
        self._numbers = dict[Hashable, int]()
        self._states = like.at(np.zeros(0, np.intp))
        self._count, (self._bound, self._even) = 0, np.zeros((2, 0))
        self.option, self.target = np.zeros((2, 0), np.intp)
        # Each key has one slot, and is worked out anew if another key has taken it.
        self._keys, self._firsts = np.zeros((2, 2**_SLOT_BITS), np.intp)
        self._keys[0] = -1

    def states(self) -> Branches:
        return self._states

    @property
    def size(self) -> int:
        """Roughly how many complex numbers the transitions hold."""
        return self._states.vectors.size + 8 * len(self._numbers) + 2 * self._count

    def first(self, keys: Indices, work_out: WorkOut) -> Indices:
        """The number of each key's first outcome. Keys that are new are worked out."""
        slots = (keys.view(np.uint64) * _MIXER >> np.uint64(64 - _SLOT_BITS)).view(np.intp)
        firsts, new = self._firsts.take(slots), np.flatnonzero(self._keys.take(slots) != keys)
        if len(new):
            distinct, one, which = np.unique(keys[new], return_index=True, return_inverse=True)
            added = self._add(work_out(distinct))
            firsts[new], slots = added[which], slots[new[one]]
            self._keys[slots], self._firsts[slots] = distinct, added
        return firsts

    def is_sure(self, outcome: int, option: int) -> bool:
        """Whether a first outcome is its key's only one, and is this option."""
        return bool(self._bound[outcome] > 1 and self.option[outcome] == option)

    def drawn(self, keys: Indices, work_out: WorkOut, rng: np.random.Generator) -> Indices:
        """Draws an outcome for each key.

        It walks the key's outcomes until their chances add up to a random number, or jumps straight
        there if they are equally likely.
        """
        chosen, chance = self.first(keys, work_out), rng.random(len(keys))
        chosen += (chance * self._even.take(chosen)).astype(np.intp)
        onward = np.flatnonzero(chance >= self._bound.take(chosen))
        while len(onward):
            chosen[onward] = later = chosen.take(onward) + 1
            onward = onward.compress(chance.take(onward) >= self._bound.take(later))
        return chosen

    def _add(self, possible: Outcomes) -> Indices:
        after, known = possible.normalized(), len(self._numbers)
        target = numbered(self._numbers, digests(after).tolist())
        if len(self._numbers) > known:
            fresh = np.diff(np.maximum.accumulate(np.maximum(target, known - 1)), prepend=known - 1)
            added = after.copies(np.flatnonzero(fresh))
            self._states = self._states.joined(added._replace(state=added.state + known))
        firsts = np.flatnonzero(np.diff(possible.state, prepend=-1))
        bound = np.cumsum(possible.chance)
        bound -= (bound - possible.chance).take(firsts).take(possible.state)
        bound[firsts - 1] = np.inf
        sizes = np.diff(firsts, append=len(target))
        even = sizes * (np.minimum.reduceat(possible.chance, firsts) * sizes > 1 - 1e-12)
        start, self._count = self._count, self._count + len(target)
        if self._count > len(self._bound):
            self._bound = np.resize(self._bound, 2 * self._count)
            self._even = np.resize(self._even, 2 * self._count)
            self.option = np.resize(self.option, 2 * self._count)
            self.target = np.resize(self.target, 2 * self._count)
        rows = slice(start, self._count)
        self._bound[rows], self.option[rows], self.target[rows] = bound, possible.option, target
        self._even[start + firsts] = even
        return start + firsts
