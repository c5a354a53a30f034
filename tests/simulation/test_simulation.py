"""The compiled circuits and our simulator, against simulators that share no code with them."""

import math
from dataclasses import replace

import cirq
import numpy as np
import oracle
import pytest
import scipy.stats
from agreement import FINE, assert_agree, on_ours, on_ticit, wrong_share
from paths import RELEASED

import rm_hw
from rm_hw import InputError
from rm_hw.analysis.statistics import proportion
from rm_hw.simulation.simulator import simulator_of

STATES = {
    "0": cirq.KET_ZERO,
    "1": cirq.KET_ONE,
    "+": cirq.KET_PLUS,
    "-": cirq.KET_MINUS,
    "+i": cirq.KET_IMAG,
    "-i": cirq.KET_MINUS_IMAG,
}
AFTER_S = [
    ("0", "Z", 1),
    ("1", "Z", -1),
    ("+", "Y", 1),
    ("-", "Y", -1),
    ("+i", "X", -1),
    ("-i", "X", 1),
]


def expected(gates, state, basis):
    vector = STATES[state].state_vector()
    for gate in gates:
        vector = cirq.unitary(gate) @ vector
    return (vector.conj() @ cirq.unitary(getattr(cirq, basis)) @ vector).real


def ours(experiment, shots, noise="none", seed=2):
    sampler = rm_hw.Simulator(noise, experiment.device, seed=seed)
    return sampler.run(experiment.circuit, repetitions=shots)


@pytest.mark.parametrize("basis", "XY")
@pytest.mark.parametrize(
    ("options", "share"),
    [({}, 1 / 8), ({"scheme": "lean"}, 1 / 8), ({"device": "all-to-all"}, 1)],
    ids=["willow", "lean", "feedforward"],
)
def test_t_on_plus_gives_one_over_root_two_on_ticit(compiled, options, share, basis):
    experiment = compiled(basis=basis, **options)
    analysis = rm_hw.analyze(experiment, oracle.sample(experiment.circuit, 100_000))
    assert analysis.ideal == pytest.approx(math.sqrt(0.5))
    assert analysis.expectation == pytest.approx(math.sqrt(0.5), abs=4 * analysis.stderr)
    assert analysis.kept / analysis.shots == pytest.approx(share, abs=0.005)
    assert analysis.discarded["gauge"] == analysis.shots - analysis.kept


@pytest.mark.slow
@pytest.mark.parametrize(("state", "basis", "value"), AFTER_S)
def test_s_gives_exact_values_on_ticit_and_cirqs_clifford_simulator(compiled, state, basis, value):
    for scheme in ("minimal", "lean"):
        experiment = compiled("forward S backward", state=state, basis=basis, scheme=scheme)
        on_ticit = rm_hw.analyze(experiment, oracle.sample(experiment.circuit, 500))
        on_cirq = cirq.CliffordSimulator(seed=1).run(experiment.circuit, repetitions=2)
        on_cirq = rm_hw.analyze(experiment, on_cirq)
        assert (on_ticit.kept, on_ticit.expectation, on_ticit.ideal) == (500, value, value)
        assert (on_cirq.kept, on_cirq.expectation) == (2, value)


def uniform(p):
    return f"uniform:{p}", lambda: oracle.Uniform(p)


S, TT = "forward S backward", "forward T T backward"
WILLOW, BARE = ("device", oracle.Willow), {"device": "all-to-all", "gadget": "bare"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "noise", "model", "shots"),
    [
        ({}, *uniform(0.001), 300_000),
        ({}, *WILLOW, 600_000),
        ({"scheme": "lean"}, *WILLOW, 400_000),
        (BARE, *uniform(0.004), 200_000),
        ({"mode": "correct"}, *uniform(0.001), 150_000),
    ],
    ids=["uniform", "device", "lean", "feedforward", "correct"],
)
def test_noisy_statistics_agree_with_ticit(compiled, options, noise, model, shots):
    experiment, shots = compiled(basis="Y", **options), 8 * shots
    theirs, mine = on_ticit(experiment, shots, model), on_ours(experiment, shots, noise)
    assert mine.kept == pytest.approx(theirs.kept, abs=4 * math.sqrt(2 * theirs.kept))
    assert mine.expectation == pytest.approx(theirs.expectation, abs=4 * 2**0.5 * theirs.stderr)
    for name, count in theirs.fired.items():
        assert mine.fired[name] == pytest.approx(count, abs=5 * math.sqrt(2 * count)), name


@pytest.mark.slow
@pytest.mark.parametrize(
    ("program", "options", "noise", "model", "shots"),
    [
        (S, {}, *uniform(0.005), 10_000_000),
        (S, {"layout": RELEASED / "willow_pink.flag-last.json"}, *WILLOW, 14_000_000),
        (S, {"scheme": "lean", "layout": RELEASED / "willow_pink.lean.json"}, *WILLOW, 14_000_000),
        (TT, BARE, *uniform(0.004), 2_000_000),
        (TT, {"mode": "correct"}, *uniform(0.001), 200_000),
    ],
    ids=["uniform", "device", "lean", "feedforward", "correct"],
)
def test_as_many_kept_shots_are_wrong_as_on_ticit(compiled, program, options, noise, model, shots):
    """These programs have a certain result. The spread of a lone T's would hide a small error."""
    experiment = compiled(program, basis="Y", **options)
    assert_agree(
        wrong_share(on_ours(experiment, 2 * shots, noise)),
        wrong_share(on_ticit(experiment, shots, model)),
        FINE,
    )


@pytest.mark.slow
def test_noisy_correction_by_feedforward_agrees_with_a_tableau_for_each_shot(compiled):
    experiment = compiled(S, device="all-to-all", mode="correct", gauge="feedforward", basis="Y")
    shots, p, runs = 12_000, 0.001, 10
    theirs = [
        rm_hw.analyze(
            experiment,
            oracle.sample_shot_by_shot(experiment.circuit, shots, oracle.Uniform(p), seed),
        )
        for seed in range(runs)
    ]
    mine = on_ours(experiment, 50 * runs * shots, f"uniform:{p}")
    seen = np.sum([[*each.counts, *each.fired.values()] for each in theirs], axis=0)
    expected = np.divide([*mine.counts, *mine.fired.values()], 50)
    assert_agree(wrong_share(mine), proportion(seen[1], seen[0] + seen[1]))
    assert scipy.stats.norm.isf(1e-6) > np.max(np.abs(seen - expected) / np.sqrt(expected))


def test_a_circuit_is_simulated_anew_once_it_is_edited_and_not_before(compiled):
    circuit = compiled(device="all-to-all").circuit.copy()
    experiment, first = (
        replace(compiled(device="all-to-all"), circuit=circuit),
        simulator_of(circuit),
    )
    assert rm_hw.verify(experiment)
    assert simulator_of(circuit) is first
    layer = next(first for name, first in experiment.stages if name == "t")
    circuit.moments.insert(layer, cirq.Moment(cirq.Z.on_each(experiment.layout.data_qubits)))
    assert not rm_hw.verify(experiment)


@pytest.mark.parametrize("flipped", [(1, 2), (1, 2, 4), (3, 5, 9, 14), (1, 2, 3, 8, 13)])
def test_x_errors_pass_through_t_as_on_ticit(compiled, flipped):
    """Shots that the decoder would discard are exact too: syndromes and results, jointly."""
    experiment = compiled("forward T", device="all-to-all", basis="X")
    circuit, data = experiment.circuit.copy(), experiment.layout.data[0]
    layer = next(
        i for i, moment in enumerate(circuit) if cirq.T(data[0]) ** -1 in moment.operations
    )
    circuit.insert(layer, cirq.Moment(cirq.X(data[j - 1]) for j in flipped))
    rows = np.array([[1] * 15] + [[j >> i & 1 for j in range(1, 16)] for i in range(4)])
    histograms = []
    for result in (
        oracle.sample(circuit, 20_000),
        rm_hw.Simulator("none", seed=3).run(circuit, repetitions=20_000),
    ):
        bits = np.hstack([result.measurements[f"readout_q{j}"] for j in range(1, 16)])
        histograms.append(np.bincount((bits @ rows.T % 2) @ 2 ** np.arange(5), minlength=32))
    table = np.array(histograms)
    assert np.count_nonzero(table[0]) > 2
    assert scipy.stats.chi2_contingency(table[:, table.any(axis=0)]).pvalue > 1e-3


def test_two_t_gates_with_feedforward_give_plus_i_on_cirqs_state_vector_simulator(compiled):
    experiment = compiled("forward T backward forward T backward", device="all-to-all", basis="Y")
    analysis = rm_hw.analyze(
        experiment, cirq.Simulator(seed=1).run(experiment.circuit, repetitions=3)
    )
    assert len(experiment.circuit.all_qubits()) == 17
    assert (analysis.kept, analysis.expectation) == (3, 1)


def test_cirq_evaluates_the_conditions_of_correct_mode_like_us(compiled):
    experiment = compiled(
        "forward S backward",
        device="all-to-all",
        mode="correct",
        gauge="feedforward",
        basis="Y",
    )
    circuit = experiment.circuit.copy()
    first_check = next(first for name, first in experiment.stages if name == "forward")
    circuit.insert(first_check + 2, cirq.Moment(cirq.Y(experiment.layout.data[0][2])))
    analysis = rm_hw.analyze(experiment, cirq.CliffordSimulator(seed=4).run(circuit))
    assert any(analysis.fired.values())
    assert (analysis.kept, analysis.expectation) == (1, 1)


@pytest.mark.parametrize("basis", "XY")
def test_the_chain_gives_logical_root_t(compiled, basis):
    experiment = compiled(
        "forward forward sqrtT backward backward", device="all-to-all", basis=basis
    )
    analysis = rm_hw.analyze(experiment, ours(experiment, 100_000))
    assert analysis.kept == analysis.shots
    assert analysis.expectation == pytest.approx(
        expected([cirq.T**0.5], "+", basis), abs=4 * analysis.stderr
    )


def test_the_chains_physical_rotation_is_logical_root_t_on_the_codewords(compiled):
    circuit = compiled("forward forward sqrtT backward backward", device="all-to-all").circuit
    (layer,) = [
        m
        for m in circuit
        if not all(cirq.has_stabilizer_effect(op.without_classical_controls()) for op in m)
    ]
    (gate,) = {op.gate for op in layer}
    zeros = np.array([[(c & j).bit_count() % 2 for j in range(1, 32)] for c in range(32)])
    phase = cirq.unitary(gate)[1, 1]
    assert len(layer) == 31
    assert np.allclose(phase ** zeros.sum(axis=1), 1)
    assert np.allclose(phase ** (1 - zeros).sum(axis=1), np.exp(1j * np.pi / 8))


@pytest.mark.parametrize(
    ("program", "m", "gates"),
    [
        (
            "H S forward Y Tdg backward H Sdg",
            3,
            [cirq.H, cirq.S, cirq.Y, cirq.T**-1, cirq.H, cirq.S**-1],
        ),
        ("forward T X Tdg Z", 3, [cirq.T, cirq.X, cirq.T**-1, cirq.Z]),
        ("T backward H forward T", 4, [cirq.T, cirq.H, cirq.T]),
        ("forward T backward", 4, [cirq.T]),
    ],
)
@pytest.mark.parametrize(
    ("state", "basis"), [("+", "Y"), ("-", "X"), ("+i", "Y"), ("1", "Z"), ("-i", "Z")]
)
def test_gate_words_are_the_logical_gates_on_ticit(compiled, program, m, gates, state, basis):
    experiment = compiled(program, m=m, state=state, basis=basis, device="all-to-all")
    for result in (oracle.sample(experiment.circuit, 8000), ours(experiment, 8000)):
        analysis = rm_hw.analyze(experiment, result)
        assert analysis.kept == analysis.shots
        assert analysis.ideal == pytest.approx(expected(gates, state, basis), abs=1e-6)
        assert analysis.expectation == pytest.approx(analysis.ideal, abs=4 * analysis.stderr + 1e-9)


def test_a_seed_repeats_the_shots_and_no_seed_does_not(compiled):
    experiment = compiled(device="all-to-all")
    assert ours(experiment, 99, "uniform:0.01") == ours(experiment, 99, "uniform:0.01")
    assert ours(experiment, 99, seed=None) != ours(experiment, 99, seed=None)


def test_circuits_that_cannot_be_simulated_exactly_are_refused():
    a, b = cirq.LineQubit.range(2)
    simulator = rm_hw.Simulator("uniform:0.01", seed=1)
    with pytest.raises(InputError, match="Cannot simulate ISWAP"):
        simulator.run(cirq.Circuit(cirq.ISWAP(a, b), cirq.measure(a)))
    with pytest.raises(InputError, match="do not cover one code block"):
        simulator.run(
            cirq.Circuit(
                cirq.H(a), cirq.CZ(a, b), cirq.Moment(cirq.T(a), cirq.T(b)), cirq.measure(a)
            )
        )
