from dataclasses import replace

import cirq
import numpy as np
import pytest
import stim

import rm_hw
from rm_hw.analysis.firing import predicted_rates
from rm_hw.analysis.misfits.misreading import noise_ratio
from rm_hw.analysis.readers.findings import analyze_files
from rm_hw.report.firing import firing_table


@pytest.fixture(scope="module")
def experiment(compiled):
    return compiled(device="all-to-all")


def sampled(experiment, noise="uniform:0.001", shots=2000):
    result = rm_hw.Simulator(noise, seed=2).run(experiment.circuit, repetitions=shots)
    return np.hstack([result.measurements[key] for key in experiment.keys]).astype(np.uint8)


@pytest.fixture(scope="module")
def bits(experiment):
    return sampled(experiment)


@pytest.fixture
def findings(experiment, tmp_path):
    def of(bits, **options):
        np.savetxt(tmp_path / "shots.01", bits, fmt="%d", delimiter="")
        return analyze_files(experiment, tmp_path / "shots.01", **options)

    return of


def test_predicted_rates_are_repeatable_and_zero_without_noise(experiment):
    assert predicted_rates(experiment) == predicted_rates(experiment)
    assert set(predicted_rates(experiment, "none").values()) == {0}


def test_shots_with_the_wrong_gauge_do_not_count_as_firings(compiled):
    assert set(predicted_rates(compiled(scheme="lean"), "none").values()) == {0}


def test_predicted_rates_match_stims_sampler(compiled):
    experiment, p, shots = compiled("forward backward", device="all-to-all"), 0.002, 20_000
    circuit, keys = stim.Circuit(), experiment.keys
    for op in experiment.circuit.all_operations():
        targets = [qubit.x for qubit in op.qubits]
        if cirq.is_measurement(op):
            circuit.append("M", targets, p)
        elif isinstance(op.gate, cirq.ResetChannel):
            circuit.append("R", targets)
            circuit.append("X_ERROR", targets, p)
        else:
            gate = stim.Tableau.from_unitary_matrix(cirq.unitary(op), endian="big")
            for step in gate.to_circuit():
                circuit.append(step.name, [targets[t.value] for t in step.targets_copy()])
            circuit.append(f"DEPOLARIZE{len(targets)}", targets, p)
    columns = circuit.compile_sampler(seed=3).sample(shots).T
    result = cirq.ResultDict(measurements={k: c[:, None] for k, c in zip(keys, columns)})
    fired = rm_hw.analyze(experiment, result).fired
    for name, rate in predicted_rates(experiment, f"uniform:{p}").items():
        assert fired[name] / shots == pytest.approx(rate, abs=5 * (rate / shots) ** 0.5)


def test_flag_rate_is_the_mean_of_its_own_column(experiment, bits, findings):
    found = findings(bits)
    flag = next(key for key in experiment.keys if key in found.observed and "flag" in key)
    rate = bits[:, experiment.keys.index(flag)].mean()
    firing = found.to_json()["firing"][flag]
    assert firing["observed"] == rate > 0
    low, high = firing["observed_interval"]
    spread = 1.96 * (rate * (1 - rate) / found.analysis.right_gauge) ** 0.5
    assert low < rate < high == pytest.approx(low + 2 * spread, rel=0.1)
    row = f"{flag} {rate:.2%} {100 * low:.2f}-{high:.2%} {found.predicted[flag]:.2%}"
    assert row in " ".join(firing_table(found).split())


def test_noise_ratio_undoes_the_saturation_of_a_parity():
    once = np.array([0.01, 0.1, 0.2])
    twice = 2 * once * (1 - once)
    assert noise_ratio(twice, once) == pytest.approx(2)


@pytest.mark.parametrize(
    ("noise", "shots", "model"),
    [("none", 2000, None), ("uniform:0.001", 3, None), ("uniform:0.005", 2000, "none")],
)
def test_right_data_give_no_warning(experiment, findings, noise, shots, model):
    assert not findings(sampled(experiment, noise, shots), noise=model).warnings


def test_noisy_chip_is_not_taken_for_another_circuit(experiment, findings):
    (warning,) = findings(sampled(experiment, "uniform:0.01")).warnings
    assert float(warning.split("show ")[1].split()[0]) == pytest.approx(10, rel=0.15)


def test_each_misreading_is_named_with_its_mend(experiment, bits, findings):
    for wrong, options, named in (
        (bits[:50, ::-1], {}, "--bit-order reversed"),
        (bits, {"bit_order": "reversed"}, "--bit-order circuit"),
        (bits[:, np.argsort(experiment.keys)], {}, "--bit-order sorted"),
        (1 - bits, {}, "inverted"),
    ):
        (warning,) = findings(wrong, **options).warnings
        assert named in warning


def test_shuffled_random_and_constant_bits_look_like_another_circuits(bits, findings):
    rng = np.random.default_rng(4)
    for wrong in rng.permutation(bits, axis=1), rng.integers(0, 2, bits.shape), 0 * bits:
        (warning,) = findings(wrong).warnings
        assert "another circuit's" in warning


@pytest.mark.parametrize("other", [{"state": "-"}, {"basis": "Z"}])
def test_another_state_or_basis_shows_in_the_logical_result(compiled, findings, other):
    (warning,) = findings(sampled(compiled(device="all-to-all", **other))).warnings
    assert "another state, basis" in warning


def test_keys_of_a_longer_circuit_give_a_warning(experiment, bits, tmp_path):
    columns = {key: bits[:, [i]] for i, key in enumerate(experiment.keys)}
    result = cirq.ResultDict(measurements=columns | {"forward_r9_z1": bits[:, :1]})
    cirq.to_json(result, tmp_path / "shots.json")
    (warning,) = analyze_files(experiment, tmp_path / "shots.json").warnings
    assert "another circuit's" in warning and "forward_r9_z1" in warning


def test_folder_that_cannot_be_simulated_is_decoded_with_a_note(cli, refused, experiment, tmp_path):
    experiment.save(tmp_path)
    cirq.to_json(cirq.align_right(experiment.circuit), tmp_path / "circuit.json")
    result = rm_hw.Simulator("uniform:0.001", seed=6).run(experiment.circuit, repetitions=300)
    cirq.to_json(result, tmp_path / "results.json")
    found = cli("analyze", tmp_path, "--json").json
    assert found.items() >= rm_hw.analyze(experiment, result).to_json().items()
    assert {rates["predicted"] for rates in found["firing"].values()} == {None}
    (note,) = found["notes"]
    assert "predicted rates" in note and "do not cover one code block" in note
    assert not found["warnings"]
    shown = cli("analyze", tmp_path).out
    assert f"Note: {note}" in shown and "predicted" not in shown.partition("Note:")[0]
    assert "use single-step" in refused("analyze", tmp_path, "--decoder", "mle")
    assert "Unknown noise" in refused("analyze", tmp_path, "--noise", "loud")
    assert "do not cover one code block" in refused("report", tmp_path)


def test_bits_without_keys_follow_the_rearranged_circuit(experiment, bits, findings, tmp_path):
    moved = replace(experiment, circuit=cirq.align_left(experiment.circuit))
    assert moved.keys != experiment.keys
    expected = findings(bits).analysis
    np.save(tmp_path / "new.npy", bits[:, [experiment.keys.index(key) for key in moved.keys]])
    new = analyze_files(moved, tmp_path / "new.npy")
    assert (new.analysis, new.warnings) == (expected, []) and "old order" in new.notes[1]
    (warning,) = analyze_files(moved, tmp_path / "shots.01").warnings
    assert "misordered" in warning
    (tmp_path / "order").write_text("\n".join(experiment.keys))
    old = analyze_files(moved, tmp_path / "shots.01", bit_order=tmp_path / "order")
    assert old.analysis == expected


def test_noise_model_that_is_not_installed_does_not_stop_decoding(experiment, bits, tmp_path):
    other = replace(experiment, options=replace(experiment.options, noise="theirs:0.1"))
    np.save(tmp_path / "shots.npy", bits)
    found = analyze_files(other, tmp_path / "shots.npy")
    assert found.analysis.shots == len(bits) and "Unknown noise 'theirs:0.1'" in found.notes[0]


def test_counts_of_two_logical_qubits_stand_beside_the_ideal_ones(cli, tmp_path):
    a, b = cirq.LineQubit.range(2)
    bell = rm_hw.compile(
        cirq.Circuit(cirq.H(a), cirq.CNOT(a, b)), device="all-to-all", basis="Z", state="0"
    )
    bell.save(tmp_path)
    result = rm_hw.Simulator("none", seed=5).run(bell.circuit, repetitions=100)
    cirq.to_json(result, tmp_path / "results.json")
    shown = cli("analyze", tmp_path).out
    rows = {line[:2]: line.split() for line in shown.splitlines() if line[:2].isdigit()}
    assert {name: row[2] for name, row in rows.items()} == {"00": "50.0", "11": "50.0"}
    assert "Warning" not in shown
