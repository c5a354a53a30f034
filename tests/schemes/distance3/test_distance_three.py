"""`--distance 3`, and the error of the state that is left behind."""

import json
import random
import runpy
from dataclasses import replace

import oracle
import pytest
from logical_circuits import circuit_of
from paths import FIXTURES, ROOT

import rm_hw
from rm_hw import InputError, Layout
from rm_hw.analysis.estimators.rare import estimate_curve, fitted_exponent
from rm_hw.analysis.verification.verdict import combined
from rm_hw.codes import sequences
from rm_hw.codes.conversion import conversion
from rm_hw.compiler.pipeline import compile_bases
from rm_hw.logical.program import read
from rm_hw.noise.channels import Depolarizing
from rm_hw.noise.model import NoiseModel
from rm_hw.studies.left_behind import error_of
from rm_hw.studies.perfect_ending import with_perfect_ending

ALL = {"device": "all-to-all", "distance": 3}
TWO_TRIPS = "forward T backward forward Tdg backward"


def distance(program, **options):
    experiments = compile_bases(program, **options)
    return combined(map(rm_hw.verify, experiments.values())).fault_distance


@pytest.mark.parametrize("device", ["all-to-all", "grid-12x12"])
@pytest.mark.parametrize("program", ["T", TWO_TRIPS])
def test_no_pair_gets_through_in_any_basis(program, device):
    assert distance(program, device=device, distance=3) == 3


@pytest.mark.parametrize(
    ("program", "options"),
    [
        ("S H T H T S", {"basis": "Y"}),
        ("T H T", {"gauge": "postselect", "basis": "Y"}),
        ("T T T", {"m": 4, "basis": "Y"}),
        ("forward S backward H forward S", {"basis": "X"}),
        ("H S", {"state": "0"}),
        ("sqrtT", {"basis": "X"}),
    ],
)
def test_nor_through_other_programs(program, options):
    assert distance(program, **ALL, **options) == 3


def test_on_willow_it_post_selects_and_obeys_the_readout_lines():
    experiment = rm_hw.compile(distance=3)
    assert rm_hw.verify(experiment).fault_distance == 3 and experiment.options.gauge == "postselect"
    analysis = rm_hw.analyze(
        experiment, oracle.sample(experiment.circuit, 4000, oracle.WillowsLines())
    )
    assert analysis.kept == analysis.right_gauge == pytest.approx(500, abs=95)
    assert analysis.expectation == pytest.approx(0.707, abs=0.14)


@pytest.mark.slow
def test_a_damaged_grid_gets_checks_of_its_own(monkeypatch):
    monkeypatch.setattr("rm_hw.layout.bundled.patterns", lambda kind: {})
    experiment = rm_hw.compile(device="grid-9x9", exclude="4_4,3_5", distance=3, basis="Y")
    assert rm_hw.verify(experiment).fault_distance == 3
    assert len(experiment.layout.checks["forward"]) < 16


def test_ticit_takes_its_linear_feed_forward_and_agrees(compiled):
    experiment = compiled("T H T", basis="Y", **ALL)
    quiet = rm_hw.analyze(experiment, oracle.sample(experiment.circuit, 4000))
    assert quiet.kept == 4000 and quiet.expectation == pytest.approx(quiet.ideal, abs=0.07)
    theirs = oracle.sample(experiment.circuit, 10_000, oracle.Uniform(0.001))
    ours = rm_hw.Simulator("uniform:0.001", seed=1).run(experiment.circuit, repetitions=10_000)
    kept = [rm_hw.analyze(experiment, result).kept for result in (ours, theirs)]
    assert kept[0] == pytest.approx(kept[1], abs=320)


def test_the_error_goes_as_p_cubed_and_is_below_one_in_a_million():
    found = estimate_curve(
        compile_bases(**ALL), [1e-4, 1e-3], precision=0.15, max_shots=10**8, seed=1
    )
    assert found.converged and found.exact == (0, 1, 2) and fitted_exponent(found.points) > 2.9
    assert found.points[1e-3].infidelity.high < 1e-6 and found.points[1e-3].kept_share > 0.6


def with_checks(supports):
    return Layout((rm_hw.load_device("all-to-all").qubits[:15],), {"forward": supports})


def test_one_round_of_the_papers_checks_is_not_enough_and_is_repeated(monkeypatch):
    paper = conversion("forward", 3)[0].supports
    assert distance("T", layout=with_checks(paper), basis="X", **ALL) == 3
    monkeypatch.setattr(sequences, "repeated_until_safe", lambda m, supports: supports)
    assert sequences.flaws(3, paper) and distance("T", layout=with_checks(paper), **ALL) < 3


def test_sequences_that_the_search_passes_verify():
    script = runpy.run_path(ROOT / "scripts" / "layouts" / "find_checks.py")
    rng = random.Random(1)
    start = sequences.repeated_until_safe(3, conversion("forward", 3)[0].supports)
    for _ in range(2):
        found = script["shortened"](start, script["GOALS"]["distance3"], 100, rng)
        assert len(found) < len(start)
        assert distance("T", layout=with_checks(found), basis="Y", **ALL) == 3


def test_its_folder_is_version_2_and_is_verified_for_pairs(cli, compiled, tmp_path):
    stored = FIXTURES / "experiment-v2-distance3"
    assert cli("verify", stored, "--json").json["fault_distance"] == 3
    assert cli("verify", stored, "--faults", 1, "--json").json["pairs"] is None
    compiled(**ALL).save(tmp_path / "new")
    assert json.loads((tmp_path / "new" / "experiment.json").read_text())["format_version"] == 2
    assert rm_hw.load(tmp_path / "new").options.distance == 3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"mode": "correct"}, "correct one fault, or detect two"),
        ({"gadget": "bare"}, "--gadget flag"),
        ({"scheme": "coherent"}, "coherent cannot reach"),
        ({"scheme": "lean"}, "lean cannot reach"),
        ({"scheme": "full"}, "--scheme minimal"),
        ({"rounds": 1}, "Leave out --rounds"),
        ({"program": circuit_of("CNOT 0 1")}, "one logical qubit"),
        ({"device": "weber"}, "lacks reset"),
        ({"distance": 4}, "from 2 to 3"),
        ({"layout": with_checks(sequences.SHORTEST[:4])}, "cannot give distance 3"),
    ],
)
def test_what_cannot_reach_it_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        rm_hw.compile(**ALL | options)


@pytest.mark.parametrize(
    ("state", "discard", "expected"),
    [("+", False, 21 * 4 / 9), ("+i", False, 21 * 6 / 9), ("+", True, 7 * 0.0003 * 2 / 27)],
)
def test_the_perfect_round_fails_as_the_steane_code_must(compiled, state, discard, expected):
    """The block alone is depolarized. In units of P squared, with P = 0.0003.

    Correction fails for Z or Y on any two qubits. The state |+i> feels X or Y on two as well, but
    not Y on both. Detection misses only ZZZ or YYY on one of the seven lines.
    """
    in_z = compiled("forward backward", device="all-to-all", scheme="lean", state=state, basis="Z")

    class OnTheBlock(NoiseModel):
        def channels(self, circuit):
            for qubit in in_z.layout.data[0][:7]:
                yield Depolarizing(len(circuit.moments) - 2, "decay", (qubit,), 0.0003)

    experiments, noise = with_perfect_ending(read("forward backward", 3), in_z, discard)
    found = error_of(experiments, replace(noise, inner=OnTheBlock("", 1, None)))
    assert found.infidelity.value == pytest.approx(
        expected * 0.0003**2, rel=0.1 if discard else 0.02
    )
    assert (found.kept_share > 1 - 1e-6) != discard


@pytest.mark.parametrize(
    ("program", "options"),
    [
        ("forward S backward H", {"gauge": "frame"}),
        ("T H", {"gauge": "postselect"}),
        ("S", {"mode": "correct"}),
        ("T H T", {"distance": 3}),
    ],
)
def test_no_single_fault_spoils_the_state_that_is_left_behind(compiled, program, options):
    """With P = 1e-7, one fault that got through would add at least P / 30."""
    in_z = compiled(program, device="all-to-all", basis="Z", noise="uniform:1e-7", **options)
    found = error_of(*with_perfect_ending(read(program, 3), in_z))
    assert 0 < found.infidelity.high < 1e-9


def test_run_gives_both_errors(cli, refused):
    words = (
        "run",
        "--device",
        "all-to-all",
        "--scheme",
        "coherent",
        "--left-behind",
        "--shots",
        10_000,
    )
    summary = cli(*words, "--seed", 1, "--json").json
    as_read, behind = summary["as_read"], summary["left_behind"]
    assert (
        behind["kept_share"] > as_read["kept_share"]
        and behind["infidelity"] > 3 * as_read["infidelity"]
    )
    assert "left behind" in cli(*words, "--noise", "none").out
    assert "ends in the Steane code" in refused(*words, "--program", "forward T")
