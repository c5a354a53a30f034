"""`submit`, `fetch` and `cancel`: a folder's circuits as jobs, with a prediction beforehand."""

import math
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from numbers import Real
from typing import Any

import cirq

from rm_hw.backends.backend import Backend, backend_class, given_connections
from rm_hw.backends.cancelling import cancel_jobs
from rm_hw.backends.fetching import Backends, collect_results
from rm_hw.backends.ledger import LIVE, Job, Ledger, Progress, Request, locked
from rm_hw.backends.registry import implied_by
from rm_hw.backends.status import Cancelled, Fetched, interruption
from rm_hw.backends.submitting import CheckedSubmission, prepare, refuse_subfolder, send
from rm_hw.backends.target import Target, checked_settings
from rm_hw.base import storage
from rm_hw.base.arguments import DEFAULT_SHOTS, check_amount, check_budget, check_seed
from rm_hw.base.errors import InputError
from rm_hw.base.options import PAPER_SCHEMES
from rm_hw.experiment import Experiment
from rm_hw.noise.model import NoiseModel
from rm_hw.studies.better_scheme import Advice, advice_for
from rm_hw.studies.submitted import Submitted
from rm_hw.suites.folder import load_suite
from rm_hw.suites.forecast import Forecast, forecast
from rm_hw.suites.outlook import Outlook
from rm_hw.suites.suite import Suite

_FINEST_PRECISION = 1e-9


def _silent(line: str) -> None:
    """Takes the place of `progress` where none is given."""


def submit(
    folder: storage.PathLike,
    *,
    shots: int | None = None,
    seconds: float | None = None,
    credits: float | None = None,
    noise: str | None = None,
    seed: int | None = None,
    backend: str | None = None,
    project: str | None = None,
    processor: str | None = None,
    device_config: str | None = None,
    run_name: str | None = None,
    snapshot: str | None = None,
    engine: Any = None,
    sampler: cirq.Sampler | None = None,
    service: Any = None,
    job_shots: int | None = None,
    top_up: bool = False,
    precision: float = 0.01,
    dry_run: bool = False,
    progress: Progress | None = None,
    **settings: str | None,
) -> Submitted:
    """Checks a folder's circuits and sends them, by default to the local virtual engine.

    After an interruption the same call resumes. After a call that ended, it adds shots. Jobs that
    would take more chip time than the account has left are refused, and nothing is sent.

    Args:
        shots: for all of a suite's circuits together. Required unless they are simulated, when the
            default is a million, or a benchmark was made with its own shots or seconds.
        seconds: in place of `shots`, the chip time to spend, where that is what is billed.
        credits: the most to spend, where those are billed. Nothing is sent there without it. With
            no `shots`, as many are taken as it buys.
        noise: the model for the prediction and for simulated shots. By default the experiment's.
        seed: for simulated shots. Each job of a folder derives another from it.
        backend: its name, as in `rm-hw submit --help`. By default the others imply one.
        project, processor, device_config, run_name, snapshot, settings: where at the vendor's the
            jobs go, as the flags of the same names say.
        engine, service: a vendor's client with credentials of its own.
        sampler: runs each job at once, so there is nothing to fetch.
        job_shots: the most in one job.
        top_up: what is asked for is the folder's total. Only what is missing is sent.
        precision: the standard error for which to predict the shots needed.
        dry_run: check and predict, but send and write nothing.
        progress: a function such as `print`, which is given each line of progress.
    """
    say = progress or _silent
    if not isinstance(precision, Real) or not _FINEST_PRECISION <= precision <= 1:
        raise InputError(
            f"precision must be a standard error from {_FINEST_PRECISION} to 1, not {precision!r}."
        )
    refuse_subfolder(folder)
    suite = load_suite(folder)
    settings |= {"project": project, "processor": processor, "device_config": device_config}
    settings |= {"run_name": run_name, "snapshot": snapshot}
    connections = given_connections(sampler=sampler, engine=engine, service=service)
    stated = checked_settings(settings)
    backend = implied_by([*stated, *connections]) if backend is None else backend
    kind, connection = backend_class(backend), next(iter(connections.values()), None)
    model = suite.experiment.noise("none" if kind.noiseless and noise is None else noise)
    if kind.noiseless and model.strength != 0:
        raise InputError(f"The backend {backend} has no noise. Leave out --noise.")
    target = kind.accepted(Target(backend, stated, str(model)), connection)
    if seed is not None and not kind.simulates:
        raise InputError(f"A seed cannot reach {target}. Leave it out.")
    cap = check_amount("credits", credits)
    budget = check_budget(shots, seconds, cap if shots is None else None)
    if not any(budget):
        budget = suite.budget
    if not (any(budget) or (kind.simulates and not kind.noiseless) or dry_run):
        raise InputError(f"Say how many shots to take on {target}, with --shots.")
    shots = 0 if budget.priced else budget.shots or min(DEFAULT_SHOTS, kind.usual_shots)
    request = Request(target, shots, check_seed(seed), bool(top_up), *budget[1:])

    with nullcontext(Ledger(folder)) if dry_run else locked(folder, say) as ledger:
        pending = prepare(ledger, suite, request, connection, job_shots, cap, dry_run)
        submitted = _announced(ledger, suite, pending, model, float(precision), dry_run)
        for other in ledger.submissions:
            if not other.finished and other is not pending.submission:
                say(interruption(other.request))
        if submitted.jobs and not dry_run:
            say(submitted.preflight())
            send(ledger, pending, say)
    return submitted


def _announced(
    ledger: Ledger,
    suite: Suite,
    pending: CheckedSubmission,
    noise: NoiseModel,
    precision: float,
    dry_run: bool,
) -> Submitted:
    """All that the user should know before the jobs are sent."""
    backend, jobs, today = pending.backend, pending.submission.jobs, pending.backend.chip_today()
    warnings = [*pending.warnings, *_about_echoes(suite)]
    if today and noise.needs_calibration and suite.experiment.device.is_fitted:
        warnings.append(
            "The prediction uses the backend's calibration, not the fitted noise. For that, "
            "see `rm-hw report`."
        )
    noise, counting = replace(noise, device=today or noise.device), list(jobs)
    if pending.submission.request.top_up:
        counting += [job for job in ledger.jobs if job.state in LIVE and job not in jobs]
    predicted = _forecast(backend, suite, noise, counting, precision)
    if isinstance(predicted, Outlook):
        warnings += predicted.warnings
    return Submitted(
        backend.target,
        jobs,
        predicted,
        pending.resumed,
        dry_run,
        tuple(warnings),
        chip_seconds=backend.chip_seconds(jobs),
        most_seconds=sum(backend.most_seconds(job) or 0 for job in jobs) or None,
        quota_seconds=pending.bill and pending.bill.left,
        advice=_advice(suite, noise, predicted.kept_share_interval[1]) if predicted else None,
        credits=pending.credits,
        remarks=[*backend.remarks(jobs), *_about_ancillas(suite, backend)],
    )


def _forecast(
    backend: Backend, suite: Suite, noise: NoiseModel, jobs: Sequence[Job], precision: float
) -> Forecast | Outlook | None:
    """What these jobs should give, or None for a circuit that only a real chip can run."""
    shots = {
        member.name: sum(job.each * job.order.count(number) for job in jobs)
        for number, member in enumerate(suite.members)
    }
    try:
        return forecast(suite, noise, shots, precision)
    except InputError:
        if backend.simulates:
            raise
        return None


def _advice(suite: Suite, noise: NoiseModel, most_kept: float) -> Advice | None:
    """A scheme that would keep far more shots, if next to none will be kept.

    A benchmark has many programs, so the advice is for its typical circuit.
    """
    circuits = [suite.experiment] if suite.has_predictions else suite.circuits
    experiments = {c.options.basis: c for c in circuits if isinstance(c, Experiment)}
    if not experiments:
        return None
    program = next(iter(experiments.values())).options.program
    return advice_for(program, experiments, most_kept, noise)


def _about_echoes(suite: Suite) -> Iterator[str]:
    """A warning if the calibration assumes echoes and the circuit has none."""
    typical = suite.experiment
    needs_echoes = typical.device.tphi_assumes_echoes
    if needs_echoes and isinstance(typical, Experiment) and not typical.options.decouple:
        yield (
            f"The Tφ of {typical.device.name} is what echo pulses leave, and this circuit has "
            "none, so the chip may do much worse than predicted. Compile with --decouple."
        )


def _about_ancillas(suite: Suite, backend: Backend) -> Iterator[str]:
    """A hint to use more ancillas. Where any two qubits interact, the paper's schemes take few."""
    typical = suite.experiment
    if not backend.keeps_jobs or typical.device.couplers is not None:
        return
    options = typical.options if isinstance(typical, Experiment) else None
    if options and options.scheme in PAPER_SCHEMES and options.ancillas is None:
        yield (
            "This circuit has few ancillas, so that an emulator can hold it. On the machine, "
            "--ancillas 32 makes it shorter, and its error far lower."
        )


def _backends(folder: storage.PathLike, engine: Any, service: Any) -> Backends:
    connections = given_connections(engine=engine, service=service).values()
    return Backends(folder, load_suite(folder).circuits, next(iter(connections), None))


def fetch(
    folder: storage.PathLike,
    *,
    wait: float = 0,
    engine: Any = None,
    service: Any = None,
    progress: Progress | None = None,
) -> Fetched:
    """Saves each finished job's raw result as `results/<job id>.json`.

    It never sends a job. It cancels only the waiting twins of a job, if the service made any.

    Args:
        wait: for how many seconds to keep asking while jobs are running. It asks ever less often,
            and outlasts errors that may pass.
        engine, service: as for `rm_hw.submit`. By default the user's own credentials are used.
        progress: a function such as `print`, which is given each line of progress.
    """
    if not isinstance(wait, Real) or math.isnan(wait) or wait < 0:
        raise InputError(f"wait must be a number of seconds, 0 or more, not {wait!r}.")
    return collect_results(_backends(folder, engine, service), wait, progress or _silent)


def cancel(
    folder: storage.PathLike,
    *,
    engine: Any = None,
    service: Any = None,
    progress: Progress | None = None,
) -> Cancelled:
    """Stops each job that is queued or running, and gives up any that was not yet sent.

    A job that has finished is left to be fetched. It is safe to repeat, also after a kill.

    Args:
        engine, service, progress: as for `rm_hw.fetch`.
    """
    return cancel_jobs(_backends(folder, engine, service), progress or _silent)
