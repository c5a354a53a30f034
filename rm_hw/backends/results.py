"""`results/<job id>.json`. That a job's file exists is the last word on whether it was fetched."""

from pathlib import Path

import cirq
import numpy as np

from rm_hw.backends.ledger import Job, Ledger
from rm_hw.base import storage
from rm_hw.base.errors import InputError
from rm_hw.experiment import read_cirq_json

_DISTINCT_SHOTS = 16
"""With this many different shots among the first thousand, two results are not equal by chance."""


def path_of(ledger: Ledger, job: Job) -> Path:
    return ledger.folder / "results" / f"{job.id}.json"


def is_saved(ledger: Ledger, job: Job) -> bool:
    """Also mends the ledger, if a kill came between saving the file and recording that."""
    path = path_of(ledger, job)
    if not path.exists():
        return False
    if job.state != "fetched":
        result = read_cirq_json(path)
        if not isinstance(result, cirq.Result):
            raise InputError(f"{path} does not hold a result. Move it out of the folder.")
        job.shots = result.repetitions
        ledger.mark(job, "fetched")
    return True


def save(ledger: Ledger, job: Job, result: cirq.Result) -> bool:
    """Writes the result as it came, undecoded, unless another file holds the very same shots."""
    path, text = path_of(ledger, job), cirq.to_json(result, indent=None)
    if _is_unmistakable(result) and any(
        other.stat().st_size == len(text) and other.read_bytes() == text.encode()
        for other in path.parent.glob("[!.]*.json")
        if other.is_file()
    ):
        return False
    for leftover in path.parent.glob(f".{path.name}.*.partial"):
        leftover.unlink()
    storage.write_text(path, text)
    job.shots = result.repetitions
    ledger.mark(job, "fetched")
    return True


def _is_unmistakable(result: cirq.Result) -> bool:
    if hasattr(result, "job_id"):
        return True
    if not result.repetitions:
        return False
    starts = [bits[:1000].reshape(len(bits[:1000]), -1) for bits in result.records.values()]
    return len(np.unique(np.hstack(starts), axis=0)) >= _DISTINCT_SHOTS
