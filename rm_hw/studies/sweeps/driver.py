"""A whole sweep in one call."""

import secrets
import sys
from collections.abc import Sequence
from typing import Any

from tqdm import tqdm

from rm_hw.analysis import statistics
from rm_hw.analysis.estimators import rare as rare_errors
from rm_hw.analysis.prediction import predict_kept_share
from rm_hw.base import storage
from rm_hw.base.arguments import MAX_SHOTS, check_seed, whole_number
from rm_hw.base.errors import InputError
from rm_hw.base.options import Options
from rm_hw.logical.program import ProgramLike
from rm_hw.noise.model import NoiseModel
from rm_hw.studies.sweeps import DEFAULT_PRECISION, RARE_NOISE, RARE_SHOTS, SAMPLED_SHOTS
from rm_hw.studies.sweeps.collect import Limits, collect
from rm_hw.studies.sweeps.grid import SweepTask, Variant, unpack, variants
from rm_hw.studies.sweeps.results import CurveFit, Series, Sweep, SweepPoint
from rm_hw.studies.sweeps.sweep_file import SweepFile, open_sweep_file
from rm_hw.studies.sweeps.workers import Workers, open_workers, wait_for_any

_MOST_WORKERS = 1024


class _Progress:
    """Notes and a bar, on standard error.

    The bar appears at the first update, so that start-up time does not distort its forecast.
    """

    def __init__(self, shown: bool) -> None:
        self._shown = shown
        layout = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}"
        pause = 0.1 if sys.stderr.isatty() else 10
        self._bar: Any = None
        self._style = {"total": 1, "bar_format": layout, "mininterval": pause, "miniters": 0}

    def note(self, text: str) -> None:
        if self._shown:
            tqdm.write(text, sys.stderr)

    def update(self, share: float, text: str) -> None:
        if self._bar is None:
            self._bar = tqdm(initial=share, disable=not self._shown, **self._style)
        self._bar.set_postfix_str(text, refresh=False)
        self._bar.n = share
        self._bar.update(0)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def sweep(
    program: ProgramLike = Options.program,
    *,
    noise: str | Sequence[str] | None = None,
    max_shots: int | None = None,
    max_errors: int | None = None,
    out: storage.PathLike | None = None,
    rare: bool = False,
    precision: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    **options: Any,
) -> Sweep:
    """Simulates the logical error for each noise model and each combination of options.

    Args:
        noise: one model or several. "uniform:1e-4..1e-2" is a range, with three points a decade.
        max_shots, max_errors: a point stops at whichever it reaches first. With `rare`,
            `max_shots` is for a whole curve under `uniform`, and for each point under other models.
        out: a CSV in sinter's format, to resume from and add to.
        rare: estimate by fault count, which reaches errors that sampling cannot.
        precision: with `rare`, how near to its value each 95% interval must lie. By default 0.1.
        seed: gives the same counts for any number of workers, with or without interruptions.
        workers: how many local processes. By default one for each core.
        scheduler: the address of a Dask scheduler, whose workers are used instead.
        progress: show a bar, and notes about the CSV, on standard error.
        options: as for `rm_hw.compile`. Each of `device`, `scheme`, `gadget`, `mode`, `rounds` and
            `distance` may be a list.
    """
    if rare and (out is not None or max_errors is not None):
        raise InputError(
            f"--{'max-errors' if out is None else 'out'} is for counts, and --rare gives "
            "estimates. Set --precision, and keep the result with --json or --plot."
        )
    if precision is not None and not rare:
        raise InputError("--precision is for --rare. Plain sampling stops at --max-errors.")
    if workers is not None and scheduler is not None:
        raise InputError("--workers counts local processes. Leave it out with --scheduler.")
    if max_shots is None:
        max_shots = RARE_SHOTS if rare else SAMPLED_SHOTS
    limits = Limits(
        whole_number("max-shots", max_shots, 1, MAX_SHOTS),
        None if max_errors is None else whole_number("max-errors", max_errors, 1, MAX_SHOTS),
    )
    workers = None if workers is None else whole_number("workers", workers, 1, _MOST_WORKERS)
    seed = secrets.randbits(63) if seed is None else check_seed(seed) or 0
    grid = variants(program, RARE_NOISE if rare and noise is None else noise, options)
    bar = _Progress(progress)
    try:
        if rare:
            if any(model.strength == 0 for variant in grid for model in variant.noises):
                raise InputError(f"--rare takes noise above 0, such as {RARE_NOISE}.")
            precision = DEFAULT_PRECISION if precision is None else precision
            count = 1 if len(grid) == 1 else workers
            with open_workers(count, scheduler, bar.note) as pool:
                return _estimated(grid, pool, (precision, limits.shots, seed), bar)
        tasks = [[SweepTask.of(variant, model) for model in variant.noises] for variant in grid]
        all_tasks = [task for row in tasks for task in row]
        with (
            open_sweep_file(out, all_tasks) as sweep_file,
            open_workers(workers, scheduler, bar.note) as pool,
        ):
            _sample(all_tasks, sweep_file, pool, limits, seed, bar)
    finally:
        bar.close()
    return Sweep(tuple(_counted(variant, row, sweep_file) for variant, row in zip(grid, tasks)))


def _sample(
    tasks: list[SweepTask],
    sweep_file: SweepFile,
    pool: Workers,
    limits: Limits,
    seed: int,
    bar: _Progress,
) -> None:
    def report() -> None:
        shares = [limits.progress(sweep_file, task) for task in tasks]
        shots = sum(sweep_file.totals(task).shots for task in tasks)
        done = f"{shares.count(1)} of {len(tasks)} points, {shots:,} shots"
        bar.update(sum(shares) / len(tasks), done)

    for note in sweep_file.notes:
        bar.note(note)
    collect(tasks, sweep_file, pool, limits, seed, report)
    report()


def _counted(variant: Variant, tasks: list[SweepTask], sweep_file: SweepFile) -> Series:
    """A variant's series, from the totals in the sweep file."""
    points = []
    for model, totals in zip(variant.noises, map(sweep_file.totals, tasks)):
        shots, errors, kept = totals.shots, totals.errors, totals.shots - totals.discards
        error = statistics.proportion(errors, kept) if kept else None
        bare, checked = variant.baselines(str(model))
        share, low, high = statistics.proportion(kept, shots)
        known = str(model), model.strength, share, error, bare.infidelity
        points.append(SweepPoint(*known, shots, errors, (low, high), checked))
    return Series(variant.settings, tuple(points), None, variant.calibration, variant.bases)


def _estimated(
    grid: list[Variant], pool: Workers, goal: tuple[float, int, int], bar: _Progress
) -> Sweep:
    """The sweep by fault count, with one call to a worker for each variant."""
    futures: list[Any] = []
    while (done := sum(future.done() for future in futures)) < len(grid):
        bar.update(done / len(grid), f"{done} of {len(grid)} curves")
        for future in (future for future in futures if future.done()):
            future.result()
        if len(futures) < len(grid):
            futures.append(pool.submit(_estimate, grid[len(futures)], *goal))
        else:
            pool.slots()
            wait_for_any(future for future in futures if not future.done())
    bar.update(1, f"{done} of {len(grid)} curves")
    return Sweep(tuple(series for future in futures for series in future.result()))


def _estimate(variant: Variant, precision: float, max_shots: int, seed: int) -> list[Series]:
    """A series for each kind of noise model, since each has an exponent of its own."""
    goal = {"precision": precision, "max_shots": max_shots}
    return [
        _curve(variant, [model for model in variant.noises if model.name == name], goal, seed)
        for name in dict.fromkeys(model.name for model in variant.noises)
    ]


def _curve(variant: Variant, models: list[NoiseModel], goal: dict[str, Any], seed: int) -> Series:
    experiments, seed = unpack(variant.packed), seed ^ int(variant.digest[:16], 16)
    models = sorted(models, key=lambda model: model.strength or 0)
    if strengths := [model.uniform for model in models if model.uniform]:

        def exact(p: float) -> list[float]:
            return [baseline.infidelity for baseline in variant.baselines(f"uniform:{p}")]

        parts = [
            rare_errors.estimate_curve(experiments, strengths, seed=seed, baselines=exact, **goal)
        ]
    else:
        parts = [
            rare_errors.estimate_point(experiments, model, seed=seed ^ number, **goal)
            for number, model in enumerate(models)
        ]
    errors, points = {p: error for part in parts for p, error in part.points.items()}, []
    for model, estimate in zip(models, errors.values()):
        name, (share, low, high) = str(model), predict_kept_share(experiments.values(), model)
        bare, checked = variant.baselines(name)
        known = name, model.strength, share, estimate.infidelity, bare.infidelity
        points.append(SweepPoint(*known, kept_share_interval=(low, high), checked_readout=checked))
    crossing, with_check = parts[0].crossings or (None, None)
    fit = CurveFit(
        rare_errors.fitted_exponent(errors),
        crossing,
        sum(part.shots for part in parts),
        min((part.exact for part in parts), key=len),
        all(part.converged for part in parts),
        with_check,
    )
    return Series(variant.settings, tuple(points), fit, variant.calibration, variant.bases)
