"""The lean scheme in `correct` mode, and in `detect` mode beyond one trip."""

import itertools
import random
from dataclasses import replace

import cirq
import numpy as np
import oracle
import pytest
from agreement import COARSE, assert_agree, on_ours, wrong_share
from injecting import injected
from logical_circuits import circuit_of, random_steps

import rm_hw
from rm_hw.analysis.verification.verdict import combined
from rm_hw.analysis.verification.verifier import Verifier
from rm_hw.bits.formulas import ZERO, Netlist
from rm_hw.codes import gf2, lookup
from rm_hw.codes.conversion import conversion
from rm_hw.compiler.pipeline import compile_bases
from rm_hw.schemes.lean import any_program
from rm_hw.studies.inputs import verify_program
from rm_hw.studies.left_behind import error_of

ALL, GRID = "all-to-all", "grid-12x12"
CORRECT = {"scheme": "lean", "mode": "correct"}
ENCODE = conversion("backward", 3)[0].supports


def t_gates(count):
    return " H ".join("T" * count)


def with_sequence(sequence, encode=ENCODE):
    places = (rm_hw.load_device(ALL).qubits[:15],)
    return rm_hw.Layout(places, {"sequence": tuple(sequence), "encode": tuple(encode)})


@pytest.mark.parametrize("device", [ALL, GRID])
@pytest.mark.parametrize("count", [1, 2, pytest.param(3, marks=pytest.mark.slow)])
@pytest.mark.parametrize("mode", ["correct", "detect"])
def test_no_single_fault_gets_through_from_any_input(device, count, mode):
    verdict = verify_program(t_gates(count), device=device, scheme="lean", mode=mode)
    assert verdict and verdict.any_state


@pytest.mark.parametrize("device", [ALL, GRID])
def test_only_a_preparation_discards_a_shot(compiled, device):
    discards = compiled(t_gates(3), device=device, **CORRECT).decoding.discards
    assert discards["gauge"] == discards["checks"] == ZERO
    keys = Netlist([discards["preparation"]]).keys
    assert {key.split("_")[0] for key in keys} == {"prepare", "extend", "extend2", "extend3"}


def on_cirq(experiment, circuit, seed):
    """One run up to the last readout, and then the exact chance of each decoded result."""
    qubits, last = sorted(circuit.all_qubits()), experiment.circuit[-1]
    end = circuit.moments.index(last)
    run = cirq.Simulator(seed=seed).simulate(circuit[:end], qubit_order=qubits)
    chances = np.abs(run.final_state_vector) ** 2
    states = np.flatnonzero(chances > 1e-9)
    bits = {key: np.tile(value, (len(states), 1)) for key, value in run.measurements.items()}
    for op in last:
        bits[op.gate.key] = states[:, None] >> len(qubits) - 1 - qubits.index(op.qubits[0]) & 1
    result = cirq.ResultDict(measurements=bits)
    decoded = rm_hw.decode(experiment, result)
    fired = Netlist(list(experiment.decoding.detectors.values())).evaluate(bits_of(result)).any()
    return [chances[states][decoded == value].sum() for value in (0, 1)], fired


def bits_of(result):
    return {key: bits[:, 0].astype(bool) for key, bits in result.measurements.items()}


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 2, 3])
def test_faults_injected_into_cirq_are_corrected(compiled, count):
    qubit = cirq.LineQubit(0)
    logical = cirq.Circuit([cirq.H(qubit), cirq.T(qubit)] * count, (cirq.S**-1)(qubit))
    ideal = np.abs(cirq.final_state_vector(logical + cirq.H(qubit))) ** 2
    experiment = compiled(t_gates(count), device=ALL, basis="Y", **CORRECT)
    trial = Verifier(experiment)
    kept = trial.propagator.of(trial.classes.effects).odds(1).sum(axis=1)
    rng, corrected = random.Random(count), 0
    chosen = rng.sample(np.flatnonzero(kept[1:] > 0.5).tolist(), 40)
    for number in (1 + each for each in chosen):
        found, fired = on_cirq(experiment, injected(trial, number), number)
        assert found == pytest.approx(ideal, abs=1e-4), trial.described(number)
        corrected += fired
    assert corrected > len(chosen) / 2
    lost = rng.choice(np.flatnonzero(kept < 0.5).tolist())
    assert on_cirq(experiment, injected(trial, lost), 1)[0] == [0, 0]


def test_two_faults_injected_into_cirq_are_not(compiled):
    experiment = compiled(device=ALL, **CORRECT)
    circuit, at_t = experiment.circuit.copy(), dict(experiment.stages)["t"]
    circuit.insert(at_t, cirq.Moment(cirq.Z.on_each(experiment.layout.data[0][:2])))
    assert on_cirq(experiment, circuit, 1)[0] == pytest.approx(experiment.ideal[::-1], abs=1e-4)


def test_stim_finds_the_same_error_on_the_grid(compiled):
    program, options = "forward S backward H forward S backward", {"gauge": "feedforward"}
    experiment = compiled(program, device=GRID, state="0", basis="Y", **options, **CORRECT)
    theirs = oracle.sample_shot_by_shot(experiment.circuit, 4000, oracle.Uniform(0.002))
    ours = on_ours(experiment, 200_000, "uniform:0.002")
    assert_agree(wrong_share(rm_hw.analyze(experiment, theirs)), wrong_share(ours), COARSE)


@pytest.mark.slow
@pytest.mark.parametrize(("device", "most"), [(ALL, 5000), (GRID, 11_000)])
def test_the_error_of_one_t_starts_below_this_times_p_squared(device, most):
    experiments = compile_bases(device=device, basis="X,Y", **CORRECT)
    verdict = combined(rm_hw.verify(each, faults=2) for each in experiments.values())
    assert verdict.fault_distance == 2 and verdict.pairs.coefficient < most


@pytest.mark.slow
@pytest.mark.parametrize("between", ["H", ""])
def test_over_ten_t_gates_the_error_grows_in_proportion(between):
    """Errors that stayed on the block would make it grow as the square."""
    errors = []
    for count in (2, 10):
        program = f" {between} ".join(["forward T backward"] * count)
        experiments = compile_bases(program, device=ALL, noise="uniform:0.0001", **CORRECT)
        errors.append(error_of(experiments, experiments["X"].noise()).infidelity.value)
    assert errors[1] / errors[0] == pytest.approx(5, rel=0.3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("program", "options"),
    [
        ("forward T T backward", {}),
        ("forward T", {}),
        ("T backward H", {"m": 4}),
        ("forward S backward H S forward backward", {}),
        pytest.param("T H sqrtT H T", {}, marks=pytest.mark.slow),
        ("sqrtT", {"state": "+", "basis": "X"}),
    ],
)
@pytest.mark.parametrize("mode", ["correct", "detect"])
def test_other_shapes_of_program_verify(program, options, mode):
    assert verify_program(program, device=ALL, scheme="lean", mode=mode, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [CORRECT, {"scheme": "lean"}, {"scheme": "lean", "gauge": "postselect"}]
)
def test_random_circuits_on_two_blocks_verify(options):
    words, telling = ["H", "H", "S", "T", "T", "CNOT", "CZ"], 0
    for seed in range(30):
        circuit = circuit_of([("H", [0]), *random_steps(seed, 2, 12, words)], 2)
        verdict = verify_program(circuit, device=ALL, basis="XZ,ZY", **options)
        assert verdict, circuit
        telling += not verdict.blind
    assert telling > 1


@pytest.mark.slow
def test_every_bundled_sequence_verifies():
    for sequence in lookup.SHORTEST:
        layout = with_sequence(sequence)
        assert verify_program("T H T", device=ALL, layout=layout, state="+", **CORRECT)
    assert not any(map(lookup.flaws, lookup.SHORTEST))


def test_no_check_of_the_sequence_can_be_left_out(monkeypatch):
    for short in itertools.combinations(lookup.SHORTEST[0], 7):
        assert lookup.flaws(short)
    monkeypatch.setattr(lookup, "SHORTEST", (lookup.SHORTEST[0][:-1],))
    assert not verify_program(device=ALL, **CORRECT)


def test_the_steane_blocks_three_checks_alone_do_not_correct(monkeypatch):
    monkeypatch.setattr(lookup, "_STEANE_ORDER", (1, 2, 4))
    assert not verify_program(device=ALL, **CORRECT)


@pytest.mark.parametrize("device", [ALL, GRID])
def test_the_pairs_that_flags_point_to_are_needed(compiled, monkeypatch, device):
    layout = compiled(device=device, **CORRECT).layout
    monkeypatch.setattr(any_program, "flagged_pairs", lambda tree, flags: {})
    assert not rm_hw.verify(rm_hw.compile(device=device, layout=layout, **CORRECT))


def test_a_layout_is_saved_and_serves_both_modes(compiled, tmp_path):
    experiment = compiled("T H T", device=GRID, **CORRECT)
    experiment.layout.save(path := tmp_path / "layout.json")
    assert rm_hw.compile("T H T", device=GRID, layout=path, **CORRECT).circuit == experiment.circuit
    for program in ("T", "T H T"):
        assert rm_hw.verify(rm_hw.compile(program, device=GRID, layout=path, scheme="lean"))


@pytest.mark.parametrize(
    ("layout", "cause"),
    [
        (with_sequence(lookup.SHORTEST[0][:6]), "corrects any one fault"),
        (with_sequence([gf2.mask([1, 2]), *lookup.SHORTEST[0]]), "weight-4 Z stabilizers"),
        (with_sequence(()), "'sequence' must be"),
        (with_sequence(lookup.SHORTEST[0], ENCODE[::-1]), "'encode' must be"),
    ],
)
def test_a_layout_with_other_checks_is_refused(layout, cause):
    with pytest.raises(rm_hw.InputError, match=cause):
        rm_hw.compile(device=ALL, layout=layout, **CORRECT)


def test_what_cannot_be_run_is_refused_with_its_cause(compiled):
    one_trip = compiled(device=GRID, scheme="lean").layout
    for cause, options in {
        "is for one round trip": {"device": GRID, "layout": one_trip, **CORRECT},
        "a device without feed-forward": {"device": "willow_pink", **CORRECT},
        "lacks reset.*--scheme coherent": {"device": "weber", "scheme": "lean"},
        "with this --gadget": {"device": ALL, "gadget": "shor", **CORRECT},
    }.items():
        with pytest.raises(rm_hw.InputError, match=cause):
            rm_hw.compile("T H T", **options)


def test_a_longer_program_does_not_lengthen_the_conditions(compiled):
    def most_keys(count):
        circuit = compiled(t_gates(count), device=ALL, **CORRECT).circuit
        return max(len(cirq.control_keys(op)) for op in circuit.all_operations())

    assert most_keys(6) == most_keys(3)


def test_the_verdict_is_of_the_decoder_too(compiled):
    experiment = compiled(device=ALL, **CORRECT)
    plain = replace(experiment.decoding, results=experiment.decoding.uncorrected)
    assert not rm_hw.verify(replace(experiment, decoding=plain))
