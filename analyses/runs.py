"""Picking runs and their numbers. A run that failed has NaN for every measure."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rewardspikes.analyses import statistics
from rewardspikes.analyses.statistics import Estimate
from rewardspikes.store.runs import Run

type Runs = Sequence[Run]


def having(runs: Runs, **parameters: Any) -> list[Run]:
    return [
        run
        for run in runs
        if all(getattr(run.parameters, name) == value for name, value in parameters.items())
    ]


def metric(runs: Runs, name: str) -> np.ndarray:
    return np.array([run.metrics.get(name, np.nan) for run in runs])


def values(run: Run, name: str) -> np.ndarray:
    stored = run.data[name].values
    return np.full(stored.shape, np.nan) if run.failure else stored


def mean_of(runs: Runs, name: str, **parameters: Any) -> Estimate:
    """The mean of a metric, over the runs that have these parameters."""
    return statistics.mean(metric(having(runs, **parameters), name))


def share_above(runs: Runs, name: str, threshold: float = 0) -> Estimate:
    """The share of the runs in which a metric is above the threshold."""
    return statistics.proportion(metric(runs, name) > threshold)


def listed(estimates: Mapping[Any, Estimate], form: str) -> str:
    """For a note: each estimate in the `form`, which may name its `key` and its `value`."""
    return ", ".join(form.format(key=key, value=one.value) for key, one in estimates.items())
