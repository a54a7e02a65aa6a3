"""Estimates over seeds, with 95% intervals. docs/claims.md gives the methods and their coverage.

A seed that failed has the value NaN. The other seeds still give an estimate, but no interval, since
they are not a fair sample. Every pass needs an interval, so nothing can pass on them alone.
"""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special


class Estimate(NamedTuple):
    """A value with its 95% interval.

    The bounds are NaN if a seed failed, or if there are too few seeds for an interval.
    """

    value: float
    low: float
    high: float

    def within(self, lowest: float, highest: float) -> "Estimate":
        """For a measure that cannot leave these bounds, as Student's interval may."""
        return Estimate(self.value, *np.clip([self.low, self.high], lowest, highest).tolist())


type Bounds = tuple[float, float]
UNBOUNDED = -math.inf, math.inf
UNKNOWN = Estimate(math.nan, math.nan, math.nan)
RESAMPLES = 1000
MIN_BOOTSTRAP_SEEDS = 3
"""Two seeds have too few different resamples to show a spread."""


def mean(values: ArrayLike) -> Estimate:
    """The mean, with Student's interval.

    Args:
        values: One value for each seed.
    """
    sample = np.asarray(values, float)
    known = sample[~np.isnan(sample)]
    centre = float(known.mean()) if len(known) else math.nan
    if len(known) < max(2, len(sample)):
        return UNKNOWN._replace(value=centre)
    quantile = special.stdtrit(len(sample) - 1, 0.975)
    half = float(quantile * sample.std(ddof=1) / math.sqrt(len(sample)))
    return Estimate(centre, centre - half, centre + half)


def paired_difference(first: ArrayLike, second: ArrayLike) -> tuple[Estimate, int]:
    """`second` minus `first` over the seeds in which both have a value, and how many those are.

    Args:
        first: One value for each seed.
        second: The values of the same seeds under another condition.
    """
    differences = np.asarray(second, float) - np.asarray(first, float)
    known = np.isfinite(differences)
    return mean(np.where(known, differences, np.nan)), int(known.sum())


def exact(value: Any) -> Estimate:
    """A result that no random number enters.

    Args:
        value: The number, which is also both ends of its interval.
    """
    return Estimate(float(value), float(value), float(value))


def proportion(outcomes: ArrayLike) -> Estimate:
    """The share of true outcomes, with Wilson's binomial interval.

    Args:
        outcomes: For each seed, whether it succeeded.
    """
    from scipy import stats  # slow to import

    sample = np.asarray(outcomes, bool)
    if not len(sample):
        return UNKNOWN
    interval = stats.binomtest(int(sample.sum()), len(sample)).proportion_ci(method="wilson")
    return Estimate(float(sample.mean()), float(interval.low), float(interval.high))


def difference(first: Estimate, second: Estimate) -> Estimate:
    """`first` minus `second`, for independent estimates. For proportions, Newcombe's interval.

    Args:
        first: The estimate from which the other is subtracted.
        second: An estimate from other runs.
    """
    centre = first.value - second.value
    return Estimate(
        centre,
        centre - math.hypot(first.value - first.low, second.high - second.value),
        centre + math.hypot(first.high - first.value, second.value - second.low),
    )


def range_of_means(samples: Sequence[ArrayLike]) -> Estimate:
    """The largest mean minus the smallest, from Welch's intervals for all pairs at once.

    Resampling does not serve here: a resampled range is above 0 even if all true means are equal.

    Args:
        samples: For each setting, one value for each seed.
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

    Args:
        groups: For each setting, one (x, y) row for each seed.
        resamples: The number of resamples.
    """
    from scipy import stats  # slow to import

    def coefficient(*samples: np.ndarray) -> float:
        ranks = stats.rankdata(np.concatenate(samples), axis=0)
        return float(np.corrcoef(ranks.T)[0, 1]) if np.ptp(ranks, axis=0).all() else 0.0

    return bootstrap(coefficient, groups, resamples).within(-1, 1)


def bootstrap(
    statistic: Callable[..., Any], samples: Sequence[ArrayLike], resamples: int = RESAMPLES
) -> Estimate:
    """`statistic(*samples)`, with an interval from resampling the rows of each sample.

    Args:
        statistic: A function of all the samples that gives one number.
        samples: Independent samples, each with one row for each seed.
        resamples: The number of resamples.
    """
    return Estimate(*bootstrap_array(statistic, samples, resamples).tolist())


def bootstrap_array(
    statistic: Callable[..., Any], samples: Sequence[ArrayLike], resamples: int = RESAMPLES
) -> np.ndarray:
    """`bootstrap` for a statistic of any shape. The last axis has the value and its two bounds.

    The percentile interval is too narrow for few seeds. So it is widened to hold Student's
    interval, with the bootstrap's standard error and Welch's degrees of freedom. That interval is
    laid around the value both with and without the bias that the resamples show, as for a range.

    Args:
        statistic: A function of all the samples that gives an array.
        samples: Independent samples, each with one row for each seed.
        resamples: The number of resamples.
    """
    groups = [np.asarray(sample) for sample in samples]
    complete = [g[~np.isnan(g).any(axis=tuple(range(1, g.ndim)))] for g in groups]
    sizes = np.array([len(group) for group in groups])
    if not groups or not all(map(len, complete)):
        return np.array(UNKNOWN)
    with warnings.catch_warnings(action="ignore"):  # a resample may be constant, and give 0/0
        value = np.asarray(statistic(*complete), float)
        if sizes.min() < MIN_BOOTSTRAP_SEEDS or sum(map(len, complete)) < sizes.sum():
            return np.stack([value, value * np.nan, value * np.nan], axis=-1)
        draws = _resampled(statistic, groups, range(len(groups)), resamples)
        shares = _shares_of_variance(statistic, groups, resamples)
        freedom = 1 / (shares**2 / (sizes - 1)).sum(axis=-1)
        unbiased = (shares * sizes / (sizes - 1)).sum(axis=-1)
        half = special.stdtrit(freedom, 0.975) * np.sqrt(unbiased * np.nanvar(draws, axis=-1))
        low, high = np.nanpercentile(draws, [2.5, 97.5], axis=-1)
        corrected = 2 * value - np.nanmean(draws, axis=-1)
    low = np.minimum(low, np.minimum(value, corrected) - half)
    high = np.maximum(high, np.maximum(value, corrected) + half)
    return np.stack([value, low, high], axis=-1)


def _shares_of_variance(
    statistic: Callable[..., Any], groups: list[np.ndarray], resamples: int
) -> np.ndarray:
    """Each group's share in the statistic's variance, along the last axis."""
    if (count := len(groups)) == 1:
        return np.ones(1)
    draws = [_resampled(statistic, groups, [k], resamples // count) for k in range(count)]
    parts = np.nanvar(np.stack(draws, axis=-2), axis=-1)
    return np.nan_to_num(parts / parts.sum(axis=-1, keepdims=True), nan=1 / count)


def _resampled(
    statistic: Callable[..., Any], groups: list[np.ndarray], varied: Sequence[int], count: int
) -> np.ndarray:
    """The statistic for `count` resamples of the groups in `varied`, along the last axis."""
    from scipy import stats  # slow to import

    def of_rows(*rows: np.ndarray) -> Any:
        drawn = {k: groups[k][own] for k, own in zip(varied, rows, strict=True)}
        return statistic(*(drawn.get(k, group) for k, group in enumerate(groups)))

    rows = [np.arange(len(groups[k])) for k in varied]
    found = stats.bootstrap(
        rows, of_rows, n_resamples=count, vectorized=False, method="percentile", rng=0
    )
    return found.bootstrap_distribution
