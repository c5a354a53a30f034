"""cirq-google's own Engine classes, on a fake client. Nothing here can reach a server."""

import shutil
from collections import Counter
from http import HTTPStatus

import cirq
import cirq_google
import pytest
from cirq_google.engine import EngineException, virtual_engine_factory
from cirq_google.engine.engine import EngineContext
from fake_engine import FakeClient
from google.auth.exceptions import DefaultCredentialsError

import rm_hw
from rm_hw.backends import fetching
from rm_hw.studies.jobs import fetch, submit
from rm_hw.vendors.google import engine

WHERE = ["--project", "lab", "--processor", "chip"]


class Killed(BaseException):
    pass


@pytest.fixture(autouse=True)
def client(monkeypatch):
    fake = FakeClient()
    monkeypatch.setattr(engine, "connect", lambda: fake)
    return fake


@pytest.fixture
def folder(tmp_path, compiled):
    compiled("X", state="0", basis="Z", noise="none").save(tmp_path / "one")
    return tmp_path / "one"


def logical_ones(folder):
    """By job id, the saved shots that decode to 1."""
    results = [cirq.read_json(path) for path in folder.glob("results/*.json")]
    experiment = rm_hw.load(folder)
    return {r.job_id: rm_hw.analyze(experiment, r).counts[1] for r in results}


def test_failed_cancelled_stalled_and_lost_jobs_are_told_apart(cli, client, folder):
    client.endings = ["SUCCESS", "FAILURE", "CANCELLED", "RUNNING", "READY"]
    assert cli("submit", folder, *WHERE, "--shots", 50, "--job-shots", 10).status == 0
    _, _, _, stalled, vanished = client.jobs
    del client.jobs[vanished]
    first = cli("fetch", folder, "--json")
    states = [job["state"] for job in first.json["jobs"]]
    assert (first.status, states) == (3, ["fetched", "failed", "cancelled", "running", "lost"])

    client.states[stalled] = "SUCCESS"
    second = cli("fetch", folder)
    assert second.status == 1
    assert "SYSTEM_ERROR: fridge warm" in second.out
    assert len(client.jobs) == 4

    assert cli("submit", folder, *WHERE, "--shots", 50, "--top-up").status == 0
    assert cli("fetch", folder).status == 0
    assert sorted(logical_ones(folder).values()) == [10, 10, 30]


def test_waiting_ends_when_a_stalled_job_does(client, folder, monkeypatch):
    client.endings = ["RUNNING"]
    (job,) = submit(folder, shots=5, project="lab", processor="chip").jobs
    assert fetch(folder, wait=0.01).running
    monkeypatch.setattr(fetching.time, "sleep", lambda _: client.states.update({job.id: "SUCCESS"}))
    assert fetch(folder, wait=3600).shots == 5


def test_kill_at_any_step_of_sending_pays_for_each_shot_once(folder, tmp_path):
    """Steps 5 and 8 come just after a job is made. One is followed by a fetch, and one is not."""

    def send():
        submit(copy, shots=30, job_shots=20, processor="chip", engine=own)

    for step in range(1, 9):
        client, copy = FakeClient(), shutil.copytree(folder, tmp_path / str(step))
        own = cirq_google.Engine("lab", context=EngineContext(client=client))
        client.trouble = {step: Killed()}
        with pytest.raises(Killed):
            send()
        if step in (2, 4, 5):
            fetch(copy, engine=own)
        send()
        assert fetch(copy, engine=own).complete
        assert list(client.jobs.values()) == [20, 10]
        assert logical_ones(copy) == client.jobs


def test_kill_or_outage_while_fetching_keeps_what_was_saved(cli, client, folder):
    submit(folder, shots=30, job_shots=10, project="lab", processor="chip")
    client.trouble = {client.steps + 5: Killed()}
    with pytest.raises(Killed):
        fetch(folder)
    assert len(logical_ones(folder)) == 1
    client.trouble = {client.steps + 4: TimeoutError("Reached max retry attempts")}
    assert "Nothing is lost" in cli("fetch", folder).err
    assert fetch(folder).new_shots == 10
    assert logical_ones(folder) == client.jobs


def test_two_folders_share_no_program_or_job(client, folder, tmp_path):
    for where in (shutil.copytree(folder, tmp_path / "twin"), folder):
        submit(where, shots=5, project="lab", processor="chip")
    assert (len(client.programs), Counter(client.jobs.values())) == (2, {5: 2})


@pytest.mark.parametrize(
    ("words", "sent"),
    [
        ("", ["usual", "nightly", ""]),
        ("--device-config usual", ["usual", "nightly", ""]),
        ("--run-name monday", ["usual", "monday", ""]),
        ("--device-config usual --snapshot s", ["usual", "", "s"]),
    ],
)
def test_job_names_the_configuration_that_was_validated(cli, client, folder, words, sent):
    assert cli("submit", folder, *WHERE, "--shots", 5, *words.split()).status == 0
    assert client.configs == [sent]


@pytest.mark.parametrize(
    ("words", "trouble", "cause"),
    [
        ("--shots 5", DefaultCredentialsError(), "gcloud auth application-default login"),
        ("--shots 5", EngineException("Denied", 403), "Denied. Run `gcloud auth"),
        ("--shots 5", EngineException("No such processor", 404), "Check --project"),
        ("--shots 5 --device-config small", None, "chip rejects the circuit"),
        ("--shots 5 --device-config typo", None, "no such configuration"),
        ("--shots 5 --run-name r --snapshot s", None, "only one"),
        ("--shots 5 --seed 1", None, "seed cannot reach"),
        ("", None, "--shots"),
    ],
)
def test_nothing_is_sent_or_recorded_after_a_refusal(
    refused, client, folder, words, trouble, cause
):
    client.trouble = {1: trouble}
    assert cause in refused("submit", folder, *WHERE, *words.split())
    assert not client.programs and not (folder / "jobs.json").exists()


def test_chip_shots_do_not_join_simulated_ones(refused, client, folder):
    submit(folder, shots=5)
    assert "pooled" in refused("submit", folder, *WHERE, "--shots", 5)
    assert not client.jobs


def test_the_default_configuration_counts_even_where_the_processor_is_larger(
    refused, client, folder
):
    client.default = "small"
    assert "chip rejects the circuit" in refused("submit", folder, *WHERE, "--shots", 5)


def test_a_processor_with_no_default_configuration_is_taken_whole(cli, client, folder):
    client.default = "none"
    sent = cli("submit", folder, *WHERE, "--shots", 5, "--json").json
    assert client.configs == [["", "", ""]]
    assert "could not be checked" in sent["warnings"][0]


@pytest.mark.parametrize("error", [None, 1.0])
def test_a_pair_with_no_calibrated_gate_is_refused(cli, refused, client, folder, error):
    client.calibration = virtual_engine_factory.load_median_device_calibration("willow_pink")
    assert "checked" not in cli("submit", folder, *WHERE, "--dry-run").out
    metrics = {name: dict(table) for name, table in client.calibration.items()}
    gates = metrics["two_qubit_parallel_cz_gate_xeb_pauli_error_per_cycle"]
    a, b = next(
        op.qubits for op in rm_hw.load(folder).circuit.all_operations() if op.gate == cirq.CZ
    )
    del gates[(a, b) if (a, b) in gates else (b, a)]
    gates.update({(a, b): [error]} if error else {})
    client.calibration = cirq_google.Calibration(metrics=metrics)
    message = refused("submit", folder, *WHERE, "--shots", 5)
    assert f"uses {a.row}_{a.col}-{b.row}_{b.col}, which today's" in message
    assert not client.programs


def test_an_aborted_request_is_not_taken_for_a_job_that_exists(cli, client, folder):
    client.trouble = {4: EngineException("Aborted", HTTPStatus.CONFLICT)}
    first = cli("submit", folder, *WHERE, "--shots", 5)
    assert (first.status, client.jobs) == (2, {})
    assert "Aborted. Nothing is lost" in first.err
    assert cli("submit", folder, *WHERE, "--shots", 5, "--json").json["resumed"]
    assert fetch(folder).shots == 5


@pytest.mark.parametrize("where", [WHERE, []], ids=["real", "virtual"])
def test_mid_circuit_measurement_and_great_length_are_warned_of(cli, compiled, tmp_path, where):
    def warnings(name, **options):
        compiled("forward S backward", **options).save(tmp_path / name)
        words = ("submit", tmp_path / name, *where, "--noise", "none", "--dry-run")
        return cli(*words).out.partition("Warning")[2]

    assert "mid-circuit" not in warnings("short", scheme="lean")
    assert "lasts" not in (text := warnings("measuring", rounds=2)) and "mid-circuit" in text
    assert "more than about 40 us" in warnings("long", rounds=20)


@pytest.mark.parametrize("error", [Killed(), EngineException("Unavailable", 503)], ids=repr)
def test_cancel_survives_trouble_at_any_step(folder, client, error):
    client.endings = ["SUCCESS", "READY", "RUNNING"]
    submit(folder, shots=30, job_shots=10, project="lab", processor="chip")
    before = dict(client.states)
    for step in range(1, 11):
        own = shutil.copytree(folder, folder.with_name(f"step-{step}"))
        client.states, client.steps, client.trouble = dict(before), 0, {step: error}
        try:
            rm_hw.cancel(own)
        except (Killed, rm_hw.InputError):
            rm_hw.cancel(own)
        assert list(client.states.values()) == ["SUCCESS", "CANCELLED", "CANCELLED"]
        client.trouble = {}
        assert [job.state for job in fetch(own).jobs] == ["fetched", "cancelled", "cancelled"]


def test_a_busy_engine_is_waited_for_and_a_wait_connects_once(folder, client, monkeypatch):
    pauses, connections = [], []
    monkeypatch.setattr("time.sleep", pauses.append)
    monkeypatch.setattr(engine, "connect", lambda: connections.append(1) or client)
    client.trouble = {2: EngineException("Quota exceeded", HTTPStatus.TOO_MANY_REQUESTS)}
    submit(folder, shots=10, project="lab", processor="chip")
    assert pauses == [15] and len(client.jobs) == 1
    client.steps, client.trouble = 0, {1: EngineException("Down", 503), 2: ConnectionResetError()}
    assert fetch(folder, wait=3600).shots == 10
    assert pauses == [15, 5, 7.5] and len(connections) == 2
