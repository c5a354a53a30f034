"""Suites as folders, and the commands that take one."""

import json
import shutil

import pytest
from agreement import assert_agree
from paths import FIXTURES
from suites import NOISE, small

import rm_hw

SMALL = "--device", "all-to-all", "--scheme", "coherent"
BELL = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; h q[0]; t q[0]; cx q[0],q[1];'


def test_three_bases_go_from_compiling_to_a_fidelity(cli, tmp_path):
    folder, words = tmp_path / "t", [*SMALL, "--noise", "uniform:0.02"]
    made = cli("compile", *words, "--basis", "X,Y,Z", "--out", folder, "--json").json
    assert made["subfolders"] == made["verified_bases"] == ["X", "Y", "Z"]
    sent = cli("submit", folder, "--shots", 3_000_000, "--seed", 1, "--json").json
    assert len(sent["jobs"]) == 1 and sent["predicted"]["shots"] == dict.fromkeys("XYZ", 10**6)
    assert cli("fetch", folder).status == cli("verify", folder).status == 0
    found = cli("analyze", folder, "--json").json
    error = 1 - found["fidelity"], *(1 - end for end in found["fidelity_interval"][::-1])
    exact = rm_hw.error_budget(rm_hw.load(folder).experiments, shots=200_000, seed=1).logical_error
    assert_agree(type(exact)(*error), exact, within=0.7)
    low, high = sent["predicted"]["fidelity_interval"]
    assert high - low == pytest.approx(error[2] - error[1], rel=0.1)
    assert cli("analyze", folder / "Y", "--json").json["kept"] == found["bases"]["Y"]["kept"]
    page = cli("report", folder, "--shots", 20_000, "--seed", 1, "--json").json
    assert page["fidelity"] == found["fidelity"]
    assert "Fidelity, simulated" in (folder / "report.html").read_text("utf-8")
    (folder / "X").rename(folder / "was-x")
    (folder / "Z").rename(folder / "X")
    (folder / "was-x").rename(folder / "Z")
    assert "not read in the basis of that name" in cli("analyze", folder).err


def test_a_bell_test_needs_no_script_and_a_swap_shows(cli, tmp_path):
    (program := tmp_path / "bell.qasm").write_text(BELL)
    folder, words = tmp_path / "bell", ["--program", program, *SMALL, "--noise", "none"]
    cli("compile", *words, "--basis", "XX,XY,YX,YY", "--out", folder)
    assert "S of the Bell test" in cli("submit", folder, "--shots", 100_000, "--seed", 1).out
    cli("fetch", folder)
    found = rm_hw.analyze_suite(folder)
    assert_agree(found.chsh, 8**0.5, within=0.02)
    assert "S of the Bell test" in rm_hw.Report.of(found, shots=1000, skip_verify=True).html()
    assert "S = XX + XY + YX - YY" in str(found) and not found.warnings
    (folder / "XX" / "results").rename(folder / "held")
    (folder / "YY" / "results").rename(folder / "XX" / "results")
    (folder / "held").rename(folder / "YY" / "results")
    assert "another circuit's" in rm_hw.analyze_suite(folder).warnings[0]


@pytest.mark.slow
def test_benchmark_simulates_or_writes_and_submit_spends_what_it_was_given(cli, tmp_path):
    words = "benchmark", *SMALL, "--noise", NOISE, "--shots", 60_000, "--seed", 3, "--json"
    simulated, written = cli(*words).json, cli(*words, "--out", tmp_path / "b").json
    assert simulated["shots"] == 60_000 and simulated["fault_tolerant"] and simulated["any_state"]
    assert written["error_per_t"] is None and simulated["source"].startswith("Simulated")
    assert written["predicted_error_per_t"] == simulated["predicted_error_per_t"]
    sent = cli("submit", tmp_path / "b", "--dry-run", "--json").json
    assert "too few to give" in sent["warnings"][0] and sent["warnings"] == written["warnings"]
    assert sent["shots"] == 60_000 and sent["predicted"] == written["expected"]
    promised, got = sent["predicted"]["error_per_t_interval"], simulated["error_per_t_interval"]
    assert got[1] - got[0] == pytest.approx(promised[1] - promised[0], rel=0.3)
    quieter = cli("submit", tmp_path / "b", "--dry-run", "--noise", "uniform:0.004", "--json").json
    assert quieter["predicted"]["error_per_t"] < sent["predicted"]["error_per_t"] / 4


def test_what_does_not_fit_a_suite_is_refused_by_its_cause(refused, tmp_path):
    small().save(folder := tmp_path / "b")
    for words, cause in [
        (("benchmark", "--out", folder), "already exists"),
        (("benchmark", "--seconds", 300), "price of a shot in seconds"),
        (("benchmark", "--seconds", 300, "--shots", 5), "either"),
        (("benchmark", "--seconds", "nan"), "above 0"),
        (("submit", folder, "--seconds", 300), "price of a shot in seconds"),
        (("submit", folder / "t2-plus"), "as a whole"),
        (("submit", folder, "--job-shots", 5), "from 26 to"),
        (("analyze", folder, "--results", "a.json"), "in its subfolder"),
        (("analyze", folder, "--list-keys"), "one of its subfolders"),
        (("analyze", folder / "checked-one"), "no encoded circuit"),
        (("report", folder, "--results", "a.json"), "in its subfolder"),
        (("report", folder, "--figure", "budget", "--out", tmp_path / "a.svg"), "lengths"),
        (("export", folder, "--format", "stim"), "one of its subfolders"),
    ]:
        assert cause in refused(*words), words
    with pytest.raises(rm_hw.InputError, match="its own program"):
        rm_hw.benchmark(program="T")


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda d: d.update(format_version=99), "Upgrade"),
        (lambda d: d.update(circuits=[]), "each of its circuits once"),
        (lambda d: d.update(seconds="5"), "seconds"),
        (lambda d: d["circuits"].pop(3), "all six inputs"),
        (lambda d: d["circuits"].insert(0, d["circuits"].pop(13)), "damaged"),
        (lambda d: d["circuits"][0].update(name="../b"), "not the name of a subfolder"),
        (lambda d: d["circuits"][0].update(name="gone"), "has lost gone/circuit.json"),
        (lambda d: d["circuits"][0].update(role="baseline"), "role"),
        (lambda d: d["circuits"][0]["predicted"].update(kept=-1), "prediction"),
        (lambda d: d["circuits"][0].pop("predicted"), "lacks 'predicted'"),
    ],
)
def test_a_damaged_suite_file_is_refused(refused, tmp_path, edit, cause):
    small().save(folder := tmp_path / "b")
    edit(document := json.loads((folder / "suite.json").read_text()))
    (folder / "suite.json").write_text(json.dumps(document))
    assert cause in refused("verify", folder)


def test_a_suite_of_version_1_opens_whole_and_its_interrupted_ledger_resumes(tmp_path):
    shutil.unpack_archive(FIXTURES / "suite-v1.zip", folder := tmp_path / "bench")
    before = rm_hw.analyze_suite(folder)
    assert before.to_json()["shots"] == 12_000 and before.counts["t2-plus"] == (1700, 154, 2)
    rm_hw.load(folder).save(tmp_path / "again")
    for path in (tmp_path / "again").rglob("*.json"):
        original = folder / path.relative_to(tmp_path / "again")
        assert json.loads(path.read_text()) == json.loads(original.read_text())
    assert rm_hw.verify(rm_hw.load(folder))
    assert rm_hw.submit(folder, seed=1, job_shots=12_000).resumed and rm_hw.fetch(folder).complete
    assert rm_hw.analyze_suite(folder).to_json()["shots"] == 24_000


def test_a_few_shots_widen_a_predictions_margins_and_leave_its_values(cli, tmp_path):
    rm_hw.compile(device="all-to-all", basis="X,Y,Z", noise="none").save(tmp_path / "s")
    found = cli("submit", tmp_path / "s", "--shots", 3, "--dry-run", "--json").json["predicted"]
    values = [found[f"expectation_in_{basis}"] for basis in "XYZ"]
    assert values == pytest.approx([0.707, 0.707, 0], abs=0.01)
    assert found["expectation_in_X_interval"][0] < 0
