"""What `verify` tries, and says, when there are too many gauge patterns to try them all."""

from dataclasses import replace

import cirq
import pytest
import sympy
from rm_hw.simulation.classes import CoinSpace

import rm_hw
from rm_hw.analysis.verification import verifier


@pytest.fixture
def two_trips(compiled):
    """Four conversions, and so twelve random gauge results."""
    program = "forward S backward forward S backward"
    return compiled(program, device="all-to-all", gauge="feedforward")


def sabotaged(experiment, *keys):
    """A logical Z strikes before the readout, in the shots where all these results are 1."""
    condition = sympy.And(*map(sympy.Symbol, keys))
    logical_z = cirq.Z.on_each(experiment.layout.data_qubits[:3])
    circuit = experiment.circuit.copy()
    last_fix = max(i for i, moment in enumerate(circuit) if cirq.control_keys(moment))
    circuit.insert(
        last_fix + 1, cirq.Moment(z.with_classical_controls(condition) for z in logical_z)
    )
    return replace(experiment, circuit=circuit)


@pytest.mark.parametrize("window", [1, 3, 7, 9])
def test_a_window_holds_just_the_patterns_whose_ones_lie_that_close(window):
    space = CoinSpace(7, [1 << coin for coin in range(7)], [])
    close = [bits for bits in range(2**7) if len(f"{bits:b}".strip("0")) <= window]
    assert space.gauge_choices(window) == close


def test_the_verdict_says_when_it_used_a_window(two_trips, monkeypatch):
    monkeypatch.setattr(verifier, "_CASES", 1)
    verdict = rm_hw.verify(two_trips)
    assert (verdict.fault_tolerant, verdict.gauge_window) == (True, 4)
    assert "gauge results varied 4 at a time" in str(verdict)
    assert (
        verifier.combined({"X": verdict, "Y": replace(verdict, gauge_window=None)}).gauge_window
        == 4
    )


@pytest.mark.parametrize(
    "stage", ["forward_r1_z", "backward_r1_x", "forward2_r1_z", "backward2_r1_x"]
)
def test_a_window_finds_an_error_that_needs_all_three_results_of_one_conversion(
    two_trips, monkeypatch, stage
):
    monkeypatch.setattr(verifier, "_CASES", 1)
    verdict = rm_hw.verify(sabotaged(two_trips, *(f"{stage}{i}" for i in (1, 2, 3))))
    assert (verdict.fault_tolerant, verdict.gauge_window) == (False, 4)


def test_only_trying_every_pattern_finds_an_error_that_needs_distant_results(
    two_trips, monkeypatch
):
    broken = sabotaged(two_trips, "forward_r1_z1", "backward2_r1_x3")
    monkeypatch.setattr(verifier, "_CASES", 2**24)
    whole = rm_hw.verify(broken)
    assert (whole.fault_tolerant, whole.gauge_window) == (False, None)
    monkeypatch.setattr(verifier, "_CASES", 1)
    assert rm_hw.verify(broken).gauge_window == 4
