import re

import cirq
import compare_devices
import compare_ibm
import compare_routing
import dead_qubit_yield
import depth
import numpy as np
import pytest
import smallest_grid
import stim
import survey_coherent
import swap_routing
import t_gates

import rm_hw
from rm_hw.analysis.statistics import Estimate
from rm_hw.circuits.cirq_form import from_cirq


@pytest.fixture(scope="module")
def rival(compiled):
    """Our experiment, its checks with no routing, and those routed by RouteCQC."""
    ours = compiled(device="willow_pink", basis="Y")
    source = swap_routing.unrouted(ours, 8)
    _, places = next(swap_routing.placements(source, ours))
    return ours, source, swap_routing.routed(source, ours.device, places)


def test_the_routed_circuit_is_native_and_makes_the_same_t_state(rival):
    ours, _, routed = rival
    ours.device.cirq_device.validate_circuit(routed.circuit)
    result = rm_hw.Simulator("none", seed=1).run(routed.circuit, repetitions=80_000)
    analysis = rm_hw.analyze(routed, result)
    assert analysis.discarded["checks"] == analysis.discarded["preparation"] == 0
    assert analysis.kept == pytest.approx(10_000, abs=400)
    assert analysis.expectation == pytest.approx(np.sin(np.pi / 4), abs=0.03)


def test_routing_keeps_our_checks_and_adds_no_measurement_moment(rival):
    ours, source, routed = rival
    assert source.layout.trees.keys() == ours.layout.trees.keys()
    assert routed.size()["measurement_moments"] == source.size()["measurement_moments"]
    kinds = [{op.kind for op in moment} for moment in from_cirq(routed.circuit).moments]
    assert max(map(len, kinds)) == 1 and kinds.count({"phase"}) == 1


def stim_distance(experiment):
    """Stim's own search, for a Clifford circuit whose logical result is certain."""
    native, lines = from_cirq(experiment.circuit), []
    for op in native.operations():
        gate = {"cz": "CZ", "measure": "M(0.01)", "reset": "R"}.get(op.kind) or op.gate
        targets = " ".join(map(str, native.positions(op)))
        lines += [f"{gate} {targets}", f"DEPOLARIZE{len(op.qubits)}(0.01) {targets}"]
    bits = [("DETECTOR", bit) for bit in experiment.decoding.detectors.values()]
    for name, bit in [*bits, ("OBSERVABLE_INCLUDE(0)", experiment.decoding.results[0])]:
        records = (f"rec[{native.keys.index(key) - len(native.keys)}]" for key in bit.keys)
        lines.append(" ".join([name, *records]))
    found = stim.Circuit("\n".join(lines)).search_for_undetectable_logical_errors(
        dont_explore_detection_event_sets_with_size_above=8,
        dont_explore_edges_with_degree_above=8,
        dont_explore_edges_increasing_symptom_degree=False,
    )
    return len(found)


def test_fault_distance_agrees_with_stim(compiled):
    experiments = [
        compiled(program, device="all-to-all", gadget=gadget)
        for program, gadget in (("", "bare"), ("forward", "flag"), ("", "flag"))
    ]
    expected = list(map(stim_distance, experiments))
    assert [rm_hw.verify(each, faults=2).fault_distance for each in experiments] == expected
    assert sorted(expected) == [1, 2, 3]


def test_a_ratio_has_the_errors_of_both_estimates():
    ratio = compare_routing.ratio(Estimate(6, 5.82, 6.18), Estimate(2, 1.92, 2.08))
    assert ratio == pytest.approx((3, 3 / 1.05, 3 * 1.05), rel=0.002)


def test_comparing_devices_ends_in_a_table_and_a_plot(capsys, compiled, tmp_path):
    words = [
        "--devices",
        "all-to-all",
        "grid-2x2",
        "--circuits",
        "minimal, bare",
        "--shots",
        "20000",
    ]
    compare_devices.main([*words, "--plot", str(tmp_path / "devices.svg")])
    out, circuit = capsys.readouterr().out, compiled(device="all-to-all", gadget="bare").circuit
    gates = sum(op.gate == cirq.CZ for op in circuit.all_operations())
    assert re.search(rf"all-to-all +minimal, bare +16 +{gates} .*% +\S+ ±\d+% +no", out)
    assert "No grid-2x2, minimal, bare: The device grid-2x2 is too small" in out
    assert "all-to-all, minimal, bare" in (tmp_path / "devices.svg").read_text("utf-8")


@pytest.mark.slow
def test_comparing_routing_ends_in_a_table_and_a_plot(capsys, compiled, tmp_path):
    words = ["--pairs", "8", "--starts", "1", "--shots", "5000", "--noise", "uniform:0.001"]
    compare_routing.main([*words, "--plot", str(tmp_path / "routing.png")])
    out, size = capsys.readouterr().out, compiled(device="willow_pink", basis="Y").size()
    assert re.search(rf"our trees +{size['qubits']} +{size['two_qubit_gates']} ", out)
    assert "RouteCQC, best of 1" in out and "16 ancillas" in out
    assert (tmp_path / "routing.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_counting_t_gates_ends_in_a_table_and_a_plot(capsys, tmp_path):
    words = ["--device", "all-to-all", "--schemes", "lean", "coherent", "--most", "2"]
    t_gates.main([*words, "--shots", "20000", "--plot", str(tmp_path / "t.svg")])
    out = capsys.readouterr().out
    rows = re.findall(r"^(lean|coherent) +(\d) .* (\S+) +\S+$", out, re.MULTILINE)
    assert [name + count for name, count, _ in rows] == ["lean1", "lean2", "coherent1", "coherent2"]
    assert float(rows[0][2]) == pytest.approx(4 * 0.001, rel=0.01)
    assert "checked readout" in (tmp_path / "t.svg").read_text("utf-8")


def test_the_surveys_random_programs_verify_and_some_end_in_the_larger_code():
    programs = [survey_coherent.random_program(seed) for seed in range(4)]
    assert any(p.count("forward") > p.count("backward") for p in programs)
    for program, state in zip(programs, ("0", "+", "-i", "1")):
        assert all(survey_coherent.verdicts(program, state=state, device="willow_pink"))


@pytest.mark.usefixtures("stored_layouts")
def test_comparing_ibms_chips_finds_a_broken_coupler_that_ibms_check_accepts(capsys, tmp_path):
    compare_ibm.main(
        ["--snapshots", "fake_berlin", "--shots", "5000", "--plot", str(tmp_path / "i.svg")]
    )
    assert re.search(r"fake_berlin of 2026-04-17 +coherent .* yes\n", capsys.readouterr().out)
    misplaced = rm_hw.compile("T", scheme="coherent", device="fake_berlin")
    used = next(op.qubits for op in misplaced.circuit.all_operations() if op.gate == cirq.CZ)
    own = compare_ibm.snapshot("fake_berlin").target["cz"][tuple(qubit.x for qubit in used)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(own, "error", 1.0)
        assert not compare_ibm.is_fit(misplaced)


def test_the_depth_table_has_a_verified_row_for_each_setting_asked_for(capsys, compiled):
    depth.main(["--settings", "minimal, grid"])
    size = compiled(device="grid-12x12").size()
    row = f"minimal, grid +{size['qubits']} +{size['two_qubit_gates']} +{size['moments']} +yes "
    assert re.search(row, capsys.readouterr().out)


@pytest.mark.usefixtures("stored_layouts")
@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "words", "printed"),
    [
        (smallest_grid, ["--grids", "3x3", "9x9", "--circuits", "minimal"], "9x9 minimal - 1"),
        (dead_qubit_yield, ["--dead", "3", "100", "--chips", "2"], "100 0 of 2"),
    ],
)
def test_exploring_chips_ends_in_a_table_and_a_plot(capsys, tmp_path, script, words, printed):
    script.main([*words, "--plot", str(tmp_path / "plot.png")])
    assert printed in " ".join(capsys.readouterr().out.split())
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
