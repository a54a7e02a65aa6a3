"""Runs as tidy tables. A run that diverged has NaN for every measure, and is no success."""

from typing import Any

import numpy as np
import pandas as pd

from rewardspikes.analyses.runs import Runs, values
from rewardspikes.definition.catalogue import find_model
from rewardspikes.store.runs import Run


def condition(run: Run) -> str:
    """What sets a run apart from its reading, or else the reading's name."""
    p, request = run.parameters, run.request
    if not p.rewarded:
        return "no reward"
    if getattr(p, "shuffled", False):
        return "shuffled reward"
    if getattr(p, "both_arms", False):
        return "both arms paid"
    if p.mu and p.gamma_for == "none":
        return "Γ = 0"
    usual = request.definition.readings.get(request.stock_reading, {}).get("trace", "table")
    if request.own:
        usual = request.own.values_for(find_model(request.model), "selection").get("trace", usual)
    if request.experiment == "selection" and not p.mu:
        return "μ = 0"
    return request.reading if p.trace == usual else f"{p.trace} ξ"


def along(runs: Runs, name: str, **fixed: Any) -> pd.DataFrame:
    """A row for each `value` of a variable in each run, with its coordinates and `condition`."""
    return pd.concat(
        run.data[name]
        .copy(data=values(run, name))
        .to_dataframe("value")
        .reset_index()
        .assign(condition=condition(run), **fixed)
        for run in runs
    )


def weight_change(run: Run) -> np.ndarray:
    """The change in the weights of the two inputs, over the whole run."""
    return np.array([run.metrics[name] for name in ("w1", "w2")]) - run.parameters.w_init
