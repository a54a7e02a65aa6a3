"""Estimates with 95% intervals over independent seeds."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from rewardspikes.exploration.estimates import RESAMPLES, UNKNOWN, Estimate
from rewardspikes.exploration.estimates import UNBOUNDED as UNBOUNDED
from rewardspikes.exploration.estimates import bootstrap as bootstrap
from rewardspikes.exploration.estimates import mean as mean


def exact(value: Any) -> Estimate:
    """A result that no random number enters."""
    return Estimate(float(value), float(value), float(value))


def proportion(outcomes: ArrayLike) -> Estimate:
    """The share of true outcomes, with Wilson's binomial interval."""
    sample = np.asarray(outcomes, bool)
    if not len(sample):
        return UNKNOWN
    interval = stats.binomtest(int(sample.sum()), len(sample)).proportion_ci(method="wilson")
    return Estimate(float(sample.mean()), float(interval.low), float(interval.high))


def difference(first: Estimate, second: Estimate) -> Estimate:
    """`first` minus `second`, for independent estimates. For proportions, Newcombe's interval."""
    centre = first.value - second.value
    return Estimate(
        centre,
        centre - math.hypot(first.value - first.low, second.high - second.value),
        centre + math.hypot(first.high - first.value, second.value - second.low),
    )


def range_of_means(samples: Sequence[ArrayLike]) -> Estimate:
    """The largest mean minus the smallest, from Welch's intervals for all pairs at once.

    Resampling does not serve here: a resampled range is above 0 even if all true means are equal.
    """
    means = np.array([mean(sample) for sample in samples])
    value = float(np.ptp(means[:, 0]))
    if np.isnan(means).any():
        return UNKNOWN._replace(value=value)
    sizes = np.array([np.size(sample) for sample in samples])
    variances = np.array([np.var(np.asarray(sample), ddof=1) for sample in samples]) / sizes
    pairs = np.array(np.triu_indices(len(samples), 1))
    gaps, variance = np.ptp(means[pairs, 0], axis=0), variances[pairs].sum(axis=0)
    spread = (variances**2 / (sizes - 1))[pairs].sum(axis=0)
    freedom = np.divide(variance**2, spread, out=np.ones(len(gaps)), where=spread > 0)
    half = special.stdtrit(freedom, 1 - 0.025 / len(gaps)) * np.sqrt(variance)  # Bonferroni
    return Estimate(value, float(max(0, *(gaps - half))), float(max(gaps + half)))


def rank_correlation(groups: Sequence[ArrayLike], resamples: int = RESAMPLES) -> Estimate:
    """Spearman's coefficient over all (x, y) rows; 0 if either is constant.

    Seeds are resampled within each group, as the groups are settings that were chosen.
    """

    def coefficient(*samples: np.ndarray) -> float:
        ranks = stats.rankdata(np.concatenate(samples), axis=0)
        return float(np.corrcoef(ranks.T)[0, 1]) if np.ptp(ranks, axis=0).all() else 0.0

    return bootstrap(coefficient, groups, resamples).within(-1, 1)
