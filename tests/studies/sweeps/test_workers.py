"""Real processes, killed for real. The Dask cluster listens on 127.0.0.1 only."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import Future
from pathlib import Path

import numpy as np
import psutil
import pytest

from rm_hw import InputError
from rm_hw.studies.sweeps.collect import Limits, collect
from rm_hw.studies.sweeps.driver import sweep
from rm_hw.studies.sweeps.grid import SweepTask, variants
from rm_hw.studies.sweeps.rows import read_rows
from rm_hw.studies.sweeps.sweep_file import SweepFile
from rm_hw.studies.sweeps.workers import open_workers

EXPERIMENT = {"device": "all-to-all", "gadget": "bare"}
NOISE, SHOTS, SEED = "uniform:0.002..0.004:4", 2**19, 9


def rows(path):
    found = read_rows(Path(path).read_text(), str(path)).stats
    return sorted(row.with_edits(seconds=0).to_csv_line() for row in found)


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    path = tmp_path_factory.mktemp("sweep") / "a.csv"
    sweep(noise=NOISE, max_shots=SHOTS, seed=SEED, out=path, workers=1, **EXPERIMENT)
    return rows(path)


def disturbed(path, workers, disturb):
    """Calls `disturb` once, when a few batches are counted and others are running."""
    (variant,) = variants("forward T backward", NOISE, EXPERIMENT)
    tasks, counted = [SweepTask.of(variant, noise) for noise in variant.noises], []

    def report():
        counted.append(None)
        if len(counted) == 8:
            disturb()

    sweep_file = SweepFile(path)
    sweep_file.resume(path, tasks)
    collect(tasks, sweep_file, workers, Limits(SHOTS, None), SEED, report)
    return rows(path)


def test_counts_up_to_max_errors_do_not_depend_on_the_order_in_which_batches_finish(monkeypatch):
    waiting, rng = [], np.random.default_rng(0)

    class Many:
        def slots(self):
            return 3

        def submit(self, function, *arguments):
            waiting.append((Future(), function, arguments))
            return waiting[-1][0]

    def finish_one(futures):
        future, function, arguments = waiting.pop(rng.integers(len(waiting)))
        future.set_result(function(*arguments))

    expected = sweep(noise=NOISE, max_errors=500, seed=SEED, workers=1, **EXPERIMENT)
    monkeypatch.setattr("rm_hw.studies.sweeps.collect.wait_for_any", finish_one)
    monkeypatch.setattr("rm_hw.studies.sweeps.workers._Here", Many)
    assert sweep(noise=NOISE, max_errors=500, seed=SEED, workers=1, **EXPERIMENT) == expected


@pytest.mark.slow
def test_a_killed_sweep_leaves_no_workers_and_resumes_to_the_same_rows(undisturbed, tmp_path):
    path = tmp_path / "a.csv"
    words = f"sweep --device all-to-all --gadget bare --noise {NOISE} --seed {SEED} --workers 2"
    command = [sys.executable, "-m", "rm_hw", *words.split(), "--max-shots", str(SHOTS)]
    with subprocess.Popen([*command, "--out", path], stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not (path.exists() and path.read_text().count("\n") > 4):
            time.sleep(0.005)
        children = psutil.Process(process.pid).children()
        process.kill()
    assert 4 <= len(rows(path)) < len(undisturbed)
    sweep(noise=NOISE, max_shots=SHOTS, seed=SEED, out=path, workers=1, **EXPERIMENT)
    assert rows(path) == undisturbed
    for _ in range(600):
        if not any(map(is_alive, children)):
            break
        time.sleep(0.1)
    assert len(children) >= 2 and not any(map(is_alive, children))


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_the_calls_of_a_lost_local_worker_run_again():
    with open_workers(2, None, print) as workers:
        victim = workers.submit(os.getpid).result()
        naps = [workers.submit(time.sleep, 0.3) for _ in range(2)]
        powers = [workers.submit(pow, 2, n) for n in range(5)]
        os.kill(victim, signal.SIGTERM)
        assert [future.result() for future in naps + powers] == [None, None, 1, 2, 4, 8, 16]


def test_a_call_that_kills_every_worker_ends_in_a_message():
    with open_workers(2, None, print) as workers, pytest.raises(InputError, match="keep dying"):
        workers.submit(os._exit, 1).result()


@pytest.mark.slow
def test_losing_a_dask_worker_changes_no_row(undisturbed, tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    spec = {"cls": distributed.Scheduler, "options": local | {"port": 0}}
    with distributed.SpecCluster(scheduler=spec) as cluster:
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command += ["--nthreads", "1", "--local-directory", str(tmp_path)]
        processes = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            with distributed.Client(address) as client:
                client.wait_for_workers(2, timeout=120)
                pids = client.run(os.getpid)

                def kill_a_busy_worker():
                    busy = max(client.processing().items(), key=lambda item: len(item[1]))
                    assert busy[1]
                    os.kill(pids[busy[0]], signal.SIGTERM if os.name == "nt" else signal.SIGKILL)

                with open_workers(None, address, print) as workers:
                    found = disturbed(tmp_path / "a.csv", workers, kill_a_busy_worker)
                assert len(client.nthreads()) == 1
        finally:
            for process in processes:
                process.kill()
                process.wait()
    assert found == undisturbed
