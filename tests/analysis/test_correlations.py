"""A basis for each logical qubit, correlations, the fidelity of two qubits, and the Bell test."""

import math
import re
from functools import partial

import cirq
import numpy as np
import oracle
import pytest
from agreement import assert_agree
from logical_circuits import circuit_of

import rm_hw
from rm_hw import Analysis, InputError
from rm_hw.analysis import correlations, statistics
from rm_hw.compiler.pipeline import compile_bases

SMALL = {"device": "all-to-all", "scheme": "coherent"}
BELL, SETTINGS = circuit_of("H 0, T 0, CNOT 0 1"), ["XX", "XY", "YX", "YY"]
TILTED = circuit_of("H 0, T 0, H 0, H 1, T 1, CNOT 0 1, S 1")


def expectation_on_cirq(circuit, pauli):
    state = cirq.final_state_vector(circuit, dtype=np.complex128)
    return (state.conj() @ cirq.unitary(cirq.DensePauliString(pauli)) @ state).real


@pytest.mark.usefixtures("stored_layouts")
@pytest.mark.parametrize("device", ["willow_pink", "fake_berlin"])
@pytest.mark.slow
def test_no_single_fault_gets_through_the_bell_test_on_a_chip(device):
    settings = compile_bases(BELL, "XX,XY,YX,YY", scheme="coherent", device=device)
    verdicts = [rm_hw.verify(each) for each in settings.values()]
    assert all(verdicts) and not any(verdict.blind for verdict in verdicts)
    if device == "fake_berlin":
        from qiskit_ibm_runtime.fake_provider import FakeBerlin
        from qiskit_ibm_runtime.utils.utils import is_isa_circuit

        target = FakeBerlin()
        assert not any(is_isa_circuit(rm_hw.to_qiskit(e), target.target) for e in settings.values())
        return
    analyses = {}
    for seed, (basis, each) in enumerate(settings.items()):
        each.device.cirq_device.validate_circuit(each.circuit)
        analyses[basis] = rm_hw.analyze(
            each, oracle.sample(each.circuit, 200_000, oracle.Willow(), seed)
        )
    assert min(analysis.kept for analysis in analyses.values()) > 0.25 * 200_000
    assert correlations.bell_test(list(analyses.items())).found.low > 2.78


def test_a_bell_test_takes_the_signs_that_the_state_calls_for():
    def found(circuit, bases):
        run = rm_hw.run(circuit, basis=bases, noise="none", shots=1000, seed=1, **SMALL)
        return correlations.bell_test(list(run.analyses.items())), str(run)

    test, text = found(circuit_of("H 0, T 0, S 0, CNOT 0 1"), SETTINGS)
    assert test.terms == "- XX + XY + YX + YY" and test.ideal == pytest.approx(8**0.5)
    assert "Bell test: S = - XX" in text
    assert found(BELL, SETTINGS[:3])[0] is None
    assert found(circuit_of("H 0, S 0, CNOT 0 1"), SETTINGS)[0] is None


def test_each_correlation_and_the_fidelity_are_cirqs_without_noise():
    run = rm_hw.run(TILTED, noise="none", shots=90_000, seed=1, **SMALL)
    assert list(run.analyses) == ["Z"] and len(run.correlations) > 8
    for pauli, (ideal, found, kept) in run.correlations.items():
        assert ideal == pytest.approx(expectation_on_cirq(TILTED, pauli), abs=1e-9)
        assert found.value == pytest.approx(ideal, abs=4.5 / math.sqrt(kept))
    assert 0.99 < run.fidelity.low < run.fidelity.high <= 1
    assert_agree(run.fidelity, 1, within=0.01)
    summary = run.to_json()
    assert summary["fidelity"] == run.fidelity.value and "counts" in summary
    report = rm_hw.Report.of(run, shots=1000)
    assert report.to_json()["correlations"] == summary["correlations"]
    assert "Fidelity" in str(run) and re.search(r"^ZI ", str(report), re.M)


def test_letters_follow_the_logical_qubits_and_correlations_the_bits(cli, tmp_path):
    (path := tmp_path / "c.qasm").write_text(
        "OPENQASM 2.0; qreg q[2]; creg c[2]; h q[0]; x q[1];"
        "measure q[0] -> c[1]; measure q[1] -> c[0];"
    )
    words = "--program", path, "--device", "all-to-all", "--noise", "none", "--basis", "xz"
    summary = cli("run", *words, "--shots", 100, "--json").json
    assert summary["counts"]["10"] == 100 and summary["fidelity"] == 1
    assert {p: c["expectation"] for p, c in summary["correlations"].items()} == {
        "ZX": -1,
        "ZI": -1,
        "IX": 1,
    }
    cli("compile", *words, "--out", tmp_path / "folder")
    assert rm_hw.load(tmp_path / "folder").letters == "ZX"


def test_a_sampler_is_never_given_bases_that_were_not_asked_for():
    options = {"sampler": rm_hw.Simulator("none", seed=1), "shots": 2000, **SMALL}
    assert rm_hw.run(BELL, **options).fidelity is None
    assert rm_hw.run(BELL, basis=SETTINGS, **options).fidelity is None
    assert rm_hw.run(BELL, basis="XX,XY,YX,YY,Z", **options).fidelity.low > 0.97


@pytest.mark.parametrize("shots", [5, 50, 3000])
def test_the_fidelitys_interval_covers_that_of_a_depolarized_state(shots):
    """With a share 0.1 of white noise the fidelity is 0.9 + 0.1 / 4."""
    rng, covered = np.random.default_rng(shots), 0
    program = rm_hw.logical.program.read(TILTED, 3)
    bases = ["ZZ", *correlations.bases_for_fidelity((0, 1), partial(program.ideal, "0"))]
    ideals = {basis: np.array(program.ideal("0", basis)) for basis in bases}
    for _ in range(200):
        counts = {b: rng.multinomial(shots, 0.9 * ideal + 0.025) for b, ideal in ideals.items()}
        found = correlations.fidelity(
            [(b, Analysis(shots, tuple(counts[b]), tuple(ideals[b]), {}, {})) for b in bases]
        )
        covered += found.low <= 0.925 <= found.high
    assert covered >= 180 and found.high - found.low < 2 / math.sqrt(shots)


def test_for_one_sample_of_two_values_the_interval_is_wilsons():
    assert statistics.sum_of_means([([1, 0], [17, 23])]) == pytest.approx(
        statistics.proportion(17, 40)
    )


@pytest.mark.parametrize(
    ("program", "basis", "cause"),
    [
        ("T", "XY", "2 letters, and the program has 1 logical qubit"),
        (TILTED, "XYZ", "3 letters, and the program has 2"),
        (TILTED, "XW", "Unknown basis"),
        (TILTED, "XX,W", "Unknown basis"),
    ],
)
def test_a_basis_that_does_not_suit_the_program_is_refused(program, basis, cause):
    with pytest.raises(InputError, match=cause):
        rm_hw.compile(program, basis=basis, **SMALL)
