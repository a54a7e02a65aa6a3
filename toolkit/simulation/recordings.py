"""What the monitors of one copy saw, and its arrangement as an xarray Dataset."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Self

import numpy as np
import xarray as xr
from brian2 import EventMonitor, Network, PopulationRateMonitor, StateMonitor, get_unit

from rewardspikes.foundation.errors import UserError
from rewardspikes.simulation.networks import changing_variables, find_variable

type Read = Callable[[Any], np.ndarray]
"""Gives the values of a Brian2 variable, a monitor's included, at the end of the run."""


@dataclass(frozen=True)
class Recording:
    """The result of one copy. Plain arrays, since a Dataset per copy is slow to make and join."""

    arrays: Mapping[str, tuple[tuple[str, ...], np.ndarray, str]]
    """Dimensions, values and unit, by name."""
    axes: Mapping[str, tuple[np.ndarray, str]]
    """The values and the unit of each axis, such as "<monitor>_time"."""
    failure: str
    """Empty, unless the state turned non-finite."""
    state: Mapping[str, np.ndarray] = field(default_factory=dict)
    """If the job keeps it: the last values of all variables that change, by "group.variable"."""

    def __getitem__(self, name: str) -> np.ndarray:
        """An array, or an axis such as "<monitor>_time"."""
        return self.arrays[name][1] if name in self.arrays else self.axes[name][0]


@cache
def unit_name(dimensions: Any) -> str:
    return "1" if dimensions.is_dimensionless else str(get_unit(dimensions))


@dataclass(frozen=True)
class Sources:
    """What a network records. Copies share this, since finding it takes longer than a short run."""

    monitors: Sequence[Any]
    final: Mapping[str, Any]
    state: Mapping[str, Any]

    @classmethod
    def of(cls, network: Network, final: Sequence[str], keeps_state: bool = False) -> Self:
        kinds = StateMonitor | PopulationRateMonitor | EventMonitor
        monitors = [item for item in network.sorted_objects if isinstance(item, kinds)]
        state = changing_variables(network) if keeps_state else {}
        return cls(monitors, {path: find_variable(network, path) for path in final}, state)


def record(sources: Sources, read: Read, failure: str) -> Recording:
    arrays: dict[str, tuple[tuple[str, ...], np.ndarray, str]] = {}
    axes: dict[str, tuple[np.ndarray, str]] = {}

    def add(name: str, dims: tuple[str, ...], variable: Any, values: np.ndarray) -> None:
        if name in arrays:
            raise UserError(f"Two recordings would both be called {name!r}. Rename one object.")
        arrays[name] = dims, np.array(values, dtype=variable.dtype), unit_name(variable.dim)

    for monitor in sources.monitors:
        name, variables = monitor.name, getattr(monitor, "variables", {})
        unit, time = f"{name}_unit", f"{name}_time"
        if isinstance(monitor, StateMonitor | PopulationRateMonitor):
            axes[time] = np.array(read(variables["t"])), "s"
        if isinstance(monitor, StateMonitor):
            axes[unit] = np.array(monitor.record), "1"
            for key in sorted(monitor.record_variables):
                values = read(variables[key]).reshape(len(axes[time][0]), len(monitor.record))
                add(f"{name}_{key}", (unit, time), variables[key], values.T)
        elif isinstance(monitor, PopulationRateMonitor):
            add(f"{name}_rate", (time,), variables["rate"], read(variables["rate"]))
        elif isinstance(monitor, EventMonitor):
            add(f"{name}_count", (unit,), variables["count"], read(variables["count"]))
            for key in sorted(monitor.record_variables):
                add(f"{name}_{key}", (f"{name}_spike",), variables[key], read(variables[key]))
    for path, variable in sources.final.items():
        dims = () if variable.scalar else (f"{variable.owner.name}_unit",)
        values = read(variable)
        add(path.replace(".", "_"), dims, variable, values if dims else values[0])
    state = {path: np.array(read(variable)) for path, variable in sources.state.items()}
    return Recording(arrays, axes, failure, state)


def to_dataset(recordings: Sequence[Recording], seeds: Sequence[int]) -> xr.Dataset:
    """The recordings along a leading `seed` dimension."""
    first = recordings[0]
    for seed, other in zip(seeds, recordings, strict=True):
        if other.arrays.keys() != first.arrays.keys() or not all(
            _one_begins_the_other(other[name], first[name]) for name in first.axes
        ):
            raise UserError(
                f"Seeds {seeds[0]} and {seed} record different monitors, units or times, so they "
                "do not fit one Dataset. Record the same ones, or simulate each seed alone."
            )
    axes = {
        name: (max((other[name] for other in recordings), key=len), unit)
        for name, (_, unit) in first.axes.items()
    }
    short = _short_names(axes)
    data: dict[str, Any] = {
        name: (
            ("seed", *(short.get(dim, dim) for dim in dims)),
            _stack([other[name] for other in recordings]),
            {"units": unit},
        )
        for name, (dims, _, unit) in first.arrays.items()
    }
    coords: dict[str, Any] = {"seed": list(seeds)}
    coords["failure"] = "seed", [recording.failure for recording in recordings]
    for name, (values, unit) in axes.items():
        dim = short.get(name, name)
        coords[dim] = dim, values, {"units": unit}
    return xr.Dataset(data, coords)


def _one_begins_the_other(left: np.ndarray, right: np.ndarray) -> bool:
    return np.array_equal(left[: len(right)], right[: len(left)])


def _short_names(axes: Mapping[str, tuple[np.ndarray, str]]) -> dict[str, str]:
    """Shortens an axis's name to `unit` or `time` if all monitors with that axis agree on it."""
    short: dict[str, str] = {}
    for kind in ("unit", "time"):
        names = [name for name in axes if name.endswith(f"_{kind}")]
        if all(np.array_equal(axes[name][0], axes[names[0]][0]) for name in names):
            short |= dict.fromkeys(names, kind)
    return short


def _stack(rows: Sequence[np.ndarray]) -> np.ndarray:
    """Stacks arrays, padding the short ones with NaN, -1 or False."""
    dtype = rows[0].dtype
    fill = {"f": np.nan, "i": -1}.get(dtype.kind, 0)
    shape = [max(sizes) for sizes in zip(*(row.shape for row in rows), strict=True)]
    stacked = np.full((len(rows), *shape), fill, dtype)
    for index, row in enumerate(rows):
        stacked[(index, *map(slice, row.shape))] = row
    return stacked


def measured(dims: Any, values: Any, unit: str = "1") -> tuple[Any, Any, dict[str, str]]:
    """Describes one variable of a run's Dataset.

    Args:
        dims: The names of its dimensions. With `()`, the variable is a metric.
        values: Its number or array, in SI units.
        unit: The name of that unit, such as "s" or "Hz".
    """
    return dims, values, {"units": unit}
