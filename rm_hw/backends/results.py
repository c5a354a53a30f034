"""`results/<job id>.json`, in each subfolder of a suite or else in the folder itself.

That all of a job's files exist is the last word on whether it was fetched. A circuit that a stopped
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
    """By the circuit's number."""
    paths = {n: ledger.folders[n] / "results" / f"{job.id}.json" for n in sorted({*job.order})}
    return {n: _hidden(path) if _hidden(path).exists() else path for n, path in paths.items()}


def _hidden(path: Path) -> Path:
    return path.with_name(f".{path.name}")


def place_of(ledger: Ledger, job: Job) -> Path:
    return ledger.folder / ("*" if job.parts else "") / "results" / f"{job.id}.json"


def _shots_in(path: Path) -> int:
    result = read_cirq_json(path)
    if not isinstance(result, cirq.Result):
        raise InputError(f"{path} does not hold a result. Move it out of the folder.")
    return result.repetitions


def is_saved(ledger: Ledger, job: Job) -> bool:
    """Also mends the ledger, if a kill came between saving the files and recording that."""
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
    """Writes the parts' results undecoded, unless another file holds the very same shots.

    A file that is there already, from before a kill, is left as it is.
    """
    texts, shots = {}, 0
    for number, path in _paths(ledger, job).items():
        if path.exists():
            shots += _shots_in(path)
            continue
        result = _joined([own for n, own in zip(job.order, results, strict=True) if n == number])
        texts[path if result.repetitions else _hidden(path)] = text = cirq.to_json(
            result, indent=None
        )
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
    if not result.repetitions:
        return False
    if hasattr(result, "job_id"):
        return True
    starts = [bits[:1000].reshape(len(bits[:1000]), -1) for bits in result.records.values()]
    return len(np.unique(np.hstack(starts), axis=0)) >= _DISTINCT_SHOTS
