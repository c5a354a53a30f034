"""Circuits for IBM's chips: their layouts, and what Qiskit and Aer make of them."""

import math
from dataclasses import replace

import cirq
import pytest
from qiskit import qasm3, qpy
from qiskit.circuit import Clbit
from qiskit.circuit.classical import expr
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.utils.utils import is_isa_circuit

import rm_hw
from rm_hw import InputError
from rm_hw.analysis.estimators.logical_error import estimate
from rm_hw.bits.formulas import Bit, parity_of
from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.circuits.cirq_form import from_cirq
from rm_hw.circuits.operations import Fix
from rm_hw.compiler.pipeline import compile_bases
from rm_hw.report.geometry import ChipMap
from rm_hw.vendors.ibm.from_qiskit import snapshot
from rm_hw.vendors.ibm.gates import crowded_conditions
from rm_hw.vendors.ibm.received import to_native


def on_aer(experiment, shots, method="stabilizer", circuit=None):
    circuit = circuit or rm_hw.to_qiskit(experiment)
    job = AerSimulator(method=method).run(circuit, shots=shots, seed_simulator=1)
    return rm_hw.analyze(experiment, job.result())


def assert_fit_for(name, circuit):
    target = snapshot(name).target
    assert is_isa_circuit(circuit, target) == ""
    for step in circuit.data:
        if step.name in ("cz", "sx", "measure"):
            numbers = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
            assert target[step.name][numbers].error < 0.5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "least_kept", "most_error"),
    [("fake_berlin", 0.45, 0.001), ("fake_boston", 0.38, 0.0005), ("fake_kingston", 0.25, 0.0025)],
)
def test_one_coherent_t_is_safe_native_and_good(name, least_kept, most_error):
    experiments = compile_bases("T", scheme="coherent", device=name)
    assert all(map(rm_hw.verify, experiments.values()))
    assert_fit_for(name, rm_hw.to_qiskit(experiments["Y"]))
    found = estimate(experiments, "device", 400_000, seed=1)
    assert found.kept.low > least_kept
    assert 0 < found.infidelity.low < found.infidelity.high < most_error


@pytest.mark.usefixtures("stored_layouts")
@pytest.mark.parametrize(
    ("name", "scheme", "program"),
    [
        pytest.param("fake_kingston", "lean", "T", marks=pytest.mark.slow),
        ("fake_berlin", "lean", "T"),
        ("fake_nighthawk", "minimal", "T"),
        ("fake_boston", "coherent", "T H T H T"),
    ],
)
def test_other_experiments_fit_too_and_reset_only_what_they_have_used(
    compiled, name, scheme, program
):
    experiment, used = compiled(program, device=name, scheme=scheme), set()
    assert rm_hw.verify(experiment)
    assert_fit_for(name, rm_hw.to_qiskit(experiment))
    for op in from_cirq(experiment.circuit).operations():
        assert op.kind != "reset" or op.qubit in used
        used.update(op.qubits)


@pytest.mark.usefixtures("stored_layouts")
@pytest.mark.parametrize(
    ("options", "conditional"),
    [
        ({"device": "fake_boston", "scheme": "coherent", "decouple": True}, False),
        ({"device": "fake_nighthawk", "gauge": "frame"}, False),
        ({"device": "fake_nighthawk", "gauge": "feedforward"}, True),
        ({"device": "all-to-all", "gauge": "feedforward", "mode": "correct"}, True),
    ],
)
def test_aer_turns_plus_into_minus_i(options, conditional):
    experiment = rm_hw.compile("forward S backward H", basis="Y", **options)
    assert ("if_else" in rm_hw.to_qiskit(experiment).count_ops()) == conditional
    found = on_aer(experiment, 24)
    assert (found.kept, found.expectation) == (24, -1) and not any(found.fired.values())


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["minimal", "lean"])
def test_the_schemes_that_measure_a_gauge_fit_on_heavy_hex(scheme):
    for experiment in compile_bases(scheme=scheme, device="fake_boston").values():
        assert rm_hw.verify(experiment)
    assert_fit_for("fake_boston", rm_hw.to_qiskit(experiment))


@pytest.mark.slow
@pytest.mark.parametrize("device", ["fake_berlin", "fake_boston"])
def test_the_papers_scheme_measures_last_on_ibms_chips_with_or_without_reset(device):
    experiment = rm_hw.compile(device=device, gauge="postselect")
    assert experiment.size()["measurement_moments"] == 1 and rm_hw.verify(experiment)
    circuit = rm_hw.to_qiskit(experiment)
    assert "reset" not in circuit.count_ops()
    assert_fit_for(device, circuit)


def test_aer_makes_the_t_state(compiled):
    experiment = compiled("T", scheme="coherent", device="fake_berlin", basis="Y")
    found = on_aer(experiment, 20_000, "statevector")
    assert found.kept == 20_000
    assert found.expectation == pytest.approx(math.sin(math.pi / 4), abs=0.02)


@pytest.mark.usefixtures("stored_layouts")
@pytest.mark.parametrize("scheme", ["minimal", "coherent"])
def test_a_qpy_file_holds_the_very_circuit_that_was_verified(cli, tmp_path, scheme):
    experiment = rm_hw.compile("T", device="fake_nighthawk", scheme=scheme, decouple=True)
    experiment.save(tmp_path / "t")
    assert cli("export", tmp_path / "t", "--format", "qpy", "--out", tmp_path / "t.qpy").status == 0
    with (tmp_path / "t.qpy").open("rb") as stream:
        (circuit,) = qpy.load(stream)
    back, ours = to_native(circuit, experiment.keys, 4e-9), from_cirq(experiment.circuit)
    assert list(map(set, back.moments)) == list(map(set, ours.moments))
    assert back.keys == experiment.keys and circuit.num_qubits == 120


def test_echoes_are_timed_in_the_chips_steps_and_fill_a_readout():
    experiment = rm_hw.compile("T", device="fake_nighthawk", decouple=True)
    delays = [s.operation for s in rm_hw.to_qiskit(experiment).data if s.name == "delay"]
    target = snapshot("fake_nighthawk").target
    assert delays and all(delay.unit == "dt" and type(delay.duration) is int for delay in delays)
    whole = 4 * min(d.duration for d in delays) * target.dt + 2 * target["x"][0,].duration
    assert 0 <= target["measure"][0,].duration - whole < 4 * target.dt
    durations = replace(experiment.device.durations, clock=13)
    with pytest.raises(InputError, match="steps of 13 ns"):
        rm_hw.to_qiskit(replace(experiment, device=replace(experiment.device, durations=durations)))


@pytest.mark.slow
def test_the_qasm_of_a_static_circuit_is_accepted_as_it_is():
    name = "fake_kingston"
    options = {"scheme": "coherent", "device": name, "decouple": True, "basis": "Y"}
    experiment = rm_hw.compile("forward S backward H", **options)
    circuit = qasm3.loads(rm_hw.to_qasm3(experiment))
    assert_fit_for(name, circuit)
    assert circuit.count_ops() == rm_hw.to_qiskit(experiment).count_ops()
    found = on_aer(experiment, 24, circuit=circuit)
    assert (found.kept, found.expectation) == (24, -1)


def test_a_grid_is_numbered_in_order_whatever_is_excluded(compiled):
    experiment = compiled(scheme="coherent", device="grid-8x8", exclude="0_0")
    circuit = rm_hw.to_qiskit(experiment)
    read = [circuit.find_bit(s.qubits[0]).index for s in circuit.data if s.name == "measure"]
    ours = [op.qubits[0] for op in experiment.circuit.all_operations() if cirq.is_measurement(op)]
    assert read == [8 * qubit.row + qubit.col for qubit in ours]


def test_correct_modes_wide_conditions_have_operands_of_one_bit_and_fit_in_memory(compiled):
    wide = compiled(device="all-to-all", mode="correct")
    circuit = rm_hw.to_qiskit(replace(wide, device=replace(wide.device, ibm_gate="cz")))
    tests = [step.operation.condition for step in circuit.data if step.name == "if_else"]
    operands = [{var.var for var in expr.iter_vars(condition)} for condition in tests]
    assert max(map(len, operands)) > 32
    assert all(isinstance(operand, Clbit) for own in operands for operand in own)
    assert not crowded_conditions(from_cirq(wide.circuit))


@pytest.mark.parametrize(("bits", "fitting"), [(1, 2400), (60, 300)])
def test_conditions_are_crowded_past_ibms_two_published_points(bits, fitting):
    def circuit(count):
        parities = (parity_of(Bit.key(f"{i}_{j}") for j in range(bits)) for i in range(count))
        return NativeCircuit(tuple((Fix(cirq.LineQubit(0), "X", bit),) for bit in parities))

    assert not crowded_conditions(circuit(fitting - 1)) and crowded_conditions(circuit(fitting + 1))


@pytest.mark.usefixtures("stored_layouts")
def test_what_ibms_chips_cannot_run_is_refused():
    with pytest.raises(InputError, match="is ecr"):
        rm_hw.to_qiskit(rm_hw.compile(scheme="coherent", device="fake_sherbrooke"))


@pytest.mark.parametrize("name", ["fake_kingston", "fake_berlin"])
def test_the_map_is_ibms_own_although_parts_are_dead(compiled, name):
    places = ChipMap.of(compiled("T", scheme="coherent", device=name)).places
    theirs = snapshot(name).configuration().coords
    assert len(places) > 0.95 * len(theirs)
    assert len({(x - theirs[q.x][0], y - theirs[q.x][1]) for q, (x, y) in places.items()}) == 1
