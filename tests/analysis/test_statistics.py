"""Every figure from counts has an interval, and the intervals hold for few shots."""

import math
import re

import numpy as np
import pytest
import scipy.stats
from agreement import assert_agree

import rm_hw
from rm_hw.analysis import statistics

ROOT_HALF = math.sqrt(0.5)
TRIALS = 4000


def analysis(zeros, ones):
    discarded = {"gauge": 0, "preparation": 0, "checks": 0}
    return rm_hw.Analysis(zeros + ones, (zeros, ones), (0.85, 0.15), discarded, {})


@pytest.mark.parametrize("kept", [3, 30, 3000])
@pytest.mark.parametrize("truth", [0, ROOT_HALF, -0.9, 0.99, 1])
def test_the_expectations_interval_covers_the_truth(kept, truth):
    zeros = np.random.default_rng(1).binomial(kept, (1 + truth) / 2, TRIALS).tolist()
    intervals = (analysis(count, kept - count).interval for count in zeros)
    assert np.mean([low <= truth <= high for low, high in intervals]) >= 0.93


@pytest.mark.parametrize("kept", [3, 30, 3000])
@pytest.mark.parametrize("truth", [1, 0.998, 0.9])
def test_the_fidelitys_interval_covers_the_truth(kept, truth):
    chance = (1 + ROOT_HALF * (2 * truth - 1)) / 2
    zeros = np.random.default_rng(2).binomial(kept, chance, (TRIALS, 2)).tolist()
    found = (statistics.fidelity([ROOT_HALF] * 2, [(n, kept - n) for n in row]) for row in zeros)
    assert np.mean([low <= truth <= high for _, low, high in found]) >= 0.93


@pytest.mark.parametrize("kept", [3, 30, 3000])
@pytest.mark.parametrize(
    ("ideal", "true", "truth"),
    [([0.5, 0, 0, 0.5], [0.45, 0.03, 0.02, 0.5], 0.05), ([1, 0], [0.5, 0.5], 0.5)],
    ids=["a Bell pair", "a coin, for which the bound is tightest"],
)
def test_the_distances_interval_covers_the_truth(kept, ideal, true, truth):
    counts = np.random.default_rng(3).multinomial(kept, true, TRIALS).tolist()
    found = (statistics.distance(row, ideal) for row in counts)
    assert np.mean([low <= truth <= high for _, low, high in found]) >= 0.93


@pytest.mark.parametrize(("hits", "trials"), [(0, 3), (3, 3), (11, 30), (2561, 3000)])
def test_away_from_a_few_hits_or_misses_the_interval_is_scipys_wilson(hits, trials):
    wilson = scipy.stats.binomtest(hits, trials).proportion_ci(method="wilson")
    assert statistics.proportion(hits, trials)[1:] == pytest.approx(wilson, abs=1e-7)


def test_three_equal_shots_say_little():
    three = analysis(3, 0)
    assert three.to_json()["interval"] == pytest.approx([-0.123, 1], abs=0.001)
    assert three.stderr > 0.4
    assert "+1.0000 (-0.1230 to +1.0000)" in str(three)
    assert analysis(0, 0).to_json()["interval"] is None


def test_run_and_submit_give_intervals_for_a_certain_result(cli, compiled, tmp_path):
    words = ("--program", "X", "--state", 0, "--basis", "Z", "--device", "all-to-all")
    run = cli("run", *words, "--noise", "none", "--shots", 3, "--json").json
    assert run["interval"] == pytest.approx([-1, 0.123], abs=0.001)
    assert run["kept_share_interval"] == pytest.approx([0.4385, 1], abs=0.001)
    assert run["stderr"] > 0 and run["shots_to_resolve"] is None
    cli("compile", *words, "--noise", "none", "--out", tmp_path)
    predicted = cli("submit", tmp_path, "--shots", 50, "--dry-run", "--json").json["predicted"]
    assert predicted["stderr"] > 0 and predicted["expectation_stderr"] > 0
    assert predicted["expectation_interval"][1] > -1


@pytest.mark.slow
@pytest.mark.parametrize("basis", [None, "X"])
def test_a_run_too_short_to_show_the_error_says_how_many_shots_would_and_they_do(basis):
    options = {"device": "all-to-all", "noise": "uniform:0.005", "basis": basis, "seed": 1}
    short = rm_hw.run(shots=2000, **options)
    needed = short.to_json()["shots_to_resolve"]
    said = re.search(
        r"(?:error|result) is (\d\S+e-\d+) .*about ([\d,]+) shots", " ".join(str(short).split())
    )
    assert int(said[2].replace(",", "")) == pytest.approx(needed, rel=0.05)
    long = rm_hw.run(shots=2 * needed, **options)
    low, high = long.analyses["X"].interval if basis else long.fidelity[1:]
    margin = (high - low) / 2 / (2 * ROOT_HALF if basis else 1)
    assert margin * math.sqrt(2) == pytest.approx(float(said[1]) / 2, rel=0.1)
    assert "cannot resolve" not in str(long)


@pytest.mark.slow
def test_a_report_says_why_its_fidelity_is_not_one_minus_its_predicted_error():
    run = rm_hw.run(device="all-to-all", noise="uniform:0.003", shots=2000, seed=1)
    report = rm_hw.Report.of(run, shots=50_000, seed=1)
    assert report.to_json()["shots_to_resolve"] > 10**6
    assert "cannot resolve" in str(report) and "cannot resolve" in report.html()


def test_sampled_and_rare_sweeps_agree_on_the_kept_share_within_their_intervals():
    options = {"device": "all-to-all", "noise": "uniform:0.002", "seed": 1, "workers": 1}
    sweeps = (
        rm_hw.sweep(max_shots=500_000, **options),
        rm_hw.sweep(rare=True, precision=0.1, **options),
    )
    points = (each.series[0].points[0].to_json() for each in sweeps)
    shares = [statistics.Estimate(p["kept_share"], *p["kept_share_interval"]) for p in points]
    assert all(share.low < share.high for share in shares)
    assert_agree(*shares, within=0.02)


def test_a_fidelity_that_chance_carries_past_1_keeps_its_margin():
    value, low, high = statistics.fidelity([0.5**0.5, 0.5**0.5], [(890, 110), (890, 110)])
    assert value == high == 1 and 1 - low == pytest.approx(1.96 * (0.89 * 0.11 / 1000) ** 0.5, 0.1)
