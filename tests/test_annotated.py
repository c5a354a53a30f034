"""A circuit that is annotated by hand goes through everything after the compiler."""

import json
import shutil
from dataclasses import replace

import cirq
import pytest
from agreement import assert_agree
from by_hand import exactly, repetition
from paths import FIXTURES

import rm_hw
from rm_hw.analysis.statistics import proportion
from rm_hw.annotated import AnnotatedCircuit
from rm_hw.bits.decoding import Decoding
from rm_hw.bits.formulas import Bit
from rm_hw.noise.scaling import scaled

P = 0.03
NOISE = f"uniform:{P}"


def assert_as_algebra_says(analysis):
    kept, error = exactly(P)
    assert_agree(proportion(analysis.kept, analysis.shots), kept, within=0.01)
    assert_agree(proportion(analysis.counts[0], analysis.kept), error)


def test_it_is_verified_and_so_is_a_flaw_in_it():
    verdict = rm_hw.verify(repetition(), faults=2)
    assert (verdict.failures, verdict.fault_distance) == (0, 2)
    assert verdict.pairs.coefficient == pytest.approx((1 + 2 / 3 + 1) ** 2)
    assert "stage prepare" in verdict.reason and "None" not in str(verdict)
    assert rm_hw.verify(repetition(3, distance=3)).fault_distance == 3
    unchecked = replace(repetition(), decoding=Decoding.post_selecting({}, [Bit.key("bit0")]))
    assert rm_hw.verify(unchecked).fault_distance == 1


def test_it_is_simulated_and_decoded():
    by_hand = repetition()
    result = rm_hw.Simulator(NOISE, seed=1).run(by_hand.circuit, repetitions=200_000)
    assert_as_algebra_says(rm_hw.analyze(by_hand, result))


def test_its_error_is_divided_among_its_stages():
    budget = rm_hw.error_budget(repetition(), noise="uniform:0.001", shots=200_000, seed=1)
    assert budget.by_stage["readout"].error == pytest.approx(3 / 8, abs=0.02)
    assert "readout" in str(budget)


def test_it_is_submitted_fetched_and_analysed(cli, tmp_path):
    repetition(noise=NOISE).save(folder := tmp_path / "by-hand")
    assert cli("verify", folder).status == 0
    predicted = cli("submit", folder, "--shots", 200_000, "--seed", 1, "--json").json["predicted"]
    assert predicted["kept_share"] == pytest.approx(exactly(P)[0], rel=0.005)
    assert cli("fetch", folder).status == 0
    findings = rm_hw.analyze_files(rm_hw.load(folder), list(folder.glob("results/*.json")))
    assert_as_algebra_says(findings.analysis)
    assert cli("analyze", folder, "--json").json == json.loads(json.dumps(findings.to_json()))
    assert findings.warnings == [] and "agree1" in str(findings)


def test_its_noise_is_fitted():
    by_hand = repetition(4, "synthetic-grid")
    sampler = rm_hw.Simulator(device=scaled(by_hand.device, 2, {}), seed=1)
    overall = rm_hw.fit(by_hand, sampler.run(by_hand.circuit, repetitions=200_000)).overall
    assert overall.value == pytest.approx(2, rel=0.1)


def test_a_folder_of_version_4_opens_whole():
    stored, built = rm_hw.load(FIXTURES / "experiment-v4"), repetition(noise=NOISE, state="1")
    assert type(stored) is AnnotatedCircuit and stored == built


@pytest.mark.parametrize("damage", [{"basis": 3}, {"distance": 9}, {"corrects": "no"}, {"x": 1}])
def test_a_damaged_intent_is_refused(refused, tmp_path, damage):
    folder = shutil.copytree(FIXTURES / "experiment-v4", tmp_path / "copy")
    document = json.loads((folder / "experiment.json").read_text("utf-8"))
    document["intent"] |= damage
    (folder / "experiment.json").write_text(json.dumps(document), "utf-8")
    assert any(word in refused("verify", folder) for word in ("damaged", "distance"))


def test_what_needs_a_layout_says_so(refused, tmp_path):
    folder, page = FIXTURES / "experiment-v4", tmp_path / "page.html"
    assert "that rm-hw compiled" in refused("report", folder, "--out", page)
    assert "that rm-hw compiled" in refused("verify", folder, "--composes")


def test_annotations_that_do_not_fit_the_circuit_are_refused():
    by_hand = repetition()
    with pytest.raises(rm_hw.InputError, match="never measures 'bit0'"):
        replace(by_hand, circuit=cirq.Circuit(by_hand.circuit[:2]))
    with pytest.raises(rm_hw.InputError, match="one chance for each logical result"):
        replace(by_hand, ideal=(1.0,))
