"""Times: what goes into which moment, and when an ancilla is read."""

import random

import cirq
import pytest
import stim

import rm_hw
from rm_hw.circuits.operations import Measure, stim_name
from rm_hw.scheduler.ancillas import Ancillas
from rm_hw.scheduler.packing import packed
from rm_hw.scheduler.timeline import Timeline, X, Z

QUBITS = cirq.LineQubit.range(8)


@pytest.mark.parametrize("seed", range(20))
def test_any_gates_keep_their_action_in_moments_of_one_kind(seed):
    rng, timeline, written = random.Random(seed), Timeline(QUBITS, range(5)), stim.Circuit("I 7")
    for _ in range(60):
        a, b = rng.sample(range(8), 2)
        if rng.random() < 0.15:
            timeline.gate(word := rng.choice(("H", "S", "X")), [a])
            written.append(word, [a])
        else:
            own, other = rng.choices((X, Z), k=2)
            timeline.add([(a, own, b, other, rng.random() < 0.3)], rng.randrange(9))
            written.append(f"{'X' if own == X else 'Z'}C{'X' if other == X else 'Z'}", [a, b])
    for site in range(8):
        timeline.settle(site)
    circuit, done = packed(timeline), stim.Circuit("I 7")
    for moment in circuit.moments:
        qubits = [qubit for op in moment for qubit in op.qubits]
        assert len({op.kind for op in moment}) == 1 and len(qubits) == len(set(qubits))
        for op in moment:
            done.append(stim_name(op), [qubit.x for qubit in op.qubits])
    assert done.to_tableau() == written.to_tableau()


@pytest.mark.parametrize(("data", "layers"), [((), 3), (range(4), 2)])
def test_gates_that_commute_are_reordered_on_data_alone(data, layers):
    timeline = Timeline(QUBITS, data)
    for a in range(3):
        timeline.cz(a, a + 1)
    assert len(packed(timeline).moments) == layers


def test_a_gate_comes_late_unless_it_is_eager():
    timeline = Timeline(QUBITS)
    timeline.add([(0, Z, 1, Z, False)] * 3 + [(2, Z, 3, Z, False), (4, Z, 5, Z, True)])
    first, _, last = ({op.qubits[0].x for op in moment} for moment in packed(timeline).moments)
    assert (first, last) == ({0, 4}, {0, 2})


def test_a_clash_on_one_ancilla_holds_up_no_other():
    """Ancillas 4 and 5 each serve twice, one after the other. Two measuring moments are enough."""
    timeline = Timeline(QUBITS, range(4))
    ancillas = Ancillas(timeline, rm_hw.load_device("all-to-all"))
    for data, ancilla in enumerate((4, 4, 5, 5)):
        ancillas.claim({ancilla: f"m{data}"}, {}, [data])
        timeline.cnot(data, ancilla)
    moments = packed(ancillas.read_the_rest()).moments
    keys = [{op.key for op in moment} for moment in moments if moment[0].kind == "measure"]
    assert keys == [{"m0", "m2"}, {"m1", "m3"}]


def test_a_fresh_ancilla_stays_in_zero_through_a_readout_before_its_first_gate():
    """The H on qubit 1 opens a moment before the readout, which that on qubit 3 must not share."""
    timeline = Timeline(QUBITS)
    timeline.add([(0, X, 1, Z, False)])
    timeline.gate("H", [1])
    timeline.measure(1, "m", timeline.stage)
    timeline.epochs[2] = timeline.epochs[3] = 1
    timeline.add([(2, Z, 3, X, False)])
    moments = [(m[0].kind, {q.x for op in m for q in op.qubits}) for m in packed(timeline).moments]
    reading = moments.index((Measure.kind, {1}))
    assert not any(3 in qubits for _, qubits in moments[:reading])
