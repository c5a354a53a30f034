"""Every way in which a shot with given faults can go, with its exact chance.

A *case* is a shot with given faults and given gauge results so far. It is a mixture over what else
is random: the layers' syndromes and the logical results. After each stage only the parities that
are still needed are kept, so cases that differ only in their past merge. The work therefore grows
with the number of conversions, and not with the number of their gauge patterns.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import accumulate, combinations, islice
from operator import or_
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, eye_array, vstack

from rm_hw.codes import gf2
from rm_hw.simulation.branches import Branches, outcomes, times_pauli
from rm_hw.simulation.parities import Parities, Rule
from rm_hw.simulation.stages import stages_of
from rm_hw.simulation.steps import PassLayer, SplitLayer
from rm_hw.simulation.tableau import Pauli

Case = tuple[tuple[int, int, float], ...]
"""A case's branches, each as its parities' values, its logical state's number and its chance."""
EventOutcomes = list[tuple[float, int, int]]
"""An event's outcomes, each as its chance, its effect and the number of the state it leaves."""

_IMPOSSIBLE = 1e-12
_PAIRS_AT_ONCE = 2**17


class Endings(NamedTuple):
    """The cases in which shots with some effects end.

    `chances[i, j]` is the chance of the gauge results that take the i-th effect to `cases[j]`.
    """

    chances: csr_array
    cases: list[Case]

    def odds_by_case(self, outputs: int) -> NDArray[np.float64]:
        """For each of `cases`, the chance to be kept with each value of the outputs."""
        odds = np.zeros((len(self.cases), 2**outputs))
        for row, case in zip(odds, self.cases):
            for bits, _, chance in case:
                row[bits] += chance
        return odds

    def odds(self, outputs: int) -> NDArray[np.float64]:
        """For each effect, the overall chance to be kept with each value of the outputs."""
        return np.asarray(self.chances @ self.odds_by_case(outputs))


def _rounded(chance: float) -> float:
    """The chance rounded to 42 bits, so that sums taken in another order are still equal."""
    mantissa, exponent = math.frexp(chance)
    return math.ldexp(round(mantissa * 2**42), exponent - 42)


def _ruled(rules: Sequence[Rule], bits: int) -> int | None:
    """The effect of the rules, or None if one of them discards the shot."""
    now = bits
    for _, reads, wanted, flips in rules:
        if now & reads == wanted:
            if flips is None:
                return None
            now ^= flips
    return now ^ bits


def _matrix(rows: Sequence[Sequence[tuple[int, float]]], width: int) -> csr_array:
    entries = np.array([entry for row in rows for entry in row], float).reshape(-1, 2)
    starts = np.cumsum([0, *map(len, rows)])
    return csr_array((entries[:, 1], entries[:, 0].astype(np.intp), starts), (len(rows), width))


class Propagator:
    """Follows the effects of faults through the stages, to the cases in which they end."""

    def __init__(self, parities: Parities) -> None:
        self.parities, self._stages = parities, stages_of(parities)
        self._states: list[Branches] = []
        self._numbers: dict[bytes, int] = {}
        self._outcomes = cache(self._work_out)
        reads = (stage.all_reads for stage in self._stages)
        self._read_by = list(accumulate(reads, or_))[:-1]
        zero = Branches.first(parities.simulator.instructions.shadows)
        self._faultless: list[dict[Case, float]] = [
            {((parities.start, self._number(zero), 1.0),): 1}
        ]
        for index, stage in enumerate(self._stages[:-1]):
            later = defaultdict[Case, float](float)
            for case, chance in self._faultless[-1].items():
                for coins in stage.gauge:
                    if after := self._through(index, case, coins, {}):
                        later[after] += chance / len(stage.gauge)
            self._faultless.append(later)

    def _number(self, state: Branches) -> int:
        """The number of a logical state. States that differ by a global phase share one."""
        vectors = state.vectors
        largest = vectors.flat[np.abs(vectors).round(6).argmax()]
        rounded = np.round(vectors * abs(largest) / largest, 9) + 0
        if (key := state.label.tobytes() + rounded.tobytes()) not in self._numbers:
            self._numbers[key] = len(self._states)
            self._states.append(state)
        return self._numbers[key]

    def _work_out(self, index: int, error: int, number: int) -> EventOutcomes:
        event, state = self._stages[index].event, self._states[number]
        assert event
        possible = outcomes(
            event.step, state, np.array([error // (event.reads & -event.reads or 1)])
        )
        after = possible.normalized()
        return [
            (chance, gf2.combine(event.flips, option), self._number(after.copies(np.array([i]))))
            for i, (chance, option) in enumerate(
                zip(possible.chance.tolist(), possible.option.tolist())
            )
            if chance > _IMPOSSIBLE
        ]

    def _through(self, index: int, case: Case, coins: int, known: dict[int, int | None]) -> Case:
        """The case after one stage, which is empty if all is discarded. `known` caches `_ruled`."""
        stage, after = self._stages[index], dict[tuple[int, int], float]()
        event, needed, ways = stage.event, stage.needed, len(stage.logical)
        for before, state, chance in case:
            for more in stage.logical:
                bits = before ^ coins ^ more
                if (seen := bits & stage.reads) not in known:
                    known[seen] = _ruled(stage.rules, seen)
                if (effect := known[seen]) is None:
                    continue
                bits ^= effect
                drawn = self._outcomes(index, bits & event.reads, state) if event else None
                for odds, flips, new in drawn or ((1, 0, state),):
                    key = (bits ^ flips) & needed, new
                    after[key] = after.get(key, 0) + chance * odds / ways
        if len(case) == len(after) == 1 and not event:
            return ((*key, after[key]),)
        return tuple(sorted((*key, _rounded(chance)) for key, chance in after.items()))

    def idle_layers(self) -> tuple[bool, ...]:
        """For each layer, whether every shot with no fault meets it in logical zero or one."""

        def idle(logical_z: Pauli, cases: Iterable[Case]) -> bool:
            states = (self._states[number].vectors for case in cases for _, number, _ in case)
            return all(abs(np.vdot(v, times_pauli(v, logical_z))) > 1 - 1e-9 for v in states)

        return tuple(
            idle(stage.event.step.layer.code.logical_z, cases)
            for stage, cases in zip(self._stages, self._faultless)
            if stage.event and isinstance(stage.event.step, PassLayer | SplitLayer)
        )

    def of(self, effects: Sequence[int]) -> Endings:
        """The endings of shots with these effects.

        Each effect joins the faultless cases at the first stage that reads any of it.
        """
        joining = defaultdict(list)
        for number, effect in enumerate(effects):
            joining[bisect_left(self._read_by, True, key=lambda r: bool(r & effect))].append(number)
        cases, steps = dict[Case, int](), []
        for index, stage in enumerate(self._stages):
            entries = [
                [
                    (cases.setdefault(_flipped(case, effects[number]), len(cases)), chance)
                    for case, chance in self._faultless[index].items()
                ]
                for number in joining[index]
            ]
            later, known, share = dict[Case, int](), dict[int, int | None](), 1 / len(stage.gauge)
            onward = [
                [
                    (later.setdefault(after, len(later)), share)
                    for coins in stage.gauge
                    if (after := self._through(index, case, coins, known))
                ]
                for case in cases
            ]
            steps.append((_matrix(entries, len(cases)), _matrix(onward, len(later))))
            cases = later
        reached, by_stage = eye_array(len(cases), format="csr"), []
        for joined, passed in reversed(steps):
            reached = passed @ reached[: passed.shape[1]]  # the others joined later
            by_stage.append(joined @ reached)
        order = [number for index in reversed(range(len(steps))) for number in joining[index]]
        return Endings(csr_array(vstack(by_stage, "csr")[np.argsort(order)]), list(cases))


def _flipped(case: Case, effect: int) -> Case:
    return tuple(sorted((bits ^ effect, state, chance) for bits, state, chance in case))


class Pairs:
    """The pairs of some effects that have the same syndrome. Any other pair is discarded.

    Iterating gives them in batches: two arrays of positions, and their endings.
    """

    def __init__(self, propagator: Propagator, effects: Sequence[int]) -> None:
        self._propagator, self._effects = propagator, effects
        self._by_syndrome: dict[int, list[int]] = defaultdict(list)
        for number, syndrome in enumerate(propagator.parities.syndromes(effects)):
            self._by_syndrome[syndrome].append(number)
        self.count = sum(math.comb(len(group), 2) for group in self._by_syndrome.values())

    def __len__(self) -> int:
        return math.ceil(self.count / _PAIRS_AT_ONCE)

    def __iter__(self) -> Iterator[tuple[NDArray[np.intp], NDArray[np.intp], Endings]]:
        pairs = (pair for group in self._by_syndrome.values() for pair in combinations(group, 2))
        while batch := list(islice(pairs, _PAIRS_AT_ONCE)):
            sums = dict[int, int]()
            rows = [
                sums.setdefault(self._effects[a] ^ self._effects[b], len(sums)) for a, b in batch
            ]
            chances, cases = self._propagator.of(list(sums))
            first, second = np.array(batch).T
            yield first, second, Endings(chances[rows], cases)
