"""Readout that differs for 0 and 1, slow dephasing, and the models of other papers."""

import math
import runpy
import sys
from dataclasses import replace

import cirq
import numpy as np
import oracle
import pytest
from agreement import assert_agree
from paths import RELEASED, ROOT

import rm_hw
from rm_hw.analysis.estimators.logical_error import estimate
from rm_hw.analysis.statistics import proportion
from rm_hw.circuits.cirq_form import from_cirq, to_cirq
from rm_hw.compiler.pipeline import compile_bases
from rm_hw.devices.device import Calibration, Durations, QubitCalibration
from rm_hw.scheduler.echoes import with_echoes

PERFECT = QubitCalibration(1e12, 1e12, 0, 0, 0, 0)
DURATIONS = Durations(one_qubit=25, two_qubit=50, measure=600, reset=200)
A, B, C = cirq.LineQubit.range(3)


def chip(qubits=3, values=PERFECT, cz_error=0, t2_star=None):
    line = tuple(cirq.LineQubit.range(qubits))
    couplers = {frozenset((a, b)): cz_error for a in line for b in line if a < b}
    times = dict.fromkeys(line, t2_star) if t2_star else {}
    calibration = Calibration(dict.fromkeys(line, values), couplers, times)
    ideal = rm_hw.load_device("all-to-all")
    return replace(ideal, qubits=line, durations=DURATIONS, calibration=calibration)


@pytest.mark.parametrize(("zero_as_one", "one_as_zero"), [(0.01, 0.1), (0.2, 0), (0.09, 0.58)])
def test_each_value_is_misread_at_its_own_rate_and_feedforward_sees_the_misreading(
    zero_as_one, one_as_zero
):
    device = chip(values=replace(PERFECT, readout_0_to_1=zero_as_one, readout_1_to_0=one_as_zero))
    known = device.calibration
    device = replace(device, calibration=replace(known, qubits={**known.qubits, C: PERFECT}))
    steps = cirq.X(B), [cirq.measure(A, key="0"), cirq.measure(B, key="1")]
    steps += cirq.X(C).with_classical_controls("1"), cirq.measure(C, key="copy")
    result = rm_hw.Simulator("device", device, seed=1).run(
        cirq.Circuit(map(cirq.Moment, steps)), repetitions=400_000
    )
    bits = result.measurements
    assert bits["0"].mean() == pytest.approx(zero_as_one, abs=0.003)
    assert 1 - bits["1"].mean() == pytest.approx(one_as_zero, abs=0.003)
    assert (bits["copy"] == bits["1"]).all()


def test_the_budgets_shortcuts_agree_with_ticit_where_many_wrong_gauges_are_misread():
    """Two results of 1 that are both read as 0 pass a wrong gauge off as the right one."""
    device = chip(28, replace(PERFECT, readout_0_to_1=0.002, readout_1_to_0=0.3))
    known = device.calibration
    data = compile_bases(scheme="lean", device=device, checked_readout=False)["X"].layout
    exact = {**known.qubits, **dict.fromkeys(data.data_qubits, PERFECT)}
    device = replace(device, calibration=replace(known, qubits=exact))
    experiments = compile_bases(scheme="lean", device=device, gauge="postselect", layout=data)

    class Misreading(oracle.Willow):
        def after(self, moment, index):
            return []

        def misread(self, qubit, bits, rng):
            chances = np.where(bits, exact[qubit].readout_1_to_0, exact[qubit].readout_0_to_1)
            return bits ^ (rng.random(bits.shape) < chances)

    circuit, shots = experiments["X"].circuit, 400_000
    theirs = rm_hw.analyze(experiments["X"], oracle.sample(circuit, shots, Misreading()))
    budget = rm_hw.error_budget(experiments, shots=200_000, seed=1)
    assert theirs.kept / shots > 1.08 * 0.998 ** len(data.ancillas) / 8
    for kept in budget.kept, estimate(experiments, None, shots, 1).kept_share:
        assert kept == pytest.approx(theirs.kept / shots, rel=0.02)


def under_detuning(circuit, t2_star):
    """The odds of each result under real Z rotations, averaged over each qubit's own detuning."""
    points, weights = np.polynomial.hermite_e.hermegauss(9)
    odds, sigma = np.zeros(4), math.sqrt(2) / (1000 * t2_star)
    for i, j in np.ndindex(9, 9):
        rates = {A: sigma * points[i], B: sigma * points[j]}
        turned = []
        for moment in circuit[:-1]:
            nanos = 50 if any(op.gate == cirq.CZ for op in moment) else 25
            nanos = 600 if cirq.is_measurement(moment) else nanos
            for op in dict.fromkeys(moment.operation_at(q) or cirq.I(q) for q in rates):
                turned += rotated(op, rates, nanos)
        state = cirq.Simulator(dtype=np.complex128).simulate(
            cirq.Circuit(turned), qubit_order=[A, B]
        )
        odds += weights[i] * weights[j] * np.abs(state.final_state_vector) ** 2
    return odds / odds.sum()


def rotated(op, rates, nanos):
    """An operation in the middle of its moment, between its qubits' drift before and after."""
    if isinstance(op, cirq.CircuitOperation):
        for inner in op.circuit.all_operations():
            waits = isinstance(inner.gate, cirq.WaitGate)
            length = inner.gate.duration.total_nanos() if waits else 25
            nanos -= length
            yield from rotated(cirq.I(*op.qubits) if waits else inner, rates, length)
        op = cirq.I(*op.qubits)
    half = [cirq.rz(rates[qubit] * nanos / 2).on(qubit) for qubit in op.qubits]
    yield from (*half, op, *half)


WAIT = [*[cirq.H(C)] * 16, cirq.measure(C)]
RAMSEY = [cirq.H(A), cirq.H(B), *WAIT, cirq.H(A), cirq.H(B)]
BELL = [cirq.H.on_each(A, B), cirq.CZ(A, B), cirq.H(B), *WAIT]
BELL += [cirq.H(B), cirq.CZ(A, B), cirq.H.on_each(A, B)]


def ours_and_the_truth(steps, echoes):
    device = chip(t2_star=2)
    circuit = cirq.Circuit(*map(cirq.Moment, steps), cirq.Moment(cirq.measure(A), cirq.measure(B)))
    if echoes:
        circuit = to_cirq(with_echoes(from_cirq(circuit), device))
    bits = rm_hw.Simulator("device", device, seed=1).run(circuit, repetitions=10**6).measurements
    ours = np.bincount((2 * bits[str(A)] + bits[str(B)]).ravel(), minlength=4) / 10**6
    return ours, under_detuning(circuit, 2)


@pytest.mark.parametrize("echoes", [False, True])
def test_slow_dephasing_is_exact_for_qubits_that_are_tilted_only_twice(echoes):
    ours, true = ours_and_the_truth(RAMSEY, echoes)
    assert np.all(np.abs(ours - true) < 4 * np.sqrt(true / 10**6) + 2e-6)
    assert 1 - true[0] < 0.001 if echoes else 1 - true[0] > 0.2


def test_slow_dephasing_misses_only_that_two_stretches_of_a_qubit_add_coherently():
    """B waits in |+> before and after the Bell pair. Two equal angles give twice two squares."""
    ours, true = ours_and_the_truth(BELL, echoes=False)
    assert 1 - ours[0] == pytest.approx(1 - true[0], rel=0.01)
    ours, true = ours_and_the_truth(BELL, echoes=True)
    assert ours[2] == pytest.approx(true[2], rel=0.1)
    assert ours[1] == pytest.approx(true[1] / 2, rel=0.1)


def test_t2_star_is_where_ramsey_fringes_fall_to_one_over_e():
    device = chip(values=replace(PERFECT, t1_us=5, tphi_us=8), t2_star=1.225)
    waits = [cirq.measure(C, key=key) for key in "ab"]
    steps = [cirq.H(A), *waits, cirq.H(A), cirq.measure(A, key="m")]
    result = rm_hw.Simulator("device", device, seed=1).run(
        cirq.Circuit(map(cirq.Moment, steps)), repetitions=10**6
    )
    assert 1 - 2 * result.measurements["m"].mean() == pytest.approx(1 / math.e, abs=0.005)


@pytest.fixture(scope="module")
def drifting_willow(tmp_path_factory):
    table = tmp_path_factory.mktemp("drift") / "today.csv"
    table.write_text("qubit,T2* (us)\ndefault,5\n")
    return rm_hw.load_device("willow_pink", calibration=table)


def test_a_table_tells_t2_star_from_t2(drifting_willow):
    assert set(drifting_willow.calibration.t2_star_us.values()) == {5}
    assert drifting_willow.calibration.qubits == rm_hw.load_device("willow_pink").calibration.qubits


@pytest.mark.usefixtures("stored_layouts")
@pytest.mark.parametrize(
    "options",
    [{"scheme": "lean", "layout": RELEASED / "willow_pink.lean.json"}, {"rounds": 2}],
    ids=str,
)
def test_echoes_keep_more_shots_where_there_is_slow_dephasing(drifting_willow, options):
    plain, echoed = (
        compile_bases(device=drifting_willow, decouple=decouple, **options)
        for decouple in (False, True)
    )
    assert echoed["X"].size() == plain["X"].size() and rm_hw.verify(echoed["X"])
    without, with_them = (estimate(each, None, 400_000, 1).kept for each in (plain, echoed))
    assert with_them.low > 1.1 * without.high


def test_echoes_inside_a_readout_survive_the_folder_the_engine_and_qasm(cli, compiled, tmp_path):
    experiment = compiled("forward S backward", rounds=2, decouple=True, basis="Y")
    assert any(isinstance(op, cirq.CircuitOperation) for op in experiment.circuit.all_operations())
    experiment.save(tmp_path)
    sent = cli("submit", tmp_path, "--shots", 50, "--noise", "none", "--seed", 1)
    assert sent.status == 0 and "--decouple" not in sent.out
    cli("fetch", tmp_path)
    assert cli("analyze", tmp_path, "--json").json["counts"] == {"0": 50, "1": 0}
    assert "delay[137ns]" in rm_hw.to_qasm3(rm_hw.load(tmp_path))


@pytest.mark.usefixtures("stored_layouts")
def test_submit_advises_echoes_where_tphi_assumes_them(cli, compiled, tmp_path):
    for device in "willow_pink", "synthetic-grid":
        compiled("X", device=device).save(tmp_path / device)
        advice = cli("submit", tmp_path / device, "--dry-run").out
        assert ("Compile with --decouple" in advice) == (device == "willow_pink")


@pytest.mark.usefixtures("stored_layouts")
@pytest.mark.parametrize(
    ("name", "model"), [("uniform-idle", oracle.WithIdling), ("si1000", oracle.Si1000)]
)
def test_the_published_models_agree_with_their_definitions_on_ticit(compiled, name, model):
    experiment, shots, p = compiled(device="grid-8x8", gauge="postselect"), 200_000, 0.0005
    theirs = rm_hw.analyze(experiment, oracle.sample(experiment.circuit, shots, model(p)))
    result = rm_hw.Simulator(f"{name}:{p}", seed=1).run(experiment.circuit, repetitions=shots)
    ours = rm_hw.analyze(experiment, result)
    for counted, expected in zip(
        [ours.kept, *ours.fired.values()], [theirs.kept, *theirs.fired.values()]
    ):
        assert counted == pytest.approx(expected, abs=4.5 * math.sqrt(2 * expected))


@pytest.mark.parametrize(
    ("name", "model"), [("uniform-idle", oracle.WithIdling), ("si1000", oracle.Si1000)]
)
def test_the_published_models_wear_a_busy_qubit_and_an_idle_one_as_on_ticit(name, model):
    """In a whole experiment, si1000's one-qubit gates are too faint to be missed."""
    steps = [*[cirq.H(A)] * 200, [cirq.measure(A, key="busy"), cirq.measure(B, key="idle")]]
    circuit, shots, p = cirq.Circuit(map(cirq.Moment, steps)), 400_000, 0.002
    results = (
        rm_hw.Simulator(f"{name}:{p}", seed=1).run(circuit, repetitions=shots),
        oracle.sample(circuit, shots, model(p)),
    )
    for key in "busy", "idle":
        flipped = (int(result.measurements[key].sum()) for result in results)
        assert_agree(*(proportion(count, shots) for count in flipped), within=0.06)


def test_si1000_refuses_a_strength_at_which_readout_passes_one_half(refused):
    assert "from 0 to 0.1," in refused("run", "--noise", "si1000:0.2")


def test_a_sweep_takes_ranges_of_any_model(cli, tmp_path):
    words = (
        "--device",
        "all-to-all",
        "--max-shots",
        2000,
        "--workers",
        1,
        "--out",
        tmp_path / "s.csv",
    )
    found = cli(
        "sweep", *words, "--noise", "si1000:1e-4..1e-3:2", "uniform-idle:1e-4,2e-4", "--json"
    )
    points = [(point["noise"], point["p"]) for point in found.json["series"][0]["points"]]
    assert points == [
        ("si1000:0.0001", 1e-4),
        ("si1000:0.001", 1e-3),
        ("uniform-idle:0.0001", 1e-4),
        ("uniform-idle:0.0002", 2e-4),
    ]


def test_a_surface_code_fires_about_as_often_as_on_willow(capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["surface_code.py", "--distances", "7", "--shots", "2000"])
    runpy.run_path(ROOT / "scripts" / "checks" / "surface_code.py", run_name="__main__")
    _, measured, simulated, *_ = capsys.readouterr().out.splitlines()[1].replace("%", "").split()
    assert float(simulated) == pytest.approx(float(measured), rel=0.15)
