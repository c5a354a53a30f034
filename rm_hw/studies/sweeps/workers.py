"""Where batches run: in this process, on local cores, or on a Dask cluster."""

import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from contextlib import contextmanager
from functools import partial
from typing import Any, Protocol

import loky

from rm_hw.base import extras
from rm_hw.base.errors import InputError

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_RESTARTS = 3
_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2


class Workers(Protocol):
    def slots(self) -> int:
        """How many calls can run at once, as of now."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Future[Any]: ...


def wait_for_any(futures: Iterable[Future[Any]]) -> None:
    """Waits for a future to finish, but only briefly, since a cluster may have grown meanwhile."""
    wait(futures, _RECOUNT_SECONDS, FIRST_COMPLETED)


class _Here:
    """A single worker, which is this process."""

    def slots(self) -> int:
        return 1

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(function(*arguments))
        return future


def _serve(parent: int) -> None:
    """Sets up a local worker to leave Ctrl-C to the sweep, and to end if the sweep is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


class _Local:
    """A pool of local processes. If one dies, the pool's calls go to a new pool."""

    def __init__(self, count: int) -> None:
        self._count, self._deaths, self._lock = count, 0, threading.RLock()
        self._pool = self._start()

    def _start(self) -> loky.ProcessPoolExecutor:
        return loky.ProcessPoolExecutor(
            self._count, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD
        )

    def slots(self) -> int:
        return self._count

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Future[Any]:
        outer: Future[Any] = Future()
        self._attempt(outer, function, arguments)
        return outer

    def _attempt(self, outer: Future[Any], function: Callable[..., Any], arguments: Any) -> None:
        pool = self._pool

        def settle(inner: Future[Any]) -> None:
            error = CancelledError() if inner.cancelled() else inner.exception()
            if error is None:
                outer.set_result(inner.result())
            elif not isinstance(error, BrokenExecutor):
                outer.set_exception(error)
            elif self._replace(pool):
                self._attempt(outer, function, arguments)
            else:
                message = "Workers keep dying, perhaps for lack of memory. Use fewer --workers."
                outer.set_exception(InputError(message))

        try:
            inner = pool.submit(function, *arguments)
        except RuntimeError as error:  # the pool is broken, or shut down
            (inner := Future()).set_exception(error)
        inner.add_done_callback(settle)

    def _replace(self, broken: loky.ProcessPoolExecutor) -> bool:
        with self._lock:
            if self._pool is broken and self._deaths < _RESTARTS:
                self._pool, self._deaths = self._start(), self._deaths + 1
            return self._pool is not broken

    def close(self) -> None:
        with self._lock:
            self._deaths = _RESTARTS
        self._pool.shutdown(kill_workers=True)


class _Cluster:
    """The workers of a Dask cluster. Dask itself runs a lost worker's calls again."""

    def __init__(self, client: Any, note: Callable[[str], None]) -> None:
        self._client = client
        self._note, self._threads, self._counted = note, -1, -float("inf")

    def slots(self) -> int:
        if time.monotonic() > self._counted + _RECOUNT_SECONDS:
            if self._client.status != "running":
                raise ConnectionError("the connection is closed")
            threads = sum(self._client.nthreads().values())
            if self._threads and not threads:
                self._note("The cluster has no workers. Waiting for one to join.")
            self._threads, self._counted = threads, time.monotonic()
        return max(1, self._threads)

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Future[Any]:
        outer: Future[Any] = Future()

        def settle(inner: Any) -> None:
            # Dask's own executor never settles a future whose result it fails to fetch.
            try:
                outer.set_result(inner.result())
            except Exception as error:
                outer.set_exception(error)

        # Sent as bytes, so that only the workers need rm-hw, and the scheduler does not.
        call = pickle.dumps(partial(function, *arguments))
        inner = self._client.submit(lambda data: pickle.loads(data)(), call, pure=False)
        inner.add_done_callback(settle)
        return outer


@contextmanager
def _cluster(address: str, note: Callable[[str], None]) -> Iterator[Workers]:
    distributed = extras.imported("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Give the address that "
            "`dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from None
    again = "Finished batches are saved: run the same command again."
    try:
        yield _Cluster(client, note)
    except ImportError as error:
        raise InputError(f"A Dask worker says: {error}. Install rm-hw on each worker.") from None
    except distributed.KilledWorker:
        raise InputError(f"Workers keep dying, perhaps for lack of memory. {again}") from None
    except (OSError, CancelledError, distributed.client.ClosedClientError):
        raise InputError(f"Lost the Dask scheduler at {address}. {again}") from None
    finally:
        client.close()


@contextmanager
def open_workers(
    count: int | None, scheduler: str | None, note: Callable[[str], None]
) -> Iterator[Workers]:
    """The workers of a sweep: by default, a process for each core that this one may use."""
    if scheduler is not None:
        with _cluster(scheduler, note) as cluster:
            yield cluster
    elif (count := count or loky.cpu_count()) == 1:
        yield _Here()
    else:
        local = _Local(count)
        try:
            yield local
        finally:
            local.close()
