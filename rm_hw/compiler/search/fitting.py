"""The layouts that compiling tries when it is given none. It only fits them, and polishes."""

import random
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache, partial
from itertools import accumulate, islice, pairwise

from rm_hw.compiler.search import moves, packing, starts
from rm_hw.compiler.search.annealing import annealed, in_steps
from rm_hw.compiler.search.draft import Draft, Task
from rm_hw.compiler.search.placement import too_small
from rm_hw.layout.layout import Layout
from rm_hw.layout.mapper import Mapper, NoRoom

EFFORT = 1.0
"""A factor on every budget below."""
_POLISHING, _MENDING, _BUILDING = 150_000, 350_000, 500_000
"""The budgets for a whole copy, a damaged one and new places, in steps times operations."""
_OVERHEAD = 60
"""What a step takes whatever its circuit, counted in operations."""
_MOST_STEPS = 0.15
"""The most steps, over the square of the number of operations. A small circuit needs few."""
_HOPELESS = 10
"""The most ancillas beyond the limit that polishing can save."""
_UNTIL_SAFE = 3.0
"""The strictness with a start that lets faults through."""
_PLACING = 2500
POLISH_HEAT, _MENDING_HEAT = 0.02, 0.06
_ATTEMPTS, _POLISHINGS = 36, 2
"""How many new placements are tried, and how many of them are polished."""
_COMPLETIONS = 30
_ON_A_GRID, _WITH_READOUT_LINES = 2, 3
"""The qubits that a data qubit and its share of the trees take, in the smallest layouts found."""


def polished(start: Draft, work: float, heat: float, rng: random.Random) -> Draft:
    if start.price.unsafe:
        start = replace(start.task, strictness=_UNTIL_SAFE).draft(start.layout, rng) or start
    most = _MOST_STEPS * start.size**2 if start.usable else work
    steps = int(EFFORT * min(work / (start.size + _OVERHEAD), most))
    if start.ancillas_over > _HOPELESS:
        steps = 0
    return annealed(start, partial(moves.varied, rng=rng), in_steps(steps), heat, rng)


def room(task: Task) -> int:
    """How many of several blocks fit. Unless they can be packed, this only counts qubits."""
    device, request = task.chip.device, task.request
    share = _ON_A_GRID if device.couplers else 1
    if device.readout_lines:
        share = _WITH_READOUT_LINES
    sizes = sorted(request.least or [share * size + 0.1 for size in request.sizes])
    by_count = sum(taken <= len(device.qubits) for taken in accumulate(sizes))
    by_packing = packing.room_for(task) if packing.applies(task) else 0
    return by_packing or by_count


def completed(task: Task, layout: Layout) -> Layout:
    """A user's layout, with the best of a few tries at its missing trees where one may not serve.

    That is where the order of relayed gates decides, or where results must wait until the end. If
    no try leaves them room, they are read as they come.
    """
    if task.chip.complete or not (task.request.least or layout.measure_last):
        return layout
    numbered = layout.relabelled(task.chip.site.__getitem__)
    first = task.drafted(mapper := Mapper(task.chip, numbered))
    if not mapper.new:
        return layout
    tries = (task.draft(numbered, random.Random(i), layout.timed) for i in range(_COMPLETIONS))
    if found := starts.ranked(filter(None, [first, *tries]), _COMPLETIONS):
        return found[0].layout.relabelled(task.chip.qubits.__getitem__)
    return replace(layout, measure_last=False not in task.request.readings)


def _candidates(task: Task) -> Iterator[Draft | None]:
    """The drafts that may serve, the quickest to find first."""
    rng = random.Random(0)
    yield from starts.for_this_device(task)[:1]
    if task.chip.complete and task.request.routes_on_any_graph and (start := starts.pooled(task)):
        yield polished(start, _POLISHING, POLISH_HEAT, rng)
        yield start
    best, whole = starts.copies(task)
    if packing.applies(task) and (packed := packing.packed(task).best):
        start, *_ = starts.ranked([packed, *best[:1]])
        yield polished(start, _MENDING, _MENDING_HEAT, rng)
        yield packed
    if whole and best[0].usable:
        if task.chip.error_rates.differs and not task.chip.complete:
            yield polished(best[0], _POLISHING, POLISH_HEAT, rng)
        yield best[0]
    if task.chip.complete and (limit := task.request.options.ancillas) is not None:
        raise NoRoom(f"--ancillas {limit} is too few for --scheme {task.scheme.name}.")
    if task.chip.complete:
        raise too_small(task, len(task.chip.qubits))
    if best:
        yield polished(best[0], _MENDING, _MENDING_HEAT, rng)
    yield from _from_new_places(task, rng)


def _from_new_places(task: Task, rng: random.Random) -> Iterator[Draft | None]:
    """Drafts from new placements. The first few are polished, and the rest serve as they stand."""
    blocks, ways = len(task.request.sizes), len(task.request.readings)
    new = starts.placements(task, int(EFFORT * _PLACING * blocks), rng)
    polishings = max(1, _POLISHINGS // blocks)
    for _ in range(max(1, _ATTEMPTS // blocks**2 // ways)):
        best = next(iter(starts.ranked(filter(None, islice(new, ways)))), None)
        if best and polishings:
            best, polishings = polished(best, _BUILDING, _MENDING_HEAT, rng), polishings - 1
        yield best


@lru_cache(maxsize=128)
def fitted(task: Task, verifies: Callable[[Task, Layout], bool]) -> Layout:
    """The first layout that serves the task. The same arguments always give the same one.

    Args:
        verifies: the verifier's word on a layout that is not bundled for this device.
    """
    chip, request = task.chip, task.request
    if len(chip.qubits) <= sum(request.sizes):
        raise too_small(task, len(chip.qubits))
    if not task.searches:
        bounds = pairwise([0, *accumulate(request.sizes)])
        return Layout(tuple(tuple(range(start, end)) for start, end in bounds))
    bundled = [pattern for name, pattern in starts.patterns(task) if name == chip.device.name]
    failures = Counter[str]()
    for draft in _candidates(task):
        if draft is None:
            failures["left no room for all the trees"] += 1
        elif draft.broken_rule:
            failures[draft.broken_rule] += 1
        elif not draft.usable or not (
            draft.layout.relabelled(chip.qubits.__getitem__) in bundled
            or verifies(task, draft.layout)
        ):
            failures["let a fault through"] += 1
        else:
            return draft.layout
    causes = " and ".join(f"{count} {cause}" for cause, count in failures.items())
    mend = (
        "leave out --distance" if request.options.distance > 2 else "try another scheme or gadget"
    )
    raise NoRoom(
        f"Found no layout for --scheme {task.scheme.name} with --gadget {request.options.gadget} "
        f"on {chip.device.name}, which has {len(chip.qubits)} qubits and "
        f"{len(chip.device.couplers or ())} couplers. Of the {failures.total()} placements tried, "
        f"{causes}. A layout may still exist: give one with --layout, or {mend}."
    )
