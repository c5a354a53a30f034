import io
import json
from dataclasses import replace
from xml.etree import ElementTree

import cirq
import networkx as nx
import numpy as np
import pytest
from matplotlib.image import imread
from scipy.spatial.distance import pdist

import rm_hw
from rm_hw.cli.report import FIGURES
from rm_hw.devices.device import Device
from rm_hw.report import maps
from rm_hw.report.geometry import ChipMap
from rm_hw.report.summary import PICTURES, Report

SVG = "{http://www.w3.org/2000/svg}"
SMALL = ("--program", "", "--device", "all-to-all", "--shots", 2000, "--seed", 1)


def texts(svg, tag):
    return [element.text for element in ElementTree.fromstring(svg).iter(SVG + tag)]


@pytest.fixture(scope="module")
def steane(compiled):
    return compiled("", device="all-to-all")


def test_the_chip_map_names_every_qubit_and_counts_the_gates_of_the_circuit(compiled):
    experiment = compiled(device="willow_pink", scheme="lean")
    tips = dict(tip.split(": ") for tip in texts(maps.chip_svg(experiment), "title"))
    gates = sum(op.gate == cirq.CZ for op in experiment.circuit.all_operations())
    assert sum(int(tip.split()[0]) for name, tip in tips.items() if "-" in name) == gates
    assert sum("-" not in name for name in tips) == 105
    assert list(tips.values()).count("unused") == 105 - len(experiment.circuit.all_qubits())
    for number, qubit in enumerate(experiment.layout.data[0], 1):
        assert tips[f"{qubit.row}_{qubit.col} (data {number})"] == "data"


def test_a_layout_without_trees_has_the_same_chip_map(steane):
    bare = replace(steane, layout=replace(steane.layout, trees={}))
    assert maps.chip_svg(bare) == maps.chip_svg(steane)
    with pytest.raises(rm_hw.InputError, match="no trees"):
        Report.of(bare).picture("trees")


def test_qubits_of_a_chip_that_is_no_grid_are_drawn_apart_and_near_their_neighbours():
    graph = nx.convert_node_labels_to_integers(nx.triangular_lattice_graph(5, 10))
    qubits = cirq.LineQubit.range(len(graph) + 1)  # the last has no coupler
    couplers = frozenset(frozenset((qubits[a], qubits[b])) for a, b in graph.edges)
    chip = ChipMap.of(rm_hw.compile("", device=Device("triangles", tuple(qubits), couplers)))
    assert pdist(list(chip.places.values())).min() > 0.5
    assert max(pdist([chip.places[q] for q in coupler])[0] for coupler in couplers) < 2


def test_blocks_of_several_logical_qubits_are_told_apart():
    a, b = cirq.LineQubit.range(2)
    bell = cirq.Circuit(cirq.H(a), cirq.CNOT(a, b))
    report = Report.of(rm_hw.run(bell, device="all-to-all", shots=500, seed=1), shots=500, seed=1)
    labels = {f"{block}{number}" for block in "ab" for number in range(1, 8)}
    assert labels <= set(texts(report.picture("layout").svg(), "text"))
    assert {"Z: 00", "Z: 11"} <= set(texts(report.picture("results").svg(), "text"))


def test_a_device_name_stays_text_in_a_picture(steane):
    named = replace(steane, device=replace(steane.device, name="<a>&$x^$\0芯"))
    assert any("<a>&$x^$\ufffd芯" in text for text in texts(maps.chip_svg(named), "text"))
    assert maps.layout(named).png().startswith(b"\x89PNG")


def test_a_folder_is_reported_with_its_results(cli, steane, tmp_path):
    steane.save(tmp_path)
    result = rm_hw.Simulator("uniform:0.02", seed=1).run(steane.circuit, repetitions=3000)
    cirq.to_json(result, tmp_path / "results.json")
    done = cli("report", tmp_path, "--shots", 1000, "--seed", 1, "--json")
    page, kept = (tmp_path / "report.html").read_text("utf-8"), rm_hw.analyze(steane, result).kept
    assert done.json["results"]["X"]["kept"] == kept and f"<td>{kept:,}</td>" in page
    assert done.json["fault_tolerant"] and done.json["budget"]["noise"] == "uniform:0.001"
    assert done.json["warnings"] and "Warning:" in page  # twenty times the expected noise


def test_a_folder_without_results_noise_or_verdict_still_has_a_page(steane):
    report = Report.of(steane, noise="none", shots=64, skip_verify=True)
    page = report.html()
    assert "No results yet" in page and "no error to divide up" in page
    assert "NOT checked" in page and report.to_json()["fault_tolerant"] is None
    assert 'id="figure-results"' not in page and 'id="figure-layout"' in page
    json.dumps(report.to_json(), allow_nan=False)


def test_every_figure_is_written_as_svg_and_png(cli, tmp_path):
    out, folder = tmp_path / "one.png", tmp_path / "figures"
    words = "--noise", "none", "--out", out, "--figure", "firing", "--figures", folder
    assert cli("report", *SMALL, *words).status == 0
    assert tuple(PICTURES) == FIGURES
    calibrated = {"calibration", "factors", "correlations"}
    for name in set(FIGURES) - calibrated - {"budget", "budget-map", "doubt", "lengths"}:
        assert texts((folder / f"{name}.svg").read_bytes(), "text")
        assert np.ptp(imread(io.BytesIO((folder / f"{name}.png").read_bytes()))) > 0.5
    assert out.read_bytes() == (folder / "firing.png").read_bytes()


def test_a_file_is_replaced_only_by_force(cli, refused, tmp_path):
    out = tmp_path / "map.svg"
    out.write_text("mine")
    assert "--force" in refused("report", *SMALL, "--out", out)
    assert out.read_text() == "mine"
    assert cli("report", *SMALL, "--out", out, "--force").status == 0
    assert out.read_text("utf-8").startswith("<svg")


@pytest.mark.parametrize(
    ("words", "mend"),
    [
        (["--out", "page.pdf"], ".html"),
        (["--figure", "budget"], "--out"),
        (["--figure", "pie", "--out", "a.svg"], "Choose from"),
        (["--results", "shots.csv"], "DIR"),
        (["folder", "--gadget", "shor"], "either a folder or options"),
        (["folder"], "rm-hw compile"),
        ([*SMALL, "--figure", "calibration", "--out", "a.svg"], "no calibration"),
        ([*SMALL, "--shots", "0"], "whole number"),
    ],
)
def test_bad_input_names_the_mend_and_writes_nothing(refused, tmp_path, monkeypatch, words, mend):
    monkeypatch.chdir(tmp_path)
    assert mend in refused("report", *words)
    assert not list(tmp_path.iterdir())
