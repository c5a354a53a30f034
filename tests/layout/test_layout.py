"""Layout files, the search, and the figures that the bundled layouts reach."""

import json
import random
import runpy

import pytest
from paths import FIXTURES, ROOT

import rm_hw
from rm_hw.analysis.estimators.logical_error import estimate
from rm_hw.base import storage
from rm_hw.base.options import Options
from rm_hw.codes.conversion import conversion
from rm_hw.compiler.pipeline import build, compile_bases, verifies
from rm_hw.compiler.search import fitting, moves
from rm_hw.compiler.search.draft import Task
from rm_hw.layout.layout import Layout
from rm_hw.logical.gates import Step
from rm_hw.logical.program import Program
from rm_hw.schemes.registry import scheme_named

FIXTURE = FIXTURES / "layout-v1.json"
SCRIPTS = ROOT / "scripts" / "layouts"


def test_lean_on_willow_keeps_4_percent_with_under_a_thousandth_of_error():
    found = estimate(compile_bases(scheme="lean"), "device", 8 * 10**6, seed=1)
    assert found.kept_share > 0.047
    assert 0 < found.infidelity.low < found.infidelity.high < 0.001


def test_lean_under_uniform_noise_of_1e_3_has_an_error_below_1e_4():
    found = estimate(compile_bases(scheme="lean"), "uniform:0.001", 12 * 10**6, seed=1).infidelity
    assert 0 < found.low < found.high < 1e-4


@pytest.mark.parametrize(
    "path",
    [p for p in sorted((storage.bundled() / "layouts").glob("*.json")) if "coherent" not in p.name],
    ids=lambda p: p.stem,
)
def test_each_bundled_layout_is_its_devices_default_and_verifies(compiled, path):
    """The coherent scheme's are patterns for any chip, and have a test of their own."""
    options = runpy.run_path(SCRIPTS / "find_layouts.py")["options_of"](path.stem)
    for basis in "XYZ":
        experiment = compiled(basis=basis, **options)
        assert experiment.layout == Layout.load(path)
        assert rm_hw.verify(experiment).fault_tolerant


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["minimal", "lean"])
def test_a_chip_that_loses_qubits_in_use_gets_another_verified_layout(compiled, scheme):
    dead = random.Random(1).sample(sorted(compiled(scheme=scheme).circuit.all_qubits()), 3)
    experiment = rm_hw.compile(scheme=scheme, exclude=dead)
    assert experiment.circuit.all_qubits().isdisjoint(dead)
    assert rm_hw.verify(experiment).fault_tolerant


@pytest.mark.slow
def test_the_search_improves_a_poor_layout_and_its_file_can_be_passed_back(cli, tmp_path):
    steps = 40
    qubits = [q for q in rm_hw.load_device("willow_pink").qubits if q.row % 2 == q.col % 2 == 0]
    Layout((tuple(qubits[4:19]),)).save(tmp_path / "poor.json")
    before = rm_hw.compile(layout=tmp_path / "poor.json").size()
    words = (
        "--layout",
        tmp_path / "poor.json",
        "--out",
        tmp_path / "better.json",
        "--steps",
        steps,
    )
    found = cli("layout", *words, "--json").json
    assert found["fault_tolerant"]
    assert found["circuit"]["two_qubit_gates"] < before["two_qubit_gates"] / 2
    assert rm_hw.compile(layout=tmp_path / "better.json").size() == found["circuit"]


def test_the_search_refuses_options_that_no_layout_makes_fault_tolerant(refused):
    assert "No layout is fault" in refused("layout", "--device", "all-to-all", "--gadget", "bare")


@pytest.mark.slow
@pytest.mark.parametrize("gadget", ["flag", "shor"])
def test_two_blocks_on_a_grid_each_get_places_and_trees_that_survive_a_file(tmp_path, gadget):
    words = [("forward", 0), ("forward", 1), ("S", 1), ("backward", 0), ("backward", 1)]
    program = Program("", tuple(Step(word, (block,)) for word, block in words), 3, qubits=2)
    scheme, device = scheme_named("minimal"), rm_hw.load_device("grid-14x14")
    options = Options(gadget=gadget, state="+i", basis="X", gauge="frame", noise="none")
    request, rng = scheme.request(program, options, device), random.Random(1)
    task = Task.of(scheme, device, request)
    draft = task.draft(fitting.fitted(task, verifies), rng)
    for _ in range(20):
        draft = moves.varied(draft, rng) or draft
    layout = draft.layout.relabelled(task.chip.qubits.__getitem__)
    layout.save(tmp_path / "two.json")
    assert Layout.load(tmp_path / "two.json") == layout
    assert [len(layout.trees_of(block)) for block in (0, 1)] == 2 * [15 + 7 * (gadget == "shor")]
    scheme.check_layout(layout, device, request)
    experiment = build(program, options, device, layout)
    pairs = (op.qubits for op in experiment.circuit.all_operations() if len(op.qubits) == 2)
    assert all(device.coupled(*pair) for pair in pairs)
    assert rm_hw.verify(experiment).fault_tolerant
    swapped = layout.with_trees((1 - block, *rest) for block, *rest in layout.every_tree())
    with pytest.raises(rm_hw.InputError, match="no coupler"):
        scheme.check_layout(swapped, device, request)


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
        (lambda d: d.update(format_version=4), "Upgrade"),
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
    lean = storage.bundled() / "layouts" / "willow_pink.lean.json"
    assert "Use --scheme lean" in refused("verify", "--layout", lean)
    assert "does not suit --gadget shor" in refused(*words, "--gadget", "shor")
