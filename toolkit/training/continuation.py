"""How online training goes on from a stored run as if it had never stopped.

Where a network's variables are its whole state, it is restored from `network_state`. Any other
network is simulated again from the start, which gives the same bits, and the first part is cut off.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import xarray as xr
from brian2 import EventMonitor, Network, NetworkOperation, second
from brian2.synapses.synapses import SynapticPathway

from rewardspikes.foundation.errors import UserError
from rewardspikes.simulation.networks import changing_variables, find_variable
from rewardspikes.simulation.recordings import Recording
from rewardspikes.training.record import pack_state, packed, unpacked

_TOTALS = ("time", "length", "steps", "episodes", "earned")
_STEPS = ("recorded_task_steps", "recorder_task_steps")
_ROUNDING = 1e-9  # seconds


@dataclass(frozen=True)
class History:
    """The training so far, over all runs that continued each other. The default is no training."""

    time: float = 0.0
    length: float = 0.0
    """The training's length, in the unit of the parameter that says how long a run trains."""
    steps: float = 0.0
    """The steps of the task."""
    episodes: float = 0.0
    earned: float = 0.0
    """The sum of the episodes' returns."""
    start: Mapping[str, np.ndarray] = field(default_factory=dict)
    """The final state of another training, if the first run took one over."""
    start_parameters: str = "{}"
    """The parameters of that training, as a stored run has them."""

    @classmethod
    def stored_in(cls, run: xr.Dataset) -> Self:
        values = unpacked(run["history"])
        time, length, steps, episodes, earned = (values.pop(name).item() for name in _TOTALS)
        return cls(time, length, steps, episodes, earned, values, run["history"].attrs["start"])

    def packed(self) -> xr.Variable:
        totals = {name: float(getattr(self, name)) for name in _TOTALS}
        vector = packed({**totals, **self.start}, "history_entry")
        vector.attrs["start"] = self.start_parameters
        return vector

    @property
    def start_run(self) -> xr.Dataset:
        return pack_state(self.start).assign_attrs(parameters=self.start_parameters)

    def after(self, part: Recording, seconds: float, length: float, steps: float) -> Self:
        """The history after one more run, whose own totals are given."""
        returns = part["recorded_episode_return"][part["recorded_t"] < seconds - _ROUNDING]
        return replace(
            self,
            time=self.time + seconds,
            length=self.length + length,
            steps=self.steps + steps,
            episodes=self.episodes + len(returns),
            earned=self.earned + returns.sum(),
        )

    def check_repeated_by(self, whole: Recording) -> None:
        returns = whole["recorded_episode_return"][whole["recorded_t"] < self.time - _ROUNDING]
        same = len(returns) == self.episodes and math.isclose(
            returns.sum(), self.earned, abs_tol=1e-9
        )
        if not (same or whole.failure):
            raise UserError(
                "The stored run cannot go on, since its first part gave other returns when it was "
                "simulated again. The task does not follow its seed or has changed, or an "
                "equation reads the run's length. Give another seed to take over what was learnt."
            )

    def restart(self, counters: Sequence[str], network: Network) -> None:
        """Sets the counters to 0 as the new part begins."""
        present = changing_variables(network)
        for group, _, name in (path.partition(".") for path in counters if path in present):
            owner: Any = network[group]
            first = {"when": "before_start", "order": -1000, "name": f"{group}_{name}_restart"}
            network.add(owner.run_at(f"{name} *= 0", [self.time] * second, **first))

    def since(self, recording: Recording) -> Recording:
        """The new part of the recording, with times and task steps counted from its beginning."""
        if not self.time:
            return recording
        events = [
            name.removesuffix("_t")
            for name, (dims, _, _) in recording.arrays.items()
            if name.endswith("_t") and dims == (f"{name.removesuffix('_t')}_spike",)
        ]
        times = {f"{monitor}_spike": recording[f"{monitor}_t"] for monitor in events}
        times |= {axis: values for axis, (values, unit) in recording.axes.items() if unit == "s"}
        is_new = {axis: values >= self.time - _ROUNDING for axis, values in times.items()}
        offsets = {f"{monitor}_t": self.time for monitor in events}
        offsets |= dict.fromkeys(_STEPS, self.steps)
        arrays = {}
        for name, (dims, values, unit) in recording.arrays.items():
            new = values[..., is_new[dims[-1]]] if dims and dims[-1] in is_new else values
            arrays[name] = dims, new - offsets[name] if name in offsets else new, unit
        for monitor in events:
            dims, count, unit = arrays[f"{monitor}_count"]
            count = np.bincount(arrays[f"{monitor}_i"][1], minlength=len(count)).astype(count.dtype)
            arrays[f"{monitor}_count"] = dims, count, unit
        axes = {
            axis: (values[is_new[axis]] - self.time if axis in is_new else values, unit)
            for axis, (values, unit) in recording.axes.items()
        }
        return replace(recording, arrays=arrays, axes=axes)


def restore(values: Mapping[str, np.ndarray], network: Network) -> None:
    for path, value in values.items():
        find_variable(network, path).set_value(value)


def is_all_in_variables(network: Network) -> bool:
    """False if Python code has a state of its own, or a spike can be in transit between steps."""
    objects: list[Any] = [item for item in network.sorted_objects if item.active]
    for place, item in enumerate(objects):
        if isinstance(item, NetworkOperation):
            return False
        if isinstance(item, SynapticPathway) and item.variables["delay"].get_value().any():
            return False
        if isinstance(item, SynapticPathway | EventMonitor):
            source = getattr(item.source, "source", item.source)  # that of a subgroup
            sender: Any = getattr(source, "thresholder", {}).get(item.event)
            if sender not in objects[:place] or sender.clock is not item.clock:
                return False
    return True
