"""`verify` tries every pattern of gauge results, by merging the cases after each conversion."""

import math
from dataclasses import replace

import cirq
import pytest
import sympy

import rm_hw
from rm_hw.analysis.verification.classes import propagator_of
from rm_hw.bits.formulas import all_of
from rm_hw.codes import single_step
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


def corrected_trips():
    program = "forward backward " * 3
    return rm_hw.compile(program, device="all-to-all", mode="correct", gauge="feedforward")


def patterns_in(propagator):
    return math.prod(len(stage.gauge) for stage in stages_of(propagator.parities))


def test_the_gauge_drops_out_of_the_correcting_decoder():
    assert patterns_in(propagator_of(corrected_trips())) == 1


def test_the_cases_do_not_multiply_with_the_conversions_in_an_older_folder(monkeypatch):
    """Its decoder has the gauge inside products, so each of 2**18 patterns has to be followed."""

    def by_products(checks, rounds, suspects, anywhere):
        agree = all_of(~(a ^ b) for a, b in zip(*rounds[:2]))
        steps = (single_step.single_step(checks, rounds[i], suspects, anywhere) for i in (0, 2))
        return single_step.Correction(
            *([(agree & a) ^ (~agree & b) for a, b in zip(*parts)] for parts in zip(*steps))
        )

    monkeypatch.setattr(single_step, "decode_rounds", by_products)
    propagator = propagator_of(experiment := corrected_trips())
    assert patterns_in(propagator) == 2**18
    assert len(propagator.of([0]).cases) == 1 and rm_hw.verify(experiment)
