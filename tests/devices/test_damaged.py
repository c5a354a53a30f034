"""Calibrations as they really come: with broken parts, impossible values, and other names."""

import json
import math
from dataclasses import astuple, replace

import cirq
import cirq_google
import pytest
from cirq_google.engine import virtual_engine_factory as factory
from paths import FIXTURES

import rm_hw
from rm_hw.devices.device import Calibration

INPUTS = FIXTURES / "inputs"
Q = cirq.GridQubit
TODAYS_NAMES = {
    "zero_error": "single_qubit_p00_error",
    "one_error": "single_qubit_p11_error",
    "sq_rb_pauli_error": "single_qubit_rb_pauli_error_per_gate",
    "cz_inferred_gate_error_pauli": "two_qubit_parallel_cz_gate_xeb_pauli_error_per_cycle",
}


def todays_metrics():
    old = factory.load_median_device_calibration("willow_pink")
    return {new: dict(old[name]) for new, name in TODAYS_NAMES.items()}


@pytest.mark.usefixtures("stored_layouts")
def test_a_coupler_with_an_error_of_1_is_dead_and_the_run_says_so(cli):
    device = f"willow_pink+{INPUTS / 'broken-coupler.csv'}"
    words = ("run", "--device", device, "--basis", "Y", "--shots", 20_000, "--seed", 1)
    assert (
        "Note: Taken as dead, because the calibrated error means broken: 4_8-4_9."
        in cli(*words).out
    )
    assert cli(*words, "--json").json["kept"] > 100
    used = {frozenset(op.qubits) for op in rm_hw.compile(device=device).circuit.all_operations()}
    assert {Q(4, 8), Q(4, 9)} not in used


@pytest.mark.parametrize(
    ("columns", "cells", "dead"),
    [
        ("gate_error", "1", True),
        ("gate_error", "0.75", True),
        ("reset_error", "1", True),
        ("readout_error", "0.5", True),
        ("readout_0_to_1,readout_1_to_0", "0,1", True),
        ("readout_0_to_1,readout_1_to_0", "0.09,0.58", False),
        ("gate_error", "0.1", False),
    ],
)
def test_a_qubit_is_dead_if_it_is_useless_and_not_if_it_is_only_poor(
    tmp_path, columns, cells, dead
):
    (tmp_path / "today.csv").write_text(f"qubit,{columns}\n4_5,{cells}\n")
    device = rm_hw.load_device("willow_pink", calibration=tmp_path / "today.csv")
    assert (Q(4, 5) in device.dead_qubits, len(device.notes)) == (dead, int(dead))


def test_a_device_file_loses_its_broken_coupler_and_a_stored_experiment_keeps_it(
    compiled, tmp_path
):
    experiment = compiled(device="synthetic-grid")
    pair = next(
        frozenset(o.qubits) for o in experiment.circuit.all_operations() if o.gate == cirq.CZ
    )
    known = experiment.device.calibration
    broken = replace(
        experiment.device, calibration=Calibration(known.qubits, known.couplers | {pair: 1})
    )
    replace(experiment, device=broken).save(tmp_path / "old")
    assert rm_hw.load(tmp_path / "old").device == broken
    (tmp_path / "chip.json").write_text(json.dumps(broken.to_json()))
    assert rm_hw.load_device(tmp_path / "chip.json").dead_couplers == {pair}


def test_t2_above_twice_t1_means_no_pure_dephasing(cli):
    shown = cli("devices", f"willow_pink+{INPUTS / 'long-t2.csv'}", "--json").json
    values = shown["spec"]["calibration"]["qubits"]["4_5"]
    assert values["t1_us"] == 67 and values["tphi_us"] >= 1e7
    assert "T2 is above 2 T1 for 4_5" in shown["notes"][0]


def test_googles_four_metrics_are_read_and_t1_and_tphi_stay_the_devices():
    metrics, willow = todays_metrics(), rm_hw.load_device("willow_pink")
    metrics["zero_error"][Q(4, 5),] = [0.125]
    device = rm_hw.load_device(willow, calibration=cirq_google.Calibration(metrics=metrics))
    assert device.calibration.couplers == willow.calibration.couplers
    for qubit, values in willow.calibration.qubits.items():
        values = replace(values, readout_0_to_1=0.125) if qubit == Q(4, 5) else values
        assert astuple(device.calibration.qubits[qubit]) == pytest.approx(astuple(values))
    assert "no T1 or Tφ" in device.notes[0]


def test_googles_four_metrics_alone_borrow_coherence_times_and_say_so(cli, tmp_path):
    cirq.to_json(cirq_google.Calibration(metrics=todays_metrics()), tmp_path / "today.json")
    shown = cli("devices", tmp_path / "today.json", "--json").json
    assert shown["spec"]["calibration"]["qubits"]["4_5"]["t1_us"] == pytest.approx(70, abs=1)
    assert "medians of willow_pink" in shown["notes"][0]


def test_a_pair_with_no_cz_metric_or_a_nan_is_dead():
    metrics = todays_metrics()
    errors = metrics["cz_inferred_gate_error_pauli"]
    missing, failed = list(errors)[:2]
    errors[failed] = [math.nan]
    del errors[missing]
    device = rm_hw.load_device("willow_pink", calibration=cirq_google.Calibration(metrics=metrics))
    assert device.dead_couplers == {frozenset(missing), frozenset(failed)}
    assert any("for lack of a metric" in note for note in device.notes)


def test_webers_own_json_gets_the_durations_of_weber(tmp_path):
    cirq.to_json(factory.create_device_from_processor_id("weber"), tmp_path / "weber.json")
    cirq.to_json(factory.load_median_device_calibration("weber"), tmp_path / "calibration.json")
    device = rm_hw.load_device(f"{tmp_path / 'weber.json'}+{tmp_path / 'calibration.json'}")
    assert device.durations == rm_hw.load_device("weber").durations
    assert "give a CZ no time" in device.notes[0]


@pytest.mark.parametrize(
    "document",
    [
        {
            "braketSchemaHeader": {"name": "braket.device_schema.iqm"},
            "paradigm": {"qubitCount": 20},
        },
        {"calibration_set_id": "a", "qubits": ["QB1", "QB2"], "gates": {"cz": {}}},
        [{"qubit": 1}],
    ],
)
def test_another_vendors_json_gets_a_list_of_what_is_read(refused, tmp_path, document):
    (tmp_path / "chip.json").write_text(json.dumps(document))
    message = refused("devices", tmp_path / "chip.json")
    assert "calibration tables in CSV" in message and "format_version" not in message


def test_a_failed_placement_on_a_large_chip_says_what_failed(refused, monkeypatch):
    monkeypatch.setattr("rm_hw.layout.mapper.routed", lambda *_: None)
    monkeypatch.setattr("rm_hw.layout.bundled.patterns", lambda kind: {})
    monkeypatch.setattr("rm_hw.compiler.search.fitting.EFFORT", 0.001)
    message = refused("verify", "--scheme", "lean", "--device", "grid-13x11")
    assert "143 qubits" in message and "36 left no room for all the trees" in message
    assert "too small" not in message


def test_a_chip_in_pieces_is_too_small_by_its_connected_part(refused):
    cut = ",".join(f"{row}_3" for row in range(5))
    assert "only 15 are connected" in refused("verify", "--device", "grid-5x7", "--exclude", cut)
