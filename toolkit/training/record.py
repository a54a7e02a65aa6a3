"""What every run on a task stores: its learning record, and the state in which it ended."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from brian2 import Network, SpikeMonitor, linked_var
from numpy.typing import ArrayLike

from rewardspikes.environments.task import Task, discrete_time_group
from rewardspikes.foundation.errors import UserError
from rewardspikes.simulation.networks import find_variable
from rewardspikes.simulation.recordings import Recording, measured

MAX_ROWS = 2000
"""Beyond this, episodes are averaged in bins of equal size."""
ENDLESS_STEPS = 1000
"""A task that never ends is recorded in stretches of this many steps."""

RECORDER = """
episode_return : 1
task_steps : 1
stretch_end : 1
over : 1
reward : 1 (linked)
terminated : 1 (linked)
truncated : 1 (linked)
stepped : 1 (linked)
"""
COUNT = """
episode_return = (1 - over)*episode_return + stepped*reward
task_steps += stepped
over = stepped*int(terminated + truncated > 0 or task_steps >= stretch_end)
stretch_end += over*stretch
"""
RECORDER_FINAL = ("recorder.episode_return", "recorder.task_steps")


def recorder(task: Task) -> list[Any]:
    """The objects that note each episode's end, last in each tick of the task."""
    stretch = float(ENDLESS_STEPS) if task.endless else 0.0
    # Sums over millions of steps need double precision.
    sums = dict.fromkeys(("episode_return", "task_steps", "stretch_end"), np.float64)
    options = {"threshold": "over > 0", "reset": "", "dtype": sums}
    group = discrete_time_group(
        "recorder", 1, RECORDER, task.clock, namespace={"stretch": stretch}, **options
    )
    for name in ("reward", "terminated", "truncated", "stepped"):
        setattr(group, name, linked_var(task.status, name))
    group.stretch_end = stretch or np.inf
    group.resetter["spike"].active = False  # the empty reset only keeps Brian2 from warning
    group.run_regularly(COUNT, when="after_end", name="recorder_count")
    group.set_event_schedule("spike", "after_end", 1)
    noted = ["episode_return", "task_steps", "terminated"]
    return [group, SpikeMonitor(group, noted, when="after_end", order=2, name="recorded")]


def recorded_episodes(recording: Recording, episodes: int | None = None) -> xr.Dataset:
    """The learning record from `recorder`. If no episode has ended, it holds the current one."""
    columns = [recording[f"recorded_{n}"] for n in ("episode_return", "task_steps", "terminated")]
    if not len(columns[0]):
        columns = [recording["recorder_episode_return"], recording["recorder_task_steps"], [0]]
    return learning_record(*(column[:episodes] for column in columns))


def learning_record(
    returns: ArrayLike, steps: ArrayLike, terminated: ArrayLike, episodes: ArrayLike | None = None
) -> xr.Dataset:
    """One row for each episode or bin of episodes, and the `mean_return` of the last tenth.

    `steps` are the task steps so far. If the rows are bins already, `episodes` gives their sizes.
    """
    returns, steps, terminated = (np.asarray(x, float) for x in (returns, steps, terminated))
    sizes = np.ones(len(returns)) if episodes is None else np.asarray(episodes, float)
    last = np.arange(len(sizes))
    if len(sizes) > MAX_ROWS:
        first = last[:: -(-len(sizes) // MAX_ROWS)]
        totals, last = np.add.reduceat(sizes, first), np.r_[first[1:], len(sizes)] - 1
        returns, terminated = (
            np.add.reduceat(sizes * x, first) / totals for x in (returns, terminated)
        )
    return xr.Dataset(
        {
            "episode_return": measured("record", returns),
            "task_steps": measured("record", steps[last]),
            "terminated": measured("record", terminated),
            "episodes_so_far": measured("record", np.cumsum(sizes)[last]),
            "mean_return": measured((), np.array_split(returns[::-1], 10)[0].mean()),
        }
    )


def packed(values: Mapping[str, ArrayLike], dimension: str) -> xr.Variable:
    """The arrays in one vector, since each variable in a netCDF file costs time and space."""
    arrays = {name: np.asarray(array) for name, array in values.items()}
    layout = {name: [array.dtype.name, *array.shape] for name, array in arrays.items()}
    flat = np.concatenate([np.empty(0), *(array.ravel() for array in arrays.values())], dtype=float)
    return xr.Variable(dimension, flat, {"units": "1", "layout": json.dumps(layout)})


def unpacked(vector: xr.DataArray) -> dict[str, np.ndarray]:
    """The inverse of `packed`."""
    if vector.ndim > 1:
        raise UserError("Choose one seed, as in data.sel(seed=0).")
    arrays, start = {}, 0
    for name, (dtype, *shape) in json.loads(vector.attrs["layout"]).items():
        stop = start + int(np.prod(shape))
        arrays[name], start = vector.values[start:stop].astype(dtype).reshape(shape), stop
    return arrays


def pack_state(values: Mapping[str, ArrayLike]) -> xr.Dataset:
    return xr.Dataset({"final_state": packed(values, "state_entry")})


def final_state(stored_run: xr.Dataset) -> dict[str, np.ndarray]:
    """The variables with which the run ended, by "group.variable" and in SI units."""
    if "final_state" not in stored_run:
        raise UserError(
            "This run holds no final state, since rewardspikes 0.1.0 stored none. Run it again."
        )
    return unpacked(stored_run["final_state"])


def load_state(network: Network, stored_run: xr.Dataset, *paths: str) -> None:
    """Gives variables of a network the values with which a stored run ended.

    Args:
        network: The network to change.
        stored_run: The run, as `Agent.load` is given it.
        paths: The variables, as "group.variable".
    """
    state = final_state(stored_run)
    for path in paths:
        owner, name = (variable := find_variable(network, path)).owner, path.partition(".")[2]
        size = variable.size or len(owner)  # a standalone device leaves synaptic variables empty
        if path not in state or state[path].size != size:
            raise UserError(
                f"The stored run has {state[path].size if path in state else 'no'} values of "
                f"{path}, and this network has {size}. Load a run of the same size."
            )
        owner.set_states({name: state[path]}, units=False)
