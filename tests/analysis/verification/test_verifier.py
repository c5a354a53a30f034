"""What `verify` must pass, and what it must catch."""

import re
from dataclasses import replace

import cirq
import numpy as np
import oracle
import pytest

import rm_hw
from rm_hw.codes import single_step
from rm_hw.layout.layout import Tree

ALL = "all-to-all"


def failures(compiled, *program, bases="XYZ", **options):
    verdicts = [rm_hw.verify(compiled(*program, basis=basis, **options)) for basis in bases]
    assert all(verdict.fault_tolerant == (not verdict.failures) for verdict in verdicts)
    return sum(verdict.failures for verdict in verdicts)


@pytest.mark.parametrize("device", ["willow_pink", ALL])
def test_flags_let_no_fault_through_and_the_bare_control_does(compiled, device):
    assert failures(compiled, device=device) == 0
    assert failures(compiled, device=device, gadget="shor", bases="Y") == 0
    assert failures(compiled, device=device, gadget="bare", bases="X") > 0


@pytest.mark.parametrize("gate", ["T", "S"])
@pytest.mark.parametrize("gadget", ["flag", "shor"])
@pytest.mark.parametrize("device", [ALL, "grid-12x12", "willow_pink"])
def test_correct_mode_survives_every_single_fault(compiled, device, gadget, gate):
    options = {"device": device, "gadget": gadget, "mode": "correct"}
    program = f"forward {gate} backward"
    assert failures(compiled, program, **options, bases="XY" if gate == "T" else "Y") == 0
    assert failures(compiled, program, **options, state="1", bases="Z") == 0


@pytest.mark.parametrize("gadget", ["flag", "shor"])
def test_correct_mode_survives_between_15_and_31_qubits(compiled, gadget):
    options = {"m": 4, "device": ALL, "gadget": gadget, "mode": "correct"}
    assert failures(compiled, "forward sqrtT backward", **options, bases="Y") == 0


@pytest.mark.parametrize("mode", ["detect", "correct"])
@pytest.mark.parametrize(
    "options",
    [
        {"scheme": "full"},
        {"scheme": "adp14", "gauge": "postselect"},
        {"recheck": True},
        {"program": "forward T T"},
        {"program": "backward H forward T", "m": 4, "gauge": "postselect"},
        {"program": "backward forward S", "m": 5, "gauge": "feedforward"},
    ],
    ids=str,
)
def test_other_schemes_and_programs_are_fault_tolerant(compiled, options, mode):
    assert failures(compiled, device=ALL, mode=mode, bases="Y", **options) == 0


@pytest.mark.parametrize(
    ("state", "bases"),
    [("+", "XYZ"), ("-i", "XY"), ("0", "Z"), ("1", "Z"), ("+i", "X"), ("-", "Y")],
)
def test_lean_is_fault_tolerant_for_every_input(compiled, state, bases):
    assert failures(compiled, scheme="lean", state=state, bases=bases) == 0


def test_lean_is_fault_tolerant_with_gates_around_the_round_trip(compiled):
    program = "H forward Tdg backward H"
    assert failures(compiled, program, scheme="lean", state="+i", bases="YZ") == 0


def test_correct_mode_discards_only_for_preparation_and_gauge(compiled):
    for device, gauge_share in ((ALL, 0), ("willow_pink", 7 / 8)):
        experiment = compiled(device=device, mode="correct", basis="X")
        result = rm_hw.Simulator("uniform:0.002", seed=1).run(
            experiment.circuit, repetitions=20_000
        )
        discarded = rm_hw.analyze(experiment, result).discarded
        assert discarded["checks"] == 0 < discarded["preparation"]
        assert discarded["gauge"] / 20_000 == pytest.approx(gauge_share, abs=0.01)


@pytest.mark.parametrize("rounds", [1, 2])
def test_fewer_than_three_rounds_with_feedforward_are_caught(compiled, rounds):
    assert failures(compiled, device=ALL, mode="correct", rounds=rounds, bases="X") > 0


def test_one_round_of_the_papers_checks_is_caught_even_when_only_detecting(compiled):
    assert failures(compiled, device=ALL, rounds=1, bases="X") > 0


def test_a_bit_by_bit_majority_is_caught(monkeypatch):
    def majority(checks, rounds, suspects, anywhere):
        votes = [(a & b) ^ (a & c) ^ (b & c) for a, b, c in zip(*rounds)]
        return single_step.single_step(checks, votes, suspects, anywhere)

    monkeypatch.setattr(single_step, "decode_rounds", majority)
    assert rm_hw.verify(rm_hw.compile(device=ALL, mode="correct")).failures > 0


def test_one_removed_flag_is_caught(compiled):
    layout = compiled(device=ALL, mode="correct", basis="X").layout
    check, tree = next(entry for entry in layout.trees.items() if entry[0][0] == "Z")
    unflagged = Tree(tree.root, (), tuple((number, tree.root) for number, _ in tree.couplings))
    layout = replace(layout, trees={**layout.trees, check: unflagged})
    verdict = rm_hw.verify(rm_hw.compile(device=ALL, mode="correct", layout=layout))
    assert verdict.failures > 0
    assert "stage forward" in verdict.reason


def test_the_counter_example_really_fails_on_ticit(compiled):
    experiment = compiled(device=ALL, rounds=1, basis="X")
    reason = rm_hw.verify(experiment).reason
    paulis = [
        getattr(cirq, p)(cirq.LineQubit(int(q))) for p, q in re.findall(r"(\w) on q\((\d+)", reason)
    ]
    circuit = experiment.circuit.copy()
    circuit.insert(int(re.search(r"moment (\d+)", reason)[1]) + 1, cirq.Moment(paulis))
    analysis = rm_hw.analyze(experiment, oracle.sample(circuit, 20_000))
    claimed = float(re.search(r"expectation (\S+),", reason)[1])
    assert analysis.expectation == pytest.approx(claimed, abs=4 * analysis.stderr)
    assert abs(claimed - analysis.ideal) > 0.5


def test_a_decoder_that_only_detects_does_not_pass_for_correct_mode(compiled):
    experiment = compiled(device=ALL, basis="X")
    posing = replace(experiment, options=replace(experiment.options, mode="correct"))
    assert "should correct" in rm_hw.verify(posing).reason


def test_a_verdict_names_its_bases_and_warns_when_they_are_blind(cli):
    words = "verify", "--device", ALL, "--gadget", "bare", "--basis", "Z"
    assert "says little" in cli(*words, "--state", "+").out and cli(*words).status == 1
    assert cli("verify", "--device", ALL).out.endswith("; read in X, Y, Z)\n")


@pytest.mark.parametrize("options", [{"gauge": "feedforward"}, {"m": 4}, {"gauge": "postselect"}])
def test_one_round_detects_every_fault_in_a_clifford_program(compiled, options):
    program = "forward S backward"
    assert (
        compiled(program, device=ALL, **options).circuit
        == compiled(program, device=ALL, rounds=1, **options).circuit
    )
    for state, basis in (("+", "Y"), ("+i", "X"), ("0", "Z")):
        assert failures(compiled, program, device=ALL, state=state, bases=basis, **options) == 0


def test_every_location_of_the_circuit_is_counted(compiled):
    circuit = compiled(basis="X").circuit
    idle = len(circuit) * len(circuit.all_qubits()) - sum(len(moment.qubits) for moment in circuit)
    after = [
        1 if cirq.is_measurement(op) else 4 ** len(op.qubits) - 1 for op in circuit.all_operations()
    ]
    assert rm_hw.verify(compiled(basis="X")).faults == 3 * idle + sum(after)


def test_a_circuit_that_is_wrong_without_any_fault_is_not_fault_tolerant(compiled):
    experiment = compiled(device=ALL, basis="Y")
    wrong = experiment.circuit.map_operations(lambda op: op**-1 if op.gate == cirq.T**-1 else op)
    verdict = rm_hw.verify(replace(experiment, circuit=wrong))
    assert not verdict.fault_tolerant
    assert "no fault" in verdict.reason
    assert "-0.707, not +0.707" in verdict.reason


@pytest.mark.parametrize("device", [ALL, "willow_pink"])
def test_the_most_likely_error_beats_the_single_step_on_the_same_shots(compiled, device):
    experiment = compiled("forward S backward", device=device, mode="correct", basis="Y")
    result = rm_hw.Simulator("uniform:0.001", seed=5).run(experiment.circuit, repetitions=2500)
    analysis = rm_hw.analyze(experiment, result, decoder="mle", noise="uniform:0.001")
    assert analysis.single_step == rm_hw.analyze(experiment, result)
    assert analysis.kept == analysis.single_step.kept
    assert analysis.counts[1] < analysis.single_step.counts[1] * 0.75


def test_the_most_likely_error_corrects_single_errors_around_t(compiled):
    experiment = compiled("forward T T backward", device=ALL, mode="correct", basis="Y")
    result = rm_hw.Simulator("uniform:0.00002", seed=6).run(experiment.circuit, repetitions=10_000)
    outcomes = rm_hw.decode(experiment, result, decoder="mle")
    assert sum(rm_hw.analyze(experiment, result).fired.values()) > 300
    assert np.count_nonzero(outcomes == 1) <= 1 < np.count_nonzero(outcomes == 0)
