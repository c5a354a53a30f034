"""Handing out batches, and counting them in order.

A task's batches are counted strictly by number, and it stops at the first that meets a limit.
Any that were started beyond that are dropped, so the counts do not depend on who ran what.
"""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import NamedTuple

from rm_hw.studies.sweeps.batches import BatchCounts, next_size, run_batch
from rm_hw.studies.sweeps.grid import SweepTask
from rm_hw.studies.sweeps.sweep_file import SweepFile
from rm_hw.studies.sweeps.workers import Workers, wait_for_any

_RUNNING_PER_SLOT = 2
_UNCOUNTED_PER_SLOT = 8


class Limits(NamedTuple):
    """The shots, and the errors, at either of which a task stops."""

    shots: int
    errors: int | None

    def progress(self, sweep_file: SweepFile, task: SweepTask) -> float:
        """A task's progress from 0 to 1, toward whichever limit is nearer."""
        totals = sweep_file.totals(task)
        errors = totals.errors / self.errors if self.errors else 0.0
        return float(min(1.0, max(totals.shots / self.shots, errors)))


class _Queue:
    """The batches of one task that are started and not yet counted."""

    def __init__(self, task: SweepTask, sweep_file: SweepFile, seed: int) -> None:
        self.task = task
        self.futures: deque[Future[BatchCounts]] = deque()
        self.shots, self.number = sweep_file.totals(task).shots, sweep_file.batches(task, seed)


def collect(
    tasks: Sequence[SweepTask],
    sweep_file: SweepFile,
    workers: Workers,
    limits: Limits,
    seed: int,
    report: Callable[[], None],
) -> None:
    """Runs until every task has met a limit. `report` is called after each batch is counted."""
    queues = [
        _Queue(task, sweep_file, seed) for task in tasks if limits.progress(sweep_file, task) < 1
    ]
    while queues:
        slots = workers.slots()
        uncounted = [future for queue in queues for future in queue.futures]
        running = [future for future in uncounted if not future.done()]
        unfilled = [queue for queue in queues if queue.shots < limits.shots]
        busy = len(running) >= _RUNNING_PER_SLOT * slots
        if unfilled and not busy and len(uncounted) < _UNCOUNTED_PER_SLOT * slots:
            queue = min(unfilled, key=lambda queue: len(queue.futures))
            size = next_size(queue.shots, limits.shots)
            queue.futures.append(workers.submit(run_batch, queue.task, seed, queue.number, size))
            queue.shots, queue.number = queue.shots + size, queue.number + 1
        elif not any(queue.futures and queue.futures[0].done() for queue in queues):
            wait_for_any(running)
        for queue in list(queues):
            while queue.futures and queue.futures[0].done():
                sweep_file.add(queue.task, seed, queue.futures.popleft().result())
                report()
                if limits.progress(sweep_file, queue.task) == 1:
                    queues.remove(queue)
                    break
