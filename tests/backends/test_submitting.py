"""`submit` and `fetch` on the virtual engine and on samplers."""

import json
import math
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import threading
from itertools import count

import cirq
import numpy as np
import pytest
from paths import FIXTURES

import rm_hw
from rm_hw.studies.jobs import fetch, submit

FIXTURE = FIXTURES / "jobs-v1"


@pytest.fixture
def folder(tmp_path, compiled):
    """Logical |1>, read in Z: the smallest experiment there is."""
    compiled("X", device="all-to-all", state="0", basis="Z").save(tmp_path / "one")
    return tmp_path / "one"


def saved(folder):
    """Each results file's bits, a row for each shot."""
    results = map(cirq.read_json, sorted(folder.glob("results/[!.]*.json")))
    return [np.hstack([r.measurements[key] for key in sorted(r.records)]).tolist() for r in results]


def edit(path, change):
    document = json.loads(path.read_text())
    change(document)
    path.write_text(json.dumps(document))


@pytest.mark.slow
def test_separate_processes_agree_with_run_and_with_the_prediction(cli, tmp_path):
    def command(*words):
        line = [sys.executable, "-m", "rm_hw", *map(str, words), "--json"]
        return json.loads(subprocess.run(line, capture_output=True, check=True).stdout)

    folder, shots, noise = tmp_path / "t", 100_000, "uniform:0.004"
    cli("compile", "--device", "all-to-all", "--basis", "Y", "--out", folder)
    sent = command(
        "submit", folder, "--shots", shots, "--job-shots", 40_000, "--noise", noise, "--seed", 1
    )
    assert [job["shots"] for job in sent["jobs"]] == [40_000, 40_000, 20_000]
    assert command("fetch", folder)["shots"] == shots
    found = cli("analyze", folder, "--json").json
    run = rm_hw.run(device="all-to-all", basis="Y", noise=noise, shots=shots, seed=2).analyses["Y"]
    assert found["shots"] == shots
    assert found["kept"] == pytest.approx(run.kept, abs=4 * math.sqrt(2 * run.kept))
    assert found["expectation"] == pytest.approx(run.expectation, abs=4 * 2**0.5 * run.stderr)

    predicted = sent["predicted"]
    assert predicted["kept_share"] == pytest.approx(run.kept / shots, rel=0.05)
    assert predicted["stderr"] == pytest.approx(found["stderr"], rel=0.05)
    assert predicted["shots_needed"] == pytest.approx(shots * (run.stderr / 0.01) ** 2, rel=0.1)


def test_dry_run_predicts_a_fair_coin_and_writes_nothing(cli, compiled, tmp_path):
    compiled("X", device="all-to-all", state="0", basis="X", noise="none").save(tmp_path)
    plan = cli("submit", tmp_path, "--shots", "2.5e6", "--precision", 0.02, "--dry-run", "--json")
    assert [job["shots"] for job in plan.json["jobs"]] == [10**6, 10**6, 500_000]
    assert plan.json["predicted"]["kept_share"] == 1
    assert plan.json["predicted"]["shots_needed"] == pytest.approx(1 / 0.02**2, rel=0.01)
    assert sorted(os.listdir(tmp_path)) == ["circuit.json", "experiment.json"]


def test_a_certain_result_still_needs_shots(folder):
    assert submit(folder, noise="none", precision=0.01, dry_run=True).forecast.shots_needed == 200


def test_second_submission_with_the_same_seed_adds_other_shots(folder):
    for _ in range(2):
        submit(folder, shots=100, job_shots=50, seed=3)
    assert (fetch(folder).new_shots, fetch(folder).new_shots) == (200, 0)
    (folder / "jobs.json").unlink()
    submit(folder, shots=100, job_shots=50, seed=3)
    fetch(folder)
    assert len({str(bits) for bits in saved(folder)}) == 6


def test_top_up_sends_only_what_is_missing(folder):
    assert [submit(folder, shots=n, top_up=True).shots for n in (30, 30, 50)] == [30, 0, 20]
    assert fetch(folder).shots == 50


def test_deleted_result_comes_back_the_same_and_a_renamed_one_is_not_doubled(folder):
    submit(folder, shots=100, job_shots=50)
    fetch(folder)
    before, (first, second) = saved(folder), sorted(folder.glob("results/*"))
    first.unlink()
    second.rename(second.with_name("zz.json"))
    assert fetch(folder).new_shots == 50
    assert saved(folder) == before


def _killed_at(step, action):
    """Runs the action in a child that is killed just before or after some file takes its name."""

    def child():
        steps, replace = count(), os.replace

        def deadly(source, target):
            for act in (lambda: replace(source, target), lambda: None):
                if next(steps) == step:
                    os.kill(os.getpid(), signal.SIGKILL)
                act()

        os.replace = deadly
        action()

    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    process.join()
    assert process.exitcode in (0, -signal.SIGKILL)
    return process.exitcode != 0


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_sigkill_at_every_write_loses_and_repeats_nothing(folder, tmp_path):
    def send(where):
        submit(where, shots=60, job_shots=40, seed=5)

    clean = shutil.copytree(folder, tmp_path / "clean")
    send(clean)
    submitted = shutil.copytree(clean, tmp_path / "submitted")
    fetch(clean)
    for start, action, writes in ((folder, send, 6), (submitted, fetch, 4)):
        # The last write of a submission is what ends it: after that, submit adds shots.
        for step in range(2 * writes - (action is send)):
            copy = shutil.copytree(start, tmp_path / f"{action.__name__}{step}")
            assert _killed_at(step, lambda: action(copy))  # noqa: B023
            action(copy)
            assert fetch(copy).complete
            assert saved(copy) == saved(clean)


def test_second_process_waits_and_both_submissions_count(folder):
    waiting = threading.Event()
    second = threading.Thread(
        target=submit,
        args=[folder],
        kwargs={"shots": 7, "progress": lambda line: "Waiting" in line and waiting.set()},
    )

    def start_second(line):
        if line.startswith("Sent"):
            second.start()
            assert waiting.wait(60)

    submit(folder, shots=7, progress=start_second)
    second.join()
    assert [len(s.jobs) for s in fetch(folder).submissions] == [1, 1]


def test_any_sampler_gives_the_logical_result_with_nothing_to_fetch(folder):
    submit(folder, shots=6, job_shots=4, sampler=cirq.Simulator(seed=1))
    results = map(cirq.read_json, sorted(folder.glob("results/*.json")))
    assert [rm_hw.analyze(rm_hw.load(folder), r).counts for r in results] == [(0, 4), (0, 2)]
    assert (fetch(folder).new_shots, fetch(folder).complete) == (0, True)


def test_resuming_with_a_sampler_seeded_anew_does_not_repeat_its_shots(folder, tmp_path):
    def send(where, **more):
        sampler = rm_hw.Simulator("uniform:0.05", seed=1)
        return submit(where, shots=600, job_shots=200, sampler=sampler, **more)

    def interrupt(line):
        if line.startswith("Sent"):
            raise KeyboardInterrupt

    clean = shutil.copytree(folder, tmp_path / "clean")
    send(clean)
    with pytest.raises(KeyboardInterrupt):
        send(folder, progress=interrupt)
    assert send(folder).resumed
    assert saved(folder) == saved(clean)


def test_changed_circuit_is_refused_but_a_reformatted_one_is_not(folder, cli, refused):
    submit(folder, shots=5)
    edit(folder / "circuit.json", lambda circuit: None)
    assert cli("fetch", folder).status == 0
    edit(folder / "circuit.json", lambda circuit: circuit["moments"].pop(1))
    assert "circuit.json has changed" in refused("fetch", folder)
    assert "circuit.json has changed" in refused("submit", folder)


def test_shots_of_two_sources_are_not_pooled(folder, refused):
    submit(folder, shots=5, noise="none")
    assert "pooled" in refused("submit", folder, "--noise", "uniform:0.1")


def test_circuit_is_checked_against_the_stored_device(folder, refused):
    edit(folder / "experiment.json", lambda e: e["device"].update(couplers=[["0", "1"]]))
    assert "no coupler" in refused("submit", folder)
    assert not (folder / "jobs.json").exists()


def test_circuit_past_the_engines_depth_is_refused(folder, refused):
    empty = {"cirq_type": "Moment", "operations": []}
    edit(folder / "circuit.json", lambda circuit: circuit["moments"].extend([empty] * 10_000))
    assert "10,000 moments" in refused("submit", folder, "--dry-run")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--shots 0", "shots must be"),
        ("--shots 1e10", "1,000 jobs"),
        ("--job-shots 5000001", "to 5,000,000"),
        ("--precision nan", "precision"),
        ("--noise device", "needs a calibration"),
        ("--processor weber", "weber rejects"),
        ("--processor sycamore", "add --project"),
        ("--snapshot s", "Add --project"),
    ],
)
def test_bad_submission_is_refused_by_name(folder, refused, words, cause):
    assert cause in refused("submit", folder, *words.split())
    assert "Nothing has been submitted" in refused("fetch", folder)


def test_version_1_ledger_is_fetched_and_resumed(tmp_path, cli):
    """It holds 24 fetched shots, 16 sent ones, and 20 of which 8 were sent before a kill."""
    folder = shutil.copytree(FIXTURE, tmp_path / "old")
    early = cli("fetch", folder, "--json")
    assert (early.status, early.json["new_shots"], early.json["states"]["unsent"]) == (1, 24, 2)
    assert cli("submit", folder, "--shots", 20, "--seed", 2, "--json").json["resumed"]
    assert cli("fetch", folder).status == 0
    results = map(cirq.read_json, folder.glob("results/*.json"))
    assert sum(rm_hw.analyze(rm_hw.load(folder), r).counts[1] for r in results) == 60


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda ledger: ledger.update(format_version=99), "Upgrade"),
        (lambda ledger: ledger["submissions"][0].pop("jobs"), "lacks 'jobs'"),
        (lambda ledger: ledger["submissions"][0]["jobs"][0].update(id="../x"), "not a job id"),
    ],
)
def test_damaged_ledger_is_refused_by_name(tmp_path, refused, change, cause):
    folder = shutil.copytree(FIXTURE, tmp_path / "old")
    edit(folder / "jobs.json", change)
    assert cause in refused("fetch", folder)
