"""Sending a folder's circuits, so that a kill loses no shot and repeats none.

A job's id is in the ledger before the job is sent, and sending an id again runs nothing anew: by
the service's own rule, or because our backend looks for it first. So whatever may or may
not have arrived is simply sent again.
"""

import os
import re
import time
from collections.abc import Iterator, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import cirq

from rm_hw.analysis.estimators.doubled import Doubled
from rm_hw.backends import results
from rm_hw.backends.advice import advice_for
from rm_hw.backends.backend import Backend, Busy, Passing, backend_class, given_connections
from rm_hw.backends.forecast import Forecast, forecast
from rm_hw.backends.ledger import (
    LIVE,
    NO_REPLY,
    Job,
    Ledger,
    Progress,
    Request,
    Submission,
    locked,
)
from rm_hw.backends.planning import new_submission
from rm_hw.backends.quota import bill_for, over_the_cap
from rm_hw.backends.registry import implied_by
from rm_hw.backends.status import Submitted, interruption
from rm_hw.backends.target import Target, checked_settings
from rm_hw.base import storage
from rm_hw.base.arguments import DEFAULT_SHOTS, check_amount, check_budget, check_seed
from rm_hw.base.errors import InputError
from rm_hw.circuits.cirq_form import from_cirq
from rm_hw.circuits.readout_lines import broken_rule
from rm_hw.experiment import Experiment
from rm_hw.noise.model import NoiseModel
from rm_hw.suites.outlook import Outlook, outlook_of
from rm_hw.suites.prediction import doubled_for, predicted_for
from rm_hw.suites.suite import Suite, load_either, names_in

_FINEST_PRECISION = 1e-9
_PAUSES_SECONDS = (15, 30, *[60] * 10)
"""While a service is busy. It may take only a few jobs a minute."""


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
        progress: is given each line of progress, as `print` would be.
    """
    say = progress or (lambda line: None)
    if not isinstance(precision, Real) or not _FINEST_PRECISION <= precision <= 1:
        raise InputError(
            f"precision must be a standard error from {_FINEST_PRECISION} to 1, not {precision!r}."
        )
    _refuse_subfolder(folder)
    subject = load_either(folder)
    suite = subject if isinstance(subject, Suite) else None
    experiment = subject.experiment if isinstance(subject, Suite) else subject
    settings |= {"project": project, "processor": processor, "device_config": device_config}
    settings |= {"run_name": run_name, "snapshot": snapshot}
    connections = given_connections(sampler=sampler, engine=engine, service=service)
    stated = checked_settings(settings)
    backend = implied_by([*stated, *connections]) if backend is None else backend
    kind, connection = backend_class(backend), next(iter(connections.values()), None)
    model = experiment.noise("none" if kind.noiseless and noise is None else noise)
    if kind.noiseless and model.strength != 0:
        raise InputError(f"The backend {backend} has no noise. Leave out --noise.")
    asked = Target(backend, stated, str(model))
    target = kind.accepted(asked, connection)
    if seed is not None and not kind.simulates:
        raise InputError(f"A seed cannot reach {target}. Leave it out.")
    cap = check_amount("credits", credits)
    budget = check_budget(shots, seconds, cap if shots is None else None)
    if suite and not any(budget):
        budget = suite.budget
    if not (any(budget) or (kind.simulates and not kind.noiseless) or dry_run):
        raise InputError(f"Say how many shots to take on {target}, with --shots.")
    shots = 0 if budget.priced else budget.shots or min(DEFAULT_SHOTS, kind.usual_shots)
    request = Request(target, shots, check_seed(seed), bool(top_up), *budget[1:])

    with nullcontext(Ledger(folder)) if dry_run else locked(folder, say) as ledger:
        _refuse_mixing(ledger, target)
        unfinished = [s for s in ledger.submissions if not s.finished]
        resumed = next((s for s in unfinished if s.request == request), None)
        runner = kind(target, suite.circuits if suite else [experiment], connection)
        if request.top_up and not resumed:
            _settle(ledger.submissions, runner)
        submission = resumed or new_submission(ledger, request, runner, suite, job_shots)
        encoded = suite.experiments.values() if suite else [experiment]
        warnings = _distinct([*runner.check(), *(w for e in encoded for w in _about_the_chip(e))])
        bill = bill_for(ledger, submission, runner)
        if objection := over_the_cap(submission.jobs, runner, cap) or (bill and bill.objection):
            if not (dry_run or runner.simulates):
                raise InputError(f"Nothing was sent. {objection}")
            warnings += (
                objection + " As it stands, it would be refused." * (not runner.simulates),
            )
        today = runner.chip_today()
        if today and model.needs_calibration and experiment.device.is_fitted:
            warnings += (
                "The prediction uses the backend's calibration, not the fitted noise. For that, "
                "see `rm-hw report`.",
            )
        jobs, model = submission.jobs, replace(model, device=today or model.device)
        if (price := runner.credits(jobs)) and cap:
            runner.leeway = cap / price
        earlier = [job for job in ledger.jobs if job.state in LIVE and job not in jobs]
        predicted = _forecast(
            runner, subject, model, [*jobs, *earlier * request.top_up], float(precision)
        )
        warnings += tuple(predicted.warnings) if isinstance(predicted, Outlook) else ()
        most_kept = 1.0 if predicted is None else predicted.kept_share_interval[1]
        submitted = Submitted(
            target,
            jobs,
            predicted,
            bool(resumed),
            dry_run,
            warnings,
            chip_seconds=runner.chip_seconds(jobs),
            most_seconds=sum(runner.most_seconds(job) or 0 for job in jobs) or None,
            quota_seconds=bill and bill.left,
            advice=advice_for(experiment.options.program, experiment, most_kept, noise),
            credits=price,
            remarks=runner.remarks(jobs),
        )
        for other in unfinished:
            if other is not resumed:
                say(interruption(other.request))
        if dry_run or not submission.jobs:
            return submitted
        say(submitted.preflight())
        if not resumed:
            ledger.submissions.append(submission)
            ledger.save()
        for job in submission.jobs:
            if job.state not in ("unsent", "sending") or results.is_saved(ledger, job):
                continue
            _send(ledger, runner, submission.program_id, job, say)
            say(f"Sent {job.id}: {job.shots:,} shots")
        submission.finished = True
        ledger.save()
    return submitted


def _refuse_subfolder(folder: storage.PathLike) -> None:
    """It would get a ledger of its own, which knows nothing of the suite's shots."""
    path = Path(os.path.abspath(folder))
    if path.name in names_in(path.parent):
        raise InputError(f"{folder} is part of a suite. Submit {path.parent} as a whole.")


def _distinct(warnings: Sequence[str]) -> tuple[str, ...]:
    """Of those that differ only in their figures, the first."""
    firsts = {re.sub(r"[\d.]+", "", warning): warning for warning in reversed(warnings)}
    return tuple(dict.fromkeys(warning for warning in warnings if warning in firsts.values()))


def _refuse_mixing(ledger: Ledger, target: Target) -> None:
    """`analyze` pools a folder's results, so simulated shots must not join a chip's."""
    mend = "Copy circuit.json and experiment.json to a new folder."
    if ledger.folders != [ledger.folder]:
        mend = "Write the suite again, to a new folder."
    for submission in ledger.submissions:
        earlier = submission.request.target
        if str(earlier) != str(target) and any(job.state in LIVE for job in submission.jobs):
            raise InputError(
                f"{ledger.folder} has shots from {earlier}, and those from {target} would be "
                f"pooled with them. {mend}"
            )


def _settle(submissions: Sequence[Submission], backend: Backend) -> None:
    """A top-up must know whether the jobs of an interrupted submission arrived."""
    for submission in (s for s in submissions if str(s.request.target) == str(backend.target)):
        for job in (job for job in submission.jobs if job.in_doubt):
            arrived = backend.status(submission.program_id, job).state in ("running", "done")
            if arrived or job.state != "cancelled":
                job.state, job.reason = ("running", None) if arrived else ("unsent", NO_REPLY)


def _about_the_chip(experiment: Experiment) -> Iterator[str]:
    """What the folder's own device says, wherever the jobs go."""
    device = experiment.device
    with suppress(InputError):  # an edited circuit may hold gates that are not understood
        if broken := broken_rule(from_cirq(experiment.circuit), device):
            harm = "only noise" if device.readout_line_dephasing == 1 else "more errors"
            yield f"The circuit breaks the chip's readout lines, so expect {harm}. {broken}"
    if device.tphi_assumes_echoes and not experiment.options.decouple:
        yield (
            f"The Tφ of {device.name} is what echo pulses leave, and this circuit has none, so the "
            "chip may do much worse than predicted. Compile with --decouple."
        )


def _forecast(
    backend: Backend,
    subject: Experiment | Suite,
    noise: NoiseModel,
    jobs: Sequence[Job],
    precision: float,
) -> Forecast | Outlook | None:
    """For the shots of these jobs."""
    try:
        if isinstance(subject, Experiment):
            found = forecast(subject, noise, sum(job.shots for job in jobs), precision)
            return found and replace(found, doubled=Doubled.of([subject], noise))
        shots = {
            member.name: sum(job.each * job.parts.count(number) for job in jobs)
            for number, member in enumerate(subject.members)
        }
        if subject.has_predictions:
            subject = predicted_for(subject, noise, sum(shots.values()))
        outlook = outlook_of(subject, noise, shots)
        return (
            replace(outlook, doubled=doubled_for(subject, noise))
            if subject.is_benchmark
            else outlook
        )
    except InputError:
        if backend.simulates:
            raise
        return None


def _sent_patiently(backend: Backend, program_id: str, job: Job, say: Progress) -> str | None:
    for pause in _PAUSES_SECONDS:
        with suppress(Busy):
            return backend.send(program_id, job)
        say(f"The service takes no more requests for now. Trying again in {pause} s.")
        time.sleep(pause)
    return backend.send(program_id, job)


def _send(ledger: Ledger, backend: Backend, program_id: str, job: Job, say: Progress) -> None:
    if backend.keeps_jobs:
        ledger.mark(job, "sending")
        job.remote_id = _sent_patiently(backend, program_id, job, say)
        ledger.mark(job, "running")
        if job.remote_id:  # only a server that names jobs can make twins
            with suppress(Passing):  # `fetch` looks again
                ledger.note_twins(job, backend.status(program_id, job).twins)
        return
    # A sampler seeded as before replays the earlier jobs, which are skipped, before new shots.
    for _ in ledger.jobs:
        if results.save(ledger, job, backend.results(program_id, job)):
            return
    raise InputError(
        "The sampler keeps returning shots that the folder already holds. Give it another seed."
    )
