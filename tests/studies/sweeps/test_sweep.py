import csv
import math
import shutil
import xml.etree.ElementTree as ET
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import scipy.stats
import sinter
from agreement import RARELY
from paths import FIXTURES

import rm_hw
from rm_hw.analysis.estimators.logical_error import estimate
from rm_hw.devices.catalog import load_device
from rm_hw.noise.calibrated import DeviceNoise
from rm_hw.studies.sweeps.batches import BatchCounts
from rm_hw.studies.sweeps.driver import sweep
from rm_hw.studies.sweeps.grid import SweepTask, noise_names
from rm_hw.studies.sweeps.plot import check_plot_path, figure_of
from rm_hw.studies.sweeps.rows import read_rows
from rm_hw.studies.sweeps.sweep_file import open_sweep_file

FIXTURE = FIXTURES / "sweep-v1.csv"
SMALL = {"device": "all-to-all", "gadget": "bare", "noise": "uniform:0.002", "workers": 1}
WORDS = ("sweep", "--device", "all-to-all", "--workers", "1")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rows(path):
    found = read_rows(Path(path).read_text(), str(path)).stats
    return [row.with_edits(seconds=0) for row in found]


def fixture_tasks():
    return [
        SweepTask(s.strong_id, s.json_metadata, b"")
        for s in sinter.read_stats_from_csv_files(FIXTURE)
    ]


def totals(path):
    with open_sweep_file(path, tasks := fixture_tasks()) as sweep_file:
        found = [sweep_file.totals(task) for task in tasks]
    return [(t.shots, t.errors, t.discards, t.custom_counts) for t in found]


def as_sinter_reads(path):
    stats = sinter.read_stats_from_csv_files(path)
    return [(t.shots, t.errors, t.discards, t.custom_counts) for t in stats]


def test_a_range_of_noise_is_spaced_evenly_in_its_logarithm():
    assert noise_names("uniform:1e-4..1e-2:3") == [f"uniform:{p}" for p in (1e-4, 1e-3, 1e-2)]
    assert len(noise_names("uniform:1e-4..1e-2")) == 7
    assert noise_names(["uniform:0.1,0.2,device"]) == ["uniform:0.1", "uniform:0.2", "device"]


def test_sinter_reads_combines_and_plots_a_sweep_over_every_combination(cli, capsys):
    found = cli(
        *WORDS, "--gadget", "flag,bare", "--rounds", "1", "2", "--noise", "uniform:0.002,0.004",
        "--max-shots", "20000", "--seed", "1", "--json",
    )  # fmt: skip
    assert "100%" in found.err
    ours = {
        (series["gadget"], series["rounds"], point["p"]): (point["shots"], point["errors"])
        for series in found.json["series"]
        for point in series["points"]
    }
    assert len(ours) == 8
    from sinter._command._main import main as sinter_command

    sinter_command(command_line_args=["combine", "sweep.csv"])
    Path("combined.csv").write_text(capsys.readouterr().out)
    assert ours == {
        tuple(row.json_metadata[key] for key in ("gadget", "rounds", "p")): (20000, row.errors)
        for row in sinter.read_stats_from_csv_files("combined.csv")
    }
    plot = ["plot", "--in", "sweep.csv", "--x_func", "m.p", "--group_func", "m.gadget"]
    sinter_command(command_line_args=[*plot, "--out", "theirs.png"])
    assert Path("theirs.png").read_bytes()[:4] == Path("sweep.png").read_bytes()[:4] == b"\x89PNG"


@pytest.mark.parametrize("program", ["forward T backward", "forward forward sqrtT"])
def test_errors_over_kept_shots_is_the_infidelity(program):
    options = {"device": "all-to-all", "gadget": "bare"}
    (point,) = sweep(program, max_shots=500_000, seed=1, **SMALL).series[0].points
    experiments = {b: rm_hw.compile(program, basis=b, **options) for b in "XY"}
    expected = estimate(experiments, SMALL["noise"], 500_000, seed=2)
    assert point.errors > 1000
    assert point.logical_error.value == pytest.approx(expected.infidelity.value, rel=0.1)
    assert point.kept_share == pytest.approx(expected.kept_share, rel=0.02)


def test_errors_that_a_row_cannot_hold_are_carried_across_a_resume():
    task = fixture_tasks()[0]
    for errors in (-2, 1, 15, 0):
        with open_sweep_file("a.csv", [task]) as sweep_file:
            sweep_file.add(task, 7, BatchCounts(20, 10, errors, 0.1))
    assert [row.errors for row in rows("a.csv")] == [0, 0, 10, 4]


def test_a_point_stops_at_the_first_batch_that_reaches_max_errors():
    sweep(max_shots=10**9, max_errors=300, seed=1, out="a.csv", **SMALL)
    *earlier, last = (row.errors for row in rows("a.csv"))
    assert sum(earlier) < 300 <= sum(earlier) + last


def test_batches_and_seeds_scatter_as_independent_draws_do():
    seeds, size = 12, 2**14
    for seed in range(seeds):
        sweep(max_shots=4 * size, seed=seed, out=f"{seed}.csv", **SMALL)
    table = [[(r.shots, r.discards, r.errors) for r in rows(f"{s}.csv")] for s in range(seeds)]
    shots, discards, _ = np.transpose(table)
    assert ([size, size, 2 * size] == shots.T).all()
    share = discards.sum() / shots.sum()
    scores = (discards - share * shots) / np.sqrt(shots * share * (1 - share))
    # Each batch varies from seed to seed, and so does the gap between a seed's first two.
    for each in (*scores, (scores[0] - scores[1]) / math.sqrt(2)):
        assert RARELY < scipy.stats.chi2.cdf(seeds * each.var(), seeds - 1) < 1 - RARELY
    # By chance, two rows are seldom alike.
    assert len({row for own in table for row in own}) >= 3 * seeds - 3


def test_resuming_gives_the_rows_of_one_unbroken_run_and_then_adds_nothing():
    sweep(max_shots=2**17, seed=5, out="whole.csv", **SMALL)
    for shots in (2**15, 2**17, 2**17, 100):
        sweep(max_shots=shots, seed=5, out="parts.csv", **SMALL)
    assert rows("parts.csv") == rows("whole.csv")


def test_a_combined_file_resumes_where_it_left_off():
    whole = sweep(max_shots=2**17, seed=5, **SMALL)
    sweep(max_shots=2**16, seed=5, out="a.csv", **SMALL)
    (total,) = sinter.read_stats_from_csv_files("a.csv")
    Path("b.csv").write_text(f"{sinter.CSV_HEADER}\n{total.to_csv_line()}\n")
    assert sweep(max_shots=2**17, seed=5, out="b.csv", **SMALL) == whole


def test_rows_of_another_circuit_are_kept_and_not_counted(capsys):
    chip = load_device("all-to-all")
    for device in (chip, replace(chip, qubits=chip.qubits[1:])):
        found = sweep(max_shots=100, out="a.csv", progress=True, **SMALL | {"device": device})
    assert found.series[0].points[0].shots == 100
    assert len(sinter.read_stats_from_csv_files("a.csv")) == 2
    assert "another circuit" in capsys.readouterr().err


def test_rows_of_an_older_device_noise_are_kept_and_not_counted(monkeypatch):
    options = SMALL | {"device": "synthetic-ion-trap", "noise": "device", "out": "a.csv"}
    with monkeypatch.context() as earlier:
        earlier.setattr(DeviceNoise, "revision", DeviceNoise.revision - 1)
        sweep(max_shots=300, **options)
    before = Path("a.csv").read_bytes()
    assert sweep(max_shots=100, **options).series[0].points[0].shots == 100
    assert Path("a.csv").read_bytes().startswith(before)
    assert [point.shots for point in sinter.read_stats_from_csv_files("a.csv")] == [300, 100]


@pytest.mark.parametrize(("program", "counted"), [("T", 300), ("T T", 100)])
def test_rows_from_before_layers_interfered_are_not_counted(monkeypatch, program, counted):
    options = SMALL | {
        "scheme": "coherent",
        "gadget": "flag",
        "noise": "uniform:0.001",
        "out": "a.csv",
    }
    with monkeypatch.context() as earlier:
        earlier.setattr("rm_hw.studies.sweeps.grid._layers_interfere", lambda experiment: False)
        sweep(program, max_shots=300, **options)
    assert sweep(program, max_shots=100, **options).series[0].points[0].shots == counted


def test_a_file_of_format_1_is_read_and_left_untouched():
    shutil.copy(FIXTURE, "a.csv")
    assert totals("a.csv") == as_sinter_reads(FIXTURE)
    assert Path("a.csv").read_bytes() == FIXTURE.read_bytes()


def test_a_file_cut_at_any_byte_keeps_exactly_its_whole_rows():
    whole = "".join(FIXTURE.read_text().splitlines(keepends=True)[:3])
    for cut in range(len(whole)):
        complete = max(0, (whole[:cut] + whole[cut] * (whole[cut] == "\n")).count("\n") - 1)
        assert len(read_rows(whole[:cut], "a.csv").stats) == complete
    for cut in (10, len(whole) - 200, len(whole) - 2, len(whole) - 1):
        Path("a.csv").write_text(whole[:cut])
        totals("a.csv")
        assert whole.startswith(mended := Path("a.csv").read_text()) and mended.endswith("\n")


@pytest.mark.parametrize("encoding, delimiter", [("utf-8-sig", ";"), ("utf-16", "\t")])
def test_a_spreadsheets_copy_resumes_and_is_kept_as_it_was(encoding, delimiter):
    table = [[cell.strip() for cell in row] for row in csv.reader(FIXTURE.read_text().splitlines())]
    for row in table[1:]:
        row[0], row[3] = f"{int(row[0]):_}".replace("_", "."), row[3].replace(".", ",")
    with open("a.csv", "w", encoding=encoding, newline="") as stream:
        saved = [["My sweep"], [], *([*row, "a remark"] for row in table), [""] * 9]
        csv.writer(stream, delimiter=delimiter).writerows(saved)
    before = Path("a.csv").read_bytes()
    assert totals("a.csv") == as_sinter_reads(FIXTURE) == as_sinter_reads("a.csv")
    assert Path("a.before-1.csv").read_bytes() == before


@pytest.mark.parametrize(
    "damage, cause",
    [
        (lambda lines: [*lines, lines[1]], "missing or repeated"),
        (lambda lines: [lines[0], *lines[2:]], "missing or repeated"),
        (lambda lines: [lines[0], lines[1][:150] + "\n", *lines[2:]], "line 2"),
        (lambda lines: [line.replace("16384", "1.6E+04") for line in lines], "last digits"),
        (lambda lines: [line.replace('version"":1', 'version"":2') for line in lines], "Upgrade"),
        (lambda lines: [*lines[:2], lines[2].replace("bare", "flag")], "differs"),
        (lambda lines: ["name,age\n", "Ada,36\n"], "not a sweep's CSV"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused_and_left_alone(damage, cause):
    Path("a.csv").write_text(text := "".join(damage(FIXTURE.read_text().splitlines(True))))
    with pytest.raises(rm_hw.InputError, match=cause):
        totals("a.csv")
    assert Path("a.csv").read_text() == text


def test_two_sweeps_cannot_write_one_file():
    with open_sweep_file("a.csv", []), pytest.raises(rm_hw.InputError, match="Another sweep"):
        totals("a.csv")


def test_the_plot_has_error_bars_the_unencoded_line_and_names_as_plain_text():
    chip = replace(load_device("all-to-all"), name=r"_my $\chip$")
    options = SMALL | {"device": [chip, "all-to-all"], "noise": "uniform:1e-7,0.002,0.004"}
    found = sweep(max_shots=20_000, seed=1, **options)
    axes, points = figure_of(found).axes[0], found.series[0].points
    bars = axes.containers[0].lines[2][0].get_segments()
    assert [y for bar in bars for _, y in bar] == pytest.approx(
        [end for point in points[1:] for end in point.logical_error[1:]]
    )
    dashed, dotted = (line for line in axes.lines if line.get_color() == "black")
    assert list(dotted.get_ydata()) == pytest.approx([3.27e-7, 0.00653, 0.0131], rel=0.01)
    assert list(dashed.get_ydata()) == pytest.approx([4e-7, 0.008, 0.016], rel=0.03)
    found.plot("a.svg")
    check_plot_path("a.svg")  # it may be drawn again
    assert ET.parse("a.svg") and chip.name in Path("a.svg").read_text()


def test_rare_prints_a_pseudo_threshold_and_writes_no_counts(cli):
    (series,) = cli(*WORDS, "--mode", "correct", "--rare", "--seed", "1", "--json").json["series"]
    for point in series["points"]:
        encoded_wins = point["logical_error"] < point["unencoded"]
        assert encoded_wins == (point["p"] < series["pseudo_threshold"])
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    "words, cause",
    [
        (["--noise", "uniform:0..1e-2"], "both ends above 0"),
        (["--noise", "device"], "all-to-all has none"),
        (["--gadget", "flag,steane"], "Unknown gadget 'steane'"),
        (["--rounds", "two"], "rounds must be"),
        (["--max-errors", "0"], "max-errors must be"),
        (["--basis", "X"], "Leave out --basis"),
        (["--rare", "--out", "a.csv"], "--out is for counts"),
        (["--rare", "--noise", "none"], "noise above 0"),
        (["--precision", "0.1"], "is for --rare"),
        (["--scheduler", "no-such-protocol://"], "Leave it out with --scheduler"),
        (["--plot", "a.doc"], ".png, .svg or .pdf"),
        (["--plot", "mine.png"], "never overwritten"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(refused, words, cause):
    Path("mine.png").write_text("mine")
    assert cause in refused(*WORDS, *words)
    assert [path.name for path in Path().iterdir()] == ["mine.png"]


def test_a_sweep_that_keeps_no_shot_still_prints_and_plots(cli, tmp_path):
    words = ("--device", "all-to-all", "--noise", "uniform:0.2", "--max-shots", 200, "--seed", 1)
    assert cli("sweep", *words, "--workers", 1, "--out", tmp_path / "none.csv").status == 0
    assert (tmp_path / "none.png").is_file()
