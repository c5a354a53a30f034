"""IBM's limits and habits: large jobs, the quota, busy servers, long waits, twins, cancelling."""

import json
import shutil
from itertools import count

import pytest
from fake_ibm import Killed, assert_holds_just_what_was_run
from paths import FIXTURES
from qiskit_ibm_runtime.exceptions import IBMNotAuthorizedError, IBMRuntimeError

import rm_hw
from rm_hw import InputError
from rm_hw.base import storage
from rm_hw.vendors.ibm import base

CHIP = {"backend": "ibm_prague"}
WHERE = "--backend", "ibm_prague"


@pytest.fixture
def no_forecast(monkeypatch):
    monkeypatch.setattr("rm_hw.studies.jobs._forecast", lambda *_: None)
    monkeypatch.setattr(base, "from_qiskit", lambda _: rm_hw.load_device("fake_prague"))


def test_five_million_shots_go_in_one_job_with_a_cap_on_its_time(cli, folder, service):
    service.quota = 6000
    sent = cli("submit", folder, *WHERE, "--shots", "5e6", "--json").json
    (job,) = service.taken
    assert job.shots == 5_000_000 and sent["quota_seconds"] == 6000
    assert job.seconds < sent["chip_seconds"] < job.most_seconds == sent["most_seconds"]
    assert job.most_seconds < 1.6 * job.seconds


@pytest.mark.parametrize(("rest", "sizes"), [(250e-6, [10_000_000, 2_000_000]), (4e-3, None)])
def test_a_job_holds_ten_million_shots_or_what_fits_in_three_hours(folder, service, rest, sizes):
    service.configuration.default_rep_delay = rest
    rm_hw.submit(folder, shots=12_000_000, **CHIP)
    shots = [job.shots for job in service.taken]
    assert sum(shots) == 12_000_000 and (shots == sizes if sizes else 5 < len(shots) < 9)


def test_what_passes_the_quota_is_refused_with_nothing_sent(cli, refused, folder, service):
    service.quota, words = 600, ("submit", folder, *WHERE, "--shots", "5e6")
    said = refused(*words)
    assert "Nothing was sent" in said and "the account has 600 s" in said
    assert not service.taken and not (folder / "jobs.json").exists()
    dry = cli(*words, "--dry-run")
    assert dry.status == 0 and "would be refused" in dry.out
    fitting = int(said.split("About ")[1].split()[0].replace(",", ""))
    service.endings = ["QUEUED"]
    assert rm_hw.submit(folder, shots=fitting, **CHIP).chip_seconds > 590
    assert "unfinished jobs have had" in refused("submit", folder, *WHERE, "--shots", 50_000)


def test_a_snapshot_compares_with_the_free_plan_and_runs_all_the_same(folder):
    def warned(shots):
        warnings = rm_hw.submit(folder, backend="fake_prague", shots=shots).warnings
        return any("free plan gives 600 s" in warning for warning in warnings)

    assert not warned(100_000) and warned(5_000_000)


def test_a_job_that_arrived_unanswered_is_not_charged_to_the_quota_twice(folder, service):
    service.quota, service.trouble = 600, {5: Killed()}
    with pytest.raises(Killed):
        rm_hw.submit(folder, shots=400_000, **CHIP)
    assert rm_hw.submit(folder, shots=400_000, **CHIP).resumed and len(service.taken) == 1


def test_the_limit_of_five_jobs_a_minute_is_waited_out(folder, service, no_forecast):
    said = []
    rm_hw.submit(folder, shots=120, job_shots=10, progress=said.append, **CHIP)
    assert [job.shots for job in service.taken] == [10] * 12 and 120 <= service.now < 240
    assert any("Trying again" in line for line in said)


def test_all_advice_comes_before_the_first_job(compiled, service, tmp_path):
    compiled("T H T", device="grid-12x12", gauge="postselect").save(tmp_path / "poor")
    said = []
    sent = rm_hw.submit(tmp_path / "poor", shots=10, progress=said.append)
    assert sent.advice.scheme == "coherent" and "--scheme coherent" in said[0]
    assert said[1].startswith("Sent")


def test_an_hours_wait_signs_in_once_backs_off_and_outlasts_errors(folder, service, no_forecast):
    service.endings = ["QUEUED"]
    rm_hw.submit(folder, shots=30, **CHIP)
    errors = IBMRuntimeError("502 Bad Gateway"), ConnectionResetError(), TimeoutError("429")
    service.sign_ins, service.steps, service.now, pauses = 0, 0, 0, []
    service.trouble = {step: errors[step % 3] for step in range(1, 200, 7)}

    def sleep(seconds):
        pauses.append(seconds)
        service.now += seconds
        service.taken[0].state = "DONE" if service.now > 3000 else "QUEUED"

    service.sleep = sleep
    assert rm_hw.fetch(folder, wait=3600).shots == 30
    assert service.sign_ins == 1 and pauses == sorted(pauses) and 20 < len(pauses) < 50
    assert len(service.trouble) < 22
    assert_holds_just_what_was_run(folder, service)


def test_a_wait_ends_at_an_error_that_cannot_pass_or_at_its_deadline(folder, service, no_forecast):
    service.endings = ["QUEUED"]
    rm_hw.submit(folder, shots=30, **CHIP)
    service.steps, service.trouble = 0, {1: IBMNotAuthorizedError("key revoked")}
    with pytest.raises(InputError, match="key revoked"):
        rm_hw.fetch(folder, wait=3600)
    assert service.now == 0
    service.steps, service.trouble = 0, dict.fromkeys(range(100), IBMRuntimeError("down"))
    with pytest.raises(InputError, match="down"):
        rm_hw.fetch(folder, wait=100)
    assert service.now == 100


def test_twins_that_wait_are_cancelled_and_those_that_ran_are_saved_and_billed(
    cli, folder, service
):
    service.copies, service.endings = (
        [6],
        ["QUEUED", "DONE", "QUEUED", "RUNNING", "QUEUED", "QUEUED"],
    )
    sent = cli("submit", folder, *WHERE, "--shots", 1000)
    states = [job.state for job in service.taken]
    assert states == ["CANCELLED", "DONE", "CANCELLED", "RUNNING", "CANCELLED", "CANCELLED"]
    assert "6 times" in sent.out and cli("fetch", folder).status == 3
    service.taken[3].state = "DONE"
    (job,) = cli("fetch", folder, "--json").json["jobs"]
    assert (job["remote_id"], job["shots"]) == ("server1", 2000)
    assert [twin["seconds"] for twin in job["twins"]] == [3, 0, 0, 0, 0]
    assert "billed 3 s" in cli("fetch", folder).out
    assert_holds_just_what_was_run(folder, service)


def test_of_twins_that_all_wait_the_oldest_runs(folder, service, no_forecast):
    service.copies, service.endings = [3], ["QUEUED"] * 3
    assert rm_hw.submit(folder, shots=30, **CHIP).jobs[0].remote_id == "server0"
    assert [job.state for job in service.taken] == ["QUEUED", "CANCELLED", "CANCELLED"]


def test_a_ledger_with_twins_opens_whole(tmp_path):
    folder = shutil.copytree(FIXTURES / "jobs-v3", tmp_path / "jobs")
    before = json.loads((folder / "jobs.json").read_text("utf-8"))
    assert before["format_version"] == 3 and "3 times" in str(rm_hw.cancel(folder))
    assert json.loads((folder / "jobs.json").read_text("utf-8")) == before


@pytest.mark.parametrize("version", [1, 2])
def test_an_interrupted_ledger_of_an_older_version_resumes(tmp_path, service, version):
    """Version 1 had no server's ids. It is what a kill before the first reply left."""
    folder = shutil.copytree(FIXTURES / "jobs-v2", tmp_path / "jobs")
    ledger = json.loads((folder / "jobs.json").read_text("utf-8"))
    (submission,), ledger["format_version"] = ledger["submissions"], version
    submission["finished"] = False
    submission["jobs"][1] |= {"state": "sending", "reason": None, "remote_id": None}
    for job in submission["jobs"] if version == 1 else ():
        del job["remote_id"]
    (folder / "jobs.json").write_text(json.dumps(ledger))
    assert rm_hw.submit(folder, shots=20, **CHIP).resumed
    assert [job.shots for job in service.taken] == [10] and rm_hw.fetch(folder).shots == 20


def test_cancel_stops_what_waits_or_runs_and_leaves_what_is_done(cli, folder, service):
    service.endings = ["DONE", "RUNNING", "QUEUED"]
    words = "submit", folder, *WHERE, "--shots", 90, "--job-shots", 30, "--top-up"
    cli(*words)
    assert "Cancelled 60 shots in 2 jobs" in cli("cancel", folder).out
    assert [job.state for job in service.taken] == ["DONE", "CANCELLED", "CANCELLED"]
    assert cli("cancel", folder, "--json").json["cancelled"] == []
    assert cli("fetch", folder, "--json").json["shots"] == 30
    assert cli(*words, "--json").json["shots"] == 60


def test_a_job_that_is_listed_only_after_cancel_is_still_found(folder, service, no_forecast):
    service.unlisted, service.trouble = {0}, {5: IBMRuntimeError("timed out")}
    with pytest.raises(InputError):
        rm_hw.submit(folder, shots=60, job_shots=30, **CHIP)
    assert [job.state for job in rm_hw.cancel(folder).jobs] == ["cancelled"] * 2
    assert rm_hw.fetch(folder).jobs[0].state == "cancelled"
    service.unlisted = set()
    assert rm_hw.fetch(folder).shots == 30 and len(service.taken) == 1


@pytest.mark.parametrize("error", [Killed(), IBMRuntimeError("502 Bad Gateway")], ids=repr)
@pytest.mark.slow
def test_trouble_at_any_step_of_twins_or_cancel_loses_and_repeats_nothing(
    folder, service, monkeypatch, no_forecast, error
):
    write = storage.write_text
    if isinstance(error, Killed):
        monkeypatch.setattr(storage, "write_text", lambda *a, **k: service.step() or write(*a, **k))
    for step in count(1):
        own = shutil.copytree(folder, folder.with_name(f"step-{step}"))
        service.taken, service.steps, service.trouble, service.requests = [], 0, {step: error}, []
        service.copies, service.endings = [2], ["DONE", "QUEUED", "RUNNING"]
        for command, options in (
            (rm_hw.submit, {"shots": 60, "job_shots": 30, **CHIP}),
            (rm_hw.cancel, {}),
            (rm_hw.fetch, {}),
        ):
            try:
                command(own, **options)
            except (Killed, InputError):
                command(own, **options)
        assert [job.state for job in service.taken] == ["DONE", "CANCELLED", "CANCELLED"], step
        untroubled, service.trouble = service.trouble, {}
        first, second = rm_hw.fetch(own).jobs
        assert (first.state, len(first.twins), second.state) == ("fetched", 1, "cancelled")
        assert_holds_just_what_was_run(own, service)
        if untroubled:
            break
    assert step > 25
