"""Several logical qubits on a chip: links, packing, layout files and refusals."""

import itertools
import json
import random
import re
from dataclasses import replace

import cirq
import numpy as np
import oracle
import pytest
import stim
from logical_circuits import chances, circuit_of
from paths import FIXTURES

import rm_hw
from rm_hw import InputError, Layout
from rm_hw.analysis.statistics import distance
from rm_hw.layout.request import BlockGate
from rm_hw.logical.program import read
from rm_hw.scheduler.timeline import X
from rm_hw.schemes.coherent import links
from rm_hw.schemes.coherent.order import in_order, meetings

BELL = circuit_of("H 0, T 0, CNOT 0 1").freeze()
EVERY_PAIR_OF_CODES = "H 0, H 1, T 0, CNOT 0 1, T 0, T 1, CNOT 1 0, T 0, H 1, CZ 0 1, T 0, H 0"
GRID = {"device": "grid-12x12", "scheme": "coherent"}


def assert_matches_cirq(experiment, circuit):
    result = rm_hw.Simulator("none", seed=1).run(experiment.circuit, repetitions=20_000)
    counts, ideal = np.array(rm_hw.analyze(experiment, result).counts), chances(circuit)
    assert counts.sum() == 20_000 and not counts[ideal < 1e-12].any()
    assert distance(counts, ideal).low == 0


def assert_on_couplers(experiment):
    pairs = [op.qubits for op in experiment.circuit.all_operations() if len(op.qubits) == 2]
    assert all(experiment.device.coupled(*pair) for pair in pairs)


@pytest.mark.parametrize(("word", "blocks"), [("CNOT", (0, 1)), ("CNOT", (1, 0)), ("CZ", (0, 1))])
def test_a_link_is_its_gate_whatever_its_relays_hold(word, blocks):
    """With the empty relays in |0>, Stim finds no difference from the bare gate."""
    for holding in (h for n in range(5) for h in itertools.product((0, 1), repeat=n)):
        last, state = len(holding) + 1, stim.TableauSimulator()
        full = [i for i, held in enumerate((1, *holding, 1)) if held]
        held = {i: links.Holder(int(i == last), 1 + i % last, "steane") for i in full}
        for i in full:
            state.do(stim.Circuit(f"H {i}\nCX {i} {10 + i}"))
        before = state.canonical_stabilizers()
        for gate in links.crossing(BlockGate(word, blocks, 7), tuple(range(last + 1)), held).gates:
            turn = "H " + " ".join(str(q) for q, letter in (gate[:2], gate[2:4]) if letter == X)
            state.do(stim.Circuit(f"{turn}\nCZ {gate[0]} {gate[2]}\n{turn}"))
        state.do(stim.Circuit(f"{word} {blocks[0] * last} {blocks[1] * last}"))
        assert state.canonical_stabilizers() == before


@pytest.mark.slow
def test_gates_between_blocks_in_every_pair_of_codes_are_right_and_safe_on_willow():
    circuit = circuit_of(EVERY_PAIR_OF_CODES)
    planned = rm_hw.plan(circuit, merge=False)
    block_gates = {
        (j.word, j.width, forms.count("large")) for j, forms in meetings(read(planned, 3))
    }
    assert block_gates == {("CNOT", 7, 1), ("CNOT", 15, 2), ("CZ", 7, 1)}
    experiments = [rm_hw.compile(planned, scheme="coherent", basis=b) for b in ("Z", "XY")]
    assert all(map(rm_hw.verify, experiments))
    assert_matches_cirq(experiments[0], circuit)
    experiments[0].device.cirq_device.validate_circuit(experiments[0].circuit)


@pytest.mark.slow
def test_three_blocks_with_several_trips_fit_on_a_damaged_willow():
    circuit = circuit_of("H 0, T 0, CNOT 0 1, H 0, T 0, H 2, T 2, CZ 2 1, H 2, H 0")
    experiment = rm_hw.compile(circuit, scheme="coherent", exclude="4_6,6_7,8_5")
    assert [len(block) for block in experiment.layout.data] == [15, 7, 15]
    assert rm_hw.verify(experiment)
    assert_matches_cirq(experiment, circuit)
    again = rm_hw.compile(
        circuit, scheme="coherent", device=experiment.device, layout=experiment.layout
    )
    assert again.circuit == experiment.circuit


def test_the_quick_test_of_a_link_catches_paths_that_the_verifier_fails(compiled):
    """Random walks cross the data in many ways. Those that it passes must verify."""
    circuit = circuit_of("H 0, CNOT 0 1")
    start = rm_hw.compile(circuit, layout=FIXTURES / "layout-v2.json", **GRID)
    given, rng, ((block_gate, forms),) = start.layout, random.Random(1), meetings(read(circuit, 3))
    held, verdicts = links.holders(given.data, forms), {True: [], False: []}
    roots = [
        given.trees["Z", face].root
        for face in given.checks["syndrome"]
        if given.trees.get(("Z", face))
    ]
    while min(map(len, verdicts.values())) < 5:
        link = rng.choice(block_gate.links)
        *path, end = (given.data[block][link.number - 1] for block in link[:2])
        while path[-1] != end and len(path) < 8:
            path.append(rng.choice(list(start.device.graph[path[-1]])))
        if (
            path[-1] != end
            or len({*path, *roots}) < len(path) + len(roots)
            or len(held.keys() & path) < 4
        ):
            continue
        if len(found := verdicts[links.crossing(block_gate, tuple(path), held).safe]) < 5:
            layout = replace(given, links={**given.links, link: tuple(path)})
            both = (rm_hw.compile(circuit, basis=b, layout=layout, **GRID) for b in "XZ")
            found.append(all(map(rm_hw.verify, both)))
    assert all(verdicts[True]) and not all(verdicts[False])


def test_the_t_gates_of_two_blocks_come_together():
    steps = in_order(read(circuit_of("T 0, H 0, H 1, T 1"), 3))
    assert [step.word for step in steps][2:6] == ["forward", "T", "T", "backward"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("H 0, T 0, CNOT 0 1, T 0, H 1, CZ 0 1, H 0", {}),
        ("H 1, CNOT 1 0, S 0, CZ 0 1, H 1, H 0", {"mode": "correct"}),
    ],
)
def test_the_papers_scheme_routes_gates_between_blocks(text, options):
    circuit = circuit_of(text)
    planned, options = rm_hw.plan(circuit, merge=False), options | {"device": "grid-12x12"}
    experiment = rm_hw.compile(planned, **options)
    assert len(experiment.layout.links) == 7 and len(experiment.layout.data[1]) == 7
    assert_on_couplers(experiment)
    assert_matches_cirq(experiment, circuit)
    other = rm_hw.compile(planned, basis="X", layout=experiment.layout, **options)
    assert rm_hw.verify(experiment) and rm_hw.verify(other)


@pytest.mark.slow
def test_the_papers_scheme_obeys_willows_lines_with_two_blocks():
    experiment = rm_hw.compile(circuit_of("H 0, CNOT 0 1"), basis="X")
    result = oracle.sample(experiment.circuit, 300, oracle.WillowsLines(), clifford=True)
    analysis = rm_hw.analyze(experiment, result)
    assert analysis.kept == 300 and analysis.expectation == 1


def test_a_block_that_never_converts_needs_seven_qubits():
    small = replace(rm_hw.load_device("all-to-all"), qubits=tuple(cirq.LineQubit.range(25)))
    assert rm_hw.compile(BELL, device=small, scheme="coherent").size()["qubits"] == 15 + 3 + 7
    assert rm_hw.compile(BELL, device=small).size()["qubits"] == 15 + 2 + 7
    assert rm_hw.compile("H S", device="grid-3x4", scheme="coherent").size()["qubits"] == 7


def test_version_2_files_open_and_each_is_written_in_the_version_that_it_came_in(
    compiled, tmp_path
):
    layout, stored = (
        Layout.load(FIXTURES / "layout-v2.json"),
        rm_hw.load(FIXTURES / "experiment-v2"),
    )
    again = rm_hw.compile(BELL, basis="XY", layout=layout, **GRID)
    assert (again.layout, stored.layout, stored.letters) == (layout, layout, "XY")
    assert rm_hw.verify(stored) and stored.ideal == pytest.approx(again.ideal)
    again.save(tmp_path / "two")
    compiled(device="grid-8x8", layout=FIXTURES / "layout-v1.json").save(tmp_path / "one")
    for name, version in (("one", 1), ("two", 2)):
        document = json.loads((tmp_path / name / "experiment.json").read_text())
        assert document["format_version"] == document["layout"]["format_version"] == version


def edited(tmp_path, edit):
    document = json.loads((FIXTURES / "layout-v2.json").read_text())
    edit(document)
    (path := tmp_path / "edited.json").write_text(json.dumps(document))
    return rm_hw.compile(BELL, basis="XY", layout=path, **GRID)


def test_links_that_a_file_leaves_out_are_routed_and_one_may_be_written_backward(tmp_path):
    def edit(document):
        first, *_ = document["links"]
        document["links"] = [first | {"blocks": [1, 0], "path": first["path"][::-1]}]

    experiment = edited(tmp_path, edit)
    assert len(experiment.layout.links) == 7 and rm_hw.verify(experiment)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda d: d["links"][0]["path"].pop(), "qubit 1 between blocks 0 and 1 must lead from"),
        (lambda d: d["links"][0]["path"].insert(1, "0_0"), "no coupler"),
        (lambda d: d["links"][0]["path"].extend(d["links"][0]["path"][-2:]), "one qubit twice"),
        (lambda d: d["links"][0].update(qubit=9), "one of them does not place"),
        (lambda d: d["links"][0].update(blocks=[0, 2]), "link is for the block 2"),
        (lambda d: d["links"][0].update(blocks=[1, 1]), "to itself"),
        (lambda d: d["links"].append(d["links"][0]), "two links"),
        (lambda d: d["block_checks"][0].update(block=0), "two sets of checks"),
        (lambda d: d.pop("block_checks"), "block 1 of the coherent layout"),
        (lambda d: d["data"].reverse(), r"places \[7, 15\] data qubits"),
    ],
)
def test_a_wrong_edit_is_refused_by_cause(tmp_path, edit, cause):
    with pytest.raises(InputError, match=cause):
        edited(tmp_path, edit)


@pytest.mark.slow
def test_the_search_improves_a_poor_layout_of_two_blocks():
    good = Layout.load(FIXTURES / "layout-v2.json")
    top = min(qubit.row for qubit in good.block(1).ancillas.union(good.data[1]))
    poor = Layout.joined([good.block(0), good.block(1).relabelled(lambda q: q - (top, 0))])
    before = rm_hw.compile(BELL, layout=poor, **GRID)
    found = rm_hw.search_layout(BELL, layout=poor, steps=60, **GRID)
    assert found.verdict.bases == ("X", "Y", "Z") and found.verdict and found.infidelity is None
    assert found.experiment.size()["two_qubit_gates"] < before.size()["two_qubit_gates"]


def qasm(tmp_path, qubits):
    chain = "".join(f"cx q[{i}], q[{i + 1}];" for i in range(qubits - 1))
    (path := tmp_path / "c.qasm").write_text(
        f"OPENQASM 2.0; qreg q[{qubits}]; h q; t q[0]; {chain}"
    )
    return path


def test_a_plan_gives_its_cost_on_a_chip(cli, tmp_path):
    words = "--device", "grid-12x12", "--layout", FIXTURES / "layout-v2.json", "--json"
    cost = cli("plan", path := qasm(tmp_path, 2), *words).json["device"]
    experiment = rm_hw.compile(path, layout=FIXTURES / "layout-v2.json", **GRID)
    result = oracle.sample(experiment.circuit, 10_000, oracle.Uniform(0.001))
    assert cost["circuit"] == experiment.size() and cost["scheme"] == "coherent"
    assert cost["kept_share"] == pytest.approx(
        rm_hw.analyze(experiment, result).kept / 1e4, abs=0.02
    )
    assert "Kept: " in cli("plan", path, *words[:-1]).out


@pytest.mark.slow
@pytest.mark.parametrize("qubits", [4, 12])
def test_a_circuit_that_cannot_fit_is_told_how_many_blocks_would(refused, tmp_path, qubits):
    """One T takes 18 qubits and each other block 7, so 36 qubits cannot hold four."""
    message = refused("plan", qasm(tmp_path, qubits), "--device", "grid-6x6")
    room = int(re.search(rf"needs {qubits} blocks.* room for (\d) of them", message)[1])
    assert room > 1 and rm_hw.compile(qasm(tmp_path, room), device="grid-6x6", scheme="coherent")


def test_options_for_a_chip_need_one(refused, tmp_path):
    assert "--device" in refused("plan", qasm(tmp_path, 2), "--scheme", "minimal")
