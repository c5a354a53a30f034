"""The files `results/<job id>.json`, in each subfolder of a suite or else in the folder itself.

A job counts as fetched once all its files exist, whatever the ledger says. A circuit that a stopped
job never reached gets a hidden file, which no analysis reads.
"""

from collections.abc import Sequence
from pathlib import Path

import cirq
import numpy as np

from rm_hw.backends.ledger import Job, Ledger
from rm_hw.base import storage
from rm_hw.base.errors import InputError
from rm_hw.circuits.files import read_cirq_json

_DISTINCT_SHOTS = 16
"""With this many different shots among the first thousand, two results are not equal by chance."""


def _paths(ledger: Ledger, job: Job) -> dict[int, Path]:
    """The job's results file for each of its circuits, by the circuit's number."""
    paths = {n: ledger.folders[n] / "results" / f"{job.id}.json" for n in sorted({*job.order})}
    return {n: _hidden(path) if _hidden(path).exists() else path for n, path in paths.items()}


def _hidden(path: Path) -> Path:
    return path.with_name(f".{path.name}")


def place_of(ledger: Ledger, job: Job) -> Path:
    """The path of the job's results for a message, with * for a suite's subfolders."""
    return ledger.folder / ("*" if job.parts else "") / "results" / f"{job.id}.json"


def _shots_in(path: Path) -> int:
    result = read_cirq_json(path)
    if not isinstance(result, cirq.Result):
        raise InputError(f"{path} does not hold a result. Move it out of the folder.")
    return result.repetitions


def is_saved(ledger: Ledger, job: Job) -> bool:
    """Whether all the job's files exist.

    If they do, the job is marked as fetched, since a kill may have come before that was recorded.
    """
    paths = _paths(ledger, job).values()
    if not all(path.exists() for path in paths):
        return False
    if job.state != "fetched":
        job.shots = sum(map(_shots_in, paths))
        ledger.mark(job, "fetched")
    return True


def _joined(results: Sequence[cirq.Result]) -> cirq.Result:
    first, *others = results
    if not others:
        return first
    records = {key: np.concatenate([r.records[key] for r in results]) for key in first.records}
    return cirq.ResultDict(records=records)


def save(ledger: Ledger, job: Job, results: Sequence[cirq.Result]) -> bool:
    """Writes a job's results undecoded, and marks it as fetched.

    Returns False, and writes nothing, if another file holds the very same shots. A file of the job
    that is there already, from before a kill, is left as it is.
    """
    texts, shots = {}, 0
    for number, path in _paths(ledger, job).items():
        if path.exists():
            shots += _shots_in(path)
            continue
        result = _joined([part for n, part in zip(job.order, results, strict=True) if n == number])
        text = cirq.to_json(result, indent=None)
        texts[path if result.repetitions else _hidden(path)] = text
        shots += result.repetitions
        if _is_unmistakable(result) and any(
            other.stat().st_size == len(text) and other.read_bytes() == text.encode()
            for other in path.parent.glob("[!.]*.json")
            if other.is_file()
        ):
            return False
    for path, text in texts.items():
        for leftover in path.parent.glob(f".{path.name}.*.partial"):
            leftover.unlink()
        storage.write_text(path, text)
    job.shots = shots
    ledger.mark(job, "fetched")
    return True


def _is_unmistakable(result: cirq.Result) -> bool:
    """Whether an equal result would have to be a copy of this one, and not a coincidence."""
    if not result.repetitions:
        return False
    if hasattr(result, "job_id"):
        return True
    starts = [bits[:1000].reshape(len(bits[:1000]), -1) for bits in result.records.values()]
    return len(np.unique(np.hstack(starts), axis=0)) >= _DISTINCT_SHOTS
