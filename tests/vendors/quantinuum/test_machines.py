"""H2 and Helios as devices: their noise gives back the figures that Quantinuum publishes."""

import json

import cirq
import pytest
from paths import FIXTURES
from pytket.extensions.quantinuum.backends.api_wrappers import OFFLINE_MACHINE_LIST

import rm_hw
from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.circuits.operations import CZ, Clifford, Measure
from rm_hw.circuits.timing import moment_duration
from rm_hw.noise.channels import WrongResult, pauli_chances
from rm_hw.noise.model import NoiseModel

(H2,) = (each["noise_specs"] for each in OFFLINE_MACHINE_LIST if each["name"] == "H2-2")


def channels(device, *moments):
    return list(NoiseModel.parse("device", device).channels(NativeCircuit(moments)))


def infidelity(found, *sources):
    """Of one qubit, the first."""
    own = (c for c in found if c.source in sources and c.qubits == (cirq.LineQubit(0),))
    return 2 / 3 * sum(sum(pauli_chances(channel)) for channel in own)


def layer(device):
    return tuple(CZ(pair) for pair in zip(device.qubits[::2], device.qubits[1::2]))


def memory(device, layers):
    turn = (Clifford(device.qubits[0], "H"),)
    found = channels(device, turn, *[layer(device)] * layers, turn)
    return infidelity(found, "decay", "slow dephasing")


def test_h2_has_the_figures_in_quantinuums_own_library():
    device = rm_hw.load_device("h2")
    a, b = device.qubits[:2]
    (gate,) = (c for c in channels(device, (CZ((a, b)),)) if c.source == "two-qubit gate")
    assert 0.8 * gate.chance == pytest.approx(H2["2q_gate_error"]["p2"], rel=1e-3)
    one = infidelity(channels(device, (Clifford(a, "H"),)), "one-qubit gate", "decay")
    assert one == pytest.approx(H2["1q_gate_error"]["p1"])
    assert memory(device, 1) == pytest.approx(H2["memory_error"]["memory_error"], rel=0.01)
    read = channels(
        device, (Clifford(a, "Z"),), tuple(Measure(q, str(q)) for q in device.qubits[1:4])
    )
    crosstalk = 3 * H2["crosstalk_error"]["p_crosstalk_meas"]
    assert infidelity(read, "readout crosstalk") == pytest.approx(crosstalk)
    wrong = next(channel for channel in read if isinstance(channel, WrongResult))
    assert [wrong.zero_as_one, wrong.one_as_zero] == [H2["spam_error"][f"p_meas_{n}"] for n in "01"]
    assert H2["date"] in device.description


@pytest.mark.parametrize("layers", [1, 8])
def test_helios_has_the_memory_error_of_its_paper(layers):
    wanted = 5e-4 * layers + 7e-5 * layers**2
    assert memory(rm_hw.load_device("helios"), layers) == pytest.approx(wanted, rel=0.01)


@pytest.mark.parametrize(("name", "pairs", "layer_ms"), [("h2", 4, 70), ("helios", 8, 55)])
def test_few_gates_run_at_once(name, pairs, layer_ms):
    device = rm_hw.load_device(name)
    gates = layer(device)
    times = [moment_duration(gates[:n], device.durations) for n in (1, pairs, pairs + 1, None)]
    assert times == pytest.approx([1e6 * layer_ms * n / 7 for n in (1, 1, 2, 7)], rel=1e-3)


def test_a_device_file_of_version_4_opens_whole(tmp_path):
    document = json.loads((FIXTURES / "device-v4.json").read_text("utf-8"))
    device = rm_hw.load_device(FIXTURES / "device-v4.json")
    assert (device.durations.batch, device.readout_crosstalk) == (8, 3.3e-5)
    assert device.to_json() == document and document["format_version"] == 4
    for change in {"batch": {"qubits": 0, "transport_ns": 1}}, {"readout_crosstalk": 2}:
        (tmp_path / "bad.json").write_text(json.dumps(document | change))
        with pytest.raises(rm_hw.InputError, match=r"batch|crosstalk"):
            rm_hw.load_device(tmp_path / "bad.json")
