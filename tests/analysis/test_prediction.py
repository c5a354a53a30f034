"""The one prediction, held to algebra and to plain sampling."""

import numpy as np
import pytest
from agreement import assert_agree
from by_hand import exactly, repetition

from rm_hw.analysis.estimators.logical_error import estimate
from rm_hw.analysis.estimators.rare import estimate_loss
from rm_hw.analysis.prediction import predict, predict_kept_share
from rm_hw.compiler.pipeline import compile_bases


@pytest.mark.parametrize(
    ("copies", "p", "method"),
    [(2, 0.05, "plain shots"), (2, 1e-6, "fault count"), (3, 1e-4, "fault count")],
)
def test_it_chooses_a_method_that_reaches_the_exact_figures(copies, p, method):
    prediction, (kept, error) = predict([repetition(copies)], f"uniform:{p}"), exactly(p, copies)
    assert prediction.circuits[0].method == method
    assert_agree(prediction.kept_share, kept, within=0.01)
    assert prediction.logical_error.value == pytest.approx(error, rel=0.05)
    assert prediction.logical_error.high < 1.15 * error


def test_an_estimate_by_fault_count_leaves_out_too_little_to_be_biased():
    """At a rough precision, the shots with many faults could hide within the interval."""
    by_hand, (_, error) = repetition(), exactly(0.15)
    noise, rngs = by_hand.noise("uniform:0.15"), map(np.random.default_rng, range(5))
    values = [estimate_loss(by_hand, noise, [(0.5, 10**7)], rng).value for rng in rngs]
    assert np.mean(values) == pytest.approx(error, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"scheme": "lean", "noise": "device:3"},
        {"scheme": "coherent", "device": "weber"},
        {"device": "all-to-all", "noise": "uniform:0.0005", "mode": "correct"},
    ],
    ids=str,
)
def test_it_agrees_with_shots_that_are_taken_as_they_come(options):
    experiments = compile_bases(**options)
    prediction, plain = predict(experiments.values()), estimate(experiments, None, 3 * 10**6, 1)
    assert prediction.bases == ("X", "Y") and prediction.is_infidelity
    assert_agree(prediction.kept_share, plain.kept, within=0.05)
    assert_agree(prediction.logical_error, plain.infidelity, within=0.3)


def test_the_kept_share_does_not_depend_on_the_effort_spent_on_the_error():
    by_hand = repetition()
    noise = by_hand.noise("uniform:0.02")
    kept = predict_kept_share([by_hand], noise)
    assert kept == predict([by_hand], noise).kept_share
    assert kept == predict([by_hand], noise, shots=10**7).kept_share


def test_a_basis_that_shows_no_error_has_only_a_kept_share(compiled):
    prediction = predict([compiled(scheme="coherent", device="all-to-all", basis="Z")])
    assert prediction.logical_error is None and prediction.shots_to_resolve is None
    assert prediction.bases == ("Z",) and 0.8 < prediction.kept_share.value < 1


def test_with_no_noise_the_error_is_zero_and_no_shots_would_resolve_it():
    prediction = predict([repetition()], "none")
    assert prediction.logical_error.value == 0 and prediction.shots_to_resolve is None
