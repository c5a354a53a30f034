"""The benchmark's intervals, verdicts and sharing of shots, on counts with a known truth."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import scipy.stats
from suites import small

from rm_hw.analysis import statistics
from rm_hw.analysis.counts import Counts
from rm_hw.analysis.misfits.drift import ShotHistory, drift_in
from rm_hw.suites import sharing
from rm_hw.suites.figures import Figures
from rm_hw.suites.suite import EMPTY, MAIN, Group

CHECKED = Group("checked_readout")
BOSTON = {
    EMPTY: (0.956, [2e-5] * 6),
    MAIN: (0.3, [1.5e-4] * 2 + [6.5e-4] * 4),
    Group("unencoded"): (1, [1.3e-3] * 6),
    CHECKED: (0.99, [2.7e-4] * 6),
}
"""The kept share, and each input's error."""
PER_T = (np.mean(BOSTON[MAIN][1]) - 2e-5) / 2


def like(truth):
    members = [
        replace(member, predicted=Counts(1e9, 1e9 * kept, 1e9 * kept * error))
        for group, (kept, errors) in truth.items()
        for member, error in zip(small().groups[group], errors)
    ]
    return replace(small(), members=members)


def runs(truth, shots, times):
    suite, rng = like(truth), np.random.default_rng(1)
    planned = sharing.for_shots(suite, shots).by_name(suite)
    for _ in range(times):
        counts = {}
        for member in suite.members:
            total, kept, wrong = member.predicted
            seen = rng.binomial(planned[member.name], kept / total)
            counts[member.name] = Counts(
                planned[member.name], seen, rng.binomial(seen, wrong / kept)
            )
        yield Figures(suite, counts)


@pytest.mark.parametrize("shots", [30_000, 300_000, 1_130_000, 30_000_000])
def test_the_interval_covers_the_truth_and_is_no_wider_than_it_must_be(shots):
    value, low, high = np.array([run.error_per_t for run in runs(BOSTON, shots, 1500)]).T
    assert np.mean((low <= PER_T) & (high >= PER_T)) > 0.935
    assert value.mean() == pytest.approx(PER_T, abs=4 * value.std() / 1500**0.5)
    if shots > 10**6:
        assert np.mean(high - low) < 1.15 * 2 * 1.96 * value.std()
        assert np.quantile((high - value) / value, 0.97) < 0.25


@pytest.mark.parametrize("shots", [100_000, 1_130_000, 30_000_000])
def test_a_level_baseline_is_seldom_beaten_and_a_clear_one_nearly_always_is(shots):
    level = BOSTON | {CHECKED: (0.99, [np.mean(BOSTON[MAIN][1])] * 6)}
    said = Counter(run.standing(CHECKED) for run in runs(level, shots, 1000))
    assert said["better"] < 40 and said["worse"] < 40
    if shots > 10**7:
        assert said["better"] > 5, "a test that never decides would pass the above"
        assert {run.standing(CHECKED) for run in runs(BOSTON, shots, 50)} == {"worse"}
        assert {run.standing(Group("unencoded")) for run in runs(BOSTON, shots, 50)} == {"better"}


def test_for_one_share_the_interval_is_poissons_exact_one():
    low, high = scipy.stats.chi2.ppf([0.025, 0.975], [14, 16]) / 2e4
    assert statistics.mean_of_rare([(7, 10**4)]) == pytest.approx((7e-4, low, high))
    assert statistics.mean_of_rare([(0, 10**4)]) == pytest.approx((0, 0, -np.log(0.025) / 1e4))
    assert statistics.mean_of_rare([(7, 10**4), (0, 0)]) is None


def test_no_other_sharing_of_the_same_shots_gives_a_much_narrower_interval():
    suite, rng = like(BOSTON), np.random.default_rng(2)
    planned = sharing.for_shots(suite, 1_200_000).by_name(suite)
    names = [member.name for group in (EMPTY, MAIN) for member in suite.groups[group]]
    own = np.array([planned[name] for name in names])

    def width(weights):
        shots = planned | dict(zip(names, weights / weights.sum() * own.sum()))
        _, low, high = Figures.expected(suite, shots).error_per_t
        return high - low

    others = [own * np.exp(rng.normal(0, 0.3, 12)) for _ in range(300)]
    assert width(own) < 1.01 * min(map(width, others)) and width(own) < 0.85 * width(np.ones(12))
    assert sum(planned.values()) == 1_200_000 and own.sum() > 0.85 * 1_200_000


def test_each_circuits_parts_are_spread_over_the_whole_job():
    parts = np.array(sharing.for_shots(like(BOSTON), 1_200_000).parts)
    assert len(parts) == 300 and set(parts) == set(range(24))
    for number in range(24):
        by_quarter = (parts.reshape(4, -1) == number).sum(axis=1)
        assert np.ptp(by_quarter) <= 2


def drift(rng, kept, wrong, shots=40_000):
    """Each share goes linearly from its first value to its second."""
    histories = []
    for scale in (0.8, 1, 1.2):
        keep = rng.random(shots) < scale * np.linspace(*kept, shots)
        outcomes = np.where(keep, rng.random(shots) < np.linspace(*wrong, shots), -1)
        histories.append(ShotHistory(np.array([False, True])))
        for batch in np.split(outcomes.astype(np.int16), [5, 3000, 3001, 25_000]):
            histories[-1].add(batch)
        assert histories[-1].totals == (shots, keep.sum(), (outcomes == 1).sum())
    return drift_in(histories)


def test_drift_in_either_share_is_found_and_a_steady_chip_is_left_alone():
    rng = np.random.default_rng(3)
    steady = [drift(rng, (0.3, 0.3), (0.01, 0.01)).p_value for _ in range(150)]
    assert 3 <= sum(p < 0.1 for p in steady) <= 30 and sum(p < 0.01 for p in steady) <= 6
    fading = drift(rng, (0.32, 0.28), (0.01, 0.01))
    assert fading.found and fading.kept_shares == pytest.approx([0.315, 0.305, 0.295, 0.285], 0.03)
    assert drift(rng, (0.3, 0.3), (0.004, 0.016)).found


def test_a_few_errors_that_all_come_at_the_end_are_drift_and_scattered_ones_are_not():
    def found(places, shots=4000):
        history = ShotHistory(np.array([False, True]))
        history.add(np.isin(np.arange(shots), places).astype(np.int16))
        return drift_in([history])

    assert found(range(3900, 3912)).found and not found(range(100, 4000, 330)).found
    assert found([3998, 3999]).p_value == pytest.approx(2 / 4, abs=0.03)
    assert found([], shots=50) is None
