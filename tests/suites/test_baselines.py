"""The baselines' exact figures, against algebra and against ticit."""

import math
from dataclasses import replace

import cirq
import numpy as np
import oracle
import pytest
from experiments import T

import rm_hw
from rm_hw.devices.device import qubit_named
from rm_hw.suites.baselines import baselines


def test_a_bare_qubit_shrinks_by_a_factor_for_each_of_its_five_operations():
    p = 0.01
    shrink = (1 - 2 * p) ** 2 * (1 - 4 * p / 3) ** 3
    found = baselines("all-to-all", f"uniform:{p}", T, "plus").unencoded
    assert found[:2] == pytest.approx(((1 - shrink) / 2, 1))


def test_a_checked_readout_removes_the_readout_and_adds_4_of_the_czs_15_paulis():
    """The reset flips with P, and each of the three gates with 2P/3."""
    p = 1e-7
    found = baselines("all-to-all", f"uniform:{p}", T, "plus").checked_readout
    assert found.infidelity / p == pytest.approx(1 + 3 * 2 / 3 + 4 / 15, rel=1e-4)
    assert (1 - found.kept_share) / p == pytest.approx(3 + 2 * 2 / 3 + 8 / 15, rel=1e-4)


def test_under_device_noise_the_bare_qubit_is_the_best_one():
    qubits = rm_hw.load_device("willow_pink").calibration.qubits.values()
    flips = [(q.readout_error, 2 / 3 * q.reset_error) for q in qubits]
    best = min(a + b - 2 * a * b for a, b in flips)
    found = baselines("willow_pink", "device", "forward backward", "0").unencoded
    assert found.infidelity == pytest.approx(best)


def test_on_willow_ticit_finds_the_checked_readouts_error():
    """H S S H flips |0>, so its error is counted. The mirrored run evens out the readout's bias."""
    found = baselines("willow_pink", "device", "S S", "+").checked_readout
    (a, b), shots, wrong, kept = map(qubit_named, found.qubits), 2_000_000, 0, 0
    h = cirq.PhasedXZGate.from_matrix(cirq.unitary(cirq.H))
    for flips in np.ndindex(2, 2):
        mirror = [cirq.Z(qubit) for qubit, flip in zip((a, b), flips) if flip]
        steps = [h(a)], [cirq.S(a)], [cirq.S(a)], mirror[: flips[0]], [h(a), h(b)], [cirq.CZ(a, b)]
        steps += mirror[flips[0] :], [h(b)], [cirq.measure(a, key="a"), cirq.measure(b, key="b")]
        circuit = cirq.Circuit(cirq.Moment(step) for step in steps if step)
        bits = oracle.sample(circuit, shots, oracle.Willow(), seed=2 * flips[0] + flips[1])
        own, copy = (bits.measurements[key] ^ bool(flips[0]) for key in "ab")
        agree = own == copy ^ bool(flips[1])
        kept, wrong = kept + agree.sum(), wrong + (agree & ~own).sum()
    assert wrong == pytest.approx(found.infidelity * kept, abs=4 * math.sqrt(wrong))
    assert wrong > 2000 and kept / (4 * shots) == pytest.approx(found.kept_share, abs=2e-4)


def test_the_pair_is_the_best_that_works():
    best = baselines("willow_pink", "device", T, "+").checked_readout
    without = rm_hw.load_device("willow_pink", "-".join(best.qubits))
    second = baselines(without, "device", T, "+").checked_readout
    assert set(second.qubits) != set(best.qubits) and best.infidelity < second.infidelity < 5e-4
    assert frozenset(map(qubit_named, second.qubits)) in without.couplers


def test_the_page_shows_both_baselines_for_words_and_neither_for_a_blind_basis(compiled):
    experiment = compiled("T", scheme="coherent", device="all-to-all")
    report = rm_hw.Report.of(experiment, shots=100_000, seed=1)
    expected = baselines("all-to-all", None, "T", "+")
    found = report.to_json()["checked_readout"]["infidelity"]
    assert found == pytest.approx(expected.checked_readout.infidelity)
    assert "checked readout" in report.html() and "<td>better</td>" in report.html()
    for other in (
        compiled("T", scheme="coherent", device="all-to-all", basis="Z"),
        replace(experiment, options=replace(experiment.options, program="t.qasm")),
    ):
        assert rm_hw.Report.of(other, shots=1000, seed=1).to_json()["unencoded"] is None
