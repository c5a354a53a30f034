"""Exports, read by tools that share no code with rm_hw: openqasm3, Microsoft's QDK, Stim, ticit."""

import os
import re
from dataclasses import replace

import cirq
import numpy as np
import openqasm3
import pytest
import stim
import ticit

import rm_hw
from rm_hw.bits.conditions import to_condition
from rm_hw.bits.formulas import Bit
from rm_hw.circuits import cliffords
from rm_hw.export.qasm import to_qasm3
from rm_hw.export.stim_text import to_stim

os.environ["QDK_PYTHON_TELEMETRY"] = "none"  # read on import; without it QDK uses the network
from qdk import openqasm as qdk

SMALL = {"device": "all-to-all"}


def run_qasm(text, shots):
    rows = qdk.run(text, shots=shots, seed=1, as_bitstring=True)
    return np.array([list(map(int, row)) for row in rows])


def analyzed(experiment, bits):
    columns = {key: bits[:, [i]] for i, key in enumerate(experiment.keys)}
    return rm_hw.analyze(experiment, cirq.ResultDict(measurements=columns))


def with_circuit(compiled, *moments):
    return replace(compiled(**SMALL), circuit=cirq.Circuit.from_moments(*moments))


def test_reference_parser_accepts_every_form_of_statement(compiled):
    """It takes milliseconds a line, so it gets one line of each form. QDK parses whole files."""
    text = to_qasm3(compiled(mode="correct", **SMALL))
    forms = {
        frozenset(re.findall(r"[a-zA-Z]+|[^\w\s]+", line.split("//")[0])): line
        for line in text.splitlines()
    }
    statements = [line for line in forms.values() if not line.startswith(("//", "OPENQASM"))]
    program = openqasm3.parse("\n".join(forms.values()))
    assert (program.version, len(program.statements)) == ("3.0", len(statements))


def test_qasm_of_t_twice_and_sdg_is_the_identity_on_an_independent_simulator(compiled):
    """With T dagger in place of T the result would be 1, and with a wrong fix random."""
    experiment = compiled("forward T T backward Sdg", **SMALL)
    analysis = analyzed(experiment, run_qasm(to_qasm3(experiment), 8))
    assert analysis.counts == (8, 0)
    assert not any(analysis.fired.values())


def test_qasm_feed_forward_corrects_an_error_before_t(compiled):
    experiment = compiled("forward T T backward Sdg", mode="correct", **SMALL)
    first = next(moment for name, moment in experiment.stages if name == "forward")
    circuit = experiment.circuit.copy()
    circuit.insert(first, cirq.Moment(cirq.Y(experiment.layout.data[0][2])))
    bits = run_qasm(to_qasm3(replace(experiment, circuit=circuit)), 5)
    analysis = analyzed(experiment, bits)
    assert analysis.counts == (5, 0)
    assert any(n for name, n in analysis.fired.items() if name.startswith("forward"))
    readout = bits[:, [experiment.keys.index(f"readout_q{j}") for j in range(1, 8)]]
    hamming_syndromes = np.bitwise_xor.reduce(readout * np.arange(1, 8), axis=1)
    assert not hamming_syndromes.any()


def test_qasm_conditions_have_the_truth_tables_of_their_formulas(compiled):
    formulas = [
        lambda a, b, c: a,
        lambda a, b, c: ~a,
        lambda a, b, c: ~(a ^ b ^ c),
        lambda a, b, c: ~a & (b ^ c),
        lambda a, b, c: a ^ (b | c),
        lambda a, b, c: ~((a & b) ^ (~b & c) ^ a ^ c),
    ]
    coins, targets = cirq.LineQubit.range(3), cirq.LineQubit.range(3, 9)
    conditions = [to_condition(formula(*map(Bit.key, "abc"))) for formula in formulas]
    experiment = with_circuit(
        compiled,
        cirq.H.on_each(coins),
        [cirq.measure(qubit, key=key) for qubit, key in zip(coins, "abc")],
        [cirq.X(qubit).with_classical_controls(c) for qubit, c in zip(targets, conditions)],
        cirq.measure_each(targets),
    )
    bits = run_qasm(to_qasm3(experiment), 60).astype(bool).T
    assert len(np.unique(bits[:3], axis=1).T) == 8
    assert np.array_equal(bits[3:], [formula(*bits[:3]) for formula in formulas])


def test_every_one_qubit_gate_of_the_qasm_has_the_matrix_of_the_original(compiled):
    """Each acts on half of a Bell pair and is undone by gates written here."""
    a, b = cirq.LineQubit.range(2)
    gates = [*cliffords.cirq_gates().values(), cirq.T, cirq.T**-1, cirq.Z**-0.125]
    lines = ['OPENQASM 3.0; include "stdgates.inc"; qubit[2] q;', f"bit[{2 * len(gates)}] m;"]
    for i, gate in enumerate(gates):
        exported = to_qasm3(with_circuit(compiled, gate(a), cirq.measure(b))).splitlines()
        (line,) = (line for line in exported if line.endswith(" q[0];"))
        z1, y, z2 = cirq.deconstruct_single_qubit_matrix_into_angles(cirq.unitary(gate))
        undo = f"rz({-z2}) q[0]; ry({-y}) q[0]; rz({-z1}) q[0];"
        repeats = 8 if gate == gates[-1] else 1
        lines.append(f"reset q; h q[0]; cx q[0], q[1]; {(line + undo) * repeats}")
        lines.append(f"cx q[0], q[1]; h q[0]; m[{2 * i}] = measure q[0];")
        lines.append(f"m[{2 * i + 1}] = measure q[1];")
    assert not run_qasm("\n".join(lines), 16).any()


@pytest.mark.parametrize(
    ("options", "distance"),
    [
        ({"gauge": "feedforward"}, 2),
        ({"mode": "correct", "basis": "Y", "state": "+i"}, 3),
        ({"gadget": "bare"}, 1),
    ],
)
def test_stim_finds_the_fault_distance_of_a_clifford_experiment(compiled, options, distance):
    """To detect any one fault takes distance 2, and to correct it 3."""
    circuit = stim.Circuit(to_stim(compiled("forward backward", **options, **SMALL)))
    assert circuit.detector_error_model().num_observables == 1
    shortest = circuit.search_for_undetectable_logical_errors(
        dont_explore_detection_event_sets_with_size_above=3,
        dont_explore_edges_with_degree_above=6,
        dont_explore_edges_increasing_symptom_degree=False,
    )
    assert len(shortest) == distance


def test_stim_with_device_noise_keeps_the_shots_that_the_simulator_keeps(compiled):
    experiment, shots = compiled("X", state="0", basis="Z", noise="none"), 50_000
    circuit = stim.Circuit(to_stim(experiment, "device"))
    assert circuit.detector_error_model().num_errors
    theirs = analyzed(experiment, circuit.compile_sampler(seed=1).sample(shots))
    calibration = experiment.device.calibration
    alike = {  # Stim has one chance of misreading for 0 and 1
        qubit: replace(q, readout_0_to_1=q.readout_error, readout_1_to_0=q.readout_error)
        for qubit, q in calibration.qubits.items()
    }
    device = replace(experiment.device, calibration=replace(calibration, qubits=alike))
    sampler = rm_hw.Simulator("device", device, seed=1)
    ours = rm_hw.analyze(experiment, sampler.run(experiment.circuit, repetitions=shots))
    assert theirs.kept == pytest.approx(ours.kept, abs=4 * (shots / 2) ** 0.5)
    assert theirs.expectation == pytest.approx(-1, abs=0.01)


@pytest.mark.parametrize(
    "options", [{"gauge": "postselect", "basis": "Y"}, {"mode": "detect", "basis": "X"}]
)
def test_ticit_gets_t_from_the_detectors_and_observable_alone(compiled, options):
    experiment = compiled(noise="uniform:0.001", **options, **SMALL)
    text = to_stim(experiment)
    sample = ticit.Circuit(text).compile().sample(40_000, seed=1)
    discarding = np.array(re.findall(r"^DETECTOR\(.*, (\d)\)", text, re.M)) == "1"
    kept = ~sample.detectors[:, discarding].any(axis=1)
    results = sample.observables[kept, 0] ^ text.endswith(", inverted\n")
    assert np.bincount(results).tolist() == list(analyzed(experiment, sample.measurements).counts)
    assert 1 - 2 * results.mean() == pytest.approx(0.5**0.5, abs=4 * (0.5 / kept.sum()) ** 0.5)


def test_only_preparation_is_post_selected_in_correct_mode(compiled):
    text = to_stim(compiled("forward backward", mode="correct", basis="Y", state="+i", **SMALL))
    marked = re.findall(r"^DETECTOR\(.*, 1\).*# ([a-z]+)", text, re.M)
    assert set(marked) == {"prepare", "extend"}


def test_stim_observables_are_the_certain_parities(compiled):
    experiment = compiled("X", state="0", basis="X", **SMALL)
    assert stim.Circuit(to_stim(experiment)).detector_error_model().num_observables == 0
    bits = tuple(map(Bit.key, experiment.keys[-3:]))
    three = replace(experiment.decoding, results=bits, uncorrected=bits)
    bell_pair_and_one = (0, 0.5, 0, 0, 0, 0, 0, 0.5)
    text = to_stim(replace(experiment, decoding=three, ideal=bell_pair_and_one))
    assert re.findall(r"^OBSERVABLE_INCLUDE\(\d\) (.*?)  #", text, re.M) == [
        "rec[-3] rec[-2]",
        "rec[-1]",
    ]


def test_device_name_cannot_become_code(compiled):
    plain = compiled("X", state="0", basis="Z", **SMALL)
    odd = replace(plain, device=replace(plain.device, name="a\nX 0\rx q[0];\u2028*/ \u00e9"))
    assert stim.Circuit(to_stim(odd)) == stim.Circuit(to_stim(plain))
    assert to_qasm3(odd).isascii()
    assert len(to_qasm3(odd).splitlines()) == len(to_qasm3(plain).splitlines())


def test_command_prints_or_writes_and_refuses_what_stim_cannot_hold(
    cli, refused, compiled, tmp_path
):
    folder, out = tmp_path / "t", tmp_path / "t.qasm"
    experiment = compiled(mode="correct", **SMALL)
    experiment.save(folder)
    printed = cli("export", folder, "--format", "qasm3").out
    written = cli("export", folder, "--format", "qasm3", "--out", out, "--json").json
    assert out.read_text() == printed
    assert re.findall(r"= measure .*// (\w+)", printed) == written["keys"]
    assert "already exists" in refused("export", folder, "--format", "qasm3", "--out", out)
    assert "only parities" in refused("export", folder, "--format", "stim")
    assert "no noise" in refused("export", folder, "--format", "qasm3", "--noise", "uniform:0.1")
