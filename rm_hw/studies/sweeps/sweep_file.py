"""The CSV of a sweep: a row for each batch, appended in the order of each task's batches.

A row's custom counts say which batch it is in a way that survives `sinter combine`. Batch i of
seed S has `batches@S` = 1 and `check@S` = 2i + 1, so the first n of them sum to n and n squared.
"""

import collections
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import filelock
import sinter

from rm_hw.base import storage
from rm_hw.base.errors import InputError
from rm_hw.studies.sweeps.batches import BatchCounts
from rm_hw.studies.sweeps.grid import SweepTask
from rm_hw.studies.sweeps.rows import Rows, read_rows

_DECODER = "single-step"


class SweepFile:
    """The totals of each task, and the file that holds them if there is one.

    Attributes:
        notes: what the user should know about the file.
    """

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._totals: dict[str, sinter.AnonTaskStats] = collections.defaultdict(
            sinter.AnonTaskStats
        )
        self.notes: list[str] = []

    def totals(self, task: SweepTask) -> sinter.AnonTaskStats:
        return self._totals[task.strong_id]

    def batches(self, task: SweepTask, seed: int) -> int:
        """The number of the task's batches that have been counted with this seed."""
        return int(self.totals(task).custom_counts[f"batches@{seed}"])

    def add(self, task: SweepTask, seed: int, batch: BatchCounts) -> None:
        """Appends a batch's row. Errors below 0 or above the kept shots carry to a later row."""
        before = self.totals(task).custom_counts
        errors = batch.errors + before["errors_deferred"] - before["errors_advanced"]
        errors = min(max(errors, 0), batch.kept)
        counts = {
            f"batches@{seed}": 1,
            f"check@{seed}": 2 * self.batches(task, seed) + 1,
            "errors_deferred": batch.errors - errors,
            "errors_advanced": errors - batch.errors,
        }
        row = sinter.TaskStats(
            task.strong_id,
            _DECODER,
            dict(task.metadata),
            batch.shots,
            errors,
            batch.shots - batch.kept,
            batch.seconds,
            +collections.Counter(counts),
        )
        if self._path is not None:
            with _writing(self._path), self._path.open("ab") as stream:
                stream.write(f"{row.to_csv_line()}\n".encode())
                stream.flush()
                os.fsync(stream.fileno())
        self._totals[task.strong_id] += row.to_anon_stats()

    def resume(self, path: Path, tasks: list[SweepTask]) -> None:
        """Takes in the file's rows, and leaves it ready for more."""
        text = storage.read_text(path) if path.exists() else ""
        rows = read_rows(text, str(path))
        for row in rows.stats:
            self._totals[row.strong_id] += row.to_anon_stats()
        for task in tasks:
            counts = self.totals(task).custom_counts
            for name in (name for name in counts if name.startswith("batches@")):
                if counts[name] ** 2 != counts[name.replace("batches", "check")]:
                    raise InputError(
                        f"In {path}, rows with strong_id {task.strong_id[:12]}... are missing or "
                        "repeated, so a batch would be lost or counted twice. Restore the file, "
                        "delete all of those rows, or choose another --out."
                    )
        ids, settings = {task.strong_id for task in tasks}, [task.metadata for task in tasks]
        if any(row.strong_id not in ids and row.json_metadata in settings for row in rows.stats):
            self.notes.append(
                f"{path} has rows for the same options on another circuit or calibration. "
                "They are kept, and not counted here."
            )
        self._tidy(path, text, rows)

    def _tidy(self, path: Path, text: str, rows: Rows) -> None:
        """Drops a torn last row. A file that is not in sinter's form is backed up and rewritten."""
        raw = path.read_bytes() if path.exists() else b""
        ours = not rows.intact or (raw == text.encode() and _sinter_reads(rows))
        if rows.intact and rows.intact != text:
            self.notes.append(f"The last row of {path} was cut short, and is not counted.")
        if ours:
            lines = rows.intact.splitlines() or [sinter.CSV_HEADER]
        else:
            names = (path.with_name(f"{path.stem}.before-{n}{path.suffix}") for n in count(1))
            with storage.new_path(copy := next(n for n in names if not n.exists())) as scratch:
                scratch.write_bytes(raw)
            self.notes.append(f"{path} is in sinter's form again. As it was, it is in {copy}.")
            lines = [sinter.CSV_HEADER, *(row.to_csv_line() for row in rows.stats)]
        if (tidy := "\n".join(lines) + "\n").encode() != raw:
            storage.write_text(path, tidy, replace=True)


def _sinter_reads(rows: Rows) -> bool:
    """Whether sinter reads the same rows from the text, and would with more appended."""
    if rows.intact.splitlines()[0].replace(" ", "") != sinter.CSV_HEADER.replace(" ", ""):
        return False
    try:
        theirs = sinter.read_stats_from_csv_files(io.StringIO(rows.intact))
    except (ValueError, TypeError, AssertionError):
        return False
    return {row.strong_id for row in theirs} == {row.strong_id for row in rows.stats}


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


@contextmanager
def open_sweep_file(out: storage.PathLike | None, tasks: list[SweepTask]) -> Iterator[SweepFile]:
    """The sweep file, locked against other sweeps. The system frees the lock of a dead process."""
    if out is None:
        yield SweepFile(None)
        return
    path = Path(os.path.realpath(out) if os.path.islink(out) else out)
    if path.exists() and not path.is_file():
        raise InputError(f"{out} is not a file. Give --out a name such as sweep.csv.")
    if path.suffix.lower() == ".gz":
        raise InputError(f"Rows cannot be added to the compressed {out}. Use a plain .csv file.")
    lock = filelock.FileLock(path.with_name(f".{path.name}.lock"), blocking=False)
    with _writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire()
        except filelock.Timeout:
            raise InputError(
                f"Another sweep is writing {out}. Wait for it, or choose another --out."
            ) from None
    try:
        sweep_file = SweepFile(path)
        sweep_file.resume(path, tasks)
        yield sweep_file
    finally:
        lock.release()
