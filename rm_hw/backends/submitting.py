"""Sending an experiment folder's circuit, so that a kill loses no shot and repeats none.

A job's id is in the ledger before the job is sent, and an engine runs an id only once. So
whatever may or may not have arrived is simply sent again.
"""

import re
import uuid
from collections.abc import Sequence
from contextlib import nullcontext
from numbers import Real

import cirq
import cirq_google
import numpy as np

from rm_hw.backends import limits, results
from rm_hw.backends.fetching import backend_for
from rm_hw.backends.forecast import Forecast, forecast
from rm_hw.backends.google.engine import EngineBackend
from rm_hw.backends.google.virtual import StoredDevice
from rm_hw.backends.ledger import LIVE, Job, Ledger, Progress, Request, Submission, Target, locked
from rm_hw.backends.status import Submitted, interruption
from rm_hw.base import storage
from rm_hw.base.errors import InputError
from rm_hw.base.options import DEFAULT_SHOTS, MAX_SHOTS, check_seed, whole_number
from rm_hw.experiment import Experiment, load
from rm_hw.noise.model import Noise

_FINEST_PRECISION = 1e-9


def submit(
    folder: storage.PathLike,
    *,
    shots: int | None = None,
    noise: str | None = None,
    seed: int | None = None,
    project: str | None = None,
    processor: str | None = None,
    device_config: str | None = None,
    run_name: str | None = None,
    snapshot: str | None = None,
    engine: cirq_google.Engine | None = None,
    sampler: cirq.Sampler | None = None,
    job_shots: int | None = None,
    top_up: bool = False,
    precision: float = 0.01,
    dry_run: bool = False,
    progress: Progress | None = None,
) -> Submitted:
    """Checks a folder's circuit and sends it, by default to the local virtual engine.

    After an interruption the same call resumes. After a call that ended, it adds shots.

    Args:
        shots: required unless they are simulated, when the default is a million.
        noise: the model for the prediction and the virtual engine. By default the experiment's.
        seed: for the virtual engine. Each job of a folder derives another from it.
        project: a Google Cloud project, to use the real Quantum Engine.
        processor: the Engine's. On the virtual engine, one of cirq-google's to validate against.
        device_config: the processor's configuration, from the run `run_name` or from `snapshot`.
        engine: in place of `project`, an Engine with credentials of its own.
        sampler: runs each job at once in place of an engine, so there is nothing to fetch.
        job_shots: the most in one job.
        top_up: `shots` is the folder's total. Only what is missing is sent.
        precision: the standard error for which to predict the shots needed.
        dry_run: check and predict, but send and write nothing.
        progress: is given each line of progress, as `print` would be.
    """
    say = progress or (lambda line: None)
    if not isinstance(precision, Real) or not _FINEST_PRECISION <= precision <= 1:
        raise InputError(
            f"precision must be a standard error from {_FINEST_PRECISION} to 1, not {precision!r}."
        )
    if engine is not None and not isinstance(engine, cirq_google.Engine):
        raise InputError("`engine` must be a cirq_google.Engine. Give anything else as `sampler`.")
    experiment = load(folder)
    model = experiment.noise(noise)
    project = engine.project_id if engine and project is None else project
    target = _target(project, processor, device_config, run_name, snapshot, sampler, model)
    if seed is not None and target.kind != "virtual":
        raise InputError(f"A seed cannot reach {target}. Leave it out.")
    if shots is None and target.kind != "virtual" and not dry_run:
        raise InputError(f"Say how many shots to take on {target}, with --shots.")
    shots = whole_number("shots", DEFAULT_SHOTS if shots is None else shots, 1, MAX_SHOTS)
    request = Request(target, shots, check_seed(seed), bool(top_up))

    with nullcontext(Ledger(folder)) if dry_run else locked(folder, say) as ledger:
        _refuse_mixing(ledger, target)
        unfinished = [s for s in ledger.submissions if not s.finished]
        resumed = next((s for s in unfinished if s.request == request), None)
        submission = resumed or _plan(ledger, request, len(experiment.keys), job_shots)
        backend = backend_for(target, experiment, engine)
        _validate(experiment, target, backend)
        predicted = _forecast(experiment, model, request, submission.jobs, float(precision))
        submitted = Submitted(target, submission.jobs, predicted, bool(resumed), dry_run)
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
            if sampler is not None:
                _sample(ledger, job, sampler, experiment.circuit)
            elif backend is not None:
                ledger.mark(job, "sending")
                backend.send(submission.program_id, job)
                ledger.mark(job, "running")
            say(f"Sent {job.id}: {job.shots:,} shots")
        submission.finished = True
        ledger.save()
    return submitted


def _target(
    project: str | None,
    processor: str | None,
    device_config: str | None,
    run_name: str | None,
    snapshot: str | None,
    sampler: cirq.Sampler | None,
    noise: Noise,
) -> Target:
    configured = any(name is not None for name in (device_config, run_name, snapshot))
    if "" in (project, processor, device_config, run_name, snapshot):
        raise InputError("A project, processor or configuration has an empty name. Fill it in.")
    if sampler is not None:
        if not isinstance(sampler, cirq.Sampler):
            raise InputError(f"`sampler` must be a cirq.Sampler, not {type(sampler).__name__}.")
        if project or processor or configured:
            raise InputError("Give either `sampler` or an Engine's project and processor.")
        return Target("sampler", processor=type(sampler).__name__)
    if project is None:
        if configured:
            raise InputError("The virtual engine has no configurations. Add --project.")
        return Target("virtual", processor=processor, noise=str(noise))
    if processor is None:
        raise InputError("Name one of the project's processors with --processor.")
    if run_name and snapshot:
        raise InputError("--run-name and --snapshot each pick a calibration. Give only one.")
    return Target("engine", project, processor, device_config, run_name, snapshot)


def _refuse_mixing(ledger: Ledger, target: Target) -> None:
    """`analyze` pools a folder's results, so simulated shots must not join a chip's."""
    for submission in ledger.submissions:
        earlier = submission.request.target
        if str(earlier) != str(target) and any(job.state in LIVE for job in submission.jobs):
            raise InputError(
                f"{ledger.folder} has shots from {earlier}, and those from {target} would be "
                "pooled with them. Copy circuit.json and experiment.json to a new folder."
            )


def _plan(ledger: Ledger, request: Request, keys: int, job_shots: int | None) -> Submission:
    """Ids are random, because an engine answers a reused one with the old circuit or results."""
    have = sum(job.shots for job in ledger.jobs if job.state in LIVE) if request.top_up else 0
    # Results that have outlived their ledger still keep their numbers, and so their seeds.
    names = [job.id for job in ledger.jobs] + [p.name for p in ledger.folder.glob("results/*")]
    taken = [int(match[1]) for name in names if (match := re.match(r"rm-hw-(\d+)-", name))]
    number = 1 + max(taken, default=0)
    program_id = f"rm-hw-{number:03}-{uuid.uuid4().hex[:16]}"
    jobs = []
    for i, size in enumerate(limits.split(max(0, request.shots - have), keys, job_shots), 1):
        seed = None
        if request.target.kind == "virtual":
            sequence = np.random.SeedSequence(request.seed, spawn_key=(number, i))
            seed = int(sequence.generate_state(1, np.uint64)[0]) >> 11  # exact in any JSON reader
        jobs.append(Job(f"{program_id}-{i:04}", size, seed))
    return Submission(program_id, ledger.circuit, request, jobs)


def _validate(experiment: Experiment, target: Target, backend: EngineBackend | None) -> None:
    device = backend.device() if backend else StoredDevice(experiment.device)
    name = target.processor if backend and target.processor else experiment.device.name
    limits.check_device(experiment.circuit, device, f"The device {name}")
    if backend:
        limits.check_engine_limits(experiment.circuit)


def _forecast(
    experiment: Experiment, noise: Noise, request: Request, jobs: Sequence[Job], precision: float
) -> Forecast | None:
    shots = request.shots if request.top_up else sum(job.shots for job in jobs)
    try:
        return forecast(experiment, noise, shots, precision)
    except InputError:
        if request.target.kind == "virtual":
            raise
        return None


def _sample(ledger: Ledger, job: Job, sampler: cirq.Sampler, circuit: cirq.Circuit) -> None:
    """A sampler seeded as before replays the earlier jobs, which are skipped, before new shots."""
    for _ in ledger.jobs:
        if results.save(ledger, job, sampler.run(circuit, repetitions=job.shots)):
            return
    raise InputError(
        "The sampler keeps returning shots that the folder already holds. Give it another seed."
    )
