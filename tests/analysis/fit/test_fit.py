"""Finding noise that is hidden in shots from ticit."""

import dataclasses
import json
from collections import Counter

import cirq
import numpy as np
import oracle
import pytest
import survey_fit
from survey_fit import BAD, KINDS, TWO_T, Hidden, fitted, is_found, places

import rm_hw
from rm_hw.devices.device import dated_name
from rm_hw.noise.scaling import Part, scaled

SHOTS = 50_000


@pytest.fixture(scope="module")
def one_t(compiled):
    return compiled(scheme="coherent")


@pytest.fixture(scope="module")
def bad_coupler(one_t):
    """The hidden noise, the coupler, the shots and their fit."""
    place = places(one_t, "coupler")[5]
    noise = Hidden({("coupler", place): BAD})
    result = oracle.sample(one_t.circuit, SHOTS, noise, 1)
    return noise, place, result, rm_hw.fit(one_t, result)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_a_part_at_eight_times_its_noise_is_among_the_first_suspects(one_t, kind):
    tried = places(one_t, kind)[2::2]
    fits = [fitted(one_t, Hidden({(kind, p): BAD}), SHOTS, i) for i, p in enumerate(tried)]
    assert sum(map(is_found, fits, tried)) >= 0.9 * len(tried)
    factors = [
        candidate.factor
        for found, place in zip(fits, tried)
        for suspect in found.suspects
        for candidate in suspect.candidates
        if candidate.part == Part(kind, frozenset(place))
    ]
    assert np.median([factor.value for factor in factors]) == pytest.approx(BAD, rel=0.3)


@pytest.mark.slow
def test_with_nothing_hidden_there_is_no_suspect_and_no_misfit(one_t):
    fits = [fitted(one_t, Hidden({}, 1.5), SHOTS, seed) for seed in range(20)]
    assert sum(bool(found.suspects or found.misfits) for found in fits) <= 0.05 * len(fits)
    assert all(found.overall.value == pytest.approx(1.5, rel=0.03) for found in fits)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["lean", "minimal"])
def test_shots_with_the_wrong_gauge_help_to_find_a_coupler(compiled, scheme):
    experiment = compiled(scheme=scheme)
    tried = places(experiment, "coupler")[::9]
    fits = [fitted(experiment, Hidden({("coupler", p): BAD}), SHOTS, 1) for p in tried]
    assert sum(map(is_found, fits, tried)) >= 0.8 * len(tried)
    assert not any(found.misfits for found in fits)


def test_parts_that_cannot_be_told_apart_share_the_blame(compiled):
    """A flag's wrong result looks just like a bad reset before it."""
    experiment = compiled(device="synthetic-ion-trap", rounds=1, program="H")
    flag = max(experiment.circuit.all_qubits())
    hidden = scaled(experiment.device, 1, {Part("readout", frozenset([flag])): BAD})
    result = rm_hw.Simulator("device", hidden, seed=1).run(experiment.circuit, repetitions=SHOTS)
    ((candidates, _),) = rm_hw.fit(experiment, result).suspects
    assert Part("readout", frozenset([flag])) in [candidate.part for candidate in candidates]
    assert len(candidates) > 1 and candidates[0].chance < 0.99


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_a_scattered_chips_fit_predicts_fresh_shots_and_its_calibration_does_not(compiled, seed):
    experiment = compiled(TWO_T, scheme="coherent", basis="Y")
    noise = survey_fit.scattered(experiment, seed)
    found = fitted(experiment, noise, 4 * SHOTS, seed)
    kept, error = survey_fit.fresh(experiment, noise, 1_500_000, 50)
    assert survey_fit.predicted(experiment, found, 3_000_000) == (
        pytest.approx(kept, rel=0.03),
        pytest.approx(error, rel=0.25),
    )
    unfitted = dataclasses.replace(found, device=experiment.device)
    assert survey_fit.predicted(experiment, unfitted, 200_000)[0] > 1.2 * kept


@pytest.mark.slow
def test_the_intervals_hold_the_true_factors(one_t):
    inside = []
    for seed in range(8):
        rng, used = np.random.default_rng(seed), sorted(one_t.circuit.all_qubits())
        kinds = "readout", "dephasing", "relaxation"
        true = {Part(k, frozenset([q])): rng.lognormal(0, 0.4) for q in used for k in kinds}
        simulator = rm_hw.Simulator("device", scaled(one_t.device, 1, true), seed=seed)
        found = rm_hw.fit(one_t, simulator.run(one_t.circuit, repetitions=4 * SHOTS)).factors
        inside += [found[p].low <= true[p] <= found[p].high for p in true if p in found]
        assert np.median([found[p].high - found[p].low for p in true if p in found]) < 1.2
    assert np.mean(inside) > 0.88


@pytest.mark.slow
def test_compiling_for_the_fitted_device_leaves_a_very_bad_coupler(one_t):
    place = places(one_t, "coupler")[5]
    noise = Hidden({("coupler", place): 5 * BAD})
    again = rm_hw.compile(scheme="coherent", device=fitted(one_t, noise, SHOTS, 1).device)
    assert place not in places(again, "coupler")
    before, after = (
        rm_hw.analyze(own, oracle.sample(own.circuit, SHOTS, noise, 2)) for own in (one_t, again)
    )
    assert after.kept > 1.1 * before.kept


@pytest.mark.slow
def test_compiling_again_keeps_more_shots_and_excluding_avoids_the_suspect(one_t):
    tried = enumerate(places(one_t, "coupler")[::9])
    ways = [survey_fit.compiled_again(one_t, "coupler", p, i, 50_000) for i, p in tried]
    (_, kept, _), (avoided, kept_without, _) = np.mean(ways, axis=0)
    assert avoided == 1 and min(kept, kept_without) > 1.03


def test_parts_that_were_not_touched_get_the_overall_factor(one_t):
    found = fitted(one_t, Hidden({}, 2), 10_000, 1)
    idle = min(set(one_t.device.qubits) - one_t.circuit.all_qubits())
    old, new = (device.calibration.qubits[idle] for device in (one_t.device, found.device))
    assert old.t1_us / new.t1_us == pytest.approx(found.overall.value) == pytest.approx(2, rel=0.05)
    assert new.readout_error / old.readout_error == pytest.approx(found.overall.value)


def test_the_logical_results_are_never_used(one_t, bad_coupler):
    *_, result, found = bad_coupler
    flips = (
        np.random.default_rng(0)
        .integers(2, size=(SHOTS, 1))
        .astype(result.records[one_t.keys[0]].dtype)
    )
    read = {key for key in one_t.keys if key.startswith("readout")}
    changed = cirq.ResultDict(
        measurements={k: bits ^ flips * (k in read) for k, bits in result.measurements.items()}
    )
    assert abs(rm_hw.analyze(one_t, changed).expectation) < 0.05
    assert rm_hw.fit(one_t, changed).to_json() == found.to_json()


def misfits(experiment, result):
    return [test.name for test in rm_hw.fit(experiment, result).misfits]


def test_drift_is_a_misfit(one_t):
    assert misfits(one_t, survey_fit.drifting(one_t, SHOTS, 0.3, 1)) == ["drift"]


@pytest.mark.slow
def test_leakage_is_a_misfit(one_t):
    shots, share, sites = 10 * SHOTS, 0.01, 40
    assert "leakage" in misfits(one_t, survey_fit.leaking(one_t, shots, share, 1000, sites))


def test_bursts_are_a_misfit(one_t):
    calm, loud = (
        rm_hw.Simulator(noise, one_t.device, seed=1).run(one_t.circuit, repetitions=shots)
        for noise, shots in (("device", SHOTS), ("device:6", 1000))
    )
    runs = np.random.default_rng(0).permutation(np.arange(SHOTS + 1000).reshape(-1, 20))
    assert {"bursts", "many checks"} <= {
        *misfits(one_t, survey_fit.joined([calm, loud], runs.ravel()))
    }


@pytest.mark.slow
def test_the_command_writes_a_device_that_others_take(cli, refused, one_t, bad_coupler, tmp_path):
    _, place, result, _ = bad_coupler
    one_t.save(folder := tmp_path / "t")
    assert "holds no results" in refused("fit", folder)
    cirq.to_json(result, folder / "results.json")
    out, page, name = (
        tmp_path / "chip.json",
        tmp_path / "fit.html",
        "-".join(f"{q.row}_{q.col}" for q in place),
    )
    found = cli("fit", folder, "--out", out, "--page", page, "--json").json
    assert found["fits"] and name in found["suspects"][0]["parts"]
    assert "already exists" in refused("fit", folder, "--out", out)
    assert f"--exclude {name}" in cli("fit", folder, "--out", tmp_path / "other.json").out
    device, pair = rm_hw.load_device(out), frozenset(place)
    ratio = device.calibration.couplers[pair] / one_t.device.calibration.couplers[pair]
    assert ratio == pytest.approx(BAD, rel=0.3) and dated_name(device) == "willow_pink, fitted"
    assert device.readout_lines == one_t.device.readout_lines
    report = rm_hw.Report.of(folder, shots=20_000, seed=1, skip_verify=True)
    for html in page.read_text("utf-8"), report.html():
        assert f"coupler {name}" in html and 'id="figure-factors"' in html
        assert 'id="figure-correlations"' in html


def test_counts_are_fitted_without_the_tests_that_need_an_order(one_t, bad_coupler, tmp_path):
    _, place, result, _ = bad_coupler
    rows = np.hstack([result.measurements[key] for key in one_t.keys]).astype(int)
    counts = Counter("".join(map(str, row)) for row in rows.tolist())
    (tmp_path / "counts.json").write_text(json.dumps(counts))
    found = rm_hw.fit(one_t, tmp_path / "counts.json")
    assert is_found(found, place) and not found.misfits and "no order" in found.notes[0]


def test_a_suite_is_fitted_as_a_whole(tmp_path):
    rm_hw.compile(scheme="coherent", basis="X,Z").save(tmp_path / "s")
    rm_hw.submit(tmp_path / "s", shots=40_000, noise="device:1.7", seed=1)
    rm_hw.fetch(tmp_path / "s")
    found = rm_hw.fit(tmp_path / "s")
    assert found.shots == 40_000 and found.overall.value == pytest.approx(1.7, rel=0.03)


@pytest.mark.parametrize(
    ("device", "shots", "random", "cause"),
    [
        ("all-to-all", 1000, False, "starts from a calibration"),
        ("willow_pink", 50, False, "at least 200 shots"),
        ("willow_pink", 2000, False, "No check ever fired"),
        ("willow_pink", 2000, True, "like a coin"),
    ],
)
def test_what_cannot_be_fitted_is_refused(compiled, device, shots, random, cause):
    experiment = compiled(scheme="coherent", device=device)
    noise = "uniform:0.5" if random else "none"
    result = rm_hw.Simulator(noise, seed=1).run(experiment.circuit, repetitions=shots)
    with pytest.raises(rm_hw.InputError, match=cause):
        rm_hw.fit(experiment, result)


@pytest.mark.parametrize(("factor", "note"), [(0.01, "may be lower"), (30, "too much noise")])
def test_a_fit_at_the_end_of_its_range_says_so(one_t, factor, note):
    simulator = rm_hw.Simulator(f"device:{factor}", one_t.device, seed=1)
    (said,) = rm_hw.fit(one_t, simulator.run(one_t.circuit, repetitions=5000)).notes
    assert note in said
