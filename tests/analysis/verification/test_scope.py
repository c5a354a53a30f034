"""A verdict names its inputs, and says where it is true and empty."""

from dataclasses import replace

import cirq
import pytest
from logical_circuits import circuit_of

import rm_hw
from rm_hw.studies import inputs

SMALL = "--device", "all-to-all", "--scheme", "coherent"


def test_t_on_zero_has_distance_3_only_for_what_was_tried(cli):
    words = "verify", "--program", "T", "--faults", 2, "--device", "all-to-all"
    status, out, _ = cli(*words, "--state", 0)
    assert status == 0 and "distance 3 for what was tried" in out and "only from |0>" in out
    assert "The T gate meets |0> or |1>" in out
    found = cli(*words, "--state", 0, "--json").json
    assert (found["states"], found["any_state"], found["fault_distance"]) == (["0"], False, 3)
    assert cli(*words, "--json").json["fault_distance"] == 2


def test_a_program_that_spares_the_usual_input_is_caught_on_another(cli):
    """H takes |+> to |0>, which T leaves alone."""
    words = "verify", "--program", "H T", "--faults", 2, "--device", "all-to-all", "--json"
    assert cli(*words, "--state", "+").json["fault_distance"] == 3
    found = cli(*words).json
    assert (found["fault_distance"], found["pairs"]["state"]) == (2, "0")
    assert "from |0>" in found["reason"] and found["pairs"]["coefficient"] > 10


@pytest.mark.parametrize("command", [("verify",), ("run", "--shots", 10)])
def test_with_no_state_the_verdict_holds_for_any(cli, command):
    found = cli(*command, *SMALL, "--json").json
    assert (found["states"], found["any_state"], found["caveats"]) == (["+", "0", "+i"], True, [])
    assert "and so from any state" in cli(*command, *SMALL).out
    for fewer in (("--state", "+"), ("--basis", "X,Y")):
        assert not cli(*command, *SMALL, *fewer, "--json").json["any_state"]
        assert "only from" in cli(*command, *SMALL, *fewer).out


@pytest.mark.parametrize("wrong", [cirq.X, cirq.Y, cirq.Z, cirq.S, cirq.H, cirq.X**0.5])
def test_a_wrong_gate_on_the_input_is_found_although_it_may_spare_plus(monkeypatch, wrong):
    """With no program, the wrong gate can come just before the readout's own rotation."""

    compile = inputs.compile

    def spoilt(program, **options):
        experiment = compile(program, **options)
        *gates, last = experiment.circuit
        turn = {"X": [cirq.H], "Y": [cirq.S**-1, cirq.H], "Z": []}[experiment.options.basis]
        extra = [*cirq.inverse(turn), wrong, *turn]
        layers = (cirq.Moment(gate.on_each(experiment.layout.data[0][:7])) for gate in extra)
        return replace(experiment, circuit=cirq.Circuit.from_moments(*gates, *layers, last))

    monkeypatch.setattr(inputs, "compile", spoilt)
    monkeypatch.setattr("rm_hw.compiler.pipeline.compile", spoilt)
    assert not inputs.verify_program("", device="all-to-all")
    assert bool(inputs.verify_program("", device="all-to-all", state="+")) == (
        wrong in (cirq.X, cirq.X**0.5)
    )


@pytest.mark.parametrize(
    ("gates", "said"),
    [
        ("H 0, T 0, CNOT 0 1, H 0, H 1", ["only from |0...0>"]),
        ("T 0, H 1, T 1, H 1, CNOT 0 1", ["1 of the 2 T gates meets |0> or |1>"]),
        ("H 0, T 0, T 0, S 0, H 0", ["only from |0>", "no conversion and no T gate"]),
        ("H 0, X 1", ["A flip of bit 1 of the result cannot show"]),
    ],
)
def test_a_circuits_verdict_says_what_it_leaves_out(gates, said):
    experiment = rm_hw.compile(circuit_of(gates), device="all-to-all", scheme="coherent")
    verdict = rm_hw.verify(experiment)
    assert verdict and verdict.states == ("0",) and not verdict.any_state
    assert all(words in str(verdict) for words in said), verdict
    assert bool(verdict.caveats) == ("|0...0>" not in said[0])


def test_a_verdict_says_how_little_post_selection_keeps_and_which_qubits_go_unread(compiled):
    verdict = rm_hw.verify(compiled("T H T", device="all-to-all", gauge="postselect"))
    assert "only 1 shot in 512 is kept" in str(verdict)
    assert "A logical X error at the end cannot show in this one basis." in verdict.caveats
    a, b = cirq.LineQubit.range(2)
    circuit = cirq.Circuit(cirq.X(a), cirq.CNOT(a, b), cirq.measure(b))
    assert "Only 1 of the 2" in str(rm_hw.verify(rm_hw.compile(circuit, device="all-to-all")))
