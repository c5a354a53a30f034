import cirq
import numpy as np
import oracle
import pytest
from experiments import T, bases

import rm_hw
from rm_hw.analysis import statistics
from rm_hw.analysis.estimators.fault_sampler import FaultSampler
from rm_hw.analysis.estimators.logical_error import estimate


@pytest.mark.parametrize("program", [T, "forward S backward", f"{T} H {T}"])
def test_without_noise_no_shot_has_any_error(program):
    found = estimate(bases(program), "none", 2000, seed=1)
    assert (found.kept_share, found.infidelity.value) == (1, 0)
    assert 1e-3 < found.infidelity.high < 2e-3


@pytest.mark.parametrize("extra", ["X", "Y", "Z", "S"])
def test_a_wrong_logical_gate_costs_its_infidelity_with_the_t_state(extra):
    state = cirq.unitary(cirq.T) @ np.array([1, 1]) / np.sqrt(2)
    overlap = abs(np.vdot(state, cirq.unitary(getattr(cirq, extra)) @ state)) ** 2
    loss = 0
    for basis in "XY":
        wrong = bases(f"{T} {extra}")[basis]
        sampler = FaultSampler(wrong, wrong.noise("none"))
        no_faults = np.zeros(0, int), np.zeros(0, int), np.random.default_rng(0)
        sampler.with_faults(1, *no_faults)
        sampler.ideal = np.sqrt(0.5)
        loss += sampler.with_faults(100, *no_faults).loss
    np.testing.assert_allclose(loss, 1 - overlap, atol=1e-12)


def test_the_error_is_one_minus_the_fidelity_of_bits_from_an_independent_simulator():
    experiments, shots = bases(gadget="bare", gauge="postselect", mode="correct"), 300_000
    results = {
        basis: rm_hw.analyze(e, oracle.sample(e.circuit, shots, oracle.Uniform(0.002)))
        for basis, e in experiments.items()
        if basis != "Z"
    }
    fidelity = statistics.fidelity([np.sqrt(0.5)] * 2, [r.counts for r in results.values()])
    found = estimate(experiments, "uniform:0.002", shots, seed=2)
    assert found.infidelity.value > 10 * (fidelity.high - fidelity.value)
    assert 1 - found.infidelity.value == pytest.approx(
        fidelity.value, abs=fidelity.high - fidelity.low
    )
    assert found.kept_share == pytest.approx(results["X"].kept / shots, rel=0.03)


def test_one_basis_is_refused_when_it_does_not_fix_the_state():
    with pytest.raises(rm_hw.InputError, match="X alone"):
        estimate({"X": bases()["X"]}, None, 10, 1)
