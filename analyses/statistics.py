"""Estimates with 95% intervals over independent seeds."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ..experiments.exploration.estimates import UNBOUNDED as UNBOUNDED
from ..experiments.exploration.estimates import UNKNOWN, Estimate
from ..experiments.exploration.estimates import mean as mean

_RESAMPLES = 2000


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


def bootstrap(statistic: Callable[..., Any], groups: Sequence[ArrayLike]) -> Estimate:
    """`statistic(*groups)`, with a percentile interval from resampling each group's rows."""
    samples = [np.asarray(group) for group in groups]
    if not samples or min(map(len, samples)) < 1:
        return UNKNOWN
    if min(map(len, samples)) < 3:  # two seeds have too few resamples to span an interval
        return UNKNOWN._replace(value=float(statistic(*samples)))
    generator = np.random.default_rng(0)
    draws = [s[generator.integers(len(s), size=(_RESAMPLES, len(s)))] for s in samples]
    resampled = [statistic(*resample) for resample in zip(*draws, strict=True)]
    low, high = np.nanpercentile(resampled, [2.5, 97.5])
    return Estimate(float(statistic(*samples)), float(low), float(high))


def rank_correlation(groups: Sequence[ArrayLike]) -> Estimate:
    """Spearman's coefficient over all (x, y) rows; 0 if either is constant.

    Seeds are resampled within each group, as the groups are settings that were chosen.
    """

    def coefficient(*samples: np.ndarray) -> float:
        ranks = stats.rankdata(np.concatenate(samples), axis=0)
        return float(np.corrcoef(ranks.T)[0, 1]) if np.ptp(ranks, axis=0).all() else 0.0

    return bootstrap(coefficient, groups)
