import json
import math

import cirq
import numpy as np
import pytest
from agreement import FINE, assert_agree
from hamming import QUBITS, hamming_error, steane_on_chip

import rm_hw
from rm_hw.analysis.budget import error_budget
from rm_hw.analysis.estimators.logical_error import estimate

SELECTED = {"device": "all-to-all", "gauge": "postselect", "noise": "uniform:0.003"}


@pytest.mark.parametrize("p", [1e-5, 0.04])
def test_shares_of_readout_errors_are_the_derivatives_of_the_hamming_enumerator(p):
    readout = p * np.array([5, 3, 1, 1, 2, 0.5, 1])
    rates = -np.log1p(-2 * readout) / 2
    error, kept = hamming_error(rates)
    slopes = np.array([hamming_error(rates * (1 + 1e-6 * e))[0] - error for e in np.eye(7)]) / 1e-6

    budget = error_budget(steane_on_chip(readout), shots=5_000_000, seed=1)

    assert_agree(budget.logical_error, error, within=0.05)
    assert budget.kept == pytest.approx(kept, rel=0.01)
    assert budget.order == pytest.approx(slopes.sum() / error, rel=0.02)
    assert list(budget.by_kind) == list(budget.by_stage) == ["readout"]
    found, margins, discards = np.array([budget.by_qubit[q] for q in QUBITS[:7]]).T
    assert (np.abs(found - slopes / slopes.sum()) < 2 * margins).all() and margins.max() < 0.01
    assert discards == pytest.approx(rates / rates.sum())


@pytest.mark.slow
def test_noisy_flags_cost_shots_and_no_logical_error_even_when_few_are_kept():
    experiment = steane_on_chip([0.05] * 7 + [0.49, 0.49])
    error, kept = hamming_error(np.full(7, -math.log(0.9) / 2))
    flags = len(experiment.keys) - 7

    budget = error_budget(experiment, shots=20_000_000, seed=2)

    assert budget.kept == pytest.approx(kept * 0.51**flags, rel=0.05)
    assert_agree(budget.logical_error, error, FINE)
    for flag in QUBITS[7:]:
        share = budget.by_qubit[flag]
        assert abs(share.error) < 2 * share.margin and share.discards > 0.4


def test_one_bad_coupler_of_an_unprotected_circuit_is_blamed_at_first_order():
    plain = steane_on_chip(gadget="bare")
    bad = next(frozenset(op.qubits) for op in plain.circuit.all_operations() if op.gate == cirq.CZ)
    budget = error_budget(steane_on_chip((), {bad: 1e-4}, gadget="bare"), shots=50_000, seed=3)
    assert budget.by_coupler[bad].error == budget.by_coupler[bad].discards == pytest.approx(1)
    assert budget.order == pytest.approx(1, abs=0.01)
    assert not budget.by_qubit


@pytest.fixture(scope="module")
def t_gate(compiled):
    experiments = {basis: compiled(basis=basis, **SELECTED) for basis in "XYZ"}
    return experiments, error_budget(experiments, shots=200_000, seed=4)


def test_shares_add_up_over_stages_over_kinds_and_over_the_chip(t_gate):
    _, budget = t_gate
    for shares in (budget.by_stage, budget.by_kind, budget.by_part):
        assert sum(share.error for share in shares.values()) == pytest.approx(1)
        assert sum(share.discards for share in shares.values()) == pytest.approx(1)
    assert "decay" not in budget.by_kind
    assert json.loads(json.dumps(budget.to_json(), allow_nan=False))["bases"] == ["X", "Y"]


@pytest.mark.parametrize(
    ("gadget", "weighted", "shots"),
    [
        ("bare", 200_000, 2_000_000),
        pytest.param("flag", 10_000_000, 60_000_000, marks=pytest.mark.slow),
    ],
)
def test_weighted_shots_agree_with_plain_sampling_through_t(compiled, gadget, weighted, shots):
    experiments = {basis: compiled(basis=basis, gadget=gadget, **SELECTED) for basis in "XYZ"}
    budget = error_budget(experiments, shots=weighted, seed=4)
    plain = estimate(experiments, None, shots, 5)
    assert budget.is_infidelity
    assert budget.kept == pytest.approx(plain.kept_share, rel=0.04)
    assert_agree(budget.logical_error, plain.infidelity)


def test_the_gauge_is_kept_apart_from_the_discards_of_noise(t_gate, compiled):
    experiments, budget = t_gate
    assert budget.gauge_kept == 1 / 8
    plain = estimate(experiments, None, 200_000, 6)
    assert math.exp(-budget.discard_rate) / 8 == pytest.approx(plain.kept_share, rel=0.04)
    assert "7/8" in str(budget)
    assert error_budget(compiled(device="all-to-all"), noise="none", shots=64).gauge_kept == 1


def test_a_readout_with_random_results_has_discards_and_no_logical_error():
    budget = error_budget(steane_on_chip([0.01] * 7, basis="Z"), shots=1000, seed=7)
    assert budget.logical_error is None
    assert budget.by_kind["readout"] == (None, None, pytest.approx(1))
    assert "random" in str(budget)


def test_too_few_failures_give_no_shares_of_the_error():
    budget = error_budget(steane_on_chip([0.01] * 7), shots=100, seed=8)
    assert budget.order is None and budget.by_kind["readout"].error is None
    assert "--shots" in str(budget)


def test_a_bell_pair_is_wrong_when_its_two_results_differ():
    a, b = cirq.LineQubit.range(2)
    bell = cirq.Circuit(cirq.H(a), cirq.CNOT(a, b))
    experiment = rm_hw.compile(bell, device="all-to-all", gadget="bare", noise="uniform:0.01")
    result = rm_hw.Simulator("uniform:0.01", seed=9).run(experiment.circuit, repetitions=200_000)
    counts = rm_hw.analyze(experiment, result).counts
    budget = error_budget(experiment, shots=200_000, seed=9)
    assert not budget.is_infidelity
    assert budget.logical_error.value == pytest.approx(sum(counts[1:3]) / sum(counts), rel=0.12)


def test_a_list_of_bases_gives_the_budget_of_their_mapping(compiled):
    bases = {basis: compiled(device="all-to-all", basis=basis) for basis in "XY"}
    listed, mapped = (error_budget(e, shots=2000, seed=1) for e in (list(bases.values()), bases))
    assert listed.to_json() == mapped.to_json() and listed.bases == ("X", "Y")
    for wrong in ([], ["X"], [bases["X"]] * 2, [bases["X"], compiled(basis="Y")]):
        with pytest.raises(rm_hw.InputError):
            error_budget(wrong)
