"""`device:F`, and what predictions say of twice the noise."""

import oracle
import pytest
from agreement import assert_agree
from survey_fit import Hidden

import rm_hw
from rm_hw.analysis.statistics import proportion
from rm_hw.circuits.cirq_form import from_cirq
from rm_hw.noise.channels import pauli_chances


@pytest.mark.parametrize("device", ["willow_pink", "helios"])
def test_each_channel_is_so_many_times_as_strong(compiled, device):
    experiment = compiled(scheme="coherent", device=device)
    native = from_cirq(experiment.circuit)
    usual, scaled = (list(experiment.noise(n).channels(native)) for n in ("device", "device:2.5"))
    for one, other in zip(usual, scaled, strict=True):
        assert sum(pauli_chances(other)) == pytest.approx(2.5 * sum(pauli_chances(one)), rel=0.04)


def test_a_run_says_what_ticit_keeps_at_twice_the_noise(compiled):
    run = rm_hw.run(scheme="coherent", basis="X", shots=1000, seed=1, skip_verify=True)
    experiment = compiled(scheme="coherent")
    seen = rm_hw.analyze(experiment, oracle.sample(experiment.circuit, 100_000, Hidden({}, 2)))
    assert_agree(run.doubled.kept_share, proportion(seen.kept, seen.shots))
    assert "With twice the noise" in str(run) and run.to_json()["doubled"]["error"] > 4e-4


def test_only_a_calibration_as_it_stands_is_doubled(cli, compiled, tmp_path):
    compiled(scheme="coherent").save(tmp_path / "t")
    for noise, says in ("device", True), ("device:2", False), ("uniform:0.001", False):
        found = cli("submit", tmp_path / "t", "--dry-run", "--noise", noise).out
        assert ("With twice the noise" in found) == says


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--noise device:-1", "F must be a factor"),
        ("--noise device:x", "F must be a factor"),
        ("--noise device:2 --device all-to-all", "needs a calibration"),
    ],
)
def test_a_bad_factor_is_refused(refused, words, cause):
    assert cause in refused("run", *words.split())


def test_a_sweep_over_the_factor_shows_that_errors_take_two_faults(cli):
    words = "--scheme", "coherent", "--noise", "device:0.5..2:2", "--rare", "--precision", 0.2
    out = cli("sweep", *words, "--seed", 1).out
    assert 1.8 < float(out.partition("fitted exponent: ")[2].split()[0]) < 2.5
