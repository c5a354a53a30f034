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
"""Of the steps, after each failure in turn. A shorter anneal packs the data less tightly."""
_SMALL = 36
"""A pattern of up to so many qubits is also fitted by its graph, since it may bend."""
_NARROW_BEAM = 400


def patterns(task: Task) -> list[tuple[str, Layout]]:
    """Each with the name of its device. Those with the most couplers at one qubit are first."""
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
    """With each way of reading that the need allows."""
    own = [layout.measure_last] * (layout.measure_last in task.request.readings)
    ways = (
        replace(layout, measure_last=last) for last in dict.fromkeys((*own, *task.request.readings))
    )
    return [draft for way in ways if (draft := task.draft(way, rng))]


def ranked(candidates: Iterable[Draft], count: int = _PRICED_IN_FULL) -> list[Draft]:
    """The best few, the usable ones first. Rounding keeps last digits from deciding."""
    likely = sorted(candidates, key=lambda draft: round(draft.rough_score, 9))[:count]
    return sorted(likely, key=lambda draft: (not draft.usable, round(draft.score, 9)))


def own_layouts(task: Task) -> list[Draft]:
    """Those that were found for this very device, with this very calibration."""
    chip, rng = task.chip, random.Random(0)
    own = [pattern for name, pattern in patterns(task) if name == chip.device.name]
    with suppress(InputError):
        if own and (chip.complete or load_device(chip.device.name) == chip.device):
            fitting = (each for each in own if each.ancillas <= chip.site.keys())
            layouts = (pattern.relabelled(chip.site.__getitem__) for pattern in fitting)
            return ranked(draft for layout in layouts for draft in drafts(task, layout, rng))
    return []


def copies(task: Task) -> tuple[list[Draft], bool]:
    """The best few, and whether the first is whole."""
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
                least_degree = max(least_degree, bundled.degree(pattern) * found[draft])
    best = ranked(found)
    return best, bool(best) and found[best[0]]


def pooled(task: Task) -> Draft | None:
    """Where any two qubits interact: the trees that a pool hands out, made a layout with turns."""
    (_, pattern), *_ = patterns(task)  # its checks, unlike the paper's own, need only one round
    places, rng = Layout((tuple(range(task.request.sizes[0])),), pattern.checks), random.Random(0)
    layout = Draft(task, Mapper(task.chip, places)).layout
    return task.draft(
        layout.with_trees((b, c, replace(t, turn=0)) for b, c, t in layout.every_tree()), rng
    )


def placements(task: Task, steps: int, rng: random.Random) -> Iterator[Draft | None]:
    """Without end, for each way of reading in turn. None where no trees could be routed."""
    lines = bool(task.chip.device.readout_lines) and task.request.measures_early
    placers = {last: Placer(task, lines and not last) for last in task.request.readings}
    failed = Counter[bool]()
    while True:
        for last, placer in placers.items():
            if last and failed[last] == _LAST_TRIES and len(placers) > 1:
                continue
            own = int(steps * _SHARES[failed[last] % len(_SHARES)])
            layout = replace(placer.placed(own, rng), measure_last=last)
            tries = (task.draft(layout, rng) for _ in range(_ROUTINGS))
            yield (best := next(iter(ranked(filter(None, tries))), None))
            failed[last] += best is None
