"""IBM's tables and properties with gaps and additions, dates, and each qubit's own reset."""

import json

import cirq
import pytest
from paths import FIXTURES
from saving import SAVED_AS

import rm_hw
from rm_hw.circuits.operations import Reset
from rm_hw.circuits.timing import moment_duration
from rm_hw.vendors.ibm.from_qiskit import snapshot

INPUTS = FIXTURES / "inputs"
TABLE = (INPUTS / "not-operational.csv").read_text("utf-8")


def loaded(tmp_path, text):
    (tmp_path / "chip.csv").write_text(text, "utf-8")
    return rm_hw.load_device(tmp_path / "chip.csv")


@pytest.mark.parametrize("saved", SAVED_AS.values(), ids=SAVED_AS)
@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("name", ["not-operational.csv", "dead-column.csv"])
def test_a_qubit_that_is_marked_out_of_order_is_dead(tmp_path, name, separator, saved):
    text = (INPUTS / name).read_text("utf-8").replace('","', f'"{separator}"')
    (tmp_path / name).write_bytes(saved(text))
    assert rm_hw.load_device(tmp_path / name).qubits == tuple(cirq.LineQubit.range(4))


def test_a_working_part_with_no_value_is_dead_too(tmp_path):
    text = TABLE.replace('"No"', '"Yes"').replace('"1:0.0025"', '"1:NaN"').replace(";0:0.0025", "")
    device = loaded(tmp_path, text)
    assert (len(device.qubits), len(device.couplers)) == (4, 2)


def test_a_column_that_is_not_read_gets_a_note(tmp_path):
    device = loaded(
        tmp_path, (INPUTS / "dead-column.csv").read_text("utf-8").replace("dead", "bad")
    )
    assert len(device.qubits) == 5 and "Columns not read: bad." in device.notes
    assert "ID error" in device.description


def test_a_square_chip_is_not_assumed_to_lack_reset_or_feedforward(tmp_path):
    star = TABLE.replace('"1:0.0025"', '"1:0.0025;2:0.002;3:0.002;4:0.002"')
    device = loaded(tmp_path, star.replace("NaN", "200").replace('"No"', '"Yes"'))
    assert device.graph.degree[cirq.LineQubit(0)] == 4 and device.reset and device.feedforward


@pytest.mark.slow
@pytest.mark.usefixtures("stored_layouts")
def test_a_calibrations_date_stands_beside_its_figures(cli, compiled, tmp_path):
    assert "dated 2026-01-02." in cli("devices", INPUTS / "properties.json").out
    day = f"fake_berlin of {snapshot('fake_berlin').properties().last_update_date:%Y-%m-%d}"
    compiled("T", scheme="coherent", device="fake_berlin").save(folder := tmp_path / "t")
    assert day in cli("submit", folder, "--backend", "fake_berlin", "--dry-run").out
    assert day in cli("report", folder, "--shots", 1000, "--skip-verify").out
    assert day in (folder / "report.html").read_text("utf-8")


def test_a_moment_of_resets_lasts_as_long_as_its_own_qubits_take(tmp_path):
    document = json.loads((INPUTS / "properties.json").read_text("utf-8"))
    for qubit, nanos in enumerate((400, 2140)):
        length = {"name": "gate_length", "value": nanos, "unit": "ns"}
        document["gates"].append({"gate": "reset", "qubits": [qubit], "parameters": [length]})
    (tmp_path / "two.json").write_text(json.dumps(document))
    device, (a, b) = rm_hw.load_device(tmp_path / "two.json"), cirq.LineQubit.range(2)
    moments = (Reset(a),), (Reset(b),), (Reset(a), Reset(b))
    assert [moment_duration(moment, device.durations) for moment in moments] == [400, 2140, 2140]
    stored = FIXTURES / "device-v3.json"
    assert rm_hw.load_device(stored) == device and device.to_json()["format_version"] == 3
    assert device.without([b]).to_json()["format_version"] == 2
