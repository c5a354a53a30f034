"""Logical circuits as physical experiments on several blocks."""

import re
from functools import reduce
from itertools import product
from operator import and_

import cirq
import numpy as np
import oracle
import pytest
import scipy.stats
from agreement import assert_fire_in_step
from logical_circuits import GATES, chances, circuit_of, random_steps

import rm_hw
from rm_hw.analysis.decoders.tally import Analysis
from rm_hw.logical.gates import NETWORKS
from rm_hw.report.results import counts_table
from rm_hw.scheduler import frame
from rm_hw.studies.planning import plan


def literal(gates, **options):
    planned = plan(circuit_of(gates), merge=False)
    return rm_hw.compile(planned, device="all-to-all", **options)


def sampled(experiment, shots=4000, noise="none"):
    result = rm_hw.Simulator(noise, seed=1).run(experiment.circuit, repetitions=shots)
    return rm_hw.analyze(experiment, result)


def assert_follows(analysis, expected):
    counts, possible = np.array(analysis.counts), expected > 1e-12
    assert analysis.kept > 200 and not counts[~possible].any()
    assert np.allclose(analysis.ideal_probabilities, expected, atol=1e-9)
    if possible.sum() > 1:
        assert scipy.stats.chisquare(counts[possible], expected[possible] * analysis.kept)[1] > 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_random_circuits_without_noise_match_cirq(seed):
    qubits = 1 + seed % 3
    hadamards = [("H", (qubit,)) for qubit in range(qubits)]
    circuit = circuit_of([*hadamards, *random_steps(seed, qubits, 9), *hadamards])
    analysis = sampled(
        rm_hw.compile(circuit, device="all-to-all", mode=("detect", "correct")[seed > 8])
    )
    assert analysis.kept == analysis.shots
    assert_follows(analysis, chances(circuit))


def test_four_logical_qubits_match_cirq_and_detect_noise():
    circuit = circuit_of(
        "H 0, H 1, H 2, H 3, T 0, T 2, CNOT 0 1, T 1, CNOT 2 3, T 3, CZ 1 2, H 0, H 1, H 2, H 3"
    )
    analysis = sampled(rm_hw.compile(circuit, device="all-to-all"), noise="uniform:0.0002")
    assert analysis.kept < 0.9 * analysis.shots
    assert_follows(analysis, chances(circuit))


def codewords(m, value):
    """Of the logical 0 or 1: the affine functions of m bits, on the points other than zero."""
    points = range(1, 2**m)
    return [
        sum(((slope & point).bit_count() + value) % 2 << point for point in points)
        for slope in range(2**m)
    ]


@pytest.mark.parametrize("word", NETWORKS)
def test_the_transversal_gate_gives_every_codeword_its_logical_phase(word):
    logical = cirq.unitary(GATES[word])
    inverse_t = {"T": "Tdg", "Tdg": "T", "CNOT": "CNOT"}
    physical = circuit_of([(inverse_t[w], on) for w, on in NETWORKS[word]]).unitary()
    assert np.allclose(physical, logical.conj())
    for row, values in enumerate(product((0, 1), repeat=GATES[word].num_qubits())):
        for strings in product(*(codewords(4, value) for value in values)):
            phase = physical[-1, -1] ** reduce(and_, strings).bit_count()
            assert abs(phase - logical[row, row]) < 1e-9


def test_the_first_seven_qubits_of_a_15_qubit_codeword_are_a_steane_codeword():
    for value in (0, 1):
        assert {word & 0xFF for word in codewords(4, value)} == set(codewords(3, value))


SIGN_SENSITIVE = {
    "CS": "H 0, H 1, CS 0 1, Sdg 1, H 1",
    "CSdg": "H 0, H 1, CSdg 0 1, Sdg 1, H 1",
    "CCZ": "H 0, H 1, H 2, CCZ 0 1 2, H 2",
}


@pytest.mark.parametrize("checked", [True, False])
@pytest.mark.parametrize("word", SIGN_SENSITIVE)
def test_compiled_cs_and_ccz_match_cirq(word, checked):
    circuit = circuit_of(SIGN_SENSITIVE[word])
    experiment = rm_hw.compile(plan(circuit, checked=checked), device="all-to-all")
    assert any(stage.startswith("syndrome") for stage, _ in experiment.stages) == checked
    assert ("CNOT and T form" in experiment.options.program) == checked
    assert_follows(sampled(experiment), chances(circuit))


def test_noise_through_a_purely_transversal_gate_is_as_on_ticit():
    """X errors meet three layers with no check between, so the checks after them fire in step."""
    planned = plan(circuit_of(SIGN_SENSITIVE["CS"]), checked=False)
    experiment, shots = rm_hw.compile(planned, device="all-to-all"), 20_000
    assert rm_hw.verify(experiment)
    theirs = oracle.sample(experiment.circuit, shots, oracle.Uniform(0.003))
    ours = rm_hw.Simulator("uniform:0.003", seed=1).run(experiment.circuit, repetitions=5 * shots)
    assert_fire_in_step(experiment, ours, theirs)
    theirs, ours = (rm_hw.analyze(experiment, result) for result in (theirs, ours))
    seen, expected = (np.array([*each.counts, *each.fired.values()]) for each in (theirs, ours))
    variance = 1.2 * np.maximum(expected / 5, 1)  # a wrong result is too rare for a bell curve
    assert (np.abs(seen - expected / 5) <= 4.5 * np.sqrt(variance)).all()


@pytest.mark.parametrize("mode", ["detect", "correct"])
def test_h_t_h_t_is_fault_tolerant(cli, mode):
    words = ("--program", "H T H T", "--state", "0", "--basis", "Y", "--mode", mode)
    assert cli("verify", *words, "--device", "all-to-all", "--json").json["fault_tolerant"]


# Each has a certain result, so that no logical error can hide in even odds.
ONE_WAY = "H 0, T 0, CNOT 0 1, S 1, CZ 0 1, CNOT 0 1, T 0, H 0"
BOTH_LARGE = "H 0, T 0, CNOT 0 1, Tdg 1, CNOT 0 1, H 0"


@pytest.mark.parametrize(
    ("gates", "mode", "gauge"),
    [
        (ONE_WAY, "detect", "feedforward"),
        (ONE_WAY, "correct", "feedforward"),
        (ONE_WAY, "correct", "postselect"),
        (BOTH_LARGE, "detect", "feedforward"),
        (BOTH_LARGE, "correct", "feedforward"),
    ],
)
def test_two_qubits_with_h_t_and_cnot_are_fault_tolerant(gates, mode, gauge):
    experiment = literal(gates, mode=mode, gauge=gauge)
    assert max(experiment.ideal) == 1
    assert rm_hw.verify(experiment).fault_tolerant


@pytest.mark.parametrize("mode", ["detect", "correct"])
def test_a_partner_that_never_converts_does_not_make_verifying_fail(mode):
    assert rm_hw.verify(literal("H 0, CNOT 0 1, T 1", mode=mode)).fault_tolerant


def test_correction_fails_if_flags_do_not_follow_errors_between_blocks(monkeypatch):
    def flips_alone(word, pair):
        frame.couple(word, [frame.Frame(each.flips) for each in pair])

    gates = "T 0, CNOT 0 1"
    assert rm_hw.verify(literal(gates, mode="correct")).fault_tolerant
    monkeypatch.setattr("rm_hw.scheduler.tracker.couple", flips_alone)
    assert rm_hw.verify(literal(gates, mode="correct")).failures


def test_x_checks_follow_a_t_whose_errors_came_back_through_a_cnot():
    # The plan keeps qubit 1 in the 15-qubit code, where its unread syndrome reaches qubit 0.
    gates = "H 0, H 1, T 1, CNOT 0 1, T 0, T 1, H 0, H 1"
    experiment = literal(gates)
    assert len({stage for stage, _ in experiment.stages if "syndrome" in stage}) == 2
    assert_follows(sampled(experiment, noise="uniform:0.0005"), chances(circuit_of(gates)))


@pytest.mark.parametrize(
    ("between", "selections"),
    [("CNOT 1 0, H 1", 3), ("H 0, CNOT 0 1", 3), ("H 0, CZ 0 1, H 1", 3), ("CNOT 0 1, H 1", 2)],
)
def test_a_backward_gauge_is_selected_only_if_its_fix_would_reach_t_as_x(between, selections):
    gates = f"H 0, H 1, T 0, H 0, H 0, {between}, T 1, H 0, H 1"
    analysis = sampled(literal(gates, gauge="postselect"), shots=150_000)
    assert analysis.kept / analysis.shots == pytest.approx(8.0**-selections, rel=0.2)
    assert analysis.discarded["checks"] == 0
    assert_follows(analysis, chances(circuit_of(gates)))


def test_results_follow_the_measurements_and_leave_out_other_qubits():
    a, b, c, d = cirq.LineQubit.range(4)
    gates = [cirq.X(c), cirq.H(b), cirq.CNOT(b, d), cirq.measure(c, a), cirq.measure(d)]
    experiment = rm_hw.compile(cirq.Circuit(gates), device="all-to-all", mode="correct")
    assert_follows(sampled(experiment), np.array([0, 0, 0, 0, 0.5, 0.5, 0, 0]))
    assert rm_hw.verify(experiment).fault_tolerant


def test_state_and_basis_hold_for_every_qubit():
    experiment = literal("CNOT 0 1", state="-", basis="X")
    assert sampled(experiment, 100).counts == (0, 100, 0, 0)


def test_one_logical_qubit_compiles_for_a_chip(compiled):
    circuit = compiled(circuit_of("H 0, T 0").freeze(), basis="X", state="0")
    assert circuit.device.name == "willow_pink"
    assert_follows(sampled(circuit), chances(circuit_of("H 0, T 0, H 0")))


@pytest.mark.parametrize(
    ("circuit", "m", "message"),
    [
        (circuit_of([], 9), 3, "9 logical qubits.* at most 8"),
        (circuit_of(", ".join(["H 0, T 0"] * 251)), 3, "1,004 gates and conversions"),
        (circuit_of("T 0"), 4, "starts in the Steane code"),
        (7, 3, "Cannot read .*int"),
    ],
)
def test_what_no_experiment_can_hold_is_refused(circuit, m, message):
    with pytest.raises(rm_hw.InputError, match=message):
        rm_hw.compile(circuit, device="all-to-all", m=m)


def test_counts_stand_beside_the_ideal_ones():
    lines = counts_table(Analysis(120, (60, 10, 0, 30), (0.5, 0, 0, 0.5), {}, {})).splitlines()
    assert [re.sub(r"\(.*\)", "", line).split() for line in lines[1:-1]] == [
        ["00", "60", "50.0", "0.6000", "0.5000"],
        ["01", "10", "0.0", "0.1000", "0.0000"],
        ["11", "30", "50.0", "0.3000", "0.5000"],
    ]
    assert "0.6000 (0.5020 to 0.6906)" in lines[1]
    assert "ideal: 0.2000 (95% interval" in lines[-1]
    assert "no shots were kept" in counts_table(Analysis(5, (0,) * 4, (1, 0, 0, 0), {}, {}))
