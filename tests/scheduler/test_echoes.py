from collections import defaultdict
from dataclasses import replace

import cirq
import numpy as np
import oracle
import pytest
from agreement import assert_agree, assert_fire_in_step, on_ours, on_ticit, wrong_share

import rm_hw
from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.circuits.cirq_form import to_cirq
from rm_hw.circuits.operations import CZ, Clifford, Reset
from rm_hw.devices.catalog import load_device
from rm_hw.devices.device import Durations
from rm_hw.scheduler.echoes import with_echoes

NANOS = {"one_qubit": 20, "two_qubit": 50, "measure": 500, "reset": 200}
TIMED = replace(load_device("all-to-all"), durations=Durations(**NANOS))


def added(plain, echoed):
    """For each qubit, the moments in which it has a pulse that it had not before."""
    pulses = defaultdict(list)
    for number, (before, after) in enumerate(zip(plain, echoed, strict=True)):
        assert set(before) <= set(after)
        for op in set(after) - set(before):
            assert cirq.allclose_up_to_global_phase(cirq.unitary(op), cirq.unitary(cirq.X))
            pulses[op.qubits[0]].append(number)
    return pulses


@pytest.mark.parametrize(
    "options", [{}, {"mode": "correct"}, {"gadget": "bare"}], ids=["detect", "correct", "bare"]
)
def test_echoes_change_neither_the_verdict_nor_the_duration(compiled, options):
    plain, echoed = (compiled(device=TIMED, decouple=d, **options) for d in (False, True))
    assert len(added(plain.circuit, echoed.circuit)) >= 15
    assert echoed.size() == plain.size()
    before, after = rm_hw.verify(plain), rm_hw.verify(echoed)
    assert after.fault_tolerant == (options != {"gadget": "bare"})
    assert (after.faults, after.failures) == (before.faults, before.failures)
    for moment in echoed.circuit:
        assert len({(len(op.qubits), cirq.has_unitary(op)) for op in moment}) == 1


def test_simulator_stays_exact_with_echoes(compiled):
    experiment, shots = compiled(device=TIMED, decouple=True), 40_000
    ours = rm_hw.Simulator("uniform:0.002", seed=1).run(experiment.circuit, repetitions=shots)
    theirs = oracle.sample(experiment.circuit, shots, oracle.Uniform(0.002))
    assert_fire_in_step(experiment, ours, theirs)
    ours, theirs = (rm_hw.analyze(experiment, result) for result in (ours, theirs))
    assert ours.kept == pytest.approx(theirs.kept, abs=4 * (2 * theirs.kept) ** 0.5)
    assert ours.expectation == pytest.approx(theirs.expectation, abs=6 * theirs.stderr)
    bare = compiled("forward T T backward", device=TIMED, decouple=True, gadget="bare", basis="Y")
    assert_agree(
        wrong_share(on_ours(bare, 1_200_000, "uniform:0.004")),
        wrong_share(on_ticit(bare, 600_000, lambda: oracle.Uniform(0.004))),
    )


def test_echo_undoes_a_steady_detuning_and_spares_qubits_in_zero():
    """`waiter` holds |+> while `clock` gets 12 pulses. The rest wait in |0>, one after two CZs."""
    waiter, clock, resting, returned = qubits = cirq.LineQubit.range(4)

    def pulse(*on):
        return tuple(Clifford(qubit, "H") for qubit in on)

    cz = (CZ((clock, returned)),)
    circuit = NativeCircuit(
        (
            tuple(map(Reset, qubits)),
            *(pulse(clock, returned), cz, cz, pulse(waiter, returned)),
            *(pulse(clock) for _ in range(12)),
            pulse(waiter, resting, returned),
        )
    )
    plain, echoed = to_cirq(circuit), to_cirq(with_echoes(circuit, TIMED))
    assert list(added(plain, echoed)) == [waiter]

    def chance_of_zero(moments):
        half = cirq.unitary(cirq.rz(np.pi / 24))
        state = np.array([1, 1]) / 2**0.5
        for moment in moments[5:-1]:
            op = moment.operation_at(waiter)
            state = half @ (cirq.unitary(op) if op else np.eye(2)) @ half @ state
        return abs(state.sum()) ** 2 / 2

    assert (chance_of_zero(plain), chance_of_zero(echoed)) == pytest.approx((0, 1), abs=1e-9)
