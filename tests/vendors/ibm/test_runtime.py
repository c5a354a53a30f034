"""Jobs for IBM's chips, on a fake service and on local snapshots. Nothing can reach a server."""

import copy
import json
import shutil
from itertools import count

import cirq
import pytest
import qiskit_ibm_runtime
from agreement import assert_agree
from fake_ibm import Killed, assert_holds_just_what_was_run
from paths import FIXTURES, ROOT
from qiskit_ibm_runtime.accounts import AccountNotFoundError
from qiskit_ibm_runtime.exceptions import IBMRuntimeError

import rm_hw
from rm_hw import InputError
from rm_hw.analysis.statistics import Estimate
from rm_hw.base import storage
from rm_hw.vendors.ibm import base

WHERE = ("--backend", "ibm_prague")
TWO_JOBS = {"backend": "ibm_prague", "shots": 60, "job_shots": 30}


def test_from_todays_calibration_to_decoded_shots(cli, service, tmp_path):
    today, folder = tmp_path / "today.json", tmp_path / "flip"
    assert cli("devices", *WHERE, "--out", today).status == 0
    cli(
        "compile",
        "--device",
        today,
        "--scheme",
        "coherent",
        "--program",
        "X",
        "--state",
        0,
        "--basis",
        "Z",
        "--out",
        folder,
    )
    dry = cli("submit", folder, *WHERE, "--shots", 250_000, "--dry-run", "--json").json
    assert [job["shots"] for job in dry["jobs"]] == [250_000]
    assert dry["predicted"]["kept_shots"] == round(250_000 * dry["predicted"]["kept_share"])
    rest = service.configuration.default_rep_delay
    assert 2 + 250_000 * rest < dry["chip_seconds"] < 2 + 250_000 * (rest + 50e-6)
    assert not service.taken and not (folder / "jobs.json").exists()
    assert cli("submit", folder, *WHERE, "--shots", 200).status == 0
    assert service.taken[0].circuit.data == rm_hw.to_qiskit(rm_hw.load(folder)).data
    assert cli("fetch", folder, "--json").json["jobs"][0]["remote_id"] == "server0"
    found = cli("analyze", folder, "--json").json
    assert found["shots"] == 200 and found["kept"] > 100 and found["expectation"] == -1


@pytest.mark.parametrize("error", [Killed(), IBMRuntimeError("502 Bad Gateway")], ids=repr)
def test_trouble_at_any_step_loses_no_shot_and_repeats_none(folder, service, monkeypatch, error):
    """Each call to the service is a step, and for a kill so is each write of a file."""
    monkeypatch.setattr("rm_hw.studies.jobs._forecast", lambda *_: None)
    monkeypatch.setattr(base, "from_qiskit", lambda _: rm_hw.load_device("fake_prague"))
    write = storage.write_text
    if isinstance(error, Killed):
        monkeypatch.setattr(storage, "write_text", lambda *a, **k: service.step() or write(*a, **k))
    for step in count(1):
        own = shutil.copytree(folder, folder.with_name(f"step-{step}"))
        service.taken, service.steps, service.trouble = [], 0, {step: error}
        service.quota, service.requests = 600, []
        for command in (lambda: rm_hw.submit(own, **TWO_JOBS), lambda: rm_hw.fetch(own)):  # noqa: B023
            try:
                command()
            except (Killed, InputError):
                if step % 2 and (own / "jobs.json").exists():
                    rm_hw.fetch(own)
                command()
        assert [job.shots for job in service.taken] == [30, 30]
        assert rm_hw.fetch(own).complete
        assert_holds_just_what_was_run(own, service)
        if service.trouble:
            break
    assert step > 15


def test_failed_cancelled_stalled_and_forgotten_jobs_are_told_apart(cli, folder, service):
    service.endings = ["ERROR", "CANCELLED", "QUEUED", "RUNNING"]
    words = ("submit", folder, *WHERE, "--shots", 150, "--job-shots", 30, "--top-up")
    cli(*words)
    forgotten = service.taken[3]
    forgotten.tags, forgotten.job_id = [], str
    stalled = cli("fetch", folder, "--wait", 0.01, "--json")
    states = [job["state"] for job in stalled.json["jobs"]]
    assert (stalled.status, states) == (3, ["failed", "cancelled", "running", "lost", "fetched"])
    assert "server0 (Error code 1517; fridge warm)" in cli("fetch", folder).out
    assert cli(*words, "--json").json["shots"] == 90
    service.taken[2].state, service.taken[2].tags = "DONE", ["renamed on the platform"]
    assert cli("fetch", folder, "--json").json["shots"] == 150
    assert_holds_just_what_was_run(folder, service)


def test_a_job_that_is_listed_too_late_is_not_lost(folder, service):
    service.unlisted, service.trouble = {0}, {5: IBMRuntimeError("timed out")}
    with pytest.raises(InputError, match="timed out"):
        rm_hw.submit(folder, **TWO_JOBS)
    rm_hw.submit(folder, **TWO_JOBS)
    service.unlisted = set()
    assert rm_hw.fetch(folder).shots == 90
    assert_holds_just_what_was_run(folder, service)


@pytest.mark.parametrize("arrived", [True, False])
def test_a_top_up_asks_whether_a_job_with_no_reply_arrived(folder, service, arrived):
    service.unlisted, service.trouble = {0}, {4 + arrived: IBMRuntimeError("timed out")}
    with pytest.raises(InputError, match="timed out"):
        rm_hw.submit(folder, **TWO_JOBS)
    if arrived:
        assert rm_hw.fetch(folder).shots == 0
    service.unlisted = set()
    assert rm_hw.submit(folder, **TWO_JOBS, top_up=True).shots == (30 if arrived else 60)
    assert rm_hw.fetch(folder).shots == 60 == sum(job.shots for job in service.taken)
    assert_holds_just_what_was_run(folder, service)


def test_fetch_keeps_looking_for_a_job_that_is_listed_late(folder, service):
    service.unlisted, service.trouble = {0}, {5: IBMRuntimeError("timed out")}
    service.endings = ["DONE", "CANCELLED"]
    with pytest.raises(InputError, match="timed out"):
        rm_hw.submit(folder, **TWO_JOBS)
    twice = shutil.copytree(folder, folder.with_name("sent-twice"))
    assert rm_hw.fetch(folder).jobs[0].state == "unsent"
    rm_hw.submit(twice, **TWO_JOBS)
    assert rm_hw.fetch(twice).jobs[0].state == "cancelled"
    service.unlisted = set()
    assert [rm_hw.fetch(each).jobs[0].state for each in (folder, twice)] == ["fetched"] * 2


def test_a_ledger_with_the_servers_ids_opens_whole(tmp_path):
    folder = shutil.copytree(FIXTURES / "jobs-v2", tmp_path / "jobs")
    before = json.loads((folder / "jobs.json").read_text("utf-8"))
    jobs = rm_hw.fetch(folder).jobs
    assert [(job.state, job.remote_id) for job in jobs] == [
        ("fetched", "server0"),
        ("lost", "server1"),
    ]
    before["submissions"][0]["jobs"][1] |= {"state": "lost", "reason": "IBM does not know it"}
    assert json.loads((folder / "jobs.json").read_text("utf-8")) == before


def test_a_part_that_has_broken_since_compiling_is_warned_of_and_predicted(folder, service):
    def dry_run():
        return rm_hw.submit(folder, backend="ibm_prague", dry_run=True, service=service)

    before = dry_run()
    a, b = next(
        op.qubits for op in rm_hw.load(folder).circuit.all_operations() if op.gate == cirq.CZ
    )
    document = copy.deepcopy(service.properties.to_dict())
    for gate in document["gates"]:
        if set(gate["qubits"]) == {a.x, b.x}:
            next(p for p in gate["parameters"] if p["name"] == "gate_error")["value"] = 1
    service.properties = type(service.properties).from_dict(document)
    after = dry_run()
    (warning,) = set(after.warnings) - set(before.warnings)
    assert f"uses {a.x}-{b.x}, which today's calibration of ibm_prague marks as broken" in warning
    assert after.forecast.kept_share < before.forecast.kept_share / 2
    document["qubits"][a.x].append(document["qubits"][0][0] | {"name": "operational", "value": 0})
    service.properties = type(service.properties).from_dict(document)
    with pytest.raises(InputError, match=f"no working qubit {a.x} today"):
        dry_run()


@pytest.mark.usefixtures("stored_layouts")
@pytest.mark.parametrize(
    ("options", "backend", "cause"),
    [
        ({"device": "willow_pink"}, "ibm_prague", "is for willow_pink"),
        ({"device": "all-to-all"}, "ibm_prague", "has no cz on"),
        (
            {"device": "fake_boston", "scheme": "coherent", "program": "T"},
            "ibm_prague",
            "has no qubit",
        ),
        ({"device": "all-to-all"}, "ibm_atlantis", "could not describe ibm_atlantis"),
        ({"device": "fake_nighthawk", "scheme": "lean", "program": "T"}, "fake_berlin", "feed-f"),
    ],
)
def test_what_the_chip_cannot_run_is_refused_before_anything_is_recorded(
    refused, compiled, service, tmp_path, options, backend, cause
):
    compiled(**{"program": "X"} | options).save(folder := tmp_path / "x")
    assert cause in refused("submit", folder, "--backend", backend, "--shots", 10)
    assert not service.taken and not (folder / "jobs.json").exists()


def test_with_no_account_there_is_one_message(refused, folder, monkeypatch):
    def no_account():
        raise AccountNotFoundError("Unable to find account.")

    monkeypatch.setattr(qiskit_ibm_runtime, "QiskitRuntimeService", no_account)
    for words in (("submit", folder, *WHERE, "--shots", 10), ("devices", *WHERE)):
        assert "Unable to find account. Save your API key" in refused(*words)
    assert "--shots" in refused("submit", folder, *WHERE)


def test_a_snapshot_runs_locally_and_as_predicted(cli, refused, compiled, tmp_path):
    experiment = compiled("T", scheme="coherent", device="fake_berlin", basis="Y")
    experiment.save(folder := tmp_path / "t")
    words = ("--backend", "fake_berlin", "--shots", 120_000, "--seed", 1, "--json")
    predicted = cli("submit", folder, *words).json["predicted"]
    assert cli("fetch", folder).status == 0
    found = cli("analyze", folder, "--json").json
    assert found["kept"] == pytest.approx(predicted["kept_shots"], rel=0.01)
    assert found["expectation"] == pytest.approx(0.5**0.5, abs=0.012)
    assert json.loads((folder / "jobs.json").read_text("utf-8"))["format_version"] == 1
    assert "pooled" in refused("submit", folder, "--backend", "ibm_berlin", "--shots", 10)
    experiment.save(other := tmp_path / "other")
    warnings = rm_hw.submit(other, backend="fake_miami", dry_run=True).warnings
    assert any("laid out for fake_berlin" in warning for warning in warnings)


def test_a_snapshot_simulates_the_circuit_that_was_sent(folder, monkeypatch):
    experiment, on_chip = rm_hw.load(folder), base.on_chip

    def with_a_stray_flip(native, device):
        circuit = on_chip(native, device)
        stray = circuit.copy_empty_like()
        stray.x(experiment.layout.data[0][0].x)
        stray.barrier()
        at = max(i for i, step in enumerate(circuit.data[:-1]) if step.name == "barrier")
        circuit.data = [*circuit.data[: at + 1], *stray.data, *circuit.data[at + 1 :]]
        return circuit

    monkeypatch.setattr(base, "on_chip", with_a_stray_flip)
    rm_hw.submit(folder, backend="fake_prague", noise="none", shots=100)
    rm_hw.fetch(folder)
    assert (
        rm_hw.analyze_files(rm_hw.load(folder), list(folder.glob("results/*"))).analysis.kept == 0
    )


@pytest.mark.slow
def test_the_guides_rehearsal_measures_the_error_for_each_t(cli, tmp_path, monkeypatch):
    guide = (ROOT / "docs" / "how-to" / "ibm.md").read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    for line in guide.split("```sh\n")[1].split("\n```")[0].splitlines():
        more = ["--seed", 1, "--seconds", 600] if " submit " in line else []  # for a finer test
        finished = cli(*line.split()[1:], *more, "--json")
        assert finished.status == 0, line
    found, predicted = (
        Estimate(finished.json[name], *finished.json[f"{name}_interval"])
        for name in ("error_per_t", "predicted_error_per_t")
    )
    assert_agree(found, predicted, within=0.4)
