"""The figures of docs/results.md and the README still hold."""

import re
import shutil

import compare_distances
import correcting
import depth
import page
import pytest
import results
import trapped_ions
from agreement import COARSE, assert_agree, on_ours, on_ticit, wrong_share
from manual import blocks, commands
from page import README, RESULTS, Table, estimate_in

from rm_hw.analysis.estimators.logical_error import estimate
from rm_hw.analysis.statistics import Estimate, proportion
from rm_hw.compiler.pipeline import compile_bases
from rm_hw.report.figures import percent

NUMBERS = "no", "one", "two", "three", "four"


def shown(table, *first_cells):
    rows = page.read(RESULTS, table)
    (row,) = (row for row in rows if tuple(row.values())[: len(first_cells)] == first_cells)
    return row


def share(cell):
    return float(cell.split()[0].removesuffix("%")) / 100


def assert_holds(name, found, naming, within, rel):
    """Each row that a script gives now is on the page. Its first `naming` cells say which it is."""
    for cells in (list(map(str, row)) for row in found.rows):
        row = shown(name, *cells[:naming])
        for column, cell in zip(found.header, cells, strict=True):
            if "±" in cell:
                now, then = estimate_in(cell), estimate_in(row[column])
                assert_agree(now, then, within)
                assert now.value == pytest.approx(then.value, rel=rel)
            elif cell.endswith("%"):
                assert share(cell) == pytest.approx(share(row[column]), rel=0.02)
            else:
                assert cell == row[column]


def test_a_table_is_written_in_its_place_and_read_back(tmp_path):
    shutil.copy(RESULTS, copy := tmp_path / "results.md")
    error = Estimate(2e-4, 1.9e-4, 2.2e-4)
    page.write(copy, "bell", Table(["name", "error"], [[r"a \1", page.with_margin(error)]]))
    assert page.read(copy, "bell") == [{"name": r"a \1", "error": "2.00e-4 ±10%"}]
    assert estimate_in("2.00e-4 ±10%") == pytest.approx((2e-4, 1.8e-4, 2.2e-4))
    assert page.read(copy, "ibm") == page.read(RESULTS, "ibm")


def test_every_table_on_the_results_page_has_a_section_that_makes_it():
    names, text = page.names_in(RESULTS), RESULTS.read_text("utf-8")
    assert sorted([*names, "notebook", "pictures"]) == sorted(results.SECTIONS)
    assert len(re.findall(r"^\|[-:|]+\|$", text, re.MULTILINE)) == len(names)
    script = (page.ROOT / "scripts" / "figures" / "results.py").read_text("utf-8")
    assert [path for path in results.IMAGES.iterdir() if f'"{path.name}"' not in script] == []


def test_the_readmes_table_repeats_the_results_page():
    rows = page.read(README, "headline")
    assert len(rows) == 5
    assert all(row.items() <= shown("willow", row["circuit"]).items() for row in rows)


def test_the_readmes_table_is_what_its_first_command_estimates(cli):
    """The table's errors are from more shots, and so differ from the command's by chance alone."""
    (words,) = commands(blocks(README, "sh")[0])
    found, rows = cli(*words, "--seed", 1, "--json").json, page.read(README, "headline")
    for row in rows[:3]:
        run = found["schemes"][row["circuit"]]
        size = run["circuit"]
        assert run["fault_tolerant"]
        assert [size["qubits"], size["two_qubit_gates"]] == [
            int(row["qubits"]),
            int(row["CZ gates"]),
        ]
        assert row["kept share"] == percent(run["predicted"]["kept_share"])
        assert f"{size['duration_ns'] / 1000:.2f} µs" == shown("willow", row["circuit"])["duration"]
        error = Estimate(run["infidelity"], *run["infidelity_interval"])
        assert_agree(error, estimate_in(row["logical error"]), within=0.3)
        assert error.value == pytest.approx(estimate_in(row["logical error"]).value, rel=0.12)
    for row, name in zip(rows[3:], ("unencoded", "checked_readout"), strict=True):
        assert page.rate(found[name]["infidelity"]) == row["logical error"]
        assert found[name]["kept_share"] == pytest.approx(share(row["kept share"]), abs=0.001)


def said(path, pattern):
    """What the page says at the pattern's groups. It must say so exactly once."""
    (found,) = re.findall(pattern, " ".join(path.read_text("utf-8").split()))
    return found


def beats(row, baseline):
    return estimate_in(row["logical error"]).high < float(baseline)


def test_the_claims_in_words_follow_from_the_tables():
    bare, checked = (shown("willow", n)["logical error"] for n in ("unencoded", "checked readout"))
    encoded = page.read(RESULTS, "willow")[:5]
    winners = [row["circuit"] for row in encoded if beats(row, bare)]
    assert winners == ["coherent", "lean", "minimal"]
    assert said(RESULTS, r"All (\w+) schemes beat the unencoded qubit") == NUMBERS[len(winners)]
    (only,) = (row["circuit"] for row in encoded if beats(row, checked))
    assert said(RESULTS, r"only `(\w+)` beats its checked readout") == only
    assert said(README, r"Only `(\w+)` beats it, and only for one T") == only
    gadget = said(RESULTS, r"The `(\w+)` gadget is fault tolerant, but so long that it does worse")
    row = shown("willow", f"minimal, {gadget}")
    assert row["fault tolerant"] == "yes" and estimate_in(row["logical error"]).low > float(bare)

    scheme = said(
        RESULTS,
        r"Only `(\w+)` keeps enough shots. It beats the unencoded qubit at every length, but the "
        r"checked readout only for one T",
    )
    longer = [row for row in page.read(RESULTS, "t-gates") if "±" in row["logical error"]]
    assert [row["scheme"] for row in longer] == [scheme] * 4
    assert all(beats(r, r["unencoded"]) and not beats(r, r["checked readout"]) for r in longer)

    year, losses = said(
        RESULTS,
        r"beats the checked readout on the snapshots of (\d+), and loses on the (\w+) older",
    )
    snapshots = [row for row in page.read(RESULTS, "ibm") if row["scheme"] == "coherent"]
    for row in snapshots:
        assert beats(row, row["checked readout"]) == (f" of {year}" in row["snapshot"])
    assert losses == NUMBERS[sum(f" of {year}" not in row["snapshot"] for row in snapshots)]


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["minimal", "lean", "coherent"])
def test_the_headline_errors_are_those_of_plain_sampling(scheme):
    found = estimate(compile_bases(scheme=scheme), None, 50_000_000, seed=2).infidelity
    assert_agree(estimate_in(shown("willow", scheme)["logical error"]), found, within=0.2)


ON_THE_PAGE = {
    "coherent, Willow": ("willow", "coherent"),
    "coherent, Kingston": ("ibm", "fake_kingston of 2026-04-15", "coherent"),
    "minimal, Willow": ("willow", "minimal"),
    "minimal, shor, Willow": ("willow", "minimal, shor"),
    "minimal, grid": ("distance", "grid-12x12, si1000:0.001", "minimal"),
    "distance 3, grid": ("distance", "grid-12x12, uniform-idle:0.001", "distance 3"),
    "distance 3, 32 ancillas": ("distance", "all-to-all, uniform-idle:0.001"),
}
MOMENTS = dict(zip(ON_THE_PAGE, (57, 113, 54, 97, 69, 110, 64), strict=True))


@pytest.mark.slow
@pytest.mark.parametrize("name", depth.SETTINGS)
def test_a_row_holds_by_fault_count_and_ticit_agrees(name):
    setting, row = depth.SETTINGS[name], shown(*ON_THE_PAGE[name])
    one, safe, found = depth.one_t(setting.options)
    assert safe and one.size()["two_qubit_gates"] == int(row["CZ gates"])
    assert one.size()["moments"] == MOMENTS[name]
    assert found.kept_share == pytest.approx(share(row["kept share"]), rel=0.04)
    error = estimate_in(row.get("as read") or row["logical error"])
    assert found.infidelity.value == pytest.approx(error.value, rel=0.2)
    sequence = depth.with_a_certain_result(one, setting.options)
    shots = setting.shots * 3 // 4
    ours, theirs = on_ours(sequence, shots, None), on_ticit(sequence, shots, setting.model)
    assert_agree(proportion(ours.kept, shots), proportion(theirs.kept, shots), COARSE)
    assert_agree(wrong_share(ours), wrong_share(theirs), COARSE)


@pytest.mark.slow
def test_correct_modes_rows_hold_on_all_to_all(tmp_path):
    words = ["--devices", "all-to-all", "--noises", "uniform:0.0001", "--counts", "1", "2"]
    found = correcting.main([*words, "--plot", str(tmp_path / "c.svg")])
    assert len(found.rows) == 2 and "lean, correct" in (tmp_path / "c.svg").read_text("utf-8")
    assert_holds("correct", found, 3, within=0.2, rel=0.15)


@pytest.mark.slow
def test_the_trapped_ions_rows_hold():
    found = trapped_ions.main(["--circuits", "minimal", "lean, correct", "coherent"])
    assert len(found.rows) == 5
    assert_holds("ions", found, 1, within=0.35, rel=0.25)


@pytest.mark.slow
def test_the_coherent_schemes_three_endings_hold():
    found = compare_distances.main(["--settings", "willow_pink device", "--circuits", "coherent"])
    assert len(found.rows) == 1
    assert_holds("distance", found, 2, within=0.35, rel=0.25)
