"""The layout search: place, then polish, then verify and simulate the best few."""

import itertools
import random
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from tqdm import tqdm

from rm_hw.analysis.estimators import logical_error
from rm_hw.analysis.statistics import Estimate
from rm_hw.analysis.verification.verdict import Verdict, combined
from rm_hw.analysis.verification.verifier import verify
from rm_hw.base.errors import InputError
from rm_hw.base.options import CHOICES, DEFAULT_STEPS, Options, check_seed, whole_number
from rm_hw.compiler import build, compile, passes_trials
from rm_hw.experiment import Experiment
from rm_hw.layout.layout import Layout
from rm_hw.layout.mapper import NoRoom
from rm_hw.logical import program as programs
from rm_hw.logical.program import Program, ProgramLike
from rm_hw.schemes.candidates import WARM_START, cold_start, placer_for, warm_starts
from rm_hw.schemes.registry import scheme_named
from rm_hw.schemes.scheme import Scored

_PLACING_SHARE = 0.35
_PRICES_PER_STEP = 15
"""Pricing a placement is about this many times quicker than scheduling a layout."""
_FINALISTS = 3
_POLISH_HEAT = 0.04
_SHOTS = 2**20


@dataclass(frozen=True)
class Found:
    """The best layout of a search.

    Attributes:
        infidelity: its simulated logical error, with a 95% interval; None if no shot was kept,
            or if the program has several logical qubits.
        steps: how much of the budget was spent.
    """

    layout: Layout
    experiment: Experiment
    verdict: Verdict
    kept_share: float
    infidelity: Estimate | None
    steps: int = 0
    kept_share_interval: tuple[float, float] = (0.0, 1.0)


def _ranked(pool: Iterable[Scored]) -> list[Scored]:
    """The best first. Layouts with one score give one circuit, so only one of them is kept."""
    return [Scored(*entry) for entry in sorted(dict(pool).items())]


class _Search:
    def __init__(self, program: Program, start: Experiment, seed: int, bar: tqdm, seconds: float):
        self._program, self._options, self._device = program, start.options, start.device
        self._scheme = scheme_named(start.options.scheme)
        self._need = self._scheme.needs(program, start.options, start.device)[0]
        self._rng = random.Random(seed)
        self._bar, self._began, self._seconds = bar, time.monotonic(), seconds
        self.steps = 0

    @property
    def _spent(self) -> float:
        """The share of the budget: of its steps or of its time, whichever is further gone."""
        return float(
            max(self.steps / self._bar.total, (time.monotonic() - self._began) / self._seconds)
        )

    def _spend(self, steps: int) -> None:
        self.steps += steps
        self._bar.update(steps)

    def scored(self, layout: Layout | None) -> Scored | None:
        self._spend(1)
        with suppress(NoRoom):
            if layout is not None:
                return self._scheme.scored(self._program, self._options, self._device, layout)
        return None

    def placements(self) -> Iterator[Layout | None]:
        """Copies of bundled layouts, then annealed placements: warm starts and cold in turn."""
        scheme, device, rng = self._scheme, self._device, self._rng
        kind = scheme.bundled_kind(self._need)
        yield from (copies := scheme.copies(device, self._need))
        if copies and len(self._need.blocks) > 1:  # new placements are slow, and far worse
            return
        placer = placer_for(scheme, device, self._need)
        warm = warm_starts(placer, device, kind)
        prices = min(20_000, self._bar.total * _PRICES_PER_STEP // 16)
        for attempt in itertools.count():
            if warm and attempt % 3 < 2:
                sites, heat, length = warm.pop(0), WARM_START, prices // 2
            else:
                sites, heat, length = placer.spread_out(rng), cold_start(placer), 2 * prices
            sites = placer.anneal(sites, length, heat, rng, lambda: self._spent > _PLACING_SHARE)
            self._spend(length // _PRICES_PER_STEP + scheme.effort.completing)
            yield scheme.completed(device, placer.layout(sites), self._need, rng)

    def polished(self, start: Scored, until: float) -> Scored:
        current = best = start
        began = self._spent
        while (spent := self._spent) < until:
            new = self.scored(
                self._scheme.varied(self._device, current.layout, self._need, self._rng)
            )
            heat = _POLISH_HEAT * (until - spent) / (until - began)
            if new and new.score <= current.score + heat * self._rng.expovariate(1):
                current = new
                best = new if new.score < best.score else best
        return best

    def finalists(self, start: Layout) -> list[Layout]:
        pool = [self.scored(start)]
        if not pool[0]:  # it breaks the readout lines, but its places may still serve
            pool = [self.scored(self._scheme.completed(self._device, start, self._need, self._rng))]
        for layout in self.placements():
            pool.append(self.scored(layout))
            if self._spent > _PLACING_SHARE:
                break
        ranked = _ranked(filter(None, pool))
        # Half of the polishing goes to a field of rivals, and half to its best few.
        for count in (3 * _FINALISTS, _FINALISTS):
            field, began = ranked[:count], self._spent
            end = (1 + began) / 2 if count > _FINALISTS else 1.0
            turns = (began + (end - began) * (i + 1) / len(field) for i in range(len(field)))
            ranked = _ranked(map(self.polished, field, turns))
        safe = partial(passes_trials, self._scheme, self._device, self._need)
        return [layout for _, layout in ranked if safe(layout)]


def _judged(program: Program, start: Experiment, layout: Layout, seed: int) -> Found:
    experiments: dict[str, Experiment] = {
        basis: build(program, replace(start.options, basis=basis), start.device, layout)
        for basis in dict.fromkeys((*CHOICES["basis"], start.options.basis))
    }
    verdict = combined(map(verify, experiments.values()))
    shown = experiments[start.options.basis]
    if program.qubits == 1:
        estimate = logical_error.estimate(experiments, None, _SHOTS, seed)
    else:
        estimate = logical_error.kept_alone(shown, _SHOTS, seed)
    kept, low, high = estimate.kept
    return Found(shown.layout, shown, verdict, kept, estimate.infidelity, 0, (low, high))


def search_layout(
    program: ProgramLike = Options.program,
    *,
    steps: int = DEFAULT_STEPS,
    seconds: float | None = None,
    seed: int = 0,
    progress: bool = False,
    **options: Any,
) -> Found:
    """Finds a layout with a low logical error on the device, which passes `verify` in every basis.

    The search starts from what `rm_hw.compile` would use, and keeps it if it finds nothing better.

    Args:
        steps: the budget, in layouts scheduled. The same steps and seed give the same layout.
        seconds: also stop searching after this long. The finalists are then still to be checked.
        options: as for `rm_hw.compile`, with `layout` the one to start from.
    """
    steps, seed = whole_number("steps", steps, 1, 10**8), check_seed(seed) or 0
    if seconds is not None and not seconds > 0:
        raise InputError(f"seconds must be above 0, not {seconds!r}.")
    logical = programs.read(program, options.pop("m", Options.m))
    start = compile(logical, **options)
    layouts, spent = [start.layout], 0
    if start.device.couplers is not None:
        with tqdm(total=steps, desc="layouts", disable=not progress, leave=False) as bar:
            search = _Search(logical, start, seed, bar, seconds or float("inf"))
            finalists = search.finalists(start.layout)
            first = finalists[:1] if logical.qubits > 1 else layouts
            layouts = first + [each for each in finalists + layouts if each not in first]
            spent = search.steps
    judged = [_judged(logical, start, layout, seed) for layout in layouts]
    if not (passing := [found for found in judged if found.verdict]):
        raise InputError(
            f"No layout is fault tolerant with these options. {judged[0].verdict.reason}"
        )
    if logical.qubits > 1:  # no one error describes them, so the scheme's estimate decides
        return replace(passing[0], steps=spent)
    best = min(passing, key=lambda f: (f.infidelity.high if f.infidelity else 1, -f.kept_share))
    return replace(best, steps=spent)
