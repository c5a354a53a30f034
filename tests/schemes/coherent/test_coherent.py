"""The coherent scheme's circuits: their results, their fault tolerance, and the commands."""

import math
import random
from dataclasses import replace
from functools import reduce

import cirq
import numpy as np
import oracle
import pytest
import stim
import ticit
from agreement import (
    COARSE,
    FINE,
    assert_agree,
    assert_fire_in_step,
    on_ours,
    on_ticit,
    wrong_share,
)

import rm_hw
from rm_hw.analysis.estimators.logical_error import estimate
from rm_hw.bits.formulas import any_of
from rm_hw.circuits.cirq_form import from_cirq
from rm_hw.compiler.pipeline import compile_bases
from rm_hw.export.stim_text import to_stim
from rm_hw.studies.inputs import verify_program

ALL = "all-to-all"
GATES = {"T": cirq.T, "Tdg": cirq.T**-1, "S": cirq.S, "Sdg": cirq.S**-1, "sqrtT": cirq.T**0.5}
STATES = {
    "0": (1, 0),
    "1": (0, 1),
    "+": (1, 1),
    "-": (1, -1),
    "+i": (1, 1j),
    "-i": (1, -1j),
}


def coherent(program="T", **options):
    return rm_hw.compile(program, scheme="coherent", **options)


def by_matrices(program, state, basis):
    words = [word for word in program.split() if word not in ("forward", "backward")]
    gates = [cirq.unitary(GATES.get(word) or getattr(cirq, word)) for word in words]
    vector = reduce(lambda v, gate: gate @ v, gates, np.array(STATES[state], complex))
    observable = cirq.unitary(getattr(cirq, basis))
    return (vector.conj() @ observable @ vector).real / np.linalg.norm(vector) ** 2


@pytest.mark.parametrize(
    ("program", "state", "device", "m"),
    [
        ("T", "+", "willow_pink", 3),
        ("T H T", "-i", "willow_pink", 3),
        pytest.param("T H T H T", "+", "grid-12x12", 3, marks=pytest.mark.slow),
        pytest.param("H S Tdg H T T X", "1", "weber", 3, marks=pytest.mark.slow),
        ("S forward T", "-", ALL, 3),
        ("T backward H", "+i", "willow_pink", 4),
        ("H S", "0", "willow_pink", 3),
    ],
)
def test_with_no_noise_ticit_keeps_every_shot_and_agrees_with_the_matrices(
    program, state, device, m
):
    for basis in "XYZ":
        experiment = coherent(program, state=state, basis=basis, device=device, m=m)
        assert experiment.circuit.are_all_measurements_terminal()
        assert not any(op.classical_controls for op in experiment.circuit.all_operations())
        found = rm_hw.analyze(experiment, oracle.sample(experiment.circuit, 20_000))
        assert found.kept == found.shots
        assert found.expectation == pytest.approx(by_matrices(program, state, basis), abs=0.03)


@pytest.mark.parametrize(
    ("program", "device", "states"),
    [
        ("T", "willow_pink", list(STATES)),
        ("T H T", "grid-12x12", ["0", "+", "-i"]),
        ("T H T H T", "willow_pink", ["1", "+", "+i"]),
        ("T H T H T", ALL, ["-"]),
        ("H forward S T Tdg backward S H forward Y T", "willow_pink", ["0", "+i"]),
        ("T H T H T H T H T H T", "willow_pink", ["+"]),
        ("H T H sqrtT H T", ALL, ["0"]),
    ],
)
def test_no_single_fault_gets_through(program, device, states):
    for state in states:
        verdict = verify_program(program, scheme="coherent", device=device, state=state)
        assert verdict.faults > 3000 and verdict, (state, verdict)


@pytest.mark.slow
def test_a_larger_code_is_routed_too():
    run = rm_hw.run("sqrtT", scheme="coherent", device="grid-10x10", noise="none", shots=20_000)
    assert run.verdict
    assert run.analyses["X"].expectation == pytest.approx(math.cos(math.pi / 8), abs=0.012)


def test_without_the_steane_checks_a_single_fault_gets_through(compiled):
    experiment = compiled("T", scheme="coherent", device=ALL)
    decoding = experiment.decoding
    others = {name: bit for name, bit in decoding.detectors.items() if "trip" not in name}
    assert len(others) == len(decoding.detectors) - 3
    discards = {**decoding.discards, "checks": any_of(others.values())}
    blind = replace(experiment, decoding=replace(decoding, detectors=others, discards=discards))
    assert rm_hw.verify(experiment) and rm_hw.verify(blind).failures


def test_the_input_changes_no_gate_between_qubits_and_no_t_is_folded_away():
    def shape(state):
        native = from_cirq(coherent("T Tdg H T", state=state).circuit)
        return [op for op in native.operations() if op.kind in ("cz", "phase")]

    first, *others = map(shape, STATES)
    assert all(other == first for other in others)
    assert sum(op.kind == "phase" for op in first) == 3 * 15


def test_backward_leaves_a_steane_block_that_is_entangled_with_nothing():
    """Cut off before its measurements, the circuit has the Steane stabilizers and the logical Y."""
    experiment = coherent("forward S backward", basis="Z", checked_readout=False)
    native, state = from_cirq(experiment.circuit), stim.TableauSimulator()
    for op in native.operations():
        if op.kind in ("cz", "clifford"):
            name = "CZ" if op.kind == "cz" else op.gate
            state.do(stim.CircuitInstruction(name, native.positions(op)))

    def expectation(letter, numbers):
        sites = (native.position[experiment.layout.data[0][j - 1]] for j in numbers)
        pauli = stim.PauliString("*".join(f"{letter}{site}" for site in sites))
        return state.peek_observable_expectation(pauli)

    faces = (1, 3, 5, 7), (2, 3, 6, 7), (4, 5, 6, 7)
    assert [expectation(letter, face) for letter in "XZ" for face in faces] == [1] * 6
    assert expectation("Y", range(1, 8)) == -1  # Y on all seven is minus the logical Y


@pytest.mark.slow
@pytest.mark.parametrize(
    ("program", "least_kept", "most_error"),
    [("T", 0.35, 0.0008), ("T H T", 0.15, 0.003), ("T H T H T", 0.06, 0.0055)],
)
def test_on_willow_it_keeps_many_shots_with_little_error_and_ticit_agrees(
    program, least_kept, most_error
):
    experiments, shots = compile_bases(program, scheme="coherent"), 20_000
    ours = estimate(experiments, "device", 500_000, seed=1)
    assert (
        ours.kept.low > least_kept and 0 < ours.infidelity.low < ours.infidelity.high < most_error
    )
    x = experiments["X"]
    theirs = rm_hw.analyze(x, oracle.sample(x.circuit, shots, oracle.Willow()))
    result = rm_hw.Simulator("device", x.device, seed=1).run(x.circuit, repetitions=shots)
    assert rm_hw.analyze(x, result).kept == pytest.approx(theirs.kept, abs=4 * math.sqrt(shots / 2))


@pytest.mark.parametrize(
    ("program", "basis", "shots", "within"),
    [
        ("T T", "Y", 700_000, COARSE),
        pytest.param("T T", "Y", 10_000_000, FINE, marks=pytest.mark.slow),
        pytest.param("T H H T", "Y", 6_000_000, FINE, marks=pytest.mark.slow),
        pytest.param("T H H Tdg H T H", "X", 6_000_000, FINE, marks=pytest.mark.slow),
    ],
)
def test_on_willow_the_error_is_ticits_share_of_wrong_shots(program, basis, shots, within):
    """These programs have a certain result. The spread of a lone T's would hide a small error."""
    experiment = coherent(program, basis=basis)
    theirs = wrong_share(on_ticit(experiment, shots, oracle.Willow))
    assert_agree(wrong_share(on_ours(experiment, 2 * shots, "device")), theirs, within)
    assert_agree(estimate({basis: experiment}, "device", 2 * shots, 2).infidelity, theirs, within)


@pytest.mark.parametrize(
    ("program", "basis", "p", "shots", "within"),
    [
        ("T T", "Y", 0.015, 1_500_000, 0.2),
        pytest.param("T T", "Y", 0.01, 16_000_000, 0.07, marks=pytest.mark.slow),
        pytest.param("T Tdg", "X", 0.01, 16_000_000, 0.08, marks=pytest.mark.slow),
    ],
)
def test_under_heavy_noise_two_layers_spoil_as_many_kept_shots_as_on_ticit(
    program, basis, p, shots, within
):
    """If each layer's syndrome were drawn by itself, both would be off by over a tenth."""
    experiment = coherent(program, device=ALL, basis=basis)
    assert_agree(
        wrong_share(on_ours(experiment, shots, f"uniform:{p}")),
        wrong_share(on_ticit(experiment, shots, lambda: oracle.Uniform(p))),
        within,
    )


@pytest.mark.parametrize(("program", "basis"), [("T H T", "Y"), ("T T", "Y"), ("T Tdg", "X")])
def test_under_heavy_noise_x_errors_at_several_layers_still_agree_with_ticit(program, basis):
    experiment, shots = coherent(program, device=ALL, basis=basis), 150_000
    results = (
        rm_hw.Simulator("uniform:0.008", seed=1).run(experiment.circuit, repetitions=shots),
        oracle.sample(experiment.circuit, shots, oracle.Uniform(0.008)),
    )
    assert_fire_in_step(experiment, *results)
    ours, theirs = (rm_hw.analyze(experiment, result) for result in results)
    assert ours.expectation == pytest.approx(theirs.expectation, abs=4 * 2**0.5 * ours.stderr)
    for counted, expected in zip(
        [ours.kept, *ours.fired.values()], [theirs.kept, *theirs.fired.values()], strict=True
    ):
        assert counted == pytest.approx(expected, abs=4.5 * math.sqrt(2 * expected))


def test_one_t_fits_plain_cirq():
    experiment = coherent(device=ALL)
    assert experiment.size()["qubits"] <= 20 and cirq.has_unitary(experiment.circuit[:-1])
    found = rm_hw.analyze(experiment, cirq.Simulator(seed=1).run(experiment.circuit, None, 100_000))
    assert found.kept == 100_000
    assert found.expectation == pytest.approx(math.sqrt(0.5), abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_it_is_fault_tolerant_on_a_willow_with_three_dead_qubits(seed):
    dead = random.Random(seed).sample(coherent().layout.data_qubits, 3)
    run = rm_hw.run("T H T", scheme="coherent", exclude=dead, shots=20_000, seed=1)
    assert run.verdict and run.analyses["X"].kept > 2000


@pytest.mark.slow
def test_the_folder_the_page_the_exports_and_a_sweep_take_it(cli, tmp_path):
    folder, words = tmp_path / "tht", ("--scheme", "coherent", "--program", "T H T")
    assert "gauge fixed by gates" in cli("compile", *words, "--out", folder).out
    assert rm_hw.load(folder).circuit == coherent("T H T").circuit
    assert cli("verify", folder).status == 0
    assert cli("report", folder, "--shots", 20_000).status == 0
    assert "trip2_z3" in next(folder.glob("*.html")).read_text("utf-8")
    assert cli("export", folder, "--format", "qasm3", "--out", tmp_path / "tht.qasm").status == 0
    text = to_stim(rm_hw.load(folder), "none")
    assert not ticit.Circuit(text).compile().sample(1000, seed=1).detectors.any()
    counts = tmp_path / "counts.csv"
    assert cli("sweep", *words, "--max-shots", 2000, "--workers", 1, "--out", counts).status == 0
    assert "coherent" in counts.read_text("utf-8")


def test_resources_counts_the_17_cnots_and_the_same_for_any_m(cli):
    """A GHZ state on n qubits takes n - 1, the copies n, the parity 3, and the checks 12."""
    for m in (3, 4, 8):
        counted, n = cli("resources", "--scheme", "coherent", "--m", m, "--json").json, 2**m - 1
        assert counted["forward"]["two_qubit_gates"] == 2 * n + 2
        assert counted["backward"]["two_qubit_gates"] == 2 * n + 2 + 12 * (m == 3)
        assert counted["forward"]["measurements"] == 0


def test_a_plans_cost_is_that_of_its_circuit(cli, tmp_path):
    (path := tmp_path / "tht.qasm").write_text("OPENQASM 3; qubit q; t q; h q; t q; h q; t q;")
    cost = cli("plan", path, "--json").json["costs"]["coherent"]
    gates = [coherent(p, device=ALL).size()["two_qubit_gates"] for p in (path, "")]
    assert (cost["conversions"], cost["two_qubit_gates"]) == (6, gates[0] - gates[1])
    assert "only detects" in cli("plan", path).out


@pytest.mark.slow
def test_a_run_or_a_submission_that_keeps_next_to_nothing_names_this_scheme(cli, tmp_path):
    words = ("run", "--program", "T H T", "--shots", 20_000, "--seed", 1, "--skip-verify")
    advice = cli(*words, "--json").json["advice"]
    better = cli(*words, "--scheme", "coherent", "--json").json
    assert advice["scheme"] == "coherent" and better["advice"] is None
    assert advice["kept_share"] == pytest.approx(better["kept"] / better["shots"], rel=0.1)
    cli("compile", "--program", "T H T", "--out", tmp_path / "tht")
    assert "--scheme coherent" in cli("submit", tmp_path / "tht", "--dry-run").out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--mode", "correct"), "--mode"),
        (("--gadget", "shor"), "--gadget"),
        (("--rounds", 2), "one round"),
        (("--device", "grid-4x4"), "too small"),
        (("--program", "T H " * 40), "Trips: 40"),
    ],
)
def test_what_it_cannot_run_is_refused_with_the_cause(refused, words, cause):
    assert cause in refused("verify", "--scheme", "coherent", *words)
