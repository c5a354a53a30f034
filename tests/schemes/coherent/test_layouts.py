"""Placing the coherent scheme: bundled layouts, any graph, the search, and users' files."""

import json
import random
import runpy
from dataclasses import replace

import cirq
import networkx as nx
import pytest
from paths import ROOT

import rm_hw
from rm_hw import InputError, Layout
from rm_hw.analysis.estimators.logical_error import estimate
from rm_hw.base import storage
from rm_hw.compiler.pipeline import compile_bases
from rm_hw.layout import bundled
from rm_hw.layout.ranking import ranked_qubits
from rm_hw.studies.inputs import verify_program

KINDS = runpy.run_path(ROOT / "scripts" / "layouts" / "find_layouts.py")["KINDS"]


def coherent(program="T", **options):
    return rm_hw.compile(program, scheme="coherent", **options)


def renamed(device, seed):
    """The same chip with names that say nothing of where a qubit is."""
    numbers = random.Random(seed).sample(range(1000), len(device.qubits))
    new = {qubit: cirq.NamedQubit(f"n{number}") for qubit, number in zip(device.qubits, numbers)}

    def pair(coupler):
        return frozenset(map(new.get, coupler))

    known = device.calibration and replace(
        device.calibration,
        qubits={new[q]: values for q, values in device.calibration.qubits.items()},
        couplers={pair(c): error for c, error in device.calibration.couplers.items()},
    )
    qubits, couplers = tuple(sorted(new.values())), frozenset(map(pair, device.couplers))
    changes = {"qubits": qubits, "couplers": couplers, "calibration": known}
    return replace(device, name="other", cirq_device=None, readout_lines=(), **changes), new


def honeycomb():
    graph = nx.convert_node_labels_to_integers(nx.hexagonal_lattice_graph(4, 5))
    qubits = tuple(cirq.LineQubit.range(len(graph)))
    couplers = frozenset(frozenset((qubits[a], qubits[b])) for a, b in graph.edges)
    return replace(
        rm_hw.load_device("grid-8x8"), name="honeycomb", qubits=qubits, couplers=couplers
    )


@pytest.mark.slow
def test_willow_under_any_other_names_gets_the_same_places():
    willow, layouts = rm_hw.load_device("willow_pink"), []
    for other, new in (renamed(willow, seed) for seed in (1, 2)):
        assert ranked_qubits(other) == [new[qubit] for qubit in ranked_qubits(willow)]
        old = {name: qubit for qubit, name in new.items()}
        layouts.append(coherent("T H T", device=other).layout.relabelled(old.get))
    assert layouts[0] == layouts[1]


@pytest.mark.slow
def test_a_graph_that_no_bundled_layout_fits_is_placed_alike_under_any_names(monkeypatch):
    monkeypatch.setattr(bundled, "patterns", lambda kind: {})
    first, second = (coherent(device=renamed(honeycomb(), seed)[0]) for seed in (1, 2))
    assert rm_hw.verify(first) and first.size() == second.size()
    assert all(
        first.device.coupled(*op.qubits)
        for op in first.circuit.all_operations()
        if op.gate == cirq.CZ
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", sorted((storage.bundled() / "layouts").glob("*.coherent*.json")), ids=lambda p: p.stem
)
def test_each_bundled_layout_is_safe_and_compiling_does_as_well(path):
    device, kind, _ = path.name.split(".")
    program = KINDS[kind].get("program", "T")
    own = compile_bases(program, scheme="coherent", device=device, layout=path)
    assert all(map(rm_hw.verify, own.values()))
    chosen = compile_bases(program, scheme="coherent", device=device)
    if "pair" in kind:  # no one error describes two blocks
        assert chosen["Z"].layout == own["Z"].layout
        return
    ours, theirs = (estimate(each, None, 1_500_000, 1) for each in (chosen, own))
    assert ours.infidelity.low / ours.kept_share < theirs.infidelity.high / theirs.kept_share


@pytest.mark.slow
def test_the_layout_avoids_a_coupler_that_the_calibration_calls_poor():
    first = coherent()
    used = next(frozenset(op.qubits) for op in first.circuit.all_operations() if op.gate == cirq.CZ)
    known = first.device.calibration
    poor = replace(first.device, calibration=replace(known, couplers={**known.couplers, used: 0.2}))
    assert used not in {
        frozenset(op.qubits) for op in coherent(device=poor).circuit.all_operations()
    }


@pytest.mark.slow
def test_the_search_improves_on_places_alone_and_its_file_can_be_passed_back(cli, tmp_path):
    rows = [cirq.GridQubit(row, 2 + 2 * column) for row in (2, 4, 6, 8) for column in range(4)]
    Layout((tuple(rows[:15]),)).save(poor := tmp_path / "poor.json")
    words = ("--scheme", "coherent", "--device", "grid-12x12", "--program", "T H T")
    before = coherent("T H T", device="grid-12x12", layout=poor).size()
    found = cli(
        "layout", *words, "--layout", poor, "--out", tmp_path / "b.json", "--steps", 50, "--json"
    ).json
    assert found["fault_tolerant"]
    assert found["circuit"]["two_qubit_gates"] < 0.6 * before["two_qubit_gates"]
    again = coherent("T H T", device="grid-12x12", layout=tmp_path / "b.json")
    assert again.size() == found["circuit"]
    assert again.circuit.all_qubits() == {*again.layout.data_qubits, *again.layout.ancillas}


def tree_on(document, basis, name):
    wanted = document["checks"][name][0]
    return next(
        tree
        for tree in document["trees"]
        if (tree["basis"], [j for j, _ in tree["couplings"]]) == (basis, wanted)
    )


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda d: d["checks"].update(syndrome=[[1, 2, 3, 4]] * 3), "three independent faces"),
        (lambda d: d["checks"].update(parities=[[8, 9, 10, 12]]), "copies of a logical Z"),
        (lambda d: d["checks"].pop("fan_outs"), "'fan_outs'"),
        (lambda d: d["data"][0].append("90"), "not 16"),
        (lambda d: tree_on(d, "Z", "syndrome")["edges"].pop(), "among its nodes"),
        (lambda d: tree_on(d, "Z", "parities").update(basis="X"), "has no use"),
        (lambda d: d["checks"].update(gauge=[]), "checks named 'gauge'"),
    ],
)
def test_a_layout_that_cannot_be_built_is_refused_with_the_cause(tmp_path, spoil, cause):
    document = json.loads(json.dumps(coherent(device="all-to-all").layout.to_json()))
    spoil(document)
    (path := tmp_path / "spoilt.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=cause):
        coherent(device="all-to-all", layout=path)


@pytest.mark.parametrize("device", ["willow_pink", "grid-12x12", "synthetic-heavy-hex"])
def test_a_layout_for_two_trips_is_safe_for_one_and_for_none(device):
    """A benchmark runs all three on one layout."""
    layout = coherent("T H T", device=device).layout
    for program in ("T", "H"):
        assert verify_program(program, scheme="coherent", device=device, layout=layout)
