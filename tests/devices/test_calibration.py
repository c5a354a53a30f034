from dataclasses import astuple

import cirq
import cirq_google
import pytest
from cirq_google.engine import virtual_engine_factory as factory
from paths import FIXTURES, ROOT
from saving import TABLE_SAVED_AS

from rm_hw import InputError
from rm_hw.devices.catalog import load_device

CHIP = FIXTURES / "device-v1.json"
TABLE = CHIP.with_suffix(".csv").read_text()
Q = cirq.GridQubit


def assert_same_calibration(a, b):
    assert a.calibration.couplers == b.calibration.couplers
    assert a.qubits == b.qubits
    for qubit in a.qubits:
        values = astuple(b.calibration.qubits[qubit])
        assert astuple(a.calibration.qubits[qubit]) == pytest.approx(values, rel=1e-9)


@pytest.fixture
def on_chip(tmp_path):
    def load(text):
        (tmp_path / "today.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_device(f"{CHIP}+{tmp_path / 'today.csv'}")

    return load


@pytest.mark.parametrize("way", TABLE_SAVED_AS)
def test_table_as_people_save_it_equals_the_device_file(tmp_path, way):
    (tmp_path / "chip.csv").write_bytes(TABLE_SAVED_AS[way](TABLE))
    assert_same_calibration(load_device(tmp_path / "chip.csv"), load_device(CHIP))


def test_table_alone_says_whose_capabilities_it_borrows():
    assert "willow_pink's capabilities" in load_device(CHIP.with_suffix(".csv")).name


def test_table_on_a_device_changes_only_what_it_gives(on_chip):
    device = on_chip(
        "qubit,t1_us,dead,note\n1_1,12,,drifted\n1_0,n/a,yes,\n\ncoupler,cz_error\n0_0-0_1,2%\n"
    )
    assert astuple(device.calibration.qubits[Q(1, 1)]) == (12, 80, 0.001, 0.01, 0.04, 0.001)
    assert sorted(device.calibration.couplers.values()) == [0.0125, 0.02]
    assert Q(1, 0) not in device.qubits and "not read: note" in device.description


@pytest.mark.parametrize(
    "text",
    [
        "Qubit,T1 (ms),Gate error (%)\nq1_1,0.012,0.5\n",
        'qubit,T1 [ns],gate-error\n"q(1, 1)",1.2E4,0.5 %\n',
        "Qubit;T1 (µs);Gate error\n1_1;12;0,005\n".encode("cp1252"),
        "Qubit;T1 (µs);Gate error\n1_1;12,000;0,005\n",
    ],
)
def test_units_in_the_header_or_the_cell_are_converted(on_chip, text):
    values = on_chip(text).calibration.qubits[Q(1, 1)]
    assert (values.t1_us, values.gate_error) == (12, 0.005)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("qubit,gate_error\n1_1,1.2\n", "line 2: the qubit 1_1 has gate_error = 1.2, a prob"),
        ("qubit,cz_error\n1_1-5_5,0.1\n", "coupler 1_1-5_5 to the unknown qubit '5_5'"),
        ("qubit,cz_error\n0_0-1_1,0.1\n", "does not couple"),
        ("qubit,cz_error\n1_1,0.1\n", "cannot have a cz_error"),
        ("qubit,t1_us\n1_1,5\nTotal,5\n", "line 3 names the unknown qubit 'Total'"),
        ("qubit,t1_us\n1_1,5\n1_1,6\n", "t1_us twice"),
        ("qubit,t1_us,gate_error\n1_1,5", "line 2 is cut short"),
        ('qubit,t1_us,note\n1_1,5,"a\n0_0,6,b\n', "line 2 is never closed"),
        ("qubit,t1_us\n1_1,35,5\n", "decimal commas"),
        ("qubit;t1_us\n1_1;1,234\n", "thousands or decimals"),
        ("qubit;t1_us;gate_error\n1_1;1.234;0,01\n", "either decimal points or decimal commas"),
        ("qubit,t1_us\n1_1,#DIV/0!\n", "'#DIV/0!' for t1_us"),
        ("qubit,T1\n1_1,5\n", "'T1' has no unit"),
        ("qubit,t1_us,gate_eror\n1_1,5,0.1\n", "unknown column 'gate_eror'"),
        ("qubit,t1_us\n", "no values"),
        ("1_1,5\n", "no header row"),
        (b"PK\x03\x04", "Save the sheet as CSV"),
    ],
)
def test_bad_table_is_refused_by_name(on_chip, text, named):
    with pytest.raises(InputError, match=r"today\.csv") as error:
        on_chip(text)
    assert named in str(error.value)


@pytest.mark.parametrize(
    ("row", "named"),
    [("1_1,2_1,,,,,,0.003,", "unknown qubit '2_1'"), ("Mean,,60,60,0.1,0.1,0.1,,", "row 'Mean'")],
)
def test_table_alone_invents_no_qubit(tmp_path, refused, row, named):
    (tmp_path / "chip.csv").write_text(TABLE + row)
    assert named in refused("devices", tmp_path / "chip.csv")


@pytest.mark.parametrize("processor", ["willow_pink", "rainbow"])
def test_google_calibration_reads_as_cirqs_noise_properties_do(tmp_path, processor):
    cirq.to_json(factory.load_median_device_calibration(processor), tmp_path / "cal.json")
    named = load_device(processor)
    for spelled in tmp_path / "cal.json", f"{processor}+{tmp_path / 'cal.json'}":
        device = load_device(spelled)
        assert_same_calibration(device, named)
        assert (device.reset, device.durations) == (named.reset, named.durations)


def willow_metrics():
    metrics = factory.load_median_device_calibration("willow_pink")
    return {name: dict(table) for name, table in metrics.items()}


def test_qubit_that_a_google_calibration_leaves_out_is_dead():
    metrics = willow_metrics()
    del metrics["single_qubit_p11_error"][Q(4, 5),]
    device = load_device("willow_pink", calibration=cirq_google.Calibration(metrics=metrics))
    assert device.dead_qubits == {Q(4, 5)} and len(device.couplers) == 182 - 4


def test_google_calibration_with_a_probability_above_1_is_refused():
    metrics = willow_metrics()
    metrics["single_qubit_p00_error"][Q(4, 5),] = [1.5]
    with pytest.raises(InputError, match=r"4_5 has single_qubit_p00_error = 1\.5"):
        load_device("willow_pink", calibration=cirq_google.Calibration(metrics=metrics))


def test_google_calibration_of_another_chip_is_refused():
    with pytest.raises(InputError, match="unknown qubit"):
        load_device("rainbow", calibration=cirq_google.Calibration(metrics=willow_metrics()))


def test_examples_in_the_manual_are_valid(tmp_path):
    manual = (ROOT / "docs" / "reference" / "devices.md").read_text("utf-8")
    for kind in "json", "csv":
        (tmp_path / f"a.{kind}").write_text(manual.split(f"```{kind}\n")[1].split("```")[0])
    assert len(load_device(tmp_path / "a.json").couplers) == 3
    willow = load_device("willow_pink", calibration=tmp_path / "a.csv")
    assert willow.calibration.couplers[frozenset((Q(4, 5), Q(5, 5)))] == 0.0034
    assert willow.dead_qubits == {Q(4, 6)}
