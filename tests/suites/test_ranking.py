"""Trying several placements, and ranking them by what is measured."""

import shutil

import cirq
import pytest
from paths import FIXTURES

import rm_hw
from rm_hw.noise.scaling import Part, scaled
from rm_hw.suites.outlook import outlook_of


@pytest.mark.slow
def test_the_placement_that_the_calibration_favours_loses_if_the_chip_disagrees(cli, tmp_path):
    words = "benchmark", "--placements", 3, "--skip-verify", "--out", (folder := tmp_path / "trial")
    planned = cli(*words, "--json").json["placements"]
    assert len({tuple(own["qubits"]) for own in planned}) == 3
    suite = rm_hw.load(folder)
    favourite = max(planned, key=lambda own: own["predicted"]["kept"])["name"]
    used = {
        name: suite.experiments[f"{name}-plus"].circuit.all_qubits() for name in ("p1", "p2", "p3")
    }
    spared = min(used, key=lambda name: len(used[name] & used[favourite]))
    bad = {Part("dephasing", frozenset([qubit])): 8 for qubit in used[favourite] - used[spared]}
    chip = rm_hw.Simulator("device", scaled(suite.experiment.device, 1, bad), seed=1)
    for name, experiment in suite.experiments.items():
        cirq.to_json(chip.run(experiment.circuit, repetitions=8000), folder / name / "results.json")
    found = cli("analyze", folder, "--json").json
    noise = {own["name"]: own["noise"] for own in found["placements"]}
    assert found["winner"] != favourite and noise[favourite] > 1.3
    assert noise[spared] == pytest.approx(1, abs=0.05)
    winner = suite.experiments[f"{found['winner']}-plus"]
    again = rm_hw.compile(
        winner.options.program,
        scheme="coherent",
        basis=winner.options.basis,
        layout=found["layout_file"],
    )
    assert again.circuit == winner.circuit and "afresh" in cli("analyze", folder).out


@pytest.mark.slow
def test_a_simulated_trial_measures_its_winner_afresh():
    found = rm_hw.benchmark(placements=2, shots=60_000, seed=1, skip_verify=True)
    assert found.fresh.suite.experiment.layout == found.layout and found.fresh.error_per_t
    assert "Measured afresh" in str(found)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--placements 1", "from 2 to 50"),
        ("--placements 2 --device h2", "needs a chip with couplers"),
        ("--placements 2 --device grid-12x12", "and a calibration"),
        ("--placements 2 --seconds 9", "price of a shot"),
    ],
)
def test_a_bad_trial_is_refused(refused, words, cause):
    assert cause in refused("benchmark", *words.split())


def test_a_stored_trial_opens_whole(tmp_path):
    shutil.unpack_archive(FIXTURES / "suite-v2-placements.zip", tmp_path)
    found = rm_hw.analyze_suite(tmp_path)
    assert [own.measured.shots for own in found.placements] == [3000, 3000]
    assert found.tied == [found.placements[1].name]
    assert rm_hw.Layout.load(found.layout_file) == found.layout


def test_a_trials_predicted_kept_share_has_the_interval_of_a_mean(tmp_path):
    shutil.unpack_archive(FIXTURES / "suite-v2-placements.zip", tmp_path / "trial")
    (folder,) = (path.parent for path in tmp_path.rglob("suite.json"))
    suite = rm_hw.load(folder)
    found = outlook_of(suite, suite.experiment.noise(), dict.fromkeys(suite.experiments, 100))
    seen = [member.predicted for member in suite.members]
    shares = [each.kept / each.shots for each in seen]
    sigma = sum(p * (1 - p) / each.shots for p, each in zip(shares, seen)) ** 0.5 / len(seen)
    low, high = found.kept_share_interval
    assert found.kept_share == pytest.approx(sum(shares) / len(shares))
    assert high - low == pytest.approx(2 * 1.96 * sigma, rel=0.02)
