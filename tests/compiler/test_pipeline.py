"""The shape of the compiled circuits, and the devices that they are compiled for."""

import os
import subprocess
import sys
from dataclasses import replace
from itertools import pairwise

import cirq
import pytest
from cirq_google.engine import create_device_from_processor_id

import rm_hw
from rm_hw import InputError


def kind(op):
    if op.classical_controls:
        return "fix"
    if cirq.is_measurement(op) or op.gate == cirq.ResetChannel():
        return type(op.gate)
    return len(op.qubits), cirq.has_stabilizer_effect(op)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"gadget": "shor", "mode": "correct"},
        {"scheme": "lean"},
        {"scheme": "lean", "device": "weber"},
    ],
    ids=str,
)
def test_googles_own_device_accepts_the_saved_circuit(compiled, tmp_path, options):
    compiled(basis="Y", **options).save(tmp_path / "out")
    circuit = cirq.read_json(tmp_path / "out" / "circuit.json")
    create_device_from_processor_id(options.get("device", "willow_pink")).validate_circuit(circuit)
    keys = [op.gate.key for op in circuit.all_operations() if cirq.is_measurement(op)]
    assert (
        len(keys)
        == len(set(keys))
        == sum(len(op.qubits) for op in circuit.all_operations() if cirq.is_measurement(op))
    )
    assert all(len({kind(op) for op in moment}) == 1 for moment in circuit)


def test_data_qubits_never_meet_in_the_papers_scheme(compiled):
    experiment = compiled(basis="Y")
    data = set(experiment.layout.data[0])
    pairs = [op.qubits for op in experiment.circuit.all_operations() if len(op.qubits) == 2]
    assert len(data) == 15
    assert not any(data.issuperset(pair) for pair in pairs)


@pytest.mark.parametrize("scheme", ["minimal", "lean"])
def test_t_dagger_acts_on_all_15_data_qubits_at_once(compiled, scheme):
    experiment = compiled(basis="Y", scheme=scheme)
    (layer,) = [m for m in experiment.circuit if kind(m.operations[0]) == (1, False)]
    assert layer == cirq.Moment((cirq.T**-1).on_each(experiment.layout.data[0]))


def test_lean_measures_only_at_the_end(compiled):
    assert compiled(basis="Y", scheme="lean").circuit.are_all_measurements_terminal()


@pytest.mark.slow
@pytest.mark.parametrize(("lines", "most_gates"), [(False, 130), (True, 150)])
def test_one_more_round_on_willow_adds_few_gates_and_at_most_4_measurement_moments(
    lines, most_gates
):
    willow = rm_hw.load_device("willow_pink")
    device = willow if lines else replace(willow, readout_lines=())
    layout = rm_hw.compile(device=device, rounds=2).layout
    sizes = [rm_hw.compile(device=device, rounds=n, layout=layout).size() for n in (2, 3, 4)]
    for fewer, more in pairwise(sizes):
        assert 60 < more["two_qubit_gates"] - fewer["two_qubit_gates"] <= most_gates
        assert 2 <= more["measurement_moments"] - fewer["measurement_moments"] <= 4


def test_the_duration_is_the_sum_of_willows_gate_times(compiled):
    experiment = compiled(basis="Y")
    times = create_device_from_processor_id("willow_pink").metadata.gate_durations
    total = sum(
        max(time.total_nanos() for op in moment for family, time in times.items() if op in family)
        for moment in experiment.circuit
    )
    assert experiment.size()["duration_ns"] == total


@pytest.mark.slow
def test_compiling_gives_the_same_folder_in_another_process(tmp_path):
    options = ["--device", "grid-6x6", "--mode", "correct", "--skip-verify"]
    command = [sys.executable, "-m", "rm_hw", "compile", *options, "--out", tmp_path / "theirs"]
    subprocess.run(command, check=True, env=os.environ | {"PYTHONHASHSEED": "12345"})
    rm_hw.compile(device="grid-6x6", mode="correct").save(tmp_path / "ours")
    for name in ("circuit.json", "experiment.json"):
        assert (tmp_path / "ours" / name).read_text() == (tmp_path / "theirs" / name).read_text()


class Lattice(cirq.Device):
    def __init__(self, *gates):
        qubits = cirq.GridQubit.rect(9, 9, top=3, left=-2)
        pairs = [(a, b) for a in qubits for b in qubits if a < b and a.is_adjacent(b)]
        basics = (cirq.PhasedXZGate, cirq.ZPowGate, cirq.MeasurementGate)
        self._metadata = cirq.GridDeviceMetadata(pairs, cirq.Gateset(*basics, *gates))

    @property
    def metadata(self):
        return self._metadata


@pytest.mark.usefixtures("stored_layouts")
def test_any_cirq_device_with_grid_metadata_will_do():
    device = Lattice(cirq.CZ, cirq.ResetChannel)
    experiment = rm_hw.compile(device=device)
    assert experiment.options.gauge == "postselect"
    assert rm_hw.verify(experiment).fault_tolerant
    for op in experiment.circuit.all_operations():
        assert op in device.metadata.gateset
        assert len(op.qubits) == 1 or frozenset(op.qubits) in device.metadata.qubit_pairs


@pytest.mark.usefixtures("stored_layouts")
@pytest.mark.slow
def test_a_cirq_device_that_lacks_a_gate_is_told_which():
    with pytest.raises(InputError, match="lacks reset"):
        rm_hw.compile(device=Lattice(cirq.CZ), mode="correct")
    with pytest.raises(InputError, match="does not accept CZ"):
        rm_hw.compile(device=Lattice(cirq.ISWAP))


@pytest.mark.parametrize(
    ("program", "device", "gauge"),
    [
        ("forward T backward", "willow_pink", "postselect"),
        ("forward T backward", "all-to-all", "feedforward"),
        ("forward S backward", "willow_pink", "frame"),
    ],
)
def test_the_default_gauge_is_the_best_that_device_and_program_allow(
    compiled, program, device, gauge
):
    experiment = compiled(program, device=device)
    assert experiment.options.gauge == gauge
    controlled = any(op.classical_controls for op in experiment.circuit.all_operations())
    assert controlled == (gauge == "feedforward")
