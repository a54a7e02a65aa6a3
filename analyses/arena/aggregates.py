"""Scores over several tasks, as Agarwal et al. (2021) recommend for few seeds."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ..statistics import UNKNOWN, Estimate

_RESAMPLES = 2000


def interquartile_mean(by_task: Sequence[ArrayLike]) -> Estimate:
    """The mean of the middle half of all runs, with a 95% interval from a stratified bootstrap.

    Seeds are resampled within each task, since the tasks were chosen and not drawn.
    """
    samples = [np.asarray(one, float) for one in by_task]
    if not samples:
        return UNKNOWN
    value = float(stats.trim_mean(np.concatenate(samples), 0.25))
    if min(map(len, samples)) < 3:  # two seeds have too few resamples to span an interval
        return UNKNOWN._replace(value=value)
    generator = np.random.default_rng(0)
    draws = np.hstack([generator.choice(one, (_RESAMPLES, len(one))) for one in samples])
    low, high = np.percentile(stats.trim_mean(draws, 0.25, axis=1), [2.5, 97.5])
    return Estimate(value, float(low), float(high))
