"""One way to score every learner, from the learning record alone."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from rewardspikes.simulation.recordings import measured

SCORED_SHARE = 0.25
"""The last part of the budget, whose episodes give the final return."""


def returns_between(record: xr.Dataset, edges: Sequence[float] | np.ndarray) -> np.ndarray:
    """The mean return between each two neighbouring counts of task steps.

    An episode that crosses an edge counts on each side by its share of steps. After the last
    episode has ended, its return stands.
    """
    returns = record["episode_return"].values
    steps, episodes = (np.r_[0, record[name].values] for name in ("task_steps", "episodes_so_far"))
    totals = np.r_[0, np.cumsum(returns * np.diff(episodes))]
    earned, count = (np.diff(np.interp(edges, steps, sums)) for sums in (totals, episodes))
    return np.divide(earned, count, out=np.full(len(count), returns[-1]), where=count > 0)


def scored(
    record: xr.Dataset, budget: int, spikes_per_step: float, failure: str = ""
) -> xr.Dataset:
    """A run of the arena: the record, with `final_return` and `spikes_per_step`."""
    final = np.nan
    if "episode_return" in record:
        (final,) = returns_between(record, [(1 - SCORED_SHARE) * budget, budget])
    metrics = {"final_return": final, "spikes_per_step": spikes_per_step}
    data = record.assign({name: measured((), value) for name, value in metrics.items()})
    return data.assign_attrs(failure=failure)
