import json
import runpy
from dataclasses import astuple

import cirq
import cirq_google
import pytest
from cirq_google.engine import virtual_engine_factory as factory
from paths import FIXTURES, ROOT

import rm_hw
from rm_hw import InputError
from rm_hw.base import storage
from rm_hw.devices.catalog import load_device
from rm_hw.devices.device import Device

FIXTURE = FIXTURES / "device-v1.json"
Q = cirq.GridQubit


def pair(a, b):
    return frozenset((Q(*a), Q(*b)))


def test_version_1_file_gives_working_parts_with_defaults_filled_in():
    device = load_device(FIXTURE)
    assert device.qubits == (Q(0, 0), Q(0, 1), Q(1, 0), Q(1, 1))
    assert device.calibration.couplers == {
        pair((0, 0), (0, 1)): 0.003,
        pair((0, 0), (1, 0)): 0.003,
        pair((0, 1), (1, 1)): 0.0125,
    }
    assert device.couplers == device.calibration.couplers.keys()
    # 1/Tphi = 1/T2 - 1/(2 T1) = 1/40 - 1/120
    assert astuple(device.calibration.qubits[Q(0, 0)]) == pytest.approx(
        (60, 60, 0.001, 0.01, 0.01, 0.001)
    )
    assert astuple(device.calibration.qubits[Q(1, 1)]) == (35.5, 80, 0.001, 0.01, 0.04, 0.001)
    assert (device.reset, device.feedforward, device.durations.measure) == (True, False, 600)


@pytest.mark.parametrize("name", [FIXTURE, "weber", "synthetic-ion-trap", "all-to-all"])
def test_device_survives_its_own_json(name):
    device = load_device(name)
    again = Device.from_json(json.loads(storage.dump_json(device.to_json())), "it")
    assert again == device and hash(again) == hash(device)
    assert (again.dead_qubits, again.dead_couplers) == (device.dead_qubits, device.dead_couplers)


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ('"gate_error": 0.001', '"gate_error": 1.5', "gate_error = 1.5, a probability above 1"),
        ("0.0125", "1.25", "coupler 0_1-1_1 has cz_error = 1.25, a probability above 1"),
        ("0.0125", "-0.1", "cannot be negative"),
        ("0.0125", "NaN", "cz_error = nan"),
        ("35.5", '"35.5"', "qubit 1_1 has t1_us = '35.5'"),
        ("35.5", "0", "t1_us = 0"),
        ('["0_0", "1_0"]', '["0_0", "9_9"]', "coupler 0_0-9_9 to the unknown qubit '9_9'"),
        ('["0_0", "1_0"]', '["0_0", "0_0"]', "couples the qubit 0_0 to itself"),
        ('"0_1", "1_1", 0.0125', '"0_0", "1_1", 0.0125', "0_0-1_1, but square does not couple"),
        ('["0_2"]', '["7_7"]', "unknown qubit '7_7'"),
        ('"0_2", "1_0"', '"0_2", "0_2", "1_0"', "qubit 0_2 twice"),
        ('"dead_qubits"', '"dead_qubit"', "unknown field 'dead_qubit'. Write 'dead_qubits'"),
        ('"name": "square",', "", "lacks the field 'name'"),
        ('"name": "square",', '"name": "a", "name": "b",', "'name' twice"),
        ('"reset": true', '"reset": "no"', "capability 'reset' is 'no'"),
        ('"t1_us": 60, ', "", "qubit 0_0 has no t1_us"),
        (', "cz_error": 0.003', "", "coupler 0_0-0_1 has no cz_error"),
        ('"format_version": 1', '"format_version": 99', "format version 99"),
        ("]]\n  }\n}", "", "cut short"),
    ],
)
def test_bad_device_file_is_refused_by_name(tmp_path, refused, old, new, named):
    assert old in FIXTURE.read_text()
    (tmp_path / "chip.json").write_text(FIXTURE.read_text().replace(old, new))
    message = refused("devices", tmp_path / "chip.json")
    assert named in message and "chip.json" in message


def test_no_wrong_type_in_any_field_gives_a_traceback():
    def places(value):
        children = value.items() if isinstance(value, dict) else enumerate(value)
        for key, child in list(children):
            yield value, key
            if isinstance(child, dict | list):
                yield from places(child)

    document, refusals = json.loads(FIXTURE.read_text()), 0
    for holder, key in places(document):
        good = holder[key]
        for holder[key] in (None, True, -1, 10**400, "", "9" * 5000, [[]], {"a": {}}):
            try:
                Device.from_json(document, "it")
            except InputError:
                refusals += 1
        holder[key] = good
    assert refusals > 400


def test_input_past_the_limits_is_refused(tmp_path, refused):
    document = json.loads(FIXTURE.read_text()) | {"qubits": list(range(4097))}
    (tmp_path / "many.json").write_text(json.dumps(document))
    assert "4,097 qubits; the limit is 4,096" in refused("devices", tmp_path / "many.json")
    with (tmp_path / "large.json").open("wb") as file:
        file.truncate(2**30)
    assert "limit for this kind of file is 8,388,608" in refused("devices", tmp_path / "large.json")


def test_bundled_files_are_what_their_script_writes(tmp_path):
    script = ROOT / "scripts" / "layouts" / "make_device_specs.py"
    runpy.run_path(str(script))["main"](tmp_path)
    written, bundled = (
        {path.name: load_device(path) for path in folder.glob("*.json")}
        for folder in (tmp_path, storage.bundled())
    )
    assert written == bundled


def test_willow_by_name_keeps_googles_validator_even_with_exclusions():
    assert isinstance(load_device("Willow_Pink", "4_5").cirq_device, cirq_google.GridDevice)


@pytest.mark.parametrize("name", ["synthetic-grid", "synthetic-defects", "synthetic-ion-trap"])
def test_synthetic_device_is_labelled_and_holds_the_minimal_scheme(cli, name):
    shown = cli("devices", name, "--check", "--json")
    assert shown.status == 0 and shown.json["check"]["fault_tolerant"]
    assert shown.json["description"].startswith("SYNTHETIC")


def test_check_fails_for_a_chip_that_is_too_small(cli):
    shown = cli("devices", FIXTURE, "--check")
    assert shown.status == 1 and "too small" in shown.out


def test_list_has_googles_qubit_counts(cli):
    counts = {row["name"]: row["qubits"] for row in cli("devices", "--json").json["devices"]}
    assert counts.items() >= {"willow_pink": 105, "weber": 53, "rainbow": 23}.items()
    assert "synthetic-ion-trap" in cli("devices").out


def test_drawing_marks_dead_parts(cli):
    assert "  0 o---o   X\n    |   |\n  1 o x o\n" in cli("devices", FIXTURE).out


@pytest.mark.parametrize("ending", ["json", "csv"])
def test_written_device_reads_back_and_is_never_overwritten(cli, refused, tmp_path, ending):
    out = tmp_path / f"chip.{ending}"
    assert cli("devices", "willow_pink", "--exclude", "4_5,6_7-6_8", "--out", out).status == 0
    assert load_device(out).calibration == load_device("willow_pink", "4_5,6_7-6_8").calibration
    assert "already exists" in refused("devices", "weber", "--out", out)


@pytest.mark.parametrize(
    "exclude",
    [
        "1_1,0_0-0_1",
        "q(1, 1); Q0_1 - q0_0",
        ["1_1", "0_0-0_1", "1_1"],
        [Q(1, 1), (Q(0, 1), Q(0, 0))],
    ],
)
def test_exclusion_drops_a_qubit_with_its_couplers_and_a_coupler_alone(exclude):
    device = load_device("grid-3x3", exclude)
    assert (len(device.qubits), len(device.couplers)) == (9 - 1, 12 - 4 - 1)
    assert Q(1, 1) not in device.qubits and not device.coupled(Q(0, 0), Q(0, 1))


@pytest.mark.parametrize(
    ("device", "exclude", "named"),
    [
        ("grid-3x3", "3_3", "unknown qubit '3_3'"),
        ("grid-3x3", "1,1", "unknown qubit '1'"),
        ("grid-3x3", "0_0-2_2", "does not couple"),
        ("grid-1x1", "0_0", "No qubit"),
        ("all-to-all", "1-2", "Drop one of the two qubits"),
    ],
)
def test_exclusion_that_cannot_apply_is_refused(refused, device, exclude, named):
    assert named in refused("devices", device, "--exclude", exclude)


def test_compiled_folder_avoids_and_records_excluded_qubits(cli, tmp_path):
    words = "--device", "synthetic-ion-trap", "--exclude", "0,16", "--out", tmp_path / "e"
    assert cli("compile", *words).status == 0
    experiment, excluded = rm_hw.load(tmp_path / "e"), {cirq.LineQubit(0), cirq.LineQubit(16)}
    assert not excluded & experiment.circuit.all_qubits()
    assert experiment.device.dead_qubits == excluded


def test_cirq_json_of_a_device_or_its_metadata_gives_the_same_chip(tmp_path):
    willow = factory.create_device_from_processor_id("willow_pink")
    for thing in willow, willow.metadata:
        cirq.to_json(thing, tmp_path / "chip.json")
        device = load_device(tmp_path / "chip.json")
        assert device.couplers == willow.metadata.qubit_pairs
        assert (device.reset, device.feedforward, device.durations.two_qubit) == (True, False, 42)


def test_cirq_json_of_something_else_is_refused(tmp_path, refused):
    cirq.to_json(cirq.Circuit(), tmp_path / "chip.json")
    assert "holds a Circuit" in refused("devices", tmp_path / "chip.json")
