"""The curve between the two modes."""

import cirq
import numpy as np
import pytest

import rm_hw
from rm_hw.analysis.decoders.doubt import curve
from rm_hw.analysis.decoders.tally import Tally
from rm_hw.analysis.shots import batches_of
from rm_hw.bits.formulas import Netlist

NOISE, TWO_T = "uniform:0.0005", "forward T backward forward T backward"
OPTIONS = {"device": "all-to-all", "mode": "correct", "noise": NOISE}


@pytest.fixture(scope="module", params=["lean", "minimal"])
def shots(request, compiled):
    experiment = compiled(TWO_T, basis="Y", scheme=request.param, **OPTIONS)
    result = rm_hw.Simulator(NOISE, seed=1).run(experiment.circuit, repetitions=200_000)
    records = {key: bits[:, 0].astype(bool) for key, bits in result.measurements.items()}
    fired = Netlist(list(experiment.decoding.detectors.values())).evaluate(records).sum(axis=0)
    return rm_hw.analyze(experiment, result), rm_hw.decode(experiment, result), fired


def test_the_curve_runs_from_correct_mode_to_detect_mode(shots):
    analysis, decoded, fired = shots
    first, *_, last = points = analysis.doubt_curve
    assert (first.kept, first.error.value) == (analysis.kept, analysis.counts[1] / analysis.kept)
    assert (last.doubt, last.kept) == (0, (fired == 0).sum())
    assert last.error.value == decoded[fired == 0].mean()
    errors = [point.error.value for point in points]
    assert errors == sorted(errors, reverse=True) and len(points) > 5


def test_doubt_orders_the_shots_far_better_than_the_number_of_checks_that_fired(shots):
    analysis, decoded, fired = shots
    point = next(point for point in analysis.doubt_curve if point.doubt <= 0.1)
    kept = decoded >= 0
    by_count = decoded[kept][np.argsort(fired[kept], kind="stable")[: point.kept]]
    assert 2 * point.error.high < by_count.mean()


def test_the_counts_do_not_depend_on_the_batches(compiled):
    experiment = compiled(TWO_T, basis="Y", scheme="lean", **OPTIONS)
    result = rm_hw.Simulator(NOISE, seed=2).run(experiment.circuit, repetitions=3000)
    tally = Tally(experiment, doubting=True)
    for part in (slice(1), slice(1, 1001), slice(1001, None)):
        some = cirq.ResultDict(records={key: bits[part] for key, bits in result.records.items()})
        tally.add(*next(batches_of(some, experiment.keys)))
    assert tally.analysis().by_doubt == rm_hw.analyze(experiment, result).by_doubt


def test_a_random_result_gives_its_error_by_the_expectation():
    (point,) = curve([[600, 400]], [0.75, 0.25], 2000)
    assert point.kept_share.value == 0.5 and point.error.value == pytest.approx(0.3)
    assert point.error.low < 0.3 < point.error.high
    assert curve([[500, 500]], [0.5, 0.5], 1000)[0].error is None
    assert curve([[48, 1, 1, 50]], [0.5, 0, 0, 0.5], 100)[0].error.value == 0.02


@pytest.mark.slow
def test_analyze_and_the_page_show_it_in_correct_mode_alone(cli, compiled, tmp_path):
    for mode in ("correct", "detect"):
        experiment = compiled(TWO_T, basis="Y", scheme="lean", **OPTIONS | {"mode": mode})
        experiment.save(folder := tmp_path / mode)
        result = rm_hw.Simulator(NOISE, seed=3).run(experiment.circuit, repetitions=5000)
        cirq.to_json(result, folder / "results.json")
        page = rm_hw.Report.of(folder, shots=2000, seed=1, skip_verify=True).html()
        shown = (
            "nothing fired" in cli("analyze", folder).out,
            "doubt_curve" in cli("analyze", folder, "--json").json,
            "Between the two modes" in page and "nothing fired" in page,
        )
        assert shown == (mode == "correct",) * 3


def test_a_flip_that_cannot_change_the_odds_casts_no_doubt(compiled):
    doubted = {}
    for state in "0+":
        experiment = compiled("T", state=state, basis="Z", scheme="lean", **OPTIONS)
        result = rm_hw.Simulator(NOISE, seed=4).run(experiment.circuit, repetitions=20_000)
        doubted[state] = sum(rm_hw.analyze(experiment, result).by_doubt[-1])
    assert doubted["+"] <= doubted["0"] < 20
