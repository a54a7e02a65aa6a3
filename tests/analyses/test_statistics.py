import numpy as np
import pytest
from scipy import stats

from rewardspikes.analyses import statistics
from rewardspikes.analyses.claims import above, all_of, below, between
from rewardspikes.analyses.statistics import UNKNOWN, Estimate


def test_mean_has_students_interval():
    sample = [1.0, 2.5, 2.0, 4.0]
    assert statistics.mean(sample)[1:] == pytest.approx(
        stats.ttest_1samp(sample, 0).confidence_interval()
    )


def test_proportions_and_their_difference_match_newcombes_example():
    """Newcombe 1998, Stat. Med. 17, 873: 56/70 - 48/80, by his method 10."""
    first, second = (statistics.proportion(np.arange(n) < k) for k, n in ((56, 70), (48, 80)))
    assert statistics.difference(first, second) == pytest.approx((0.2, 0.0524, 0.3339), abs=1e-4)


def test_bootstrap_of_a_mean_is_close_to_students():
    sample = np.random.default_rng(1).normal(size=200)
    assert statistics.bootstrap(np.mean, [sample]) == pytest.approx(
        statistics.mean(sample), abs=0.02
    )


def test_rank_correlation_is_spearmans():
    noise = np.random.default_rng(2)
    groups = [np.c_[np.full(9, x), x + noise.integers(4, size=9)] for x in range(3)]
    estimate = statistics.rank_correlation(groups)
    assert estimate.value == pytest.approx(stats.spearmanr(np.concatenate(groups)).statistic)
    assert estimate.low < estimate.value < estimate.high


@pytest.mark.parametrize(
    ("estimate", "negligible", "verdict"),
    [
        (Estimate(2, 1.1, 3), 0, "reproduced"),
        (Estimate(2, 0.9, 3), 0, "inconclusive"),
        (Estimate(0.5, 0, 0.9), 0, "not reproduced"),
        (Estimate(1, 0.95, 1.05), 0.1, "not reproduced"),
        (UNKNOWN._replace(value=5), 0, "inconclusive"),
    ],
)
def test_a_verdict_needs_the_whole_interval(estimate, negligible, verdict):
    assert above(estimate, 1, negligible) == verdict
    assert (
        below(Estimate(-estimate.value, -estimate.high, -estimate.low), -1, negligible) == verdict
    )


def test_every_part_of_a_claim_must_hold():
    assert between(Estimate(2, 1.5, 2.5), 1, 3) == "reproduced"
    assert between(Estimate(2, 1.5, 3.5), 1, 3) == "inconclusive"
    assert all_of(["reproduced", "inconclusive", "not reproduced"]) == "not reproduced"
    assert all_of([]) == "not run"
