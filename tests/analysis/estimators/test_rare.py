import math

import numpy as np
import pytest
import scipy.stats
from agreement import FINE, RARELY, assert_agree
from experiments import T, bases
from hamming import hamming_error, steane_on_chip

import rm_hw
from rm_hw.analysis.estimators.logical_error import estimate
from rm_hw.analysis.estimators.rare import estimate_curve, estimate_point, fitted_exponent
from rm_hw.analysis.estimators.strata import Strata, Stratum, location_rates
from rm_hw.analysis.verification.classes import Classes, propagator_of
from rm_hw.analysis.verification.verdict import combined
from rm_hw.compiler.pipeline import compile_bases
from rm_hw.simulation.sampling import NoisyCircuit
from rm_hw.suites.baselines import baselines


def curve(experiments, strengths, precision=0.1, max_shots=10**8, seed=1, **more):
    return estimate_curve(
        experiments, strengths, precision=precision, max_shots=max_shots, seed=seed, **more
    )


@pytest.mark.parametrize(
    ("mode", "p", "shots"),
    [
        ("correct", 1e-3, 300_000),
        ("detect", 4e-3, 4_000_000),
        pytest.param("detect", 1e-3, 60_000_000, marks=pytest.mark.slow),
    ],
)
def test_the_estimate_by_fault_count_agrees_with_plain_sampling(mode, p, shots):
    counted = curve(bases(mode=mode), [p], precision=0.03).points[p]
    sampled = estimate(bases(mode=mode), f"uniform:{p}", shots, seed=2)
    assert_agree(counted.infidelity, sampled.infidelity)
    assert counted.kept_share == pytest.approx(sampled.kept_share, rel=0.01)


@pytest.mark.parametrize(
    "gadget, least, most", [("flag", 1.85, 2.1), ("shor", 1.85, 2.1), ("bare", 0.95, 1.1)]
)
def test_the_corrected_error_goes_as_p_squared_only_with_a_protected_gadget(gadget, least, most):
    found = curve(bases(mode="correct", gadget=gadget), np.geomspace(1e-5, 1e-4, 4).tolist())
    assert found.converged
    assert least <= fitted_exponent(found.points) <= most


def test_an_error_below_one_in_a_hundred_million_is_found_within_a_tenth():
    found = curve(bases(), [1e-5])
    value, low, high = found.points[1e-5].infidelity
    assert 0.9 * value <= low < value < high <= 1.1 * value < 1e-8
    assert found.shots < 0.1 / value
    pairs = combined(rm_hw.verify(each, 2) for each in bases().values()).pairs
    assert value == pytest.approx(pairs.coefficient * 1e-10, rel=0.1)


@pytest.mark.parametrize("faults", [1, 2])
def test_enumerating_a_stratum_gives_the_mean_of_sampling_it(faults):
    strata = Strata(bases(gadget="bare", gauge="postselect")["Y"], np.random.default_rng(3))
    exact, sampled, shots = Stratum.empty(faults), Stratum.empty(faults), 6_000_000
    strata.enumerate(exact)
    strata.sample(sampled, shots)
    lost = exact.sums[1].sum() * shots
    assert abs(sampled.sums[1].sum() - lost) <= 4 * math.sqrt(lost) < FINE * lost
    assert (
        abs(sampled.sums[:2] - shots * exact.sums[:2]) <= 4 * np.sqrt(shots * exact.sums[:2])
    ).all()


def test_the_weights_follow_the_drift_of_the_rates_at_strong_noise():
    """Without them, the chance of one fault and a kept shot would be off by several percent."""
    experiment, p = bases(gadget="bare")["X"], 0.3
    strata = Strata(experiment, np.random.default_rng(4))
    noisy = NoisyCircuit(experiment.circuit, experiment.noise(f"uniform:{p}"))
    classes = Classes.of(propagator := propagator_of(experiment), noisy.faults)
    rates, kept = (
        classes.total(noisy.faults.weight),
        propagator.of(classes.effects).odds(1).sum(axis=1),
    )
    expected = math.exp(-rates[1:].sum()) * rates[1:] @ kept[1:]
    assert strata.term(strata.strata[1], location_rates(p)).kept / expected == pytest.approx(1)


def test_about_95_in_100_intervals_hold_the_true_value():
    """The error needs three faults and seldom has more, so its margin is that of sampling."""
    experiment, seeds = steane_on_chip([1e-4] * 7), 120
    truth, _ = hamming_error(np.full(7, -math.log1p(-2e-4) / 2))
    curves = (
        estimate_point(
            {"X": experiment}, experiment.noise(), precision=0.1, max_shots=10**8, seed=seed
        )
        for seed in range(seeds)
    )
    value, low, high = np.array([each.points[0].infidelity for each in curves]).T
    covered = np.count_nonzero((low <= truth) & (truth <= high))
    assert covered >= scipy.stats.binom.ppf(RARELY, seeds, 0.95)
    assert np.mean(high - low) / value.std() == pytest.approx(2 * 1.96, rel=0.3)


def test_an_interval_allows_for_the_numbers_of_faults_that_were_not_sampled():
    experiments = {"X": bases("forward backward", mode="correct", gadget="bare")["X"]}
    truth = estimate(experiments, "uniform:0.002", 3_000_000, seed=0).infidelity.value
    found = [curve(experiments, [2e-3], seed=seed).points[2e-3].infidelity for seed in range(20)]
    assert sum(low <= truth <= high for _, low, high in found) >= scipy.stats.binom.ppf(
        1e-3, 20, 0.95
    )


def test_when_the_shots_run_out_the_interval_is_wide_and_says_so():
    truth = curve(bases(), [1e-3]).points[1e-3].infidelity.value
    found = curve(bases(), [1e-3], max_shots=1000)
    assert not found.converged
    assert found.points[1e-3].infidelity.low < truth < found.points[1e-3].infidelity.high


def test_a_hopeless_point_leaves_the_others_their_share_of_the_shots():
    found = curve(bases(), [1e-4, 0.03], precision=0.5, max_shots=600_000)
    value, _, high = found.points[1e-4].infidelity
    assert not found.converged and high <= 1.5 * value


def test_sampling_at_each_pseudo_threshold_gives_that_baselines_error():
    def bare(p):
        return [baseline.infidelity for baseline in baselines("all-to-all", f"uniform:{p}", T, "+")]

    experiments = bases(mode="correct")
    crossings = curve(experiments, [1e-5, 1e-3], precision=0.03, baselines=bare).crossings
    assert crossings[1].high < crossings[0].low
    for which, crossing in enumerate(crossings):
        assert crossing.low < crossing.value < crossing.high < 1.1 * crossing.value
        sampled = estimate(experiments, f"uniform:{crossing.value}", 2_000_000, seed=5)
        assert sampled.infidelity.value == pytest.approx(bare(crossing.value)[which], rel=0.1)
    assert curve(experiments, [1e-6, 1e-5], baselines=bare).crossings == [None, None]


def test_noise_with_dozens_of_faults_a_shot_is_refused():
    with pytest.raises(rm_hw.InputError, match="sample it plainly"):
        curve(bases(), [0.2])


@pytest.mark.parametrize(
    ("noise", "options"),
    [
        ("uniform-idle:0.001", {"device": "all-to-all"}),
        ("si1000:0.003", {"device": "all-to-all"}),
        ("device", {"device": "willow_pink"}),
    ],
)
def test_under_every_model_the_estimate_agrees_with_plain_sampling(noise, options):
    experiments = compile_bases(scheme="coherent", noise=noise, **options)
    found = estimate_point(
        experiments, experiments["X"].noise(), precision=0.05, max_shots=10**8, seed=1
    )
    (counted,), sampled = found.points.values(), estimate(experiments, noise, 3_000_000, seed=2)
    a, b = counted.infidelity, sampled.infidelity
    assert found.converged and found.exact[:2] == (0, 1) and b.high < 1.25 * b.value
    assert_agree(a, b, within=0.23)
    assert counted.kept_share == pytest.approx(sampled.kept_share, rel=0.015)


def test_a_sweep_gives_each_kind_of_noise_a_curve_of_its_own():
    noise = ["uniform:1e-5,1e-4", "si1000:1e-5,1e-4"]
    found = rm_hw.sweep(device="all-to-all", scheme="coherent", noise=noise, rare=True, seed=1)
    assert found.labels == ["uniform", "si1000"]
    assert [series.fit.exponent for series in found.series] == pytest.approx([2, 2], abs=0.06)
