"""Putting a timeline into moments, each of one kind."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rm_hw.circuits import cliffords, operations
from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.circuits.kinds import CLIFFORD, CZ, FIX, MEASURE, PHASE, RESET, SETTLE
from rm_hw.circuits.operations import Operation
from rm_hw.scheduler.timeline import FIRST, LAST, Row, Timeline

Ints = NDArray[np.intp]

_LAYER, _EPOCH = 2**20, 2**44
"""A beat is a whole number: its epoch, its layer of CZ gates, and its cut within that layer."""


class Schedule(NamedTuple):
    """A timeline's rows in a valid order. Arrays with two columns have one for each of their sites.

    Attributes:
        openings, slots: the one-qubit gate before the row, and its moment.
        since: the moment of the site's row before, or -1.
        first: whether the site has been left alone since it was put in |0>.
        moment_kinds: for each moment, the kind of its rows, or `CLIFFORD`.
    """

    timeline: Timeline
    kinds: Ints
    notes: Ints
    moments: Ints
    sites: Ints
    bursts: Ints
    openings: Ints
    slots: Ints
    since: Ints
    first: NDArray[np.bool_]
    moment_kinds: Ints


def _in_order(rows: Sequence[Row], timeline: Timeline) -> Sequence[Row]:
    """Orders CZ gates by list scheduling from the end. One that ends a longer chain goes later."""
    previous, notes, count = timeline.previous, timeline.notes, len(rows)
    members: dict[int, list[int]] = defaultdict(list)
    top: dict[int, int] = {}
    for gate, (_, _, _, burst_a, burst_b, _, note) in enumerate(rows):
        chain_length = 1 + max(
            top.get(previous[burst_a], 0), top.get(previous[burst_b], 0), notes[note].value
        )
        for burst in burst_a, burst_b:
            members[burst].append(chain_length * count + gate)
            if chain_length > top.get(burst, 0):
                top[burst] = chain_length
    if len(members) == 2 * count:
        return rows
    followed = {previous[burst] for burst in members}
    blocked = [(row[3] in followed) + (row[4] in followed) for row in rows]
    left = {burst: len(keys) for burst, keys in members.items()}
    ready = list({key for keys in members.values() for key in keys if not blocked[key % count]})
    ordered = []
    while ready:
        waiting, busy = [], set[int]()
        for key in sorted(ready, reverse=True):
            row = rows[key % count]
            if row[1] in busy or row[2] in busy:
                waiting.append(key)
                continue
            busy.update(row[1:3])
            ordered.append(row)
            for burst in row[3:5]:
                left[burst] -= 1
                if not left[burst]:
                    for earlier in members.get(previous[burst], ()):
                        blocked[earlier % count] -= 1
                        if not blocked[earlier % count]:
                            waiting.append(earlier)
        ready = waiting
    return ordered[::-1]


def _beats(groups: Sequence[tuple[int, Sequence[Row]]], sites: int) -> list[int]:
    """The beat of each row in one epoch's groups: as late as it can be, or as early if eager."""
    left, latest = [0] * sites, []
    for _, rows in reversed(groups):
        if rows[0][0] == CZ:
            for _, a, b, _, _, _, _ in reversed(rows):
                layer = left[a] = left[b] = min(left[a], left[b]) - 1
                latest.append(layer)
        else:
            latest.append(layer := min(left[row[1]] for row in rows))
            for row in rows:
                left[row[1]] = layer
    depth, free, beats = -min(latest, default=0), [0] * sites, []
    for cut, rows in groups:
        if rows[0][0] == CZ:
            for _, a, b, _, _, eager, _ in rows:
                layer = latest.pop() + depth
                if eager:
                    layer = max(free[a], free[b])
                free[a] = free[b] = layer + 1
                beats.append((layer + 1) * _LAYER - 1)
        else:
            layer = latest.pop() + depth
            for row in rows:
                free[row[1]] = layer
            beat = {FIRST: 0, LAST: _EPOCH - 1}.get(cut, layer * _LAYER + cut + 1)
            beats += [beat] * len(rows)
    return beats


def _slots(low: Ints, high: Ints, late: NDArray[np.bool_], beats: int) -> Ints:
    """For each one-qubit gate, the beat before which it goes. Few beats get any."""
    taken = np.zeros(beats, bool)
    taken[low[low == high]] = True
    before = np.concatenate([[0], np.cumsum(taken)])
    lacking = before[high + 1] == before[low]
    end = -1
    for latest, earliest in sorted(zip(high[lacking].tolist(), low[lacking].tolist())):
        if earliest > end:
            taken[end := latest] = True
    slots = np.flatnonzero(taken)
    return slots[np.where(late, slots.searchsorted(high, "right") - 1, slots.searchsorted(low))]


def scheduled(timeline: Timeline) -> Schedule:
    rows, beats, nobody = list[Row](), list[int](), len(timeline.qubits)
    for epoch, of_epoch in groupby(sorted(timeline.groups.items()), key=lambda group: group[0][0]):
        groups = [
            (cut, _in_order(each, timeline) if each[0][0] == CZ else each)
            for (_, cut), each in of_epoch
        ]
        beats += [epoch * _EPOCH + beat for beat in _beats(groups, nobody)]
        rows += chain.from_iterable(each for _, each in groups)
    table = np.fromiter(chain.from_iterable(rows), np.intp, 7 * len(rows)).reshape(-1, 7)
    kinds, sites, bursts = table[:, 0], table[:, 1:3].ravel(), table[:, 3:5].ravel()
    distinct, beat = np.unique(beats, return_inverse=True)

    # Each side of each row looks up the one before it on its site.
    order, before = sites.argsort(kind="stable"), np.full(len(sites), -1)
    same = sites[order[1:]] == sites[order[:-1]]
    before[order[1:][same]] = order[:-1][same]
    openings = np.array(timeline.openings)[bursts] * ((before < 0) | (bursts[before] != bursts))
    first = (before < 0) | (kinds[before // 2] == RESET)
    since, side_beat = np.where(before < 0, -1, beat[before // 2]), beat.repeat(2)

    # A site leaves |0> just before it is needed, and never before a readout that could dephase it.
    soonest, after_reading = np.arange(len(distinct) + 1) - 2, beat[kinds == MEASURE] + 1
    soonest[after_reading] = after_reading
    soonest = np.maximum.accumulate(soonest)
    gated = np.flatnonzero(openings)
    low = np.where(first, np.maximum(since + 1, soonest[side_beat]), since + 1)[gated]
    late = (first | np.array(timeline.late)[bursts])[gated]
    slot = _slots(low, side_beat[gated], late, len(distinct))

    kind_at = np.full((len(distinct), 2), -1)
    kind_at[slot, 0] = CLIFFORD
    kind_at[beat[kinds != SETTLE], 1] = kinds[kinds != SETTLE]
    number = (np.cumsum(kind_at >= 0) - 1).reshape(-1, 2)
    since = np.where(since < 0, -1, number[since, 1])
    slots = since.copy()
    slots[gated] = number[slot, 0]
    by_side = (each.reshape(-1, 2) for each in (sites, bursts, openings, slots, since, first))
    by_row = kinds, table[:, 6], number[beat, 1]
    return Schedule._make((timeline, *by_row, *by_side, kind_at[kind_at >= 0]))


def packed(timeline: Timeline) -> NativeCircuit:
    """The timeline in moments. A moment has the stage of its first gate or last measurement."""
    schedule, qubits, names = scheduled(timeline), timeline.qubits, cliffords.numbered()
    moments: list[list[tuple[Operation, str]]] = [[] for _ in schedule.moment_kinds]
    last_stage: dict[int, str] = {}
    columns = schedule.kinds, schedule.notes, schedule.moments, schedule.sites
    for kind, note, moment, pair, openings, slots in zip(
        *(column.tolist() for column in (*columns, schedule.openings, schedule.slots))
    ):
        (stage, value), qubit = timeline.notes[note], qubits[pair[0]]
        for site, opening, slot in zip(pair, openings, slots):
            if opening:
                owner = stage if kind == CZ else last_stage.get(site, stage)
                moments[slot].append((operations.Clifford(qubits[site], names[opening]), owner))
            last_stage[site] = stage
        if kind == CZ:
            moments[moment].append((operations.CZ(tuple(sorted((qubit, qubits[pair[1]])))), stage))
        elif kind == PHASE:
            moments[moment].append((operations.Phase(qubit, value), stage))
        elif kind == FIX:
            moments[moment].append((operations.Fix(qubit, *value), stage))
        elif kind == RESET:
            moments[moment].append((operations.Reset(qubit), stage))
        elif kind == MEASURE:
            moments[moment].append((operations.Measure(qubit, value), stage))
    stages = [ops[-1 if isinstance(ops[0][0], operations.Measure) else 0][1] for ops in moments]
    by_stage = groupby(range(len(moments)), key=stages.__getitem__)
    return NativeCircuit(
        tuple(tuple(operation for operation, _ in ops) for ops in moments),
        tuple((stage, next(numbers)) for stage, numbers in by_stage),
        {
            (number, qubit): stage
            for number, ops in enumerate(moments)
            for operation, stage in ops
            for qubit in operation.qubits
            if stage != stages[number]
        },
    )
