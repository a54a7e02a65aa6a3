"""Scores over several tasks, as Agarwal et al. (2021) recommend for few seeds."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from rewardspikes.analyses.statistics import RESAMPLES, Estimate, bootstrap


def interquartile_mean(by_task: Sequence[ArrayLike], resamples: int = RESAMPLES) -> Estimate:
    """The mean of the middle half of all runs. Every task has the same seeds, in the same order.

    A seed is resampled with all its runs, since its luck may carry over from task to task. The
    tasks are not resampled, since they were chosen and not drawn.
    """
    return bootstrap(_middle_half, [np.asarray(by_task, float).T], resamples)


def _middle_half(scores: np.ndarray) -> float:
    quarter = scores.size // 4
    return np.sort(scores, axis=None)[quarter : scores.size - quarter].mean()
