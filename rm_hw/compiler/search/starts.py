"""Where a search starts: from copies of the bundled layouts, or else from new places."""

import random
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from rm_hw.base.errors import InputError
from rm_hw.compiler.search.draft import Draft, Task
from rm_hw.compiler.search.placement import Placer
from rm_hw.devices.catalog import load_device
from rm_hw.layout import bundled
from rm_hw.layout.layout import Layout
from rm_hw.layout.mapper import Mapper

_OF_EACH_PATTERN, _PRICED_IN_FULL = 6, 8
_ROUTINGS = 3
_LAST_TRIES = 2
"""After so many failures, a chip is taken to have no room for measuring last."""
_SHARES = (1, 0.5, 0.25, 0.1, 0.25, 0.05)
"""The share of the steps after each failure. A shorter anneal packs the data less tightly."""
_SMALL = 36
"""A pattern of up to so many qubits is also fitted by its graph, since it may bend."""
_NARROW_BEAM = 400


def patterns(task: Task) -> list[tuple[str, Layout]]:
    """The bundled layouts that may serve, with their devices' names, the highest degree first."""
    found = [each for kind in task.request.kinds for each in bundled.patterns(kind).items()]
    found = [(name, _in_order(pattern, task.request.sizes)) for name, pattern in found]
    return sorted(found, key=lambda each: -bundled.degree(each[1]))


def _in_order(pattern: Layout, sizes: Sequence[int]) -> Layout:
    """A pair's blocks change places if that gives them these sizes."""
    if [len(block) for block in pattern.data] == sizes:
        return pattern
    links = {link: path[::-1] for link, path in pattern.links.items()}
    return Layout.joined(pattern.blocks[::-1], links)


def drafts(task: Task, layout: Layout, rng: random.Random) -> list[Draft]:
    """A draft for each value of `measure_last` that the request allows, the layout's own first."""
    readings = sorted(task.request.readings, key=lambda last: last != layout.measure_last)
    ways = (replace(layout, measure_last=last) for last in readings)
    return [draft for way in ways if (draft := task.draft(way, rng))]


def ranked(candidates: Iterable[Draft], count: int = _PRICED_IN_FULL) -> list[Draft]:
    """The best few drafts, the usable ones first. Rounding keeps last digits from deciding."""
    likely = sorted(candidates, key=lambda draft: round(draft.rough_score, 9))[:count]
    return sorted(likely, key=lambda draft: (not draft.usable, round(draft.score, 9)))


def for_this_device(task: Task) -> list[Draft]:
    """Drafts of the bundled layouts that were found for this very device and calibration."""
    chip, rng = task.chip, random.Random(0)
    named = [pattern for name, pattern in patterns(task) if name == chip.device.name]
    with suppress(InputError):
        if named and (chip.complete or load_device(chip.device.name) == chip.device):
            fitting = (each for each in named if each.ancillas <= chip.site.keys())
            layouts = (pattern.relabelled(chip.site.__getitem__) for pattern in fitting)
            return ranked(draft for layout in layouts for draft in drafts(task, layout, rng))
    return []


def copies(task: Task) -> tuple[list[Draft], bool]:
    """The best few copies of bundled layouts, and whether the first kept all its trees."""
    chip, rng, least_degree = task.chip, random.Random(0), 0
    found: dict[Draft, bool] = {}
    for _, pattern in patterns(task):
        if bundled.degree(pattern) < least_degree:
            break
        layouts = [] if chip.complete else bundled.shifted(pattern, chip, _OF_EACH_PATTERN)
        if len(pattern.ancillas) + len(pattern.data_qubits) <= _SMALL:
            layouts += bundled.embedded(pattern, chip)[: 2 * _OF_EACH_PATTERN]
        elif not layouts:
            layouts = bundled.embedded(pattern, chip, width=_NARROW_BEAM)[:_OF_EACH_PATTERN]
        for layout in layouts:
            for draft in drafts(task, layout, rng):
                found[draft] = bundled.is_whole(layout)
                if found[draft]:
                    least_degree = max(least_degree, bundled.degree(pattern))
    best = ranked(found)
    return best, bool(best) and found[best[0]]


def pooled(task: Task) -> Draft | None:
    """A draft for a complete chip: the trees that a pool hands out, made a layout with turns."""
    (_, pattern), *_ = patterns(task)  # its checks, unlike the paper's own, need only one round
    places, rng = Layout((tuple(range(task.request.sizes[0])),), pattern.checks), random.Random(0)
    layout = Draft(task, Mapper(task.chip, places)).layout
    return task.draft(
        layout.with_trees((b, c, replace(t, turn=0)) for b, c, t in layout.every_tree()), rng
    )


def placements(task: Task, steps: int, rng: random.Random) -> Iterator[Draft | None]:
    """Endless new placements, for each way of reading in turn. None where routing failed."""
    lines = bool(task.chip.device.readout_lines) and task.request.measures_early
    placers = {last: Placer(task, lines and not last) for last in task.request.readings}
    failed = Counter[bool]()
    while True:
        for last, placer in placers.items():
            if last and failed[last] == _LAST_TRIES and len(placers) > 1:
                continue
            budget = int(steps * _SHARES[failed[last] % len(_SHARES)])
            layout = replace(placer.placed(budget, rng), measure_last=last)
            tries = (task.draft(layout, rng) for _ in range(_ROUTINGS))
            yield (best := next(iter(ranked(filter(None, tries))), None))
            if best is None:
                failed[last] += 1
