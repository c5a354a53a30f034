"""Circuits in .qc, checked against Cirq's matrices, and formats that are refused by name."""

import cirq
import numpy as np
import pytest
import stim
from logical_circuits import same_matrix
from paths import FIXTURES
from saving import SAVED_AS

import rm_hw
from rm_hw.logical import program
from rm_hw.logical.gates import unitary

TOFFOLI = FIXTURES / "inputs" / "toffoli.qc"
A, B, C = cirq.LineQubit.range(3)


def qc(gates, header=".v a b c"):
    return f"{header}\nBEGIN\n{gates}\nEND\n"


def test_the_plan_is_that_of_the_same_gates_in_cirq(cli):
    gates = cirq.H(C), cirq.CCZ(A, B, C), cirq.H(C), cirq.T(A), cirq.S(B) ** -1, cirq.CNOT(A, B)
    expected = rm_hw.plan(cirq.Circuit.from_moments(*gates))
    assert rm_hw.plan(TOFFOLI).written == expected.written
    assert rm_hw.plan(TOFFOLI.read_text()).steps == expected.steps
    found = cli("plan", TOFFOLI, "--json").json
    assert (found["steps"], found["qubits"]) == (expected.to_json()["steps"], ["a", "b", "c"])


def test_a_comment_may_be_in_a_legacy_code_page(tmp_path):
    (tmp_path / "a.qc").write_text(qc("T a  # répété"), "cp1252")
    (tmp_path / "a.qasm").write_text("qubit a; t a;  // répété", "cp1252")
    for name in "a.qc", "a.qasm":
        assert rm_hw.plan(tmp_path / name).written == (("T", (0,)),)


def test_a_file_runs_as_a_program(cli, tmp_path):
    (tmp_path / "a.qc").write_text(qc("tof a b", ".v a b\n.i b\n.c 1"))
    words = "--device", "all-to-all", "--noise", "none", "--shots", 20, "--seed", 1, "--json"
    assert cli("run", "--program", tmp_path / "a.qc", *words).json["counts"]["11"] == 20


@pytest.mark.parametrize(
    ("gates", "operations"),
    [
        ("H a; X b; Y c; Z a", [cirq.H(A), cirq.X(B), cirq.Y(C), cirq.Z(A)]),
        ("S a; P b; T c", [cirq.S(A), cirq.S(B), cirq.T(C)]),
        ("S* a; p* b; T* c", [cirq.S(A) ** -1, cirq.S(B) ** -1, cirq.T(C) ** -1]),
        ("tof a; not b; t1 c", [cirq.X(A), cirq.X(B), cirq.X(C)]),
        *((f"{word} c a", [cirq.CNOT(C, A)]) for word in ("tof", "cnot", "X", "t2", "T")),
        *((f"{word} c,a,b", [cirq.CCX(C, A, B)]) for word in ("tof", "cnot", "X", "t3", "T")),
        *((f"{word} a b c", [cirq.CCZ(A, B, C)]) for word in ("Z", "Zd", "Z*", "ccz")),
        ("Z a b; cz b c", [cirq.CZ(A, B), cirq.CZ(B, C)]),
        ("P* a b; Y c a", [cirq.CZ(A, B) ** -0.5, cirq.Y(A).controlled_by(C)]),
        ("tof a' b c", [cirq.X(C).controlled_by(A, B, control_values=[0, 1])]),
        ("swap a c; f3 b a c", [cirq.SWAP(A, C), cirq.CSWAP(B, A, C)]),
        ("T*^3 a  # thrice", [cirq.T(A) ** -3]),
        ("Rz(-3pi/2^2) a; Rx(pi/2) b", [cirq.T(A) ** -3, cirq.rx(np.pi / 2)(B)]),
        ("Ry(0.78539816) c", [cirq.ry(np.pi / 4)(C)]),
    ],
)
def test_each_spelling_has_cirqs_matrix(gates, operations):
    circuit = cirq.Circuit(operations, cirq.I.on_each(A, B, C))
    assert same_matrix(rm_hw.plan(qc(gates)), circuit)


def test_blocks_are_called_with_their_qubits_repeated_and_inverted():
    blocks = (
        ".v a b c\nBEGIN outer (x, y)\ninner y x; S x\nEND outer\n"
        "BEGIN inner(a b)\nH a; tof a b; T c\nEND\nBEGIN all\nH a; H b\nEND all"
    )
    outer = [cirq.H(A), cirq.CNOT(A, B), cirq.T(C), cirq.S(B)]
    inner = [cirq.H(B), cirq.CNOT(B, A), cirq.T(C)]
    circuit = cirq.Circuit(outer * 2, cirq.H.on_each(A, B), cirq.inverse(inner))
    assert same_matrix(rm_hw.plan(qc("outer^2 b a; all a b; inner* b a", blocks)), circuit)


@pytest.mark.parametrize(("word", "gate"), [("tof", cirq.X), ("Z", cirq.Z)])
def test_many_controls_borrow_work_qubits_and_leave_them_clean(word, gate):
    planned = rm_hw.plan(qc(f"{word} 1 2' 3 4 5", ".v 1 2 3 4 5"))
    assert (planned.qubits[5:], planned.measured) == (("work 1", "work 2"), (0, 1, 2, 3, 4))
    from_clean_to_clean = unitary(planned.steps, 7)[::4, ::4]
    expected = cirq.unitary(gate.controlled(4, control_values=[1, 0, 1, 1]))
    assert cirq.equal_up_to_global_phase(from_clean_to_clean, expected)


def test_constants_set_the_qubits_that_are_not_inputs_and_outputs_order_the_result():
    read = program.read(qc("tof c a", ".v a,b,c\n.i a\n.o b,a\n.ol x,y\n.c 0,1"), 3)
    assert read.ideal("0", "Z") == (0, 1, 0, 0)


@pytest.mark.parametrize("way", SAVED_AS)
def test_a_file_as_people_save_it_gives_the_same_plan(tmp_path, way):
    (tmp_path / "circuit.txt").write_bytes(SAVED_AS[way](TOFFOLI.read_text()))
    assert rm_hw.plan(tmp_path / "circuit.txt").steps == rm_hw.plan(TOFFOLI).steps


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (qc("H a\nH a b c"), "line 4: 'H a b c' is outside the gate set"),
        (qc("T* a b"), "outside the gate set"),
        (qc("S a b c"), "outside the gate set"),
        (qc("V a"), "outside the gate set"),
        (qc("Rz(pi/2) a b"), "outside the gate set"),
        (qc("Rz(pi/2^3) a"), "multiple of pi/4"),
        (qc("Rz(z/2^0) a"), "angle that cannot be read"),
        (qc("H d"), "'d', which is not a qubit"),
        (qc("H a", ".v a\n.o b"), "line 2: '.o b' uses 'b'"),
        (qc("Z a b a"), "one qubit twice"),
        (qc("H a", ".v a a"), "one qubit twice"),
        (qc("t3 a b"), "names 2 qubits, and needs 3"),
        (qc("H"), "names 0 qubits, and needs 1"),
        (qc("tof a b'"), "on its target"),
        (qc("H^999999999 a"), "more than 200,000 gates"),
        (qc("H a", ".v a b\n.i a\n.c 1 1"), "a 0 or a 1 for each"),
        (qc("g", ".v a\nBEGIN g\ng\nEND"), "calls itself"),
        (qc("g b", ".v a b\nBEGIN g\nH a\nEND"), "whose BEGIN line lists 0"),
        (qc("H a") + qc("H a", ""), "second time"),
        (qc("H a") + "H b", "between BEGIN and END"),
        (qc("H a")[:-3], "cut short"),
        (".v a b", "cut short"),
        ("\x01\x02\x00", "is not text"),
        (qc("H a", ""), "lists its qubits"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_file_that_cannot_be_planned_is_refused_with_its_cause(refused, tmp_path, text, message):
    (tmp_path / "bad.qc").write_text(text)
    said = refused("plan", tmp_path / "bad.qc")
    assert message in said and "bad.qc" in said


@pytest.mark.parametrize(
    ("content", "named"),
    [
        ('Inputs: 0:Qbit, 1:Qbit\nQGate["H"](0)\nOutputs: 0:Qbit, 1:Qbit\n', "Quipper"),
        ("# Bell\nH 0\nCNOT 0 1\nM 0 1\n", "Stim"),
        (str(stim.Circuit.generated("repetition_code:memory", distance=2, rounds=2)), "Stim"),
        ("DECLARE ro BIT[1]\nH 0\nMEASURE 0 ro[0]\n", "Quil"),
        (".version 1.0\n.numvars 2\n.variables a b\n.begin\nt2 a b\n.end\n", "RevLib"),
        (cirq.to_json(cirq.Circuit(cirq.H(A))), "Cirq's JSON"),
        ('{"qubits": 1, "circuit": []}', "is JSON"),
        ("define void @main() {\n  call void @__quantum__qis__h__body(ptr null)\n}", "QIR"),
        ("operation Main() : Unit {\n  use q = Qubit();\n}", "Q#"),
        ("import cirq\n", "Python"),
        ("version 1.0\nqubits 1\nh q[0]\n", "cQASM"),
        ("2\n0 h 0\n1 cz 0 1\n", "qsim"),
        ("QISKIT\x0d\x02\x00\xff\x00", "QPY"),
    ],
    ids=lambda value: value[:12],
)
def test_a_known_format_that_is_not_read_is_named(refused, tmp_path, content, named):
    (tmp_path / "circuit").write_bytes(content.encode("latin-1"))
    assert named in refused("plan", tmp_path / "circuit")


def test_the_advice_for_a_stim_circuit_gives_its_gates():
    circuit = stim.Circuit("R 0 1\nH 0\nTICK\nCNOT 0 1\nM 0 1")
    with pytest.raises(rm_hw.InputError, match=r"Cannot read a stim\.Circuit"):
        rm_hw.plan(circuit)
    with pytest.raises(rm_hw.InputError, match=r"to_qasm\(open_qasm_version=3\)"):
        rm_hw.plan(str(circuit))
    assert rm_hw.plan(circuit.to_qasm(open_qasm_version=3)).to_json()["steps"] == [
        "H 0",
        "CNOT 0 1",
    ]
