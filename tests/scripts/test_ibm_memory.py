import re

import ibm_memory
import pytest
from agreement import COARSE, FINE, assert_agree
from paths import ROOT

import rm_hw
from rm_hw.analysis.statistics import Estimate

SHOTS = 12_000
WITHIN = {"detectors": FINE, "logical": COARSE}


def by_run(rows):
    """By rate, rounds and basis: measured, then predicted and ratio for each schedule."""
    return {
        (name, int(rounds), basis): [
            Estimate(*(float(n) / (100 if "%" in cell else 1) for n in re.findall(r"[\d.]+", cell)))
            for cell in cells
        ]
        for name, rounds, basis, *cells in rows
    }


def sampler(noise):
    return rm_hw.Simulator(noise, ibm_memory.chicago(), seed=2)


@pytest.fixture(scope="module")
def documented():
    page = (ROOT / "docs" / "explanation" / "trust.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| ((?:detectors|logical) \|.*) \|$", page, re.MULTILINE)
    return by_run(row.split(" | ") for row in rows)


def test_the_documented_table_is_what_the_script_gives(documented):
    found = by_run(ibm_memory.rows(sampler("device"), SHOTS))
    assert list(found) == list(documented)
    for run, (measured, *cells) in documented.items():
        assert found[run][0] == pytest.approx(measured, rel=0.005)
        for predicted, ratio, ours in zip(cells[::2], cells[1::2], found[run][1::2]):
            assert_agree(ours, predicted, WITHIN[run[0]])
            assert ratio == pytest.approx(ibm_memory.ratio(measured, predicted), abs=0.015)
        assert found[run][2].value == pytest.approx(measured.value / found[run][1].value, abs=0.02)


def test_doubled_noise_fits_neither_the_table_nor_the_chip(documented):
    for name, doubled in ibm_memory.predicted(3, "X", True, sampler("device:2"), 4000).items():
        measured, _, _, late, _ = documented[name, 3, "X"]
        assert doubled.low > 1.3 * max(measured.high, late.high)


def test_perfect_resets_close_the_gap_in_the_detectors():
    chip = ibm_memory.with_perfect_resets(ibm_memory.chicago())
    found = ibm_memory.predicted(3, "Z", False, rm_hw.Simulator("device", chip, seed=2), 4000)
    assert_agree(found["detectors"], ibm_memory.MEASURED[3, "Z"][0])


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("basis", "ZX")
def test_without_noise_nothing_fires(basis, late):
    found = ibm_memory.predicted(3, basis, late, sampler("none"), 100)
    assert found["detectors"].value == found["logical"].value == 0
