"""`verify` tries every pattern of gauge results, by merging the cases after each conversion."""

import math
from dataclasses import replace

import cirq
import pytest
import sympy

import rm_hw
from rm_hw.analysis.verification.classes import fates_of
from rm_hw.simulation.stages import stages_of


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


@pytest.mark.parametrize(
    "keys",
    [
        ("forward_r1_z1", "forward_r1_z2", "forward_r1_z3"),
        ("backward2_r1_x1", "backward2_r1_x2", "backward2_r1_x3"),
        ("forward_r1_z1", "backward2_r1_x3"),
        ("forward_r1_z2", "backward_r1_x1", "forward2_r1_z3", "backward2_r1_x2"),
    ],
)
def test_an_error_that_needs_particular_gauge_results_is_found_however_far_apart(two_trips, keys):
    verdict = rm_hw.verify(sabotaged(two_trips, *keys))
    assert rm_hw.verify(two_trips) and verdict.fault_distance == 0
    assert "expectation +1.000, not -1.000" in verdict.reason and verdict.gauge_window is None


def test_the_cases_do_not_multiply_with_the_conversions_in_correct_mode(compiled):
    """There the decoder is not linear, so each of the 2**18 gauge patterns has to be followed."""
    experiment = compiled(
        "forward backward " * 3, device="all-to-all", mode="correct", gauge="feedforward"
    )
    stages = stages_of((fates := fates_of(experiment)).parities)
    assert math.prod(len(stage.gauge) for stage in stages) == 2**18
    assert len(fates.of([0]).cases) == 1 and rm_hw.verify(experiment)
