"""Feed-forward conditions that Cirq's simulators evaluate without SymPy."""

import pickle

import cirq
import numpy as np
import pytest
import sympy

import rm_hw
from rm_hw.bits.conditions import SympyCondition


def conditions_of(circuit):
    found = (c for op in circuit.all_operations() for c in op.classical_controls)
    return [each for each in found if isinstance(each, cirq.SympyCondition)]


def store(values):
    records = {cirq.MeasurementKey(key): [(int(value),)] for key, value in values.items()}
    qubits = {key: [(cirq.LineQubit(0),)] for key in records}
    return cirq.ClassicalDataDictionaryStore(_records=records, _measured_qubits=qubits)


@pytest.fixture(params=["lean", "minimal"])
def experiment(request, compiled):
    return compiled("T H T", device="all-to-all", scheme=request.param, mode="correct")


def test_plain_cirq_reads_them_as_its_own_and_finds_the_same_values(experiment):
    plain = cirq.read_json(json_text=cirq.to_json(experiment.circuit, indent=None))
    assert plain == experiment.circuit == pickle.loads(pickle.dumps(experiment.circuit))
    rng, values = np.random.default_rng(1), set()
    for ours, theirs in zip(conditions_of(experiment.circuit), conditions_of(plain), strict=True):
        assert type(theirs) is cirq.SympyCondition and hash(ours) == hash(theirs)
        data = store({key: rng.random() < 0.15 for key in experiment.keys})
        assert ours.resolve(data) == theirs.resolve(data) and set(ours.keys) == set(theirs.keys)
        values.add(ours.resolve(data))
    assert values == {False, True}


def test_cirq_runs_a_loaded_folder_without_substituting(experiment, tmp_path, monkeypatch):
    experiment.save(tmp_path / "t")
    monkeypatch.delattr(sympy.Basic, "subs")
    result = cirq.Simulator(seed=1).run(rm_hw.load(tmp_path / "t").circuit)
    assert not any(rm_hw.decode(experiment, result) < 0)


def test_other_expressions_and_missing_keys_are_left_to_cirq():
    a, b = sympy.symbols("a b")
    assert SympyCondition(a > b).resolve(store({"a": 1, "b": 0}))
    with pytest.raises(ValueError, match="missing"):
        SympyCondition(sympy.Xor(a, b)).resolve(store({"a": 1}))
