"""The whole state in which a network stopped, from which it goes on as if it never had."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import xarray as xr
from brian2 import Network, Quantity

from ...simulation.networks import find_variable
from ...simulation.recordings import Recording
from ..definition.parameters import Parameters
from .record import final_state, pack_state

_STEPS = ("recorded_task_steps", "recorder_task_steps")


@dataclass(frozen=True)
class Pause:
    """By default, that before a run's first step."""

    time: float = 0.0
    length: float = 0.0
    """How long it has trained in all, in the unit of the parameter that says so."""
    values: Mapping[str, Any] = field(default_factory=dict)
    """By "group.variable"."""

    @classmethod
    def stored_in(cls, run: xr.Dataset) -> Self:
        values = final_state(xr.Dataset({"final_state": run["network_state"]}))
        return cls(values.pop("time").item(), values.pop("length").item(), values)

    def packed(self) -> xr.Dataset:
        state = pack_state({"time": self.time, "length": self.length, **self.values})
        return state.rename(final_state="network_state", state_entry="network_entry")

    def restore(self, network: Network) -> None:
        for path, values in self.values.items():
            find_variable(network, path).set_value(values)

    def lengthen[P: Parameters](self, p: P, name: str) -> P:
        own = getattr(p, name)
        earlier = Quantity(self.length, dim=own.dim) if isinstance(own, Quantity) else self.length
        return replace(p, **{name: earlier + own})

    def since(self, recording: Recording) -> Recording:
        """The recording with its times and its task's steps counted from this pause."""
        if not self.time:
            return recording
        steps, arrays = np.sum(self.values.get("recorder.task_steps", 0)), dict(recording.arrays)
        for name, (dims, values, unit) in recording.arrays.items():
            if name in _STEPS:
                arrays[name] = dims, values - steps, unit
            elif dims == (f"{name.removesuffix('_t')}_spike",) and name.endswith("_t"):
                arrays[name] = dims, values - self.time, unit
        axes = {
            name: (values - self.time if unit == "s" else values, unit)
            for name, (values, unit) in recording.axes.items()
        }
        return replace(recording, arrays=arrays, axes=axes)
