"""Picking runs and their numbers. A run that diverged has NaN for every measure."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..experiments.store.runs import Run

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
