"""Jobs for Quantinuum's machines: the real qnexus, on a fake service."""

import base64
import json
import shutil
from itertools import count

import fake_nexus
import httpx
import pytest
import qir_qis
from fake_nexus import Killed, assert_holds_just_what_was_run, saved_rows
from paths import FIXTURES
from pytket import Circuit, OpType

import rm_hw
from rm_hw import InputError
from rm_hw.base import storage

H2 = {"backend": "quantinuum_H2-2"}
WHERE = ("--backend", "quantinuum_h2-2")
TWO_JOBS = {"shots": 60, "job_shots": 30, "credits": 100}


@pytest.fixture(autouse=True)
def service(monkeypatch):
    monkeypatch.setattr("rm_hw.studies.jobs._forecast", lambda *_: None)
    return fake_nexus.install(monkeypatch)


@pytest.fixture
def folder(compiled, tmp_path):
    compiled("X", scheme="coherent", state="0", basis="Z", device="h2").save(tmp_path / "flip")
    return tmp_path / "flip"


def bill_of(job, service):
    """By Quantinuum's formula, from the circuits that the service received."""
    total = 0
    for item in job.items:
        circuit = Circuit.from_dict(service.programs[item.program]["body"])
        ops = [getattr(command.op, "op", command.op).type for command in circuit.get_commands()]
        read = circuit.n_qubits + ops.count(OpType.Measure) + ops.count(OpType.Reset)
        weight = ops.count(OpType.PhasedX) + 10 * ops.count(OpType.ZZPhase) + 5 * read
        total += 5 + item.asked["n_shots"] * weight / 5000
    return total


def limit_of(service):
    return sum(item.asked["max_cost"] for job in service.taken for item in job.items)


def test_the_dry_run_gives_the_bill_and_nothing_is_sent_without_a_cap(
    cli, refused, compiled, service, tmp_path
):
    compiled(device="h2").save(folder := tmp_path / "t")
    words = "submit", folder, *WHERE, "--shots", 12_000
    dry = cli(*words, "--dry-run", "--json").json
    assert "State the most that may be spent" in refused(*words)
    assert "--credits is 6,000" in refused(*words, "--credits", 6000)
    assert not service.paths and not (folder / "jobs.json").exists()
    assert cli(*words, "--credits", 7000, "--user-group", "lab").status == 0
    bills = [bill_of(job, service) for job in service.taken]
    assert len(bills) == 2 and dry["credits"] == pytest.approx(sum(bills))
    assert sum(bills) < limit_of(service) <= 7000
    sent = service.taken[0].definition
    assert sent["user_group"] == "lab" and list(service.projects.values()) == ["rm-hw"]
    config = sent["backend_config"]
    assert config["device_name"] == "H2-2" and config["no_opt"]
    assert not any(config[n] for n in ("postprocess", "simplify_initial", "allow_implicit_swaps"))
    uploaded = Circuit.from_dict(service.programs[service.taken[0].items[0].program]["body"])
    assert uploaded.get_commands() == rm_hw.to_tket(rm_hw.load(folder)).get_commands()
    assert cli("fetch", folder, "--json").json["shots"] == 12_000
    assert_holds_just_what_was_run(folder, service)


def test_credits_alone_buy_what_they_can_and_a_top_up_adds_nothing(folder, service):
    rm_hw.submit(folder, credits=500, **H2)
    assert 485 < sum(bill_of(job, service) for job in service.taken) < limit_of(service) <= 500
    assert not rm_hw.submit(folder, credits=500, top_up=True, **H2).jobs
    with pytest.raises(InputError, match="nothing for shots"):
        rm_hw.submit(folder, credits=5, **H2)


def test_helios_gets_qir_that_its_compiler_takes_and_its_chunks_are_joined(
    compiled, service, tmp_path
):
    compiled(device="helios").save(folder := tmp_path / "t")
    rm_hw.submit(folder, backend="quantinuum_Helios-1", shots=40, credits=40)
    ((item,),) = (job.items for job in service.taken)
    qir_qis.validate_qir(base64.b64decode(service.programs[item.program]["body"]["contents"]))
    config = service.taken[0].definition["backend_config"]
    assert config["system_name"] == "Helios-1" and "emulator_config" not in config
    assert rm_hw.fetch(folder).shots == 40
    assert_holds_just_what_was_run(folder, service)


@pytest.mark.slow
@pytest.mark.parametrize("trouble", [Killed(), httpx.ReadError("cut off"), 502], ids=repr)
@pytest.mark.parametrize("backend", ["H2-2", "Helios-1"])
def test_trouble_at_any_step_loses_no_shot_and_repeats_none(
    folder, service, monkeypatch, trouble, backend
):
    """Each request is two steps, and for a kill each write of a file is one."""
    write, options = storage.write_text, TWO_JOBS | {"backend": f"quantinuum_{backend}"}
    if isinstance(trouble, Killed):
        monkeypatch.setattr(storage, "write_text", lambda *a, **k: service.step() or write(*a, **k))
    for step in count(1):
        own = shutil.copytree(folder, folder.with_name(f"step-{step}"))
        service.start_again()
        service.trouble = {step: trouble}
        for command in (lambda: rm_hw.submit(own, **options), lambda: rm_hw.fetch(own)):  # noqa: B023
            try:
                command()
            except (Killed, InputError):
                if step % 3 and (own / "jobs.json").exists():
                    rm_hw.fetch(own)
                command()
        unspent, service.trouble = service.trouble, {}
        assert [len(job.items[0].rows) for job in service.taken] == [30, 30]
        assert rm_hw.fetch(own).complete and limit_of(service) <= 100
        assert_holds_just_what_was_run(own, service)
        if unspent:
            break
    assert step > 60


def reply_of_the_first_job(folder, service):
    """The step at which that is lost."""
    rm_hw.submit(shutil.copytree(folder, folder.with_name("trial")), **TWO_JOBS, **H2)
    step = 2 * (1 + service.paths.index("POST /api/jobs/v1beta3"))
    service.start_again()
    return step


def test_a_copy_of_a_job_that_was_listed_too_late_is_cancelled(folder, service):
    step = reply_of_the_first_job(folder, service)
    service.trouble, service.unlisted, service.endings = {step: 504}, {0}, ["QUEUED"] * 3
    with pytest.raises(InputError, match="Nothing is lost"):
        rm_hw.submit(folder, **TWO_JOBS, **H2)
    assert rm_hw.submit(folder, **TWO_JOBS, **H2).resumed
    service.unlisted = set()
    assert "2 times" in str(rm_hw.fetch(folder))
    assert [job.state for job in service.taken] == ["QUEUED", "CANCELLED", "QUEUED"]


def test_a_busy_service_is_waited_for_and_a_refusal_is_not(folder, service):
    step = reply_of_the_first_job(folder, service) - 1
    service.trouble = {step: 429}
    assert rm_hw.submit(folder, **TWO_JOBS, **H2).shots == 60 and len(service.taken) == 2
    for code, cause in (401, "qnx login"), (403, "the server says no"):
        service.trouble = {service.steps + 1: code}
        with pytest.raises(InputError, match=cause):
            rm_hw.fetch(folder, wait=100)


def test_jobs_that_end_badly_are_told_apart_and_paid_shots_are_saved(cli, folder, service):
    service.endings = ["ERROR", "QUEUED", "DEPLETED", "RUNNING"]
    words = "submit", folder, *WHERE, "--shots", 150, "--job-shots", 30, "--credits", 50, "--top-up"
    cli(*words)
    service.taken[2].share, service.taken[3].share = [1 / 3], [0.5]
    service.taken[4].name = "renamed in Nexus"
    out = cli("fetch", folder).out
    assert "an ion was lost" in out and "stopped early: the credits ran out" in out
    assert "Cancelled 30 shots" in cli("cancel", folder).out
    fetched = cli("fetch", folder, "--json")
    assert (fetched.status, [job["shots"] for job in fetched.json["jobs"][2:]]) == (1, [10, 15, 30])
    assert cli(*words, "--json").json["shots"] == 95
    assert cli("fetch", folder, "--json").json["shots"] == 150
    assert_holds_just_what_was_run(folder, service)


def test_the_syntax_checker_is_free_and_leaves_no_shots(cli, folder, service):
    assert cli("submit", folder, "--backend", "quantinuum_H2-2SC", "--shots", 10).status == 0
    assert "it passed, and would cost 6.00 credits" in cli("fetch", folder).out
    assert not saved_rows(folder) and rm_hw.submit(folder, **TWO_JOBS, **H2).shots == 60


def test_a_suite_pays_once_for_each_circuit_and_one_that_is_cut_short_still_opens(
    cli, service, tmp_path
):
    rm_hw.compile("S", scheme="coherent", device="h2", basis="X,Y,Z").save(folder := tmp_path / "s")
    rm_hw.submit(folder, credits=100, **H2)
    (job,) = service.taken
    assert len(job.items) == 3 and 95 < bill_of(job, service) < limit_of(service) <= 100
    job.state, job.share = "DEPLETED", [1, 0.5, 0]
    rm_hw.fetch(folder)
    for item, rows in zip(job.items, job.ran()):
        name = "XYZ"[int(service.programs[item.program]["body"]["name"][-1])]
        assert sorted(saved_rows(folder / name).elements()) == sorted(map(bytes, rows))
    assert (
        f"no results for {name}" in cli("analyze", folder).out and not rm_hw.fetch(folder).new_shots
    )


@pytest.mark.slow
def test_a_benchmark_keeps_its_budget_in_credits(cli, refused, service, tmp_path):
    words = "--device", "h2", "--credits", 3000, "--skip-verify", "--out", tmp_path / "b"
    assert cli("benchmark", *words).status == 0 and rm_hw.load(tmp_path / "b").credits == 3000
    assert "State the most" in refused("submit", tmp_path / "b", *WHERE)
    rm_hw.submit(tmp_path / "b", credits=3000, **H2)
    assert 2850 < sum(bill_of(job, service) for job in service.taken) < limit_of(service) <= 3000


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--backend quantinuum_H9 --shots 5", "as in quantinuum_H2-2"),
        ("--backend quantinuum_H2-2 --shots 5 --processor x", "takes no --processor"),
        ("--backend quantinuum_H2-2 --seconds 50", "--shots or --credits"),
        ("--backend quantinuum_H2-2 --credits nan", "credits must be above 0"),
        ("--backend quantinuum_H2-2 --credits 50 --seed 1", "A seed cannot reach"),
        ("--shots 5 --credits 50", "no meaning for the virtual engine"),
        ("--shots 5 --user-group lab", "takes no --user-group"),
    ],
)
def test_a_bad_submission_is_refused_by_name(folder, refused, service, words, cause):
    assert cause in refused("submit", folder, *words.split()) and not service.paths


def test_a_circuit_that_is_too_wide_or_for_another_chip_is_noticed(compiled, refused, tmp_path):
    compiled(device="helios", gadget="shor", mode="correct", ancillas=60).save(tmp_path / "wide")
    assert "H2-2 has 56" in refused("submit", tmp_path / "wide", *WHERE, "--credits", 99)
    compiled(device="all-to-all").save(tmp_path / "other")
    found = str(rm_hw.submit(tmp_path / "other", credits=99, dry_run=True, **H2))
    assert "compiled for all-to-all" in found and "--ancillas 32" in found


def test_a_suite_and_a_ledger_with_credits_open_whole(tmp_path):
    shutil.unpack_archive(FIXTURES / "suite-v2.zip", tmp_path)
    before = json.loads((tmp_path / "jobs.json").read_text("utf-8"))
    assert before["format_version"] == 5 and "Nothing to cancel" in str(rm_hw.cancel(tmp_path))
    assert json.loads((tmp_path / "jobs.json").read_text("utf-8")) == before
    suite = rm_hw.load(tmp_path)
    assert suite.credits == 12 and suite.experiment.device == rm_hw.load_device("h2")
    assert set(rm_hw.analyze_suite(tmp_path).analyses) == {"X", "Z"}
