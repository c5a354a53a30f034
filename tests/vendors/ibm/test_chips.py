"""IBM's chips as devices: snapshots, Qiskit's objects, properties, and the downloaded table."""

import csv
import io
import itertools
import json
import math
import sys
from pathlib import Path

import cirq
import pytest
from paths import FIXTURES
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, Target

import rm_hw
from rm_hw import InputError
from rm_hw.circuits.cirq_form import from_cirq
from rm_hw.devices.device import Device
from rm_hw.vendors.ibm.from_qiskit import snapshot

DOWNLOADS = [FIXTURES / "inputs" / f"ibm-download-{form}.csv" for form in ("pairs", "partners")]
Q = cirq.LineQubit


def pair(a, b):
    return frozenset((Q(a), Q(b)))


def resaved(path, change=lambda cell: cell, encoding="utf-8", **dialect):
    rows, text = csv.reader(io.StringIO(path.read_text("utf-8"))), io.StringIO()
    csv.writer(text, **dialect).writerows([change(cell) for cell in row] for row in rows)
    return text.getvalue().encode(encoding, "replace")


def german(cell):
    words = {"true": "WAHR", "false": "FALSCH"}
    return words.get(cell, cell if ":" in cell else cell.replace(".", ","))


def excel(cell):
    return {"true": "TRUE", "false": "FALSE", "0.0002": "2.00E-04"}.get(cell, cell)


SAVES = {
    "as downloaded": Path.read_bytes,
    "excel": lambda path: resaved(path, excel, "utf-8-sig"),
    "code page": lambda path: resaved(path, excel, "cp1252"),
    "misread": lambda path: resaved(path, lambda cell: cell.encode().decode("cp1252")),
    "german": lambda path: resaved(path, german, delimiter=";"),
    "unicode text": lambda path: resaved(path, encoding="utf-16", delimiter="\t"),
}


@pytest.mark.parametrize("save", SAVES)
@pytest.mark.parametrize("download", DOWNLOADS, ids=lambda path: path.stem)
def test_both_downloads_give_their_values_however_they_were_saved(download, save, tmp_path):
    (path := tmp_path / "today.csv").write_bytes(SAVES[save](download))
    device = rm_hw.load_device(path)
    assert (device.dead_qubits, device.dead_couplers) == ({Q(3)}, {pair(1, 2)})
    assert device.calibration.couplers == {pair(0, 1): 0.0025}
    first = device.calibration.qubits[Q(0)]
    assert (first.gate_error, first.readout_0_to_1, first.readout_1_to_0) == (0.0003, 0.01, 0.02)
    assert first.tphi_us == pytest.approx(240)
    assert (device.durations.two_qubit, device.durations.measure) == (68, 2600)
    assert any("feedforward 1,000" in note for note in device.notes)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"1:0.002"', '"01:00.0"', "time of day"),
        ('"1:0.002"', '"12:00.0"', "time of day"),
        ('"1:68"', '"0.088888889"', "time of day"),
        ('"1:0.002"', '"7:0.002"', "does not list: 7"),
        ('"1:0.002"', '"1:2"', "above 1"),
        ('"2","250"', '"1","250"', "the qubit 1 again"),
        ('"No"', '"perhaps"', "Operational"),
        ('"CZ error"', '"note"', "lacks the column 'CZ error'"),
        (',"2:0.004","No"', "", "cut short"),
    ],
)
def test_a_spoilt_download_is_refused_with_the_cause(refused, tmp_path, old, new, cause):
    text = DOWNLOADS[1].read_text("utf-8")
    assert old in text
    (path := tmp_path / "today.csv").write_text(text.replace(old, new), "utf-8")
    assert cause in refused("devices", path)


def test_a_snapshot_has_ibms_values_in_our_terms():
    backend, device = snapshot("fake_kingston"), rm_hw.load_device("fake_kingston")
    target, properties, known = backend.target, backend.properties(), device.calibration
    for (a, b), own in target["cz"].items():
        if pair(a, b) in device.couplers:
            assert known.couplers[pair(a, b)] == pytest.approx(1.25 * own.error)
            assert device.durations.of_cz(pair(a, b)) == pytest.approx(1e9 * own.duration)
        else:
            assert own.error == 1 or pair(a, b) & device.dead_qubits
    for qubit, values in known.qubits.items():
        assert values.gate_error == pytest.approx(1.5 * target["sx"][qubit.x,].error)
        assert values.t1_us == pytest.approx(1e6 * target.qubit_properties[qubit.x].t1)
        assert values.readout_1_to_0 == properties.qubit_property(qubit.x)["prob_meas0_prep1"][0]
    untimed = {Q(n) for n, own in enumerate(target.qubit_properties) if own.t1 is None}
    assert untimed and untimed < device.dead_qubits


@pytest.mark.parametrize(
    ("name", "reset", "feedforward", "gate"),
    [
        ("fake_boston", True, True, "cz"),
        ("fake_berlin", False, False, "cz"),
        ("fake_cairo", True, True, "ecr"),
        ("fake_almaden", True, False, "cx"),
    ],
)
def test_capabilities_are_what_the_chip_offers_and_a_file_keeps_all(name, reset, feedforward, gate):
    device = rm_hw.load_device(name)
    assert (device.reset, device.feedforward, device.ibm_gate) == (reset, feedforward, gate)
    target = snapshot(name).target
    offered = {pair(*ends) for ends in target.build_coupling_map().get_edges()}
    assert (
        offered
        == {c for c in offered if c & device.dead_qubits}
        | device.couplers
        | device.dead_couplers & offered
    )
    assert Device.from_json(json.loads(json.dumps(device.to_json())), name) == device


def test_a_target_alone_gives_the_same_chip_with_one_readout_error():
    whole, alone = (
        rm_hw.load_device(s) for s in (snapshot("fake_boston"), snapshot("fake_boston").target)
    )
    assert whole == rm_hw.load_device("fake_boston")
    assert (alone.couplers, alone.durations) == (whole.couplers, whole.durations)
    for qubit, values in alone.calibration.qubits.items():
        mean = whole.calibration.qubits[qubit].readout_error
        assert values.readout_0_to_1 == values.readout_1_to_0 == pytest.approx(mean)


def test_any_backend_will_do_and_a_target_with_no_errors_has_no_calibration():
    gates, graph = ["cz", "rz", "sx", "x"], CouplingMap.from_grid(6, 6)
    generic = rm_hw.load_device(GenericBackendV2(36, gates, coupling_map=graph, seed=1))
    bare = rm_hw.load_device(Target.from_configuration(gates, coupling_map=graph))
    assert generic.calibration and not bare.calibration
    assert generic.couplers == bare.couplers and len(bare.couplers) == 60
    assert not bare.feedforward


def test_saved_properties_are_a_chip_or_a_calibration_for_one(tmp_path):
    document, whole = (
        snapshot("fake_berlin").properties().to_dict(),
        rm_hw.load_device("fake_berlin"),
    )
    (path := tmp_path / "props.json").write_text(json.dumps(document, default=str))
    alone = rm_hw.load_device(path)
    assert (alone.calibration, alone.durations) == (whole.calibration, whole.durations)
    assert not (alone.reset or alone.feedforward)
    document["qubits"][5].append({"name": "operational", "value": 0})
    path.write_text(json.dumps(document, default=str))
    assert rm_hw.load_device(f"fake_berlin+{path}") == whole.without([Q(5)])
    document["qubits"][6][0]["unit"] = "fortnights"
    path.write_text(json.dumps(document, default=str))
    with pytest.raises(InputError, match="fortnights"):
        rm_hw.load_device(path)


def test_a_calibration_on_a_device_brings_its_durations_and_revives_nothing():
    properties = snapshot("fake_fez").properties()
    both, alone = (
        rm_hw.load_device("fake_kingston", calibration=properties),
        rm_hw.load_device(properties),
    )
    assert alone.calibration == rm_hw.load_device("fake_fez").calibration
    assert (both.durations.measure, both.durations.one_qubit, both.durations.clock) == (1560, 24, 4)
    assert both.dead_qubits == rm_hw.load_device("fake_kingston").dead_qubits
    assert any(note.startswith("Still dead") for note in both.notes)


def test_a_device_file_with_ibms_fields_opens_whole():
    path = FIXTURES / "device-v2-ibm.json"
    device = rm_hw.load_device(path)
    assert (device.durations.of_cz(pair(1, 2)), device.durations.of_cz(pair(0, 1))) == (88, 68)
    assert (device.starts_in_zero, device.ibm_gate, device.durations.clock) == (True, "cz", 4)
    assert device.to_json() == json.loads(path.read_text("utf-8"))


@pytest.mark.usefixtures("stored_layouts")
def test_a_moment_lasts_as_long_as_its_slowest_cz():
    experiment = rm_hw.compile(scheme="coherent", device="fake_miami")
    target, nanos = snapshot("fake_miami").target, 0
    for moment in from_cirq(experiment.circuit).moments:
        names = {"cz": "cz", "measure": "measure", "clifford": "sx", "phase": "rz"}
        pulses = (op for op in moment if getattr(op, "gate", "") not in ("Z", "S", "S_DAG"))
        lengths = (target[names[op.kind]][tuple(q.x for q in op.qubits)].duration for op in pulses)
        nanos += 1e9 * max(lengths, default=0)
    assert experiment.size()["duration_ns"] == pytest.approx(nanos)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("fake_atlantis",), "no snapshot 'fake_atlantis'"),
        (("ibm_kingston",), "--backend ibm_kingston --out"),
        (("--backend", "willow_pink"), "Unknown backend"),
        (("--backend", "virtual"), "no calibration to ask for"),
        (("fake_boston", "--backend", "fake_boston"), "takes the place of DEVICE"),
    ],
)
def test_a_wrong_name_is_refused_with_the_mend(refused, words, cause):
    assert cause in refused("devices", *words)


def test_with_no_extra_each_way_to_ibm_says_how_to_install_it(refused, monkeypatch, tmp_path):
    rm_hw.compile("X", device="all-to-all").save(folder := tmp_path / "x")
    for module in ("qiskit", "qiskit_ibm_runtime", "qiskit_ibm_runtime.fake_provider"):
        monkeypatch.setitem(sys.modules, module, None)
    for words in (
        ("run", "--device", "fake_oslo"),
        ("devices", "--backend", "ibm_aachen"),
        ("submit", folder, "--backend", "ibm_aachen", "--shots", 10),
        ("submit", folder, "--backend", "fake_oslo"),
        ("export", folder, "--format", "qpy", "--out", tmp_path / "x.qpy"),
    ):
        assert 'pip install ".[ibm]"' in refused(*words)
    assert rm_hw.load_device(DOWNLOADS[0]).calibration


def test_no_circuit_can_use_both_qubits_of_a_pair_with_a_large_static_zz():
    properties = snapshot("fake_berlin").properties().to_dict()
    khz = {e["name"]: 1e6 * abs(e["value"]) for e in properties["general"] if "zz" in e["name"]}
    device = rm_hw.load_device("fake_berlin")
    pairs = [sorted(q.x for q in coupler) for coupler in device.couplers]
    left = [khz.get(f"zz_{a}{b}") or khz.get(f"zz_{b}{a}", 0) for a, b in pairs]
    assert 20 < max(left) < 50 and max(khz.values()) > 300
    properties["general"] = []
    assert len(rm_hw.load_device(properties).qubits) == len(device.qubits) + 2


@pytest.mark.parametrize("times", [1, 2])
def test_layer_fidelities_say_how_much_worse_gates_do_together(times):
    properties = snapshot("fake_boston").properties().to_dict()
    couplers = rm_hw.load_device("fake_boston").calibration.couplers
    chain = min(properties["general_qlists"], key=lambda each: len(each["qubits"]))
    qubits = [cirq.LineQubit(number) for number in chain["qubits"]]
    alone = math.prod(1 - couplers[frozenset(pair)] for pair in itertools.pairwise(qubits))
    properties["general"] = [{"name": chain["name"], "value": alone**times, "unit": ""}]
    assert ("device:2.0" in " ".join(rm_hw.load_device(properties).notes)) == (times == 2)
