"""A mean over seeds with its 95% interval."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special


class Estimate(NamedTuple):
    """The bounds are NaN where there are too few seeds for an interval."""

    value: float
    low: float
    high: float

    def within(self, lowest: float, highest: float) -> "Estimate":
        """For a measure that cannot leave these bounds, as Student's interval may."""
        return Estimate(self.value, *np.clip([self.low, self.high], lowest, highest).tolist())


type Bounds = tuple[float, float]
UNBOUNDED = -math.inf, math.inf
UNKNOWN = Estimate(math.nan, math.nan, math.nan)


def mean(values: ArrayLike) -> Estimate:
    """The mean, with Student's interval."""
    sample = np.asarray(values, float)
    if len(sample) < 2:
        return UNKNOWN._replace(value=float(sample[0])) if len(sample) else UNKNOWN
    centre, quantile = float(sample.mean()), special.stdtrit(len(sample) - 1, 0.975)
    half = float(quantile * sample.std(ddof=1) / math.sqrt(len(sample)))
    return Estimate(centre, centre - half, centre + half)


def paired_difference(first: ArrayLike, second: ArrayLike) -> tuple[Estimate, int]:
    """`second` minus `first` over the seeds in which both have a value, and how many those are."""
    differences = np.asarray(second, float) - np.asarray(first, float)
    differences = differences[np.isfinite(differences)]
    return mean(differences), len(differences)
