"""Layout files, the search, and the figures that the bundled layouts reach."""

import json
import random
import runpy
import sys
from pathlib import Path

import pytest

import rm_hw
from rm_hw.analysis.estimators.logical_error import estimate
from rm_hw.base import storage
from rm_hw.codes.conversion import conversion
from rm_hw.compiler import compile_bases, schedule
from rm_hw.layout import bundled
from rm_hw.layout.layout import Layout
from rm_hw.logical import program
from rm_hw.schemes.lean import score as lean_score
from rm_hw.schemes.lean import trees as lean

FIXTURE = Path(__file__).parent / "fixtures" / "layout-v1.json"
SCRIPTS = Path(__file__).parents[1] / "scripts"


def test_lean_on_willow_keeps_4_percent_with_under_half_a_percent_of_error():
    found = estimate(compile_bases(scheme="lean"), "device", 10**6, seed=1)
    assert found.kept_share > 0.04
    assert found.infidelity.high < 0.005


def test_lean_under_uniform_noise_of_1e_3_has_an_error_below_1e_4():
    assert (
        estimate(compile_bases(scheme="lean"), "uniform:0.001", 10**7, seed=1).infidelity.high
        < 1e-4
    )


@pytest.mark.parametrize(
    "path", sorted((storage.bundled() / "layouts").glob("*.json")), ids=lambda p: p.stem
)
def test_each_bundled_layout_is_its_devices_default_and_verifies(compiled, path):
    device, kind = path.stem.split(".")
    options = {"lean": {"scheme": "lean"}, "shor": {"gadget": "shor"}, "flag": {}}[kind]
    for basis in "XYZ":
        experiment = compiled(device=device, basis=basis, **options)
        assert experiment.layout == Layout.load(path)
        assert rm_hw.verify(experiment).fault_tolerant


@pytest.mark.parametrize("scheme", ["minimal", "lean"])
def test_a_chip_that_loses_qubits_in_use_gets_another_verified_layout(compiled, scheme):
    dead = random.Random(1).sample(sorted(compiled(scheme=scheme).circuit.all_qubits()), 3)
    experiment = rm_hw.compile(scheme=scheme, exclude=dead)
    assert experiment.circuit.all_qubits().isdisjoint(dead)
    assert rm_hw.verify(experiment).fault_tolerant


def test_the_search_improves_a_poor_layout_and_its_file_can_be_passed_back(cli, tmp_path):
    qubits = [q for q in rm_hw.load_device("willow_pink").qubits if q.row % 2 == q.col % 2 == 0]
    Layout((tuple(qubits[4:19]),)).save(tmp_path / "poor.json")
    before = rm_hw.compile(layout=tmp_path / "poor.json").size()
    words = ("--layout", tmp_path / "poor.json", "--out", tmp_path / "better.json", "--steps", 40)
    found = cli("layout", *words, "--json").json
    assert found["fault_tolerant"]
    assert found["circuit"]["two_qubit_gates"] < before["two_qubit_gates"] / 2
    assert rm_hw.compile(layout=tmp_path / "better.json").size() == found["circuit"]


def test_the_search_refuses_options_that_no_layout_makes_fault_tolerant(refused):
    assert "No layout is fault" in refused("layout", "--device", "all-to-all", "--gadget", "bare")


def test_with_no_bundled_layout_lean_is_found_afresh_and_verifies(monkeypatch):
    monkeypatch.setattr(bundled, "_patterns", lambda kind: {})
    experiments = compile_bases(scheme="lean", device="grid-8x7")
    assert all(map(rm_hw.verify, experiments.values()))


def test_the_lean_searchs_quick_filter_rejects_what_the_verifier_rejects(compiled):
    experiment, rng = compiled(scheme="lean"), random.Random(3)
    drawn = (
        lean.with_new_encoder(experiment.device, experiment.layout, lean.BLOCKS[0], rng)
        for _ in range(40)
    )
    rejected = next(d for d in drawn if d and not lean.steane_encoder_is_safe(d))
    assert lean.steane_encoder_is_safe(experiment.layout)
    assert not rm_hw.verify(rm_hw.compile(scheme="lean", layout=rejected))


def test_the_lean_searchs_estimate_is_near_the_simulation():
    experiments = compile_bases(scheme="lean")
    found, x = estimate(experiments, "device", 10**6, seed=2), experiments["X"]
    slices, *_ = schedule(program.read(x.options.program, 3), x.options, x.device, x.layout)
    error, kept = lean_score.predicted(slices, x.device, x.layout)
    assert kept == pytest.approx(found.kept_share, rel=0.1)
    assert found.infidelity.low / 2 < error < found.infidelity.high


def test_a_version_1_layout_still_compiles_to_its_own_trees():
    experiment = rm_hw.compile(device="grid-8x8", layout=FIXTURE)
    nodes = sum(1 + len(tree["edges"]) for tree in json.loads(FIXTURE.read_text())["trees"])
    twice = rm_hw.compile(device="grid-8x8", layout=FIXTURE, rounds=2)
    added = twice.size()["two_qubit_gates"] - experiment.size()["two_qubit_gates"]
    assert added == 15 * 4 + 2 * (nodes - 15)
    assert rm_hw.verify(experiment).fault_tolerant


def test_places_alone_are_a_layout_and_get_the_papers_checks(tmp_path):
    places = [f"{row}_{col}" for row in (1, 3, 5, 7) for col in (1, 3, 5, 7)][:15]
    path = tmp_path / "typed.json"
    path.write_text(json.dumps({"format_version": 1, "data": [places]}), encoding="utf-16")
    experiment = rm_hw.compile(device="grid-9x9", layout=path)
    assert {
        ("Z", s) for s in conversion("forward", 3)[0].supports
    } <= experiment.layout.trees.keys()
    assert rm_hw.verify(experiment).fault_tolerant


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda d: d["data"][0].__setitem__(0, d["data"][0][1]), "two data qubits on"),
        (lambda d: d["data"][0].__setitem__(0, "40_40"), "qubit 40_40"),
        (lambda d: d["data"][0].pop(), "[14] data qubits"),
        (lambda d: d["data"][0].reverse(), "no coupler"),
        (lambda d: d["trees"][0]["edges"].append(d["trees"][0]["edges"][0]), "is not a tree"),
        (lambda d: d["trees"].append(d["trees"][0]), "two trees"),
        (lambda d: d["checks"]["forward"].pop(), "not enough"),
        (lambda d: d["checks"].update(foward=[]), "checks named 'foward'"),
        (lambda d: d["trees"][0].pop("root"), "lacks 'root'"),
        (lambda d: d.update(format_version=2), "Upgrade"),
    ],
)
def test_a_wrong_edit_is_refused_by_cause(refused, tmp_path, edit, cause):
    document = json.loads(FIXTURE.read_text())
    edit(document)
    (tmp_path / "edited.json").write_text(json.dumps(document))
    assert cause in refused("verify", "--device", "grid-8x8", "--layout", tmp_path / "edited.json")


def test_a_layout_for_another_scheme_or_gadget_is_refused(refused):
    words = ("verify", "--device", "grid-8x8", "--layout", FIXTURE)
    assert "not for the lean scheme" in refused(*words, "--scheme", "lean")
    assert "does not suit --gadget shor" in refused(*words, "--gadget", "shor")


@pytest.mark.parametrize(
    ("script", "words", "printed"),
    [
        ("smallest_grid.py", ["--grids", "3x3", "9x9", "--kinds", "flag"], "3x3 - 9x9 1"),
        ("dead_qubit_yield.py", ["--dead", "3", "100", "--chips", "2"], "100 0 of 2"),
    ],
)
def test_exploration_scripts_end_in_a_table_and_a_plot(
    capsys, monkeypatch, tmp_path, script, words, printed
):
    monkeypatch.setattr(sys, "argv", [script, *words, "--plot", str(tmp_path / "plot.png")])
    runpy.run_path(SCRIPTS / script, run_name="__main__")
    assert printed in " ".join(capsys.readouterr().out.split())
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
