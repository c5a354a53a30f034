"""The gates of qelib1.inc and stdgates.inc, against Qiskit's matrices, and what exporters add."""

from itertools import product

import numpy as np
import pytest
from paths import FIXTURES
from qiskit import qasm2
from qiskit.quantum_info import Operator

import rm_hw
from rm_hw import InputError
from rm_hw.logical.gates import CONVERSIONS, unitary

GATES = {each.name: each for each in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if each.name != "delay"}
BEYOND = {"c3x", "c4x", "c3sqrtx"}
"""No Clifford+T circuit makes these without an ancilla: their determinants are out of reach."""


def text_of(name, angles):
    width, listed = GATES[name].num_qubits, ",".join(map(str, angles))
    call = f"{name}({listed})" if angles else name
    qubits = ",".join(f"q[{i}]" for i in range(width))
    return f'OPENQASM 2.0; include "qelib1.inc"; qreg q[{width}]; {call} {qubits};'


def by_qiskit(text):
    circuit = qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    return Operator(circuit).reverse_qargs().data


def assert_planned_as(matrix, text):
    planned = rm_hw.plan(text)
    ours = unitary([s for s in planned.steps if s.word not in CONVERSIONS], len(planned.qubits))
    assert abs(np.vdot(ours, matrix)) == pytest.approx(len(matrix)), text


@pytest.mark.parametrize("name", sorted(GATES.keys() - BEYOND))
def test_each_gate_is_planned_and_equals_qiskits(name):
    count = GATES[name].num_params
    angles = {"u0": [3], "rxx": ["pi/4"], "rzz": ["pi/4"]}.get(name, ["pi/2"] * count)
    assert_planned_as(by_qiskit(text := text_of(name, angles)), text)


@pytest.mark.slow
def test_a_controlled_gate_is_planned_just_if_its_determinant_allows():
    """On two qubits, Clifford+T circuits have the determinants 1, i, -1 and -i, and no other."""
    for theta, phi, lam in product(range(0, 8, 2), range(8), range(8)):
        text = text_of("cu3", [f"{eighths}*pi/4" for eighths in (theta, phi, lam)])
        if (phi + lam) % 2:
            with pytest.raises(InputError, match="outside the gate set"):
                rm_hw.plan(text)
        else:
            assert_planned_as(by_qiskit(text), text)


@pytest.mark.parametrize("name", ["cswap", "rccx"])
def test_the_sample_files_equal_their_input(name):
    text = (FIXTURES / "inputs" / f"{name}.qasm").read_text("utf-8")
    assert_planned_as(by_qiskit(text), text)


@pytest.mark.parametrize(
    "circuit",
    [
        FIXTURES / "inputs" / "opaque-delay.qasm",
        FIXTURES / "inputs" / "inverted.qasm",
        "OPENQASM 3; qubit q; stretch s; const duration d = 4ns; h q; delay[s + d] q; t q;",
    ],
)
def test_delays_and_the_x_after_an_inverted_measurement_change_nothing(circuit):
    assert rm_hw.plan(circuit).conversions == 2


def test_an_inverted_measurement_gives_the_inverted_odds():
    experiment = rm_hw.compile(FIXTURES / "inputs" / "inverted.qasm", device="all-to-all")
    assert experiment.ideal[0] == pytest.approx(np.sin(np.pi / 8) ** 2)
