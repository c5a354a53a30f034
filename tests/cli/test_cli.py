import importlib.metadata
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import cirq
import numpy as np
import oracle
import pytest
from paths import FIXTURES

import rm_hw
from rm_hw.analysis import statistics

FIXTURE = FIXTURES / "experiment-v1"
QUICK = ("--device", "all-to-all")


def test_run_prints_the_chip_the_size_the_verdict_and_the_fidelity(cli):
    status, out, _ = cli("run", "--shots", "1e5", "--seed", 1)
    assert status == 0
    drawing = out[out.index("\n\n") : out.index("number: data qubit")]
    assert sorted(map(int, drawing.translate(str.maketrans("-|o.", "    ")).split())) == list(
        range(1, 16)
    )
    for part in ("CZ gates", " us", "Verdict: fault tolerant", "kept", "95% interval"):
        assert part in out


@pytest.mark.slow
def test_compare_shows_the_schemes_and_a_bare_qubit(cli):
    words = ("run", "--compare", "--seed", 1)
    compared = cli(*words, "--shots", "2e5", "--json").json
    minimal, lean = compared["schemes"]["minimal"], compared["schemes"]["lean"]
    assert lean["kept"] > minimal["kept"] > 0
    assert 0 < lean["infidelity"] < compared["unencoded"]["infidelity"]
    assert compared["schemes"]["coherent"]["kept"] > 5 * lean["kept"]
    longer = cli(*words, *QUICK, "--program", "T H T", "--shots", 100, "--json").json
    assert list(longer["schemes"]) == ["minimal", "lean", "coherent"]
    out = cli(*words, *QUICK, "--shots", 100, "--scheme", "lean", "--mode", "correct").out
    assert "scheme lean" in out and "unencoded" in out and re.search(r"CZ gates +361 +155 +0", out)


def test_run_with_one_basis_gives_the_fixed_json_fields(cli):
    words = ("run", *QUICK, "--state", "-i", "--basis", "x", "--noise", "none", "--json")
    found = cli(*words, "--program", "forward S backward", "--shots", 50).json
    wanted = {"shots": 50, "kept": 50, "expectation": 1, "ideal": 1}
    assert {name: found[name] for name in wanted} == wanted
    assert found["stderr"] == pytest.approx(2 * (1 / 52 * 51 / 52 / 50) ** 0.5)


def test_no_kept_shots_give_null_and_no_fidelity(cli):
    words = ("run", *QUICK, "--noise", "uniform:0.3", "--shots", 20, "--seed", 1)
    assert cli(*words, "--basis", "X", "--json").json["expectation"] is None
    assert "No fidelity" in cli(*words).out


def test_another_sampler_can_stand_in():
    sampler = cirq.CliffordSimulator(seed=1)
    run = rm_hw.run("H S", device="all-to-all", state="0", shots=5, sampler=sampler)
    assert run.fidelity.value == 1
    assert run.noise is None


def test_the_fidelity_interval_covers_the_truth_19_times_in_20():
    rng, bloch = np.random.default_rng(1), np.array([0.6, -0.8, 0])
    zeros = rng.binomial(400, (1 + 0.9 * bloch) / 2, size=(2000, 3))
    found = [statistics.fidelity(bloch, [(z, 400 - z) for z in row]) for row in zeros]
    assert np.mean([low <= 0.95 <= high for _, low, high in found]) == pytest.approx(0.95, abs=0.02)


def test_a_folder_decodes_bits_from_another_simulator(cli, tmp_path):
    folder, results, lines = tmp_path / "out", tmp_path / "shots.json", tmp_path / "lines.txt"
    assert cli("compile", "--basis", "Y", "--out", folder).status == 0
    cirq.to_json(oracle.sample(cirq.read_json(folder / "circuit.json"), 20_000), results)
    found = cli("analyze", folder, "--results", results, "--per-shot", lines, "--json").json
    shots = lines.read_text().splitlines()
    assert (len(shots), shots.count("-")) == (20_000, 20_000 - found["kept"])
    assert found["expectation"] == (shots.count("0") - shots.count("1")) / found["kept"]
    assert found["expectation"] == pytest.approx(0.5**0.5, abs=4 * found["stderr"])
    assert cli("verify", folder, "--json").json["fault_tolerant"]


def test_a_verdict_of_not_fault_tolerant_is_printed_everywhere(cli, tmp_path):
    for words, status in (
        (("verify",), 1),
        (("run", "--shots", 10), 0),
        (("compile", "--out", tmp_path), 0),
    ):
        finished = cli(*words, *QUICK, "--gadget", "bare")
        assert finished.status == status
        assert "NOT fault tolerant" in finished.out
        assert "For example" in finished.out


def test_a_skipped_check_is_never_reported_as_passed(cli, tmp_path):
    assert "NOT checked" in cli("run", *QUICK, "--shots", 10, "--skip-verify").out
    found = cli("compile", *QUICK, "--out", tmp_path, "--skip-verify", "--json").json
    assert found["fault_tolerant"] is None


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("run", "--device", "sycamore9"), "Unknown device 'sycamore9'"),
        (("run", "--device", "grid-3x4"), "too small"),
        (("run", "--device", "grid-4x4"), "too small"),
        pytest.param(("run", "--device", "weber"), "lacks reset", marks=pytest.mark.slow),
        (("run", "--program", "T forward backward"), "not transversal in the Steane code"),
        (("run", "--program", "backward"), "no smaller code"),
        (("run", "--program", "forward H"), "not transversal in the 15-qubit code"),
        (("run", "--program", "forward Q"), "Unknown word 'Q' (word 2"),
        (("run", "--m", 6), "stop at RM(1,6)"),
        (("run", "--m", 10**9), "from 3 to 6"),
        (("resources", "--m", 40), "from 3 to 8"),
        (("resources", "--scheme", "lean"), "Choose from: minimal, full, adp14"),
        (("run", "--gauge", "feedforward"), "lacks feed-forward"),
        (("run", "--gauge", "frame"), "Clifford programs"),
        (("run", "--scheme", "lean", "--mode", "correct"), "--mode"),
        (("run", "--scheme", "lean", "--mode", "correct"), "without feed-forward"),
        (("run", "--compare", "--basis", "X"), "Leave out --compare"),
        (("run", *QUICK, "--noise", "device"), "needs a calibration"),
        (("run", "--noise", "uniform:2"), "probability"),
        (("run", "--noise", "uniform:nan"), "probability"),
        (("run", "--shots", 0), "shots must be"),
        (("run", "--shots", "many"), "--shots"),
        (("run", "--rounds", 0), "rounds must be"),
        (("run", "--seed", -1), "seed must be"),
        (("run", "--state", "2"), "Unknown state"),
        (("verify", "nowhere"), "not an experiment folder"),
        (("verify", FIXTURE, "--mode", "correct"), "either a folder or options"),
        (("compile", "--out", FIXTURE), "never overwritten"),
    ],
)
def test_bad_input_gets_one_message_that_names_the_cause(refused, words, cause):
    assert cause in refused(*words)


def test_a_version_1_folder_still_decodes_and_verifies():
    """It holds S on |+> in correct mode, read in Y, so any one error must still give 0."""
    experiment = rm_hw.load(FIXTURE)
    circuit = experiment.circuit.copy()
    circuit.insert(len(circuit) // 2, cirq.Moment(cirq.Y(experiment.layout.data[0][4])))
    analysis = rm_hw.analyze(experiment, oracle.sample(circuit, 200))
    assert analysis.counts == (200, 0)
    assert any(analysis.fired.values())
    assert rm_hw.verify(experiment).fault_tolerant


@pytest.mark.parametrize(
    ("name", "damage", "cause"),
    [
        ("experiment.json", lambda text: text[:2000], "cut short"),
        ("circuit.json", lambda text: text[:2000], "cut short"),
        ("circuit.json", lambda text: "[]", "does not hold a Cirq circuit"),
        (
            "circuit.json",
            lambda text: text.replace("readout_q3", "x"),
            "never measures 'readout_q3'",
        ),
        (
            "experiment.json",
            lambda text: json.dumps(json.loads(text) | {"format_version": 99}),
            "Upgrade",
        ),
        ("experiment.json", lambda text: text.replace('"nodes"', '"notes"'), "lacks 'nodes'"),
    ],
)
def test_a_damaged_folder_is_refused_by_cause(refused, tmp_path, name, damage, cause):
    folder = Path(shutil.copytree(FIXTURE, tmp_path / "copy"))
    (folder / name).write_text(damage((folder / name).read_text()))
    assert cause in refused("verify", folder)


def test_a_wrong_argument_is_refused_without_importing_cirq():
    code = "import sys, rm_hw.cli; rm_hw.cli.main(['run', '--gadget', 'x'])\n"
    code += "print('cirq' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_every_public_name_can_be_imported():
    assert all(getattr(rm_hw, name).__doc__ for name in rm_hw.__all__)


def test_the_version_is_the_installed_one():
    printed = subprocess.run([sys.executable, "-m", "rm_hw", "--version"], capture_output=True)
    assert printed.stdout.decode().split() == ["rm-hw", rm_hw.__version__]
    assert rm_hw.__version__ == importlib.metadata.version("rm-hw")


def test_a_run_gives_the_logical_error_also_when_its_shots_resolve_it(cli):
    words = "run", "--device", "all-to-all", "--gadget", "bare", "--noise", "uniform:0.01"
    words += "--shots", 200_000, "--seed", 1, "--skip-verify"
    found = cli(*words, "--json").json
    assert found["shots_to_resolve"] is None
    assert found["logical_error"] == pytest.approx(1 - found["fidelity"], rel=0.15)
    assert f"logical error is {found['logical_error']:.2e}" in cli(*words).out


def test_a_chip_that_cannot_be_drawn_has_its_qubits_named(cli, tmp_path):
    words = "compile", "--device", "fake_kingston", "--scheme", "coherent", "--skip-verify"
    out = " ".join(cli(*words, "--out", tmp_path / "e").out.split())
    listed = cli("analyze", tmp_path / "e", "--list-keys", "--json").json
    seventh = rm_hw.load(tmp_path / "e").layout.data[0][6]
    assert dict(zip(listed["keys"], listed["qubits"], strict=True))["readout_q7"] == str(seventh.x)
    assert f" 7={seventh.x}," in out and "row_column" in cli("devices", "fake_kingston").out


def test_a_stray_word_is_sent_to_its_own_commands_help(refused):
    assert "counts.json. See `rm-hw analyze --help`" in refused("analyze", "folder", "counts.json")
