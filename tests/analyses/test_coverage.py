"""How often each kind of 95% interval holds the truth, in simulated experiments.

`python tests/analyses/test_coverage.py` prints the table of docs/claims.md, from more experiments.
"""

from functools import partial

import numpy as np
import pytest

from rewardspikes.analyses import statistics
from rewardspikes.analyses.arena.aggregates import interquartile_mean
from rewardspikes.analyses.statistics import (
    Estimate,
    bootstrap,
    bootstrap_array,
    difference,
    mean,
    proportion,
)
from rewardspikes.exploration.sensitivity import sobol_indices


def normal(rng, n, means, sds=1):
    """A row for each group."""
    return rng.normal(means, sds, (n, len(means))).T


def a_mean(rng, n, resamples):
    return mean(rng.normal(size=n)), 0


def difference_of_means(rng, n, resamples):
    return difference(*map(mean, normal(rng, n, [1, 0], [1, 3]))), 1


def a_proportion(rng, n, resamples):
    rate = rng.random()
    return proportion(rng.random(n) < rate), rate


def difference_of_proportions(rng, n, resamples):
    rates = rng.random(2)
    return difference(*map(proportion, rng.random((2, n)) < rates[:, None])), rates[0] - rates[1]


def ratio_of_means(rng, n, resamples):
    groups = normal(rng, n, [500, 400], [10, 40])
    return bootstrap(lambda a, b: a.mean() / b.mean(), groups, resamples), 1.25


def range_of_means(rng, n, resamples):
    means = rng.integers(2) * np.arange(3)  # all equal, or not
    return statistics.range_of_means(normal(rng, n, means)), np.ptp(means)


def difference_of_sds(rng, n, resamples):
    sds = 1, rng.uniform(1, 4)
    groups = normal(rng, n, [0, 0], sds)
    return bootstrap(lambda a, b: a.std(ddof=1) - b.std(ddof=1), groups, resamples), 1 - sds[1]


def difference_of_medians(rng, n, resamples):
    groups = normal(rng, n, [1, 0], [1, 3])
    return bootstrap(lambda a, b: np.median(a) - np.median(b), groups, resamples), 1


def rank_correlation(rng, n, resamples):
    groups = [np.c_[np.full(n, x), rng.normal(size=n)] for x in range(4)]
    return statistics.rank_correlation(groups, resamples), 0


def arenas_interquartile_mean(rng, n, resamples):
    luck = rng.normal(0, 0.5, n)  # which a seed has in every task
    return interquartile_mean(normal(rng, n, range(5)) + luck, resamples), 2


def sobol_index(rng, n, resamples):
    """One of the five indices of x + 2y + noise, from 8n samples of two seeds."""
    a, b = rng.normal(size=(2, 8 * n, 2))
    points = np.stack([a, b, np.c_[b[:, 0], a[:, 1]], np.c_[a[:, 0], b[:, 1]]], axis=1)
    values = (points @ [1, 2])[..., None] + rng.normal(size=(8 * n, 1, 2))
    index, found = rng.integers(5), bootstrap_array(sobol_indices, [values], resamples)
    return Estimate(*found[index]), [1 / 6, 4 / 6, 1 / 6, 4 / 6, 1 / 6][index]


KINDS = [
    a_mean,
    difference_of_means,
    a_proportion,
    difference_of_proportions,
    ratio_of_means,
    range_of_means,
    difference_of_sds,
    difference_of_medians,
    rank_correlation,
    arenas_interquartile_mean,
    sobol_index,
]


def coverage(kind, seeds, experiments, resamples):
    rng = np.random.default_rng(seeds)
    found = (kind(rng, seeds, resamples) for _ in range(experiments))
    return np.mean([estimate.low <= truth <= estimate.high for estimate, truth in found])


@pytest.mark.parametrize("kind", KINDS)
def test_an_interval_holds_the_truth_about_as_often_as_it_says(kind):
    # A share of 0.95 among these 240 experiments has a standard error of 0.014.
    assert 0.91 < np.mean([coverage(kind, seeds, 80, 40) for seeds in (3, 5, 16)]) < 1


if __name__ == "__main__":
    for kind in KINDS:
        shares = map(partial(coverage, kind, experiments=500, resamples=200), (3, 5, 16))
        print(kind.__name__, *(f"{share:.0%}" for share in shares), flush=True)
