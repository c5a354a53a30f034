"""`rm-hw layout`: a long search from many starts, whose best few are verified and simulated."""

import math
import random
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from tqdm import tqdm

from rm_hw.analysis.estimators import logical_error
from rm_hw.analysis.prediction import predict
from rm_hw.analysis.statistics import Estimate
from rm_hw.analysis.verification.verdict import Verdict, combined
from rm_hw.analysis.verification.verifier import verify
from rm_hw.base.arguments import check_seed, whole_number
from rm_hw.base.errors import InputError
from rm_hw.base.options import CHOICES, DEFAULT_STEPS, Options
from rm_hw.compiler.pipeline import build, compile, verifies
from rm_hw.compiler.search import moves, packing, starts
from rm_hw.compiler.search.annealing import annealed
from rm_hw.compiler.search.draft import DISCARD_WEIGHT, Draft, Task
from rm_hw.experiment import Experiment
from rm_hw.layout.layout import Layout
from rm_hw.layout.mapper import NoRoom
from rm_hw.logical import program as programs
from rm_hw.logical.program import Program, ProgramLike
from rm_hw.schemes.registry import scheme_for

_PLACING_SHARE, _PLACEMENTS = 0.15, 3
_CHANGES_PER_STEP, _PRICES_PER_STEP = 10, 100
"""A step is so many changes to a layout, or to the places of its data qubits alone."""
_ROUNDS = ((4, 0.04, 0.45), (2, 0.025, 0.75), (1, 0.015, 1.0))
"""How many contenders go on, from what heat, and until what share of the budget."""
_TRIAL_SHOTS = 2**20


@dataclass(frozen=True)
class FoundLayout:
    """The best layout of a search.

    Attributes:
        layout, experiment, verdict: the winner, its circuit, and the verifier's word on it.
        kept_share: the predicted share in these `bases`, with a `kept_share_interval`.
        infidelity: its predicted logical error, with a 95% interval; None if no shot was kept,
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
    bases: tuple[str, ...] = ()


class _Search:
    """An annealing of several layouts, of which fewer go on in each round, within one budget."""

    def __init__(self, task: Task, seed: int, bar: tqdm, seconds: float) -> None:
        self._task, self._rng = task, random.Random(seed)
        self._bar, self._began, self._seconds = bar, time.monotonic(), seconds
        self.steps = 0

    @property
    def _spent(self) -> float:
        """The share of the budget that is spent: of its steps or its time, whichever is more."""
        return float(
            max(self.steps / self._bar.total, (time.monotonic() - self._began) / self._seconds)
        )

    def _spend(self, steps: int) -> None:
        self.steps += steps
        self._bar.update(steps)

    def _until(self, end: float) -> Iterator[float]:
        """Spends the budget up to the share `end`, and yields once for each change to try.

        Each value is the progress so far, from 0 to 1.
        """
        began = self._spent
        while (spent := self._spent) < end:
            self._spend(1)
            yield from [(spent - began) / (end - began)] * _CHANGES_PER_STEP

    def _starts(self, given: Layout) -> Iterator[Draft | None]:
        """The drafts to start from, those of the given layout first."""
        task, rng = self._task, self._rng
        numbered = given.relabelled(task.chip.site.__getitem__)
        for shared in dict.fromkeys((given.shared_roots, True)):
            yield from starts.drafts(task, replace(numbered, shared_roots=shared), rng)
        yield from starts.copies(task)[0][:2]
        if packing.applies(task):  # new placements of several blocks are slow, and far worse
            yield packing.packed(task).best
        elif not task.chip.complete:
            steps = int(self._bar.total * _PLACING_SHARE / _PLACEMENTS)
            new = starts.placements(task, min(20_000, steps * _PRICES_PER_STEP), rng)
            with suppress(NoRoom):
                for _ in range(_PLACEMENTS):
                    if self._spent < _PLACING_SHARE:
                        yield next(new)
                        self._spend(steps)

    def finalists(self, given: Layout) -> list[Layout]:
        """Searches, and gives those of the best three layouts that pass the verifier, in order."""
        task, vary = self._task, partial(moves.varied, rng=self._rng)
        field, seen = starts.ranked(filter(None, self._starts(given))), list[Draft]()
        for count, heat, end in _ROUNDS:
            contenders, began = field[:count], self._spent
            ends = (
                began + (end - began) * (i + 1) / len(contenders) for i in range(len(contenders))
            )
            done = (
                annealed(d, vary, self._until(e), heat, self._rng) for d, e in zip(contenders, ends)
            )
            field = starts.ranked(done)
            seen = field + [draft for draft in seen if draft not in field]
        passing = (d.layout for d in seen[:3] if d.usable and verifies(task, d.layout))
        return [layout.relabelled(task.chip.qubits.__getitem__) for layout in passing]


class _Finalist(NamedTuple):
    """A layout's circuit in each basis, and the verdict on them all."""

    experiments: dict[str, Experiment]
    verdict: Verdict

    @staticmethod
    def of(program: Program, start: Experiment, layout: Layout) -> "_Finalist":
        experiments: dict[str, Experiment] = {
            basis: build(program, replace(start.options, basis=basis), start.device, layout)
            for basis in dict.fromkeys((*CHOICES["basis"], start.options.basis))
        }
        return _Finalist(experiments, combined(map(verify, experiments.values())))

    def cost(self, seed: int) -> float:
        """The search's score, from the upper end of the error in a trial.

        The trial has shots of its own, so that a winner's luck does not flatter its prediction.
        """
        trial = logical_error.estimate(self.experiments, None, _TRIAL_SHOTS, seed)
        if not trial.infidelity:
            return math.inf
        return float(trial.infidelity.high / trial.kept_share**DISCARD_WEIGHT)


def search_layout(
    program: ProgramLike = Options.program,
    *,
    steps: int = DEFAULT_STEPS,
    seconds: float | None = None,
    seed: int = 0,
    progress: bool = False,
    **options: Any,
) -> FoundLayout:
    """Finds a layout with a low logical error under `noise`, which passes `verify` in all bases.

    The search starts from what `rm_hw.compile` would use, and keeps it if it finds nothing better.

    Args:
        steps: the budget, in tens of layouts tried. The same steps and seed give the same layout.
        seconds: also stop searching after this long. The finalists are then still to be checked.
        options: as for `rm_hw.compile`, with `layout` the one to start from.
    """
    steps, seed = whole_number("steps", steps, 1, 10**8), check_seed(seed) or 0
    if seconds is not None and not seconds > 0:
        raise InputError(f"seconds must be above 0, not {seconds!r}.")
    logical = programs.read(program, options.pop("m", Options.m))
    start = compile(logical, **options)
    layouts, spent = [start.layout], 0
    scheme = scheme_for(start.options)
    request = scheme.request(logical, start.options, start.device)
    task = Task.of(scheme, start.device, request, start.options.noise)
    if task.searches and (request.routes_on_any_graph or not task.chip.complete):
        with tqdm(total=steps, desc="layouts", disable=not progress or None, leave=False) as bar:
            search = _Search(task, seed, bar, seconds or float("inf"))
            finalists = search.finalists(start.layout)
            first = finalists[:1] if logical.qubits > 1 else layouts
            layouts = first + [layout for layout in finalists + layouts if layout not in first]
            spent = search.steps
    judged = [_Finalist.of(logical, start, layout) for layout in layouts]
    if not (passing := [finalist for finalist in judged if finalist.verdict]):
        raise InputError(
            f"No layout is fault tolerant with these options. {judged[0].verdict.reason}"
        )
    winner = passing[0]  # no one error describes several qubits, so the search's estimate decides
    if logical.qubits == 1 and len(passing) > 1:
        winner = min(passing, key=lambda finalist: finalist.cost(seed))
    shown = winner.experiments[start.options.basis]
    prediction = predict(winner.experiments.values() if logical.qubits == 1 else [shown])
    kept, low, high = prediction.kept_share
    error = prediction.logical_error if logical.qubits == 1 else None
    return FoundLayout(
        shown.layout, shown, winner.verdict, kept, error, spent, (low, high), prediction.bases
    )
