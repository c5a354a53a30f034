"""Each channel does what it says, or is refused."""

from dataclasses import dataclass

import cirq
import numpy as np
import pytest
import scipy.stats
import stim

import rm_hw
from rm_hw import InputError
from rm_hw.bits import packed
from rm_hw.circuits.cirq_form import from_cirq
from rm_hw.circuits.operations import Phase
from rm_hw.noise.channels import PAULIS, BitFlip, Depolarizing, PairNoise, PauliNoise, WrongResult
from rm_hw.noise.model import NoiseModel
from rm_hw.simulation.sampling import NoisyCircuit

A, B, C, D = cirq.LineQubit.range(4)
SHOTS = 400_000
UNEVEN = dict(zip(PAULIS[2], np.linspace(0.004, 0.02, 15).tolist()))


@dataclass(frozen=True)
class Given(NoiseModel):
    given: tuple = ()

    def channels(self, circuit):
        return self.given


def sampled(circuit, *channels):
    noisy = NoisyCircuit(circuit, Given("given", None, None, channels))
    records = noisy.sample(SHOTS, np.random.default_rng(1))
    return {key: packed.unpack(words, SHOTS) for key, words in records.items()}


def bell_pairs():
    """A and B each have a partner, so the results tell which Paulis struck them after moment 2."""
    making = [cirq.H.on_each(A, B, C, D), [cirq.CZ(A, C), cirq.CZ(B, D)]]
    reading = [cirq.measure(qubit, key=key) for qubit, key in zip((A, B, C, D), "abcd")]
    return cirq.Circuit(map(cirq.Moment, [*making, [], *making[::-1], reading]))


def assert_strikes(expected, *channels):
    bits = sampled(bell_pairs(), *channels)
    first, second = (np.array([0, 1, 3, 2])[bits[x] + 2 * bits[z]] for z, x in ("ac", "bd"))
    counts = np.bincount(4 * first + second, minlength=16)
    chances = np.array([1 - sum(expected.values()), *(expected.get(p, 0) for p in PAULIS[2])])
    assert not counts[chances == 0].any()
    assert scipy.stats.chisquare(counts[chances > 0], SHOTS * chances[chances > 0]).pvalue > 1e-4


def test_a_pair_gets_each_of_its_fifteen_paulis_at_its_own_chance():
    assert_strikes(UNEVEN, PairNoise(2, "crosstalk", (A, B), UNEVEN))
    assert_strikes({"ZX": 0.3}, PairNoise(2, "crosstalk", (B, A), {"XZ": 0.3}))


def test_a_channel_for_one_qubit_acts_on_each_qubit_that_it_names():
    assert_strikes({"ZI": 0.16, "IZ": 0.16, "ZZ": 0.04}, PauliNoise(2, "decay", (A, B), 0, 0, 0.2))
    assert_strikes({"XI": 0.09, "IX": 0.09, "XX": 0.01}, BitFlip(2, "reset", (A, B), 0.1))
    bits = sampled(bell_pairs(), WrongResult(5, "readout", (A, B), 0.1, 0))
    assert [bits[key].mean() for key in "abc"] == pytest.approx([0.1, 0.1, 0], abs=0.002)


@pytest.mark.parametrize("order", [1, -1])
def test_a_pair_that_a_t_layer_parts_is_struck_alike_in_either_order(compiled, order):
    """Just after T the data is past the layer, and an ancilla that has not met it is not."""
    experiment = compiled("T", scheme="coherent", device="all-to-all")
    moments = from_cirq(experiment.circuit).moments
    layer = next(i for i, moment in enumerate(moments) if isinstance(moment[0], Phase))
    circuit, data = experiment.circuit.copy(), experiment.layout.data[0][2]
    circuit.moments[-1] += cirq.measure(spare := cirq.NamedQubit("spare"), key="spare")
    channel = PairNoise(layer + 1, "crosstalk", (data, spare)[::order], {"XX": 0.25})
    bits = sampled(circuit, channel)
    checks = np.any([bits[f"trip1_z{i}"] for i in (1, 2, 3)], axis=0)
    assert (checks == bits["spare"]).all() and checks.mean() == pytest.approx(0.25, abs=0.003)
    # An X after T gives no Z error. Before T, it would.
    parity = np.sum([bits[f"readout_q{j}"] for j in (1, 3, 5, 7)], axis=0) % 2
    assert not parity.any()
    wide = sampled(circuit, Depolarizing(layer + 1, "crosstalk", channel.qubits, 0.3))
    other = sampled(circuit, Depolarizing(layer + 1, "crosstalk", channel.qubits[::-1], 0.3))
    assert all((wide[key] == other[key]).all() for key in wide)


@pytest.mark.parametrize(
    ("channel", "cause"),
    [
        (PauliNoise(2, "n", (A,), 0.1, 0, 0.1), "Raise the chance of Y"),
        (PairNoise(2, "n", (A, B), {"XX": 0.01, "ZZ": 0.01}), "Raise the chance of YY"),
        (BitFlip(2, "n", (A,), 0.7), "more often than a coin"),
        (Depolarizing(2, "n", (A,), 0.9), "more often than a coin"),
        (WrongResult(5, "n", (A,), 0.6, 0.6), "more often than a coin"),
        (PauliNoise(2, "n", (A,), 0.1, -0.01, 0.1), "below 0"),
        (BitFlip(2, "n", (A,), float("nan")), "below 0"),
        (PauliNoise(2, "n", (A,), 0.5, 0.5, 0.5), "more than 1"),
        (WrongResult(2, "n", (A,), 0.1, 0.1), "needs a measurement"),
        (Depolarizing(2, "n", (A, B, C), 0.1), "one qubit or two"),
        (Depolarizing(2, "n", (A, A), 0.1), "each named once"),
        (BitFlip(2, "n", (cirq.LineQubit(9),), 0.1), "qubits of the circuit"),
        (BitFlip(-1, "n", (A,), 0.1), "outside the circuit"),
        (PairNoise(2, "n", (A, B), {"X": 0.1}), "Paulis such as"),
    ],
)
def test_what_cannot_be_represented_is_refused_by_name(channel, cause):
    with pytest.raises(InputError, match=f"The n noise on q.* in moment .*{cause}"):
        sampled(bell_pairs(), channel)


def test_stim_gets_the_same_channels(compiled, monkeypatch):
    experiment = compiled("", device="all-to-all")
    a, b = sorted(experiment.circuit.all_qubits())[:2]
    channels = PairNoise(1, "n", (b, a), UNEVEN), Depolarizing(1, "n", (a,), 0.1)
    monkeypatch.setattr(NoiseModel, "parse", lambda *_: Given("given", None, None, channels))
    (pair,) = (i for i in stim.Circuit(rm_hw.to_stim(experiment)) if i.name == "PAULI_CHANNEL_2")
    assert pair.gate_args_copy() == pytest.approx(list(UNEVEN.values()))
    assert [target.value for target in pair.targets_copy()] == [1, 0]
