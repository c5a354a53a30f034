"""What is exported for Quantinuum's machines, on its own compilers and emulators."""

import random
from collections import defaultdict
from dataclasses import replace

import cirq
import numpy as np
import pyqir
import pytest
import qir_qis
import selene_sim
import stim
from hugr.qsystem.result import QsysResult
from injecting import PAULIS
from pytket import OpType
from pytket.extensions.quantinuum import QuantinuumAPIOffline, QuantinuumBackend
from pytket.passes import RemoveBarriers
from pytket.qasm import circuit_from_qasm

import rm_hw
from rm_hw.analysis.verification.verifier import Verifier
from rm_hw.annotated import AnnotatedCircuit
from rm_hw.bits.decoding import Decoding
from rm_hw.bits.formulas import Netlist
from rm_hw.circuits import cliffords
from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.circuits.cirq_form import from_cirq, to_cirq
from rm_hw.circuits.operations import CZ, Clifford, Phase
from rm_hw.vendors.quantinuum.emulator import emulate
from rm_hw.vendors.quantinuum.qir import qir_text

TWO_T = "forward T backward forward T backward"
CIRCUITS = {
    "flag": {},
    "shor": {"gadget": "shor"},
    "correct": {"mode": "correct"},
    "lean": {"mode": "correct", "scheme": "lean"},
    "echoes": {"decouple": True},
    "wide": {"ancillas": 32},
}


@pytest.fixture
def two_t(compiled):
    """|+> becomes |+i>, whose result in Y is 0."""
    return lambda name: compiled(TWO_T, device="h2", basis="Y", **CIRCUITS[name])


def on_pecos(experiment, shots, seed=1):
    return emulate(experiment, rm_hw.to_tket(experiment), shots, seed)


def test_each_native_gate_is_the_same_unitary():
    (a, b), unread = cirq.LineQubit.range(2), Decoding.post_selecting({}, [])
    gates = [Clifford(a, name) for name in cliffords.numbered() if name != "I"]
    for op in (*gates, Phase(a, 0.25), Phase(a, -0.125), CZ((a, b))):
        circuit = to_cirq(NativeCircuit(((op,),)))
        found = rm_hw.to_tket(AnnotatedCircuit(circuit, rm_hw.load_device("h2"), unread, (1,)))
        assert cirq.allclose_up_to_global_phase(found.get_unitary(), cirq.unitary(circuit))
        assert found.n_gates_of_type(OpType.PhasedX) <= 1
    assert len({str(stim.Tableau.from_named_gate(gate.gate)) for gate in gates}) == 23


def partners(pairs):
    found = defaultdict(list)
    for a, b in pairs:
        found[a].append(b)
        found[b].append(a)
    return found


def two_qubit_gates(circuit):
    gates = (c for c in circuit.get_commands() if c.op.type != OpType.Barrier)
    return [[qubit.index[0] for qubit in c.qubits] for c in gates if len(c.qubits) == 2]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "level"), [("flag", 0), ("flag", 1), *((name, 2) for name in CIRCUITS)]
)
def test_the_vendors_compiler_keeps_each_qubits_gates_in_order(two_t, cli, tmp_path, name, level):
    (experiment := two_t(name)).save(tmp_path / "e")
    assert (
        cli("export", tmp_path / "e", "--format", "hqs", "--out", tmp_path / "e.qasm").status == 0
    )
    circuit, native = circuit_from_qasm(tmp_path / "e.qasm"), from_cirq(experiment.circuit)
    wanted = partners(native.positions(op) for op in native.operations() if isinstance(op, CZ))
    compiler = QuantinuumBackend("H2-2", api_handler=QuantinuumAPIOffline())
    assert compiler.valid_circuit(circuit) and max(r.size for r in circuit.c_registers) == 32
    compiled = compiler.get_compiled_circuit(circuit, level)
    assert compiler.valid_circuit(compiled) and not compiled.has_implicit_wireswaps
    assert partners(two_qubit_gates(compiled)) == wanted
    assert compiled.n_gates_of_type(OpType.PhasedX) == circuit.n_gates_of_type(OpType.PhasedX)


def test_only_the_barriers_keep_it_from_cancelling_gates(compiled):
    circuit = rm_hw.to_tket(compiled("forward backward", scheme="coherent", device="h2"))
    compiler = QuantinuumBackend("H2-2", api_handler=QuantinuumAPIOffline())
    before = partners(two_qubit_gates(circuit))
    assert partners(two_qubit_gates(compiler.get_compiled_circuit(circuit))) == before
    RemoveBarriers().apply(circuit)
    assert partners(two_qubit_gates(compiler.get_compiled_circuit(circuit))) != before


@pytest.mark.slow
@pytest.mark.parametrize(("name", "shots"), [("flag", 8), ("shor", 1), ("correct", 4), ("lean", 6)])
def test_two_t_gates_give_the_certain_result_on_the_vendors_emulator(two_t, name, shots):
    experiment = two_t(name)
    assert rm_hw.decode(experiment, on_pecos(experiment, shots)).tolist() == [0] * shots


@pytest.mark.slow
def test_without_its_fixes_it_does_not(two_t):
    whole = two_t("flag")
    moments = (cirq.Moment(op for op in m if not op.classical_controls) for m in whole.circuit)
    unfixed = replace(whole, circuit=cirq.Circuit.from_moments(*moments))
    assert rm_hw.decode(whole, on_pecos(unfixed, 3)).tolist() != [0] * 3


@pytest.mark.slow
@pytest.mark.parametrize("name", ["flag", "correct"])
@pytest.mark.parametrize("pauli", [1, 2], ids=["X", "Z"])
def test_an_injected_error_meets_the_fate_that_the_verifier_gives_it(two_t, name, pauli):
    experiment, rng, fired = two_t(name), random.Random(pauli), 0
    trial, detectors = Verifier(experiment), Netlist(list(experiment.decoding.detectors.values()))
    kept = trial.propagator.of(trial.classes.effects).odds(1).sum(axis=1).round(6)
    faults, classes = trial.faults, trial.classes.of_fault
    own = (faults.code == pauli) & ((classes > 0) | (name == "flag"))
    for fate, outcome, tries in (0, -1, 1), (1, 0, 2):
        for fault in rng.sample(np.flatnonzero(own & (kept[classes] == fate)).tolist(), tries):
            error = PAULIS[pauli](trial.circuit.qubits[faults.qubits[fault][0]])
            circuit = experiment.circuit.copy()
            circuit.insert(faults.moment[fault] + 1, cirq.Moment(error))
            result = on_pecos(replace(experiment, circuit=circuit), 1, fault)
            assert rm_hw.decode(experiment, result).tolist() == [outcome], error
            records = {key: bits[:, 0].astype(bool) for key, bits in result.measurements.items()}
            fired += fate and detectors.evaluate(records).any()
    assert bool(fired) == (name == "correct")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["flag", "lean"])
def test_the_qir_passes_helioss_compiler_and_gives_the_certain_result(two_t, tmp_path, name):
    experiment = two_t(name)
    bitcode = pyqir.Module.from_ir(pyqir.Context(), qir_text(experiment)).bitcode
    qir_qis.validate_qir(bitcode)
    program = selene_sim.BitcodeString(qir_qis.qir_to_qis(bitcode))
    emulator = selene_sim.build(program, build_dir=tmp_path)
    shots = emulator.run_shots(selene_sim.Quest(random_seed=1), n_qubits=17, n_shots=6)
    assert rm_hw.decode(experiment, QsysResult(shots)).tolist() == [0] * 6


@pytest.mark.slow
def test_the_backend_says_how_slow_it_is_and_then_feeds_fixes_forward(cli, compiled, tmp_path):
    """It has over ten registers, which the emulator sorts by their names."""
    options = {"device": "h2", "basis": "Y", "gauge": "feedforward", "gadget": "shor", "rounds": 5}
    (experiment := compiled("forward S backward", **options)).save(tmp_path / "s")
    assert len(experiment.keys) > 11 * 32
    out = cli("submit", tmp_path / "s", "--backend", "pecos", "--shots", 4, "--seed", 1).out
    assert out.index("The emulator is slow") < out.index("Sent") and "credits" in out
    found = cli("analyze", tmp_path / "s", "--json").json
    assert (found["kept"], found["expectation"]) == (4, 1)


def test_the_backend_repeats_with_a_seed_and_refuses_what_it_cannot_do(compiled, refused, tmp_path):
    bits = []
    for name, seed in zip("abc", (1, 1, 2)):
        compiled("H", device="h2", scheme="coherent").save(folder := tmp_path / name)
        rm_hw.submit(folder, backend="pecos", shots=8, seed=seed)
        (path,) = folder.glob("results/*.json")
        bits.append(np.hstack(list(cirq.read_json(path).measurements.values())).tolist())
    assert bits[0] == bits[1] != bits[2]
    words = "submit", folder, "--backend", "pecos"
    assert "how many shots" in refused(*words)
    assert "has no noise" in refused(*words, "--shots", 1, "--noise", "device")
    compiled(device="h2", scheme="lean").save(tmp_path / "wide")
    assert "fewer --ancillas" in refused("submit", tmp_path / "wide", *words[2:], "--shots", 1)
