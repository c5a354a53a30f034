"""`verify --faults 2`, against ticit, against trying every pair, and against sampling."""

import itertools
from collections import Counter

import cirq
import numpy as np
import oracle
import pytest
from agreement import assert_agree
from injecting import injected
from logical_circuits import circuit_of

import rm_hw
from rm_hw.analysis.estimators.logical_error import estimate
from rm_hw.analysis.estimators.rare import estimate_curve
from rm_hw.analysis.verification.verdict import combined
from rm_hw.analysis.verification.verifier import Verifier
from rm_hw.bits.formulas import alternatives
from rm_hw.compiler.pipeline import compile_bases
from rm_hw.simulation.instructions import Instructions
from rm_hw.simulation.parities import Parities
from rm_hw.simulation.propagation import Pairs, Propagator
from rm_hw.simulation.simulator import FrameSimulator


@pytest.mark.parametrize("scheme", ["minimal", "lean", "coherent"])
def test_pairs_that_get_through_do_so_on_ticit_with_the_same_odds(compiled, scheme):
    trial, shots = Verifier(compiled(device="all-to-all", scheme=scheme, basis="Y")), 4000
    first, second, odds = map(np.concatenate, zip(*trial.failing_pairs()))
    _, kinds = np.unique(odds.round(6), axis=0, return_index=True)
    assert len(kinds) > 1 and odds.sum(axis=1).min() < 0.6, "some pass only as T happens to fall"
    for pair in kinds[:6]:
        result = oracle.sample(injected(trial, first[pair], second[pair]), shots, seed=int(pair))
        analysis = rm_hw.analyze(trial.annotated, result)
        assert analysis.counts == pytest.approx(shots * odds[pair], abs=4.5 * np.sqrt(shots / 4))
        assert abs(analysis.expectation - analysis.ideal) > 5 * analysis.stderr


ONE_TRIP = "forward T T T T backward"


@pytest.mark.slow
@pytest.mark.parametrize("program", ["T T", "T Tdg", ONE_TRIP, "T H T", "T H T H T"])
def test_through_several_layers_injected_pairs_give_ticits_odds(compiled, program):
    """Half are pairs whose odds would be wrong if each layer's syndrome were drawn at once."""
    shots, count, wrong = 8000, 12, 0
    for basis in "XYZ":
        trial = Verifier(compiled(program, device="all-to-all", scheme="coherent", basis=basis))
        effects, circuit = trial.classes.effects, trial.circuit
        first, second, odds = map(
            np.concatenate,
            zip(*((a, b, ends.odds(1)) for a, b, ends in Pairs(trial.propagator, effects))),
        )
        plain = FrameSimulator(circuit)
        plain.instructions = Instructions(circuit)
        propagator = Propagator(Parities(plain, *discards_and_results(trial.annotated)))
        alone = propagator.parities.effects(plain.rows_of(trial.faults))
        alone = [alone[trial.classes.first(number)] for number in range(len(effects))]
        gaps = np.abs(
            propagator.of([alone[a] ^ alone[b] for a, b in zip(first, second)]).odds(1) - odds
        )
        _, kinds = np.unique(np.hstack([odds, gaps]).round(6), axis=0, return_index=True)
        kinds = sorted(kinds, key=lambda pair: -gaps[pair].max())
        for pair in {*kinds[:count], *kinds[-count:]}:
            faulty = injected(trial, first[pair], second[pair])
            counts = rm_hw.analyze(
                trial.annotated, oracle.sample(faulty, shots, seed=int(pair))
            ).counts
            margins = 4.5 * np.sqrt(shots * odds[pair] * np.abs(1 - odds[pair])) + 1e-3
            assert (np.abs(counts - shots * odds[pair]) <= margins).all(), (basis, pair)
            wrong += (shots * gaps[pair] > 2 * margins).any()
    assert wrong, "these pairs would not have shown the difference"


@pytest.mark.parametrize(("program", "coefficient"), [("T T", 20.49), ("T Tdg", 13.99)])
def test_two_layers_interfere_in_the_coefficient_as_on_a_state_vector(cli, program, coefficient):
    words = "--program", program, "--scheme", "coherent", "--device", "all-to-all", "--faults", 2
    found = cli("verify", *words, "--json").json["pairs"]
    assert found["coefficient"] == pytest.approx(coefficient, abs=0.005) and found["state"] == "+"


def discards_and_results(experiment):
    decoding = experiment.decoding
    return [t for bit in decoding.discards.values() for t in alternatives(bit)], decoding.results


def test_matching_by_syndrome_leaves_out_only_pairs_that_are_always_discarded(compiled):
    trial = Verifier(compiled(device="all-to-all", scheme="lean", gauge="postselect"))
    effects = trial.classes.effects[::3]
    every = list(itertools.combinations(range(len(effects)), 2))
    kept = trial.propagator.of([effects[a] ^ effects[b] for a, b in every]).odds(1).any(axis=1)
    matched = {pair for *batch, _ in Pairs(trial.propagator, effects) for pair in zip(*batch)}
    assert matched >= set(itertools.compress(every, kept)) and len(matched) < len(every) / 5


@pytest.mark.slow
def test_the_coefficient_is_what_sampling_finds():
    experiments = compile_bases(device="all-to-all", scheme="lean")
    verdict = combined(rm_hw.verify(each, 2) for each in experiments.values())
    sampled = estimate(experiments, "uniform:0.001", 12_000_000, seed=1).infidelity
    curve = estimate_curve(experiments, [1e-5, 1e-3], precision=0.02, max_shots=10**8, seed=1)
    faint, usual = (point.infidelity for point in curve.points.values())
    assert verdict.fault_distance == 2
    # Three faults add a seventh where sampling can reach, so the curve carries it to fainter noise.
    assert_agree(sampled, usual, within=0.2)
    assert faint.value / 1e-10 == pytest.approx(verdict.pairs.coefficient, rel=0.02)
    assert 1 < usual.value / 1e-6 / verdict.pairs.coefficient < 1.2
    assert sum(verdict.pairs.stages.values()) == verdict.pairs.failures


def test_a_corrected_readout_fails_for_each_of_the_21_pairs_of_flipped_results(compiled):
    options = {"device": "all-to-all", "mode": "correct", "state": "0", "basis": "Z"}
    assert rm_hw.verify(compiled("", **options), 2).pairs.stages["readout"] == 21


def test_the_command_exits_1_with_a_counter_example_only_when_pairs_are_asked_for(cli):
    words = "verify", "--device", "all-to-all", "--scheme", "coherent"
    assert cli(*words).status == 0 and cli(*words, "--json").json["fault_distance"] is None
    status, out, _ = cli(*words, "--faults", 2)
    assert status == 1 and "the fault distance is 2" in out and "P^2" in out
    assert out.count("in moment") == 2 and "by stage" in out
    summary = cli(*words, "--faults", 2, "--json").json
    assert (summary["fault_distance"], summary["failures"]) == (2, 0)
    assert 0 < summary["pairs"]["failures"] < summary["pairs"]["pairs"]


def test_with_a_single_fault_that_gets_through_no_pair_is_tried(compiled):
    verdict = rm_hw.verify(compiled(device="all-to-all", gadget="bare"), faults=2)
    assert (verdict.fault_distance, verdict.pairs) == (1, None)
    with pytest.raises(rm_hw.InputError, match="from 1 to 2"):
        rm_hw.verify(compiled(device="all-to-all", gadget="bare"), faults=3)


def test_a_readout_that_cannot_show_an_error_claims_no_distance_or_only_its_part(compiled):
    options = {"device": "all-to-all", "scheme": "coherent"}
    in_x, in_z = (rm_hw.verify(compiled(basis=basis, **options), 2) for basis in "XZ")
    assert in_z and in_z.fault_distance is None and "distance 3" not in str(in_z)
    assert "the part of the logical error" in str(in_x)


def test_where_stages_overlap_a_gate_is_blamed_on_its_own(tmp_path):
    """Block b is encoded while block a is still being checked."""
    bell = circuit_of("H 0, T 0, CNOT 0 1")
    rm_hw.compile(bell, device="all-to-all", scheme="coherent").save(tmp_path / "bell")
    experiment = rm_hw.load(tmp_path / "bell")
    b, stages = set(experiment.layout.data[1]), Counter()
    for number, moment in enumerate(experiment.circuit):
        for op in (op for op in moment if op.gate == cirq.CZ and b.intersection(op.qubits)):
            stages[experiment.stage_at(number, op.qubits[0])] += 1
    assert stages == {"prepare2": 9, "cnot": 7}
    assert "prepare2" in rm_hw.verify(experiment, 2).pairs.stages
