import runpy
import sys

import cirq
import numpy as np
import pytest
from paths import ROOT

import rm_hw
from rm_hw.bits.formulas import Netlist
from rm_hw.circuits.cirq_form import to_cirq
from rm_hw.studies.ancilla_method import standard_t
from rm_hw.studies.resources import t_cost

DATA = cirq.LineQubit.range(7)


@pytest.mark.parametrize(
    ("scheme", "checks", "weights"),
    [("minimal", (8, 7), (32, 28)), ("full", (12, 11), (64, 60)), ("adp14", (14, 14), (88, 88))],
)
def test_counts_for_m_3_are_the_papers(cli, scheme, checks, weights):
    counted = cli("resources", "--scheme", scheme, "--json").json
    assert (counted["forward"]["checks"], counted["backward"]["checks"]) == checks
    assert (counted["forward"]["weight"], counted["backward"]["weight"]) == weights


@pytest.mark.parametrize("m", [4, 5, 8])
def test_counts_for_larger_m_follow_the_papers_formulas(m):
    for scheme, checks in (
        ("minimal", 2 * m + 1),
        ("full", 3 * m + 2),
        ("adp14", 2 ** (m + 1) - 2),
    ):
        counted = rm_hw.resources(m, scheme)
        for one in (counted["forward"], counted["backward"]):
            assert one["checks"] == checks
            assert one["two_qubit_gates"] == one["weight"] + 2 * checks


def test_a_cat_state_costs_an_ancilla_for_each_qubit_and_one_to_verify():
    backward = rm_hw.resources(4, "minimal", "shor")["backward"]
    assert (backward["ancillas"], backward["measurements"]) == (9, 9 * 9)


def test_the_three_methods_rank_as_in_the_paper_and_cost_more_with_noise():
    rows = t_cost("shor")
    assert [row["error_rate"] for row in rows] == [1e-6, 1e-5, 1e-4, 1e-3]
    for row in rows:
        assert sorted(row["counted"], key=row["counted"].get) == ["standard", "minimal", "adp14"]
    assert all(rows[0]["counted"][name] < cost for name, cost in rows[3]["counted"].items())


@pytest.mark.parametrize("seed", range(4))
def test_the_standard_method_that_we_count_really_applies_t(seed):
    words = np.array([sum((c & j).bit_count() % 2 << 7 - j for j in range(1, 8)) for c in range(8)])

    def encoded(zero, one):
        vector = np.zeros(128, complex)
        vector[words], vector[127 - words] = zero / 8**0.5, one / 8**0.5
        return vector

    native, rejects = standard_t("flag")
    circuit = cirq.Circuit(cirq.StatePreparationChannel(encoded(0.6, 0.8)).on(*DATA))
    circuit.append(to_cirq(native))
    result = cirq.Simulator(seed=seed, dtype=np.complex128).simulate(circuit)
    columns = result.final_state_vector.reshape(128, -1)
    wanted = encoded(0.6, 0.8 * np.exp(1j * np.pi / 4))
    assert np.linalg.norm(wanted.conj() @ columns) == pytest.approx(1)
    records = {key: bits.astype(bool) for key, bits in result.measurements.items()}
    assert not Netlist(rejects).evaluate(records).any()


def test_the_script_prints_all_six_tables(capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["paper_tables.py", "--gadget", "flag"])
    runpy.run_path(ROOT / "scripts" / "figures" / "paper_tables.py", run_name="__main__")
    text = " ".join(capsys.readouterr().out.split())
    assert text.count("Table ") == 6
    for printed in ("1 1 1 X9 X10 X12 X15", "0 1 1 1 14", "1 0 1 Z2 Z7 Z10 Z15", "(4127)"):
        assert printed in text
