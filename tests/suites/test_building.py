"""Which circuits a benchmark holds."""

from collections import Counter

import cirq
import numpy as np
import oracle
import pytest
from suites import small

import rm_hw
from rm_hw.circuits.cirq_form import from_cirq
from rm_hw.circuits.operations import CZ, Phase
from rm_hw.devices.device import qubit_name
from rm_hw.logical.gates import unitary
from rm_hw.suites import sequences
from rm_hw.suites.baselines import baselines
from rm_hw.suites.figures import Figures
from rm_hw.suites.suite import BASELINES, EMPTY, MAIN, ONE_T, TWO_COPIES, Group


def matrix_of(program):
    return unitary([s for s in program.steps if s.word not in ("forward", "backward")], 1)


@pytest.mark.parametrize("t_gates", [0, 2, 4, 8])
def test_a_sequence_is_a_seeded_clifford_in_which_each_t_has_its_trip(t_gates):
    programs = [sequences.sequence(t_gates, seed) for seed in range(40)]
    assert programs[7] == sequences.sequence(t_gates, 7) and len({p.text for p in programs}) > 15
    for program in programs:
        assert cirq.SingleQubitCliffordGate.from_unitary(matrix_of(program)) is not None
        assert program.text.count("T") == program.text.count("forward T backward") == t_gates


def test_the_random_cliffords_are_all_24():
    programs = (rm_hw.logical.program.read(words, 3) for words in sequences._cliffords())
    assert len({cirq.SingleQubitCliffordGate.from_unitary(matrix_of(p)) for p in programs}) == 24


def test_on_ticit_with_no_noise_every_circuit_keeps_every_shot_and_gives_its_certain_result():
    for member in (member for member in small().members if member.group != ONE_T):
        runnable = member.runnable
        result = oracle.sample(runnable.circuit, 64)
        if member.group.role in BASELINES:
            assert {int(b) for bits in result.measurements.values() for b in bits.flat} == {
                int(np.argmax(runnable.ideal))
            }
            continue
        counts = np.array(rm_hw.analyze(runnable, result).counts)
        assert counts.sum() == 64 and not counts[np.array(runnable.ideal) < 1e-9].any()
        assert min(runnable.ideal) < 1e-9


def test_no_two_t_layers_are_one_to_the_chip():
    for member in small().groups[MAIN]:
        moments = from_cirq(member.runnable.circuit).moments
        first, second = (i for i, m in enumerate(moments) if any(isinstance(o, Phase) for o in m))
        joined = {
            q for m in moments[first:second] for o in m if isinstance(o, CZ) for q in o.qubits
        }
        assert joined >= {op.qubit for op in moments[first] if isinstance(op, Phase)}


def test_each_group_has_all_six_inputs_and_as_many_zeros_as_ones():
    groups = small().groups
    assert list(groups) == [Group("sequence", 0), MAIN, ONE_T, *map(Group, BASELINES), TWO_COPIES]
    assert groups.pop(ONE_T)[0].runnable.ideal == pytest.approx((0.8536, 0.1464), abs=1e-4)
    assert groups.pop(TWO_COPIES)[0].runnable.ideal == pytest.approx((0.25, 0.5, 0.25, 0))
    for members in groups.values():
        assert Counter(m.runnable.ideal for m in members) == {(1, 0): 3, (0, 1): 3}
    assert len({member.runnable.options.state for member in groups[MAIN]}) == 6


@pytest.mark.slow
def test_a_scheme_that_cannot_run_two_t_gates_says_so_and_one_that_fails_is_not_passed(refused):
    assert "lean" in refused("benchmark", "--scheme", "lean", "--device", "all-to-all")
    options = {"scheme": "minimal", "gadget": "bare", "noise": "uniform:0.008", "shots": 2000}
    found = rm_hw.benchmark(device="all-to-all", seed=1, **options)
    assert not found.verdict and "t2-plus" in found.verdict.reason
    assert "NOT fault tolerant" in str(found) and found.to_json()["fault_tolerant"] is False


@pytest.mark.usefixtures("stored_layouts")
@pytest.mark.slow
@pytest.mark.parametrize(
    ("device", "budget", "lengths", "copies"),
    [
        ("willow_pink", {"shots": 2_000_000}, [0, 2, 4, 6], True),
        ("fake_kingston", {"seconds": 300}, [0, 2], False),
        ("fake_boston", {"seconds": 600}, [0, 2, 4], True),
    ],
)
def test_on_a_chip_the_free_plans_minutes_give_the_error_to_a_quarter(
    device, budget, lengths, copies
):
    found = rm_hw.benchmark(device=device, seed=1, **budget)
    value, low, high = found.error_per_t
    assert 0.75 * value < low < high < 1.25 * value and found.verdict
    assert abs(value - found.predicted_error_per_t.value) < high - low
    assert [each["t_gates"] for each in found.to_json()["lengths"]] == lengths
    assert (TWO_COPIES in found.suite.groups) == copies
    none, two = (found.suite.groups[group][0].runnable for group in (EMPTY, MAIN))
    assert none.layout.data[0][:7] == two.layout.data[0][:7]
    assert none.circuit.all_qubits() < two.circuit.all_qubits() and not found.warnings
    for role, best in zip(BASELINES, baselines(device, None, "T T", "+")):
        used = found.suite.groups[Group(role)][0].runnable.circuit.all_qubits()
        assert set(map(qubit_name, used)) == set(best.qubits)
        assert Figures.predicted(found.suite).error(Group(role)).low < 1.05 * best.infidelity
