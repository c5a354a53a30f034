"""On Willow, measuring a qubit dephases its readout line. ticit and Stim check our circuits."""

import json
import math
import random
from dataclasses import replace

import cirq
import oracle
import pytest
from paths import FIXTURES

import rm_hw
from rm_hw.report import maps
from rm_hw.vendors.google import willow

FIRST_LAYOUT = FIXTURES / "layout-v1-willow.json"
"""The default layout of release b45be90, which was found with no regard for the lines."""
S_FOR_T = {"program": "forward S backward", "basis": "Y", "gauge": "postselect"}
"""For the longest circuits, which ticit takes a minute to read."""


def assert_unharmed(experiment, shots=4000):
    """With the lines as the only noise, shots are lost to the gauge alone and nothing fires."""
    lines, clifford = oracle.WillowsLines(), "T" not in experiment.options.program
    found = rm_hw.analyze(experiment, oracle.sample(experiment.circuit, shots, lines, 1, clifford))
    share = 1 / 8 if experiment.options.gauge == "postselect" else 1
    assert found.kept == found.right_gauge == pytest.approx(share * shots, rel=0.2)
    assert not any(found.fired.values())
    spread = math.sqrt(max(0, 1 - found.ideal**2) / found.kept)
    assert found.expectation == pytest.approx(found.ideal, abs=4 * spread)


@pytest.mark.usefixtures("stored_layouts")
@pytest.mark.parametrize(
    "options",
    [
        *(
            pytest.param(
                {"scheme": scheme, "gadget": gadget, "mode": mode}
                | ({} if scheme == "minimal" else S_FOR_T),
                marks=[pytest.mark.slow] * (scheme != "minimal"),
            )
            for scheme in ("minimal", "full", "adp14")
            for gadget in ("flag", "shor", "bare")
            for mode in ("detect", "correct")
        ),
        {"scheme": "lean"},
        {"scheme": "coherent", "program": "T H T"},
        {"scheme": "full"},
        {"rounds": 2, "decouple": True},
        pytest.param({"recheck": True, "exclude": "5_6,6_8,7_5"}, marks=pytest.mark.slow),
        {"program": "forward T T backward", "basis": "Y"},
        {"program": "forward S backward H forward S backward", "basis": "Y"},
        {"program": "forward T"},
    ],
    ids=lambda options: "-".join(map(str, options.values())),
)
def test_every_scheme_gadget_and_mode_is_unharmed_by_the_lines(compiled, options):
    assert_unharmed(compiled(**options))


@pytest.mark.slow
@pytest.mark.parametrize("chip", range(20))
def test_the_minimal_scheme_obeys_them_with_three_dead_qubits(chip):
    dead = random.Random(chip).sample(sorted(willow.QUBITS), 3)
    experiment = rm_hw.compile(exclude=dead)
    assert_unharmed(experiment)
    assert rm_hw.verify(experiment).fault_tolerant


@pytest.mark.parametrize("state", ["0", "1", "+", "-", "+i", "-i"])
def test_the_minimal_scheme_reads_8_and_7_checks_at_its_end_and_is_safe(compiled, state):
    for basis in "XYZ":
        experiment = compiled(state=state, basis=basis)
        assert rm_hw.verify(experiment).fault_tolerant
    checks = [
        key.partition("_")[0] for key in experiment.keys if "_r1_" in key and "flag" not in key
    ]
    assert (checks.count("forward"), checks.count("backward")) == (8, 7)
    assert experiment.size()["measurement_moments"] == 1


def test_the_first_releases_layout_is_flagged_and_does_fail(cli, compiled):
    experiment = compiled(layout=FIRST_LAYOUT)
    verdict = cli("verify", "--layout", FIRST_LAYOUT, "--json")
    assert verdict.status == 1 and verdict.json["breaks_readout_lines"]
    first = next(i for i, moment in enumerate(experiment.circuit) if cirq.is_measurement(moment))
    assert f"Moment {first} measures" in verdict.json["reason"]
    lines = {qubit.row + qubit.col for qubit in experiment.circuit[first].qubits}
    victim = min(q for q in experiment.layout.data_qubits if q.row + q.col in lines)
    assert f"dephases {victim.row}_{victim.col}," in verdict.json["reason"]

    shots = 200_000
    theirs = rm_hw.analyze(experiment, oracle.sample(experiment.circuit, shots, oracle.Willow()))
    ours = rm_hw.run(layout=FIRST_LAYOUT, basis="X", shots=shots, seed=1).analyses["X"]
    for found in theirs, ours:
        assert found.kept < 0.001 * shots and found.interval[1] < 0.4
    assert ours.kept == pytest.approx(theirs.kept, abs=4 * math.sqrt(2 * theirs.kept))


def test_a_version_1_folder_that_breaks_the_rule_opens_and_everything_says_so(cli, tmp_path):
    folder = FIXTURES / "experiment-v1-willow"
    experiment = rm_hw.load(folder)
    again = rm_hw.compile(layout=FIRST_LAYOUT)
    assert (again.layout, again.size()["two_qubit_gates"]) == (
        experiment.layout,
        experiment.size()["two_qubit_gates"],
    )
    assert "breaks the chip's readout lines" in cli("verify", folder).out
    assert "readout lines, so expect only noise" in cli("submit", folder, "--dry-run").out
    page = rm_hw.Report.of(experiment, noise="none", shots=64).html()
    assert "readout lines" in page and "dephases" in page
    assert "dephased" in maps.chip_svg(experiment) and "dephased" not in maps.chip_svg(
        rm_hw.compile()
    )


def test_submit_foretells_mere_noise_only_where_the_dephasing_is_complete(cli, tmp_path):
    weak = replace(rm_hw.load_device("willow_pink"), readout_line_dephasing=0.01)
    rm_hw.compile(device=weak, layout=FIRST_LAYOUT, noise="none").save(tmp_path / "weak")
    assert "so expect more errors" in cli("submit", tmp_path / "weak", "--dry-run").out


@pytest.mark.slow
def test_the_search_mends_the_first_releases_layout():
    found = rm_hw.search_layout(layout=FIRST_LAYOUT, steps=20)
    assert found.verdict.fault_tolerant
    assert_unharmed(found.experiment)


def test_willows_lines_are_its_diagonals_in_every_form_of_the_device(tmp_path):
    named = rm_hw.load_device("willow_pink")
    assert set(named.qubits) == willow.QUBITS
    assert all(len({q.row + q.col for q in line}) == 1 for line in named.readout_lines)
    assert len(named.readout_lines) == len({q.row + q.col for q in named.qubits})
    cirq.to_json(named.cirq_device, tmp_path / "chip.json")
    for form in FIXTURES / "device-v1-willow.json", tmp_path / "chip.json":
        assert rm_hw.load_device(form).readout_lines == named.readout_lines
    assert not rm_hw.load_device("weber").readout_lines


def test_a_version_2_file_can_say_that_a_willow_has_no_lines(tmp_path):
    plain = replace(rm_hw.load_device("willow_pink"), readout_lines=(), tphi_assumes_echoes=False)
    (tmp_path / "plain.json").write_text(json.dumps(plain.to_json()))
    assert rm_hw.load_device(tmp_path / "plain.json") == plain


def test_a_version_2_file_gives_its_lines_their_strength():
    """The circuit holds |+> on one qubit while the other one of its line is measured."""
    chip = rm_hw.load_device(FIXTURES / "device-v2.json")
    assert chip.to_json()["format_version"] == 2 and chip.tphi_assumes_echoes
    assert chip.from_json(chip.to_json(), "") == chip
    victim, measured = sorted(chip.readout_lines[0])
    steps = cirq.H(victim), cirq.measure(measured), cirq.H(victim), cirq.measure(victim, key="m")
    circuit, contrasts = cirq.Circuit(map(cirq.Moment, steps)), []
    for device in chip, replace(chip, readout_lines=()):
        result = rm_hw.Simulator("device", device, seed=1).run(circuit, repetitions=200_000)
        contrasts.append(1 - 2 * result.measurements["m"].mean())
    assert contrasts[0] / contrasts[1] == pytest.approx(1 - 0.25, abs=0.01)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"readout_lines": [["0_1", "9_9"]]}, "unknown qubit '9_9'"),
        ({"readout_lines": [["0_1", "1_0"], ["1_0"]]}, "1_0 on two lines"),
        ({"readout_lines": ["0_1", "1_0"]}, "List a line's qubits"),
        ({"readout_line_dephasing": 2}, "above 1"),
        ({"tphi_assumes_echoes": "yes"}, "not true or false"),
    ],
)
def test_wrong_lines_are_refused_by_cause(refused, tmp_path, change, cause):
    document = json.loads((FIXTURES / "device-v2.json").read_text())
    (tmp_path / "chip.json").write_text(json.dumps(document | change))
    assert cause in refused("devices", tmp_path / "chip.json")


@pytest.mark.usefixtures("stored_layouts")
@pytest.mark.parametrize("scheme", ["minimal", pytest.param("lean", marks=pytest.mark.slow)])
def test_a_chip_with_both_lines_and_feedforward_is_obeyed(scheme):
    chip = replace(rm_hw.load_device("willow_pink"), feedforward=True, cirq_device=None)
    experiment = rm_hw.compile(device=chip, scheme=scheme)
    assert experiment.options.gauge == "feedforward"
    assert_unharmed(experiment)
    assert rm_hw.verify(experiment).fault_tolerant
