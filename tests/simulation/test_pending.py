"""Errors in superposition, against state vectors. Every raw bit counts, kept or not."""

import random
from collections import Counter

import cirq
import numpy as np
import oracle
import pytest
import scipy.stats
from agreement import assert_fire_in_step
from logical_circuits import circuit_of

import rm_hw
from rm_hw import InputError
from rm_hw.bits.formulas import Bit
from rm_hw.simulation.parities import Parities
from rm_hw.simulation.propagation import Propagator
from rm_hw.simulation.simulator import _simulators, simulator_of
from rm_hw.simulation.steps import MeasureLogical, MeasurePending, Settle, SplitLayer

QUBITS = cirq.LineQubit.range(6)
BLOCKS = QUBITS[:3], QUBITS[3:]


def random_circuit(seed):
    """Two blocks of the code with the stabilizers XXI and IXX, in which every layer gives errors.

    A block may be taken apart, and its qubits then get T gates of their own.
    """
    rng, moments, whole = random.Random(seed), [], list(BLOCKS)

    def add(*ops):
        moments.append(cirq.Moment(ops))

    def cnot(a, b):
        for op in (cirq.H(b), cirq.CZ(a, b), cirq.H(b)):
            add(op)

    def measure(*qubits):
        add(*(cirq.measure(q, key=f"m{len(moments)}_{q.x}") for q in qubits))

    for a, b, c in BLOCKS:
        add(cirq.H(a), cirq.H(b), rng.choice([cirq.I, cirq.H, cirq.X**0.5])(c))
        cnot(a, c)
        cnot(b, c)
    for _ in range(rng.randrange(5, 22)):
        loose = [q for q in QUBITS if not any(q in block for block in whole)]
        kind, block = rng.random(), rng.choice(whole or [None])
        if kind < 0.3 and block:
            add(*(cirq.Z(q) ** rng.choice([0.25, -0.25, 0.125, 0.3]) for q in block))
        elif kind < 0.4:
            add(rng.choice([cirq.X, cirq.Y, cirq.Z])(rng.choice(QUBITS)))
        elif kind < 0.5 and len(whole) == 2:
            for a, b in zip(*rng.sample(whole, 2)):
                cnot(a, b)
        elif kind < 0.6 and block:  # a logical gate, while the block is decoded
            a, b, c = block
            cnot(a, c), cnot(b, c), add(cirq.H(c))
            if rng.random() < 0.5:
                whole.remove(block)
            else:
                cnot(a, c), cnot(b, c)
        elif loose and kind < 0.72:
            add(rng.choice([cirq.H, cirq.S, cirq.X**0.5])(rng.choice(loose)))
        elif loose and kind < 0.82:
            cnot(*rng.sample(loose, 2))
        elif loose and kind < 0.9:
            measure(qubit := rng.choice(loose))
            key = cirq.measurement_key_name(moments[-1][qubit])
            add(rng.choice([cirq.X, cirq.Z])(rng.choice(QUBITS)).with_classical_controls(key))
        elif loose and kind < 0.95:
            add(cirq.H(qubit := rng.choice(loose)))
            add(cirq.reset(qubit))
        elif loose:
            add(cirq.T(rng.choice(loose)))
    add(*(rng.choice([cirq.I, cirq.H, cirq.X**0.5])(q) for q in QUBITS))
    measure(*rng.sample(QUBITS, rng.choice([4, 6, 6])))
    return cirq.Circuit.from_moments(*moments)


def by_state_vectors(circuit, keys):
    """The chance of each string of results, the first key highest, with every result followed."""
    paths = [({}, cirq.one_hot(shape=[2] * 6, dtype=complex))]
    for op in circuit.all_operations():
        axes, later = [q.x for q in op.qubits], []
        for results, state in paths:
            if not all(results[str(control.key)] for control in op.classical_controls):
                later.append((results, state))
                continue
            for bit, matrix in enumerate(cirq.kraus(op.without_classical_controls())):
                after = cirq.targeted_left_multiply(matrix.reshape([2, 2] * len(axes)), state, axes)
                if np.linalg.norm(after) > 1e-9:
                    seen = {op.gate.key: bit} if cirq.is_measurement(op) else {}
                    later.append((results | seen, after))
        paths = later
    chances = np.zeros(2 ** len(keys))
    for results, state in paths:
        chances[cirq.big_endian_bits_to_int(map(results.get, keys))] += np.linalg.norm(state) ** 2
    return chances


def numbers(result, keys):
    return np.hstack([result.measurements[key] for key in keys]) @ 2 ** np.arange(len(keys))[::-1]


def fit(counts, chances):
    """The p-value of Pearson's test, with the rare results pooled. An impossible one gives 0."""
    if counts[chances < 1e-12].any():
        return 0.0
    expected = chances * counts.sum()
    pools = np.where(expected < 20, expected.argmax(), np.arange(len(counts)))
    seen, wanted = (np.bincount(pools, each)[np.unique(pools)] for each in (counts, expected))
    return scipy.stats.chi2.sf(((seen - wanted) ** 2 / wanted).sum(), max(1, len(seen) - 1))


@pytest.mark.slow
def test_random_circuits_give_the_state_vectors_odds_both_followed_and_sampled():
    met = Counter()
    for seed in range(1000):
        circuit = random_circuit(seed)
        try:
            simulator = simulator_of(circuit)
        except InputError as error:  # a loose qubit's T can take the shadows past their limit
            assert "logical qubits" in str(error)
            continue
        keys = simulator.circuit.keys
        chances = by_state_vectors(circuit, keys)
        propagator = Propagator(Parities(simulator, [], [Bit.key(key) for key in keys]))
        assert propagator.of([0]).odds(len(keys))[0] == pytest.approx(chances, abs=1e-9), seed
        result = rm_hw.Simulator("none", seed=seed).run(circuit, repetitions=20_000)
        assert fit(np.bincount(numbers(result, keys), minlength=len(chances)), chances) > 1e-6, seed
        for step in simulator.instructions.events:
            layer = isinstance(step, SplitLayer)
            met["a product becomes logical"] += layer and step.product is not None
            met["a pending X error meets a layer"] += layer and any(step.pending.values())
            met["one flips a logical result"] += isinstance(step, MeasureLogical) and step.flipping
            met["one is measured"] += isinstance(step, MeasurePending)
            met["one is reset"] += isinstance(step, Settle)
    assert all(met.values()), met


@pytest.mark.parametrize("basis", "XZ")
@pytest.mark.parametrize("program", ["T", "T T", "T H T"])
def test_with_x_errors_in_the_coherent_scheme_every_raw_bit_is_as_on_ticit(
    compiled, program, basis
):
    """In Z the Steane block's Z errors go unread, and show only in which codeword it gives."""
    experiment, shots = (
        compiled(program, scheme="coherent", device="all-to-all", basis=basis),
        20_000,
    )
    circuit, data = experiment.circuit.copy(), experiment.layout.data[0]
    layer = next(
        i for i, moment in enumerate(circuit) if cirq.T(data[0]) ** -1 in moment.operations
    )
    circuit.insert(layer, cirq.Moment(cirq.X(data[j - 1]) for j in (3, 8, 11, 6)))
    results = (
        oracle.sample(circuit, shots),
        rm_hw.Simulator("none", seed=1).run(circuit, None, shots),
    )
    seen = np.unique([numbers(result, experiment.keys) for result in results], return_inverse=True)
    table = [np.bincount(row, minlength=len(seen[0])) for row in seen[1].reshape(2, -1)]
    assert scipy.stats.chi2_contingency(table).pvalue > 1e-4


def test_shots_do_not_depend_on_what_the_simulator_has_met_before(compiled):
    circuit = compiled("T H T T", scheme="coherent", device="all-to-all", basis="Z").circuit

    def shots(seed, noise="uniform:0.003"):
        return rm_hw.Simulator(noise, seed=seed).run(circuit, repetitions=20_000)

    _simulators.cache_clear()
    fresh = shots(1)
    _simulators.cache_clear()
    shots(2, "uniform:0.02")
    assert shots(1) == fresh != shots(3)


def test_entangled_blocks_go_in_pieces_and_give_ticits_counts(monkeypatch):
    monkeypatch.setattr("rm_hw.simulation.logical_states._AT_ONCE", 2**14)
    circuit = circuit_of("H 0, H 1, T 0, T 1, CNOT 0 1, T 1, CNOT 0 1, H 0, H 1")
    experiment, shots = rm_hw.compile(circuit, scheme="coherent", device="all-to-all"), 20_000
    theirs = oracle.sample(experiment.circuit, shots, oracle.Uniform(0.005))
    ours = rm_hw.Simulator("uniform:0.005", seed=1).run(experiment.circuit, repetitions=5 * shots)
    assert_fire_in_step(experiment, ours, theirs)
    theirs, ours = (rm_hw.analyze(experiment, result) for result in (theirs, ours))
    seen, expected = (np.array([*each.counts, *each.fired.values()]) for each in (theirs, ours))
    assert (np.abs(seen - expected / 5) <= 4.5 * np.sqrt(1.2 * expected / 5)).all()


def test_a_block_of_63_qubits_has_errors_too_wide_for_a_key_and_two_t_gates_still_make_s():
    """An X error before both layers leaves a certain Z error, where two draws would leave half."""
    experiment = rm_hw.compile("T T", m=6, scheme="coherent", device="all-to-all", basis="Y")
    circuit, qubit = experiment.circuit.copy(), experiment.layout.data[0][0]
    first, last = (i for i, moment in enumerate(circuit) if not cirq.has_stabilizer_effect(moment))
    for place in (last + 1, first):
        circuit.insert(place, cirq.Moment(cirq.X(qubit)))
    found = rm_hw.analyze(experiment, rm_hw.Simulator("none", seed=1).run(circuit, None, 200))
    assert set(found.fired.values()) == {0, 200}
