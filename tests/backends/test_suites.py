"""A suite's jobs at both fake services: one ledger, few jobs, and nothing lost or repeated."""

import shutil
from collections import Counter
from itertools import count

import cirq
import fake_ibm
import pytest
from fake_engine import FakeClient
from fake_ibm import Killed

import rm_hw
from rm_hw.base import storage
from rm_hw.vendors.google import engine

IBM, GOOGLE = {"backend": "ibm_prague"}, {"project": "lab", "processor": "chip"}


@pytest.fixture
def service(monkeypatch):
    return fake_ibm.install(monkeypatch)


@pytest.fixture
def client(monkeypatch):
    fake = FakeClient()
    monkeypatch.setattr(engine, "connect", lambda: fake)
    return fake


def two_bases(folder, device):
    rm_hw.compile("X", scheme="coherent", state="0", basis="Z,X", device=device).save(folder)
    return folder


def troubled(folder, fake, monkeypatch, error, where):
    """Yields a finished copy of the folder for each step at which something can go wrong."""
    monkeypatch.setattr("rm_hw.studies.jobs._forecast", lambda *arguments: None)
    write, step_on = storage.write_text, getattr(fake, "step", None) or fake._step
    if isinstance(error, Killed):
        monkeypatch.setattr(storage, "write_text", lambda *a, **k: step_on() or write(*a, **k))
    for step in count(1):
        own = shutil.copytree(folder, folder.with_name(f"step-{step}"))
        fake.steps, fake.trouble = 0, {step: error}
        for command, options in (
            (rm_hw.submit, {"shots": 800, "job_shots": 400, **where}),
            (rm_hw.fetch, {}),
        ):
            try:
                command(own, **options)
            except (Killed, rm_hw.InputError):
                command(own, **options)
        untroubled, fake.trouble = fake.trouble, {}
        assert rm_hw.fetch(own).complete and rm_hw.fetch(own).shots == 800, step
        yield own
        if untroubled:
            assert step > 12
            return


@pytest.mark.parametrize("error", [Killed(), ConnectionError("reset")], ids=["kill", "error"])
@pytest.mark.slow
def test_at_ibm_trouble_at_any_step_loses_and_repeats_nothing(
    tmp_path, service, monkeypatch, error
):
    folder = two_bases(tmp_path / "s", "fake_prague")
    for own in troubled(folder, service, monkeypatch, error, IBM):
        assert [job.shots for job in service.taken] == [400, 400]
        for name, experiment in rm_hw.load(own).experiments.items():
            sent = rm_hw.to_qiskit(experiment)
            pubs = [(j, i) for j in service.taken for i, c in enumerate(j.circuits) if c == sent]
            ran = sum((job.counts(pub) for job, pub in pubs), Counter())
            assert fake_ibm.saved_counts(own / name) == ran and ran.total() == 400
        service.taken, service.requests = [], []


@pytest.mark.parametrize("error", [Killed(), TimeoutError("slow")], ids=["kill", "error"])
@pytest.mark.slow
def test_at_google_trouble_at_any_step_loses_and_repeats_nothing(
    tmp_path, client, monkeypatch, error
):
    folder = two_bases(tmp_path / "s", "willow_pink")
    for own in troubled(folder, client, monkeypatch, error, GOOGLE):
        (program,) = client.programs
        assert [each * len(client.circuits_of(program)) for each in client.jobs.values()] == [
            400
        ] * 2
        suite = rm_hw.load(own)
        for name, ones in ("Z", 400), ("X", pytest.approx(200, abs=70)):
            results = list(map(cirq.read_json, (own / name).glob("results/*.json")))
            counts = [rm_hw.analyze(suite.experiments[name], result).counts for result in results]
            assert list(map(sum, counts)) == [200, 200] and sum(c[1] for c in counts) == ones
        client.programs, client.jobs = {}, {}


def test_a_suite_is_one_interleaved_job_that_can_be_cancelled_and_topped_up(tmp_path, service):
    folder, service.endings = two_bases(tmp_path / "s", "fake_prague"), ["QUEUED"]
    rm_hw.submit(folder, shots=3200, **IBM)
    (job,) = service.taken
    assert [circuit == job.circuits[0] for circuit in job.circuits] == [True, False] * 8
    assert len(rm_hw.cancel(folder).cancelled) == 1 and job.state == "CANCELLED"
    service.copies, service.endings = [2], ["DONE", "DONE"]
    assert rm_hw.submit(folder, shots=3200, top_up=True, **IBM).shots == 3200
    assert "2 times" in str(rm_hw.fetch(folder))
    found = rm_hw.analyze_suite(folder)
    assert [analysis.shots for analysis in found.analyses.values()] == [3200, 3200]
    assert found.source == "Shots from IBM's chip ibm_prague." and not found.simulated
    with pytest.raises(rm_hw.InputError, match="Write the suite again"):
        rm_hw.submit(folder, shots=100)
    circuit = cirq.read_json(path := folder / "X" / "circuit.json")
    cirq.to_json(cirq.Circuit(cirq.Moment(), *circuit), path)
    with pytest.raises(rm_hw.InputError, match="has changed"):
        rm_hw.fetch(folder)


@pytest.mark.parametrize("basis", ["Z", "Z,X"])
def test_seconds_fill_the_time_and_no_more_and_a_top_up_adds_nothing(tmp_path, service, basis):
    rm_hw.compile("X", scheme="coherent", basis=basis, device="fake_prague").save(tmp_path / "s")
    service.quota, service.endings = 600, ["QUEUED"]
    with pytest.raises(rm_hw.InputError, match="Nothing was sent"):
        rm_hw.submit(tmp_path / "s", seconds=601, **IBM)
    with pytest.raises(rm_hw.InputError, match="nothing for shots"):
        rm_hw.submit(tmp_path / "s", seconds=2, **IBM)
    sent = rm_hw.submit(tmp_path / "s", seconds=300, **IBM)
    assert 299.9 < sent.chip_seconds <= 300 and 0.98 * 298_000 < service.taken[0].shots < 298_000
    assert not rm_hw.submit(tmp_path / "s", seconds=300, top_up=True, **IBM).jobs


def test_a_sampler_gets_the_circuits_in_turn(tmp_path):
    class Watched(rm_hw.Simulator):
        def run_sweep(self, program, params, repetitions=1):
            seen.append(program)
            return super().run_sweep(program, params, repetitions)

    seen, folder = [], two_bases(tmp_path / "s", "all-to-all")
    rm_hw.submit(folder, shots=1600, sampler=Watched("none", seed=1))
    assert [circuit == seen[0] for circuit in seen] == [True, False] * 8
    assert rm_hw.analyze_suite(folder).analyses["Z"].counts == (0, 800)


@pytest.mark.slow
def test_a_whole_benchmark_goes_to_google_as_one_job(tmp_path, client):
    rm_hw.benchmark(shots=6000, decouple=True, out=tmp_path / "b", skip_verify=True)
    rm_hw.submit(tmp_path / "b", **GOOGLE)
    assert len(client.jobs) == 1 and rm_hw.fetch(tmp_path / "b").shots == 6000
    found = rm_hw.analyze_suite(tmp_path / "b")
    certain = (counts for name, counts in found.counts.items() if name != "one-t")
    assert all(shots == kept > wrong == 0 for shots, kept, wrong in certain)
    assert found.error_per_t.value == 0


@pytest.mark.slow
def test_a_whole_benchmark_goes_to_ibm_as_one_job(tmp_path, service):
    service.calibrate_like("fake_kingston")
    rm_hw.benchmark(device="fake_kingston", seconds=60, out=tmp_path / "b", skip_verify=True)
    sent = rm_hw.submit(tmp_path / "b", **IBM)
    (job,) = service.taken
    assert 59.5 < sent.chip_seconds <= 60 and job.shots == sent.shots and len(job.circuits) > 150
