"""What `run --record` keeps: spikes and variables of a network that was not built to show them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from brian2 import Network, SpikeMonitor, StateMonitor
from brian2.core.clocks import EventClock

from rewardspikes.foundation.errors import UserError, unknown_name
from rewardspikes.simulation.brian_internals import event_clock, set_clock
from rewardspikes.simulation.job import Job, amended
from rewardspikes.simulation.networks import groups
from rewardspikes.simulation.recordings import Recording, measured

RECORDED = "recorded"
"""The attribute that holds a recorded array's name as the user gave it to `--record`."""
_LAST = {"when": "after_end", "order": 1000}
_TOLERANCE = 1e-6  # of a step
_ROUNDING = 1e-9  # seconds
_USUAL_RATE = 10.0  # Hz


@dataclass(frozen=True, order=True)
class Window:
    """A span of time to record, in seconds. With no `step`, each group's own clock samples."""

    start: float
    stop: float
    step: float = 0.0

    def holds(self, times: np.ndarray) -> np.ndarray:
        return (times > self.start - _ROUNDING) & (times < self.stop - _ROUNDING)


@dataclass(frozen=True)
class RecordSpec:
    names: tuple[str, ...]
    """What to record, each as GROUP.VARIABLE or GROUP.spikes."""
    windows: tuple[Window, ...] = ()

    def to_json(self) -> dict[str, Any]:
        return {"names": self.names, "windows": [[w.start, w.stop, w.step] for w in self.windows]}

    def samples(self, network: Network, seconds: float) -> float:
        """How many values will be recorded. Raises UserError for an unknown name or a late
        window."""
        if self.windows and self.windows[-1].start >= seconds:
            raise UserError(
                f"The window from {self.windows[-1].start:g} s begins after the run, which lasts "
                f"{seconds:g} s. Give an earlier one."
            )
        total = 0.0
        for group, variable in self._sources(network):
            for window in (self.windows or [Window(0, seconds)]) if variable else ():
                within = replace(window, stop=min(window.stop, seconds))
                total += len(group) * _tick_count(group.clock, within)
        return total

    def add_monitors(self, start: float, seconds: float, network: Network) -> None:
        windows = [
            Window(start + w.start, start + min(w.stop, seconds), w.step) for w in self.windows
        ]
        for number, (group, variable) in enumerate(self._sources(network)):
            name, clock = f"watched_{number}", group.clock
            own = windows if variable else [replace(window, step=0) for window in windows]
            # A clock stores each of its ticks. Where the spikes of the whole run take less memory,
            # they are all recorded, and `dataset` keeps those in the windows.
            ticks = sum(_tick_count(clock, window) for window in own)
            if windows and (variable or ticks < len(group) * seconds * _USUAL_RATE):
                times = np.concatenate([_ticks(clock, window) for window in own])
                if not len(times):
                    raise UserError(f"{group.name} takes no step in the windows. Widen them.")
                clock = event_clock(times, f"{name}_clock")
            if variable:
                units = np.arange(len(group))
                monitor: Any = StateMonitor(group, variable, units, clock=clock, name=name, **_LAST)
                monitor.namespace = group.namespace  # for the constants in a subexpression
            else:
                monitor = SpikeMonitor(group, name=name, **_LAST)
                set_clock(monitor, clock)
            network.add(monitor)

    def dataset(self, recording: Recording, start: float) -> xr.Dataset:
        data = xr.Dataset()
        for number, name in enumerate(self.names):
            (group, _, variable), monitor = name.partition("."), f"watched_{number}"
            if f"{monitor}_count" in recording.arrays:
                times = np.asarray(recording[f"{monitor}_t"], float) - start
                windows = self.windows or [Window(0, math.inf)]
                kept = np.any([window.holds(times) for window in windows], axis=0)
                data[f"{group}_t"] = measured(f"{group}_spike", times[kept], "s")
                data[f"{group}_i"] = measured(f"{group}_spike", recording[f"{monitor}_i"][kept])
                size = len(recording[f"{monitor}_count"])
                data[f"{group}_t"].attrs |= {RECORDED: name, "size": size}
            else:
                variable = variable.removesuffix("[:]")
                _, values, unit = recording.arrays[f"{monitor}_{variable}"]
                axes = f"{group}_unit", f"{group}_time"
                times = recording[f"{monitor}_time"] - start
                first = np.searchsorted(times, -1e-9)
                data.coords[axes[1]] = measured(axes[1], times[first:], "s")
                values = values[:, first:]
                values = values.astype(np.int8) if values.dtype == bool else values
                data[f"{group}_{variable}"] = axes, values, {"units": unit, RECORDED: name}
        return data

    def _sources(self, network: Network) -> list[tuple[Any, str]]:
        """Each group, with its variable or with the empty string for its spikes."""
        known = {}
        for name, group in groups(network).items():
            known |= {f"{name}.{v}": (group, v) for v in sorted(group.equations.names)}
            if "spike" in getattr(group, "events", ()):
                if f"{name}.spikes" in known:  # a variable named `spikes` is then `spikes[:]`
                    known[f"{name}.spikes[:]"] = known[f"{name}.spikes"]
                known[f"{name}.spikes"] = group, ""
        for name in self.names:
            if name not in known:
                group = name.partition(".")[0]
                own = [one for one in known if one.partition(".")[0] == group]
                if not own:
                    raise unknown_name("group", group, groups(network))
                raise unknown_name("variable", name, own)
        return [known[name] for name in self.names]


def _tick_count(clock: Any, window: Window) -> int:
    step = window.step or getattr(clock, "dt_", 0)
    return math.ceil((window.stop - window.start) / step) if step else len(_ticks(clock, window))


def _ticks(clock: Any, window: Window) -> np.ndarray:
    if window.step:
        count = math.ceil((window.stop - window.start) / window.step - _TOLERANCE)
        return window.start + window.step * np.arange(count)
    if isinstance(clock, EventClock):
        times = clock.variables["times"].get_value()
        return times[window.holds(times)]
    first, last = (math.ceil(t / clock.dt_ - _TOLERANCE) for t in (window.start, window.stop))
    return np.arange(first, last) * clock.dt_


@dataclass(frozen=True)
class Recorder:
    """Adds monitors to a batch's first simulation, which must have one copy for each trial."""

    record_spec: RecordSpec
    trials: int
    seen: list[xr.Dataset] = field(default_factory=list)
    skip: float = 0.0
    """The seconds at the job's beginning that only repeat an earlier run."""

    def run(self, job: Job, run: Callable[[Job], list[Recording]]) -> list[Recording]:
        if self.seen:
            return run(job)
        if len(job.copies) != self.trials:
            raise UserError(
                "This experiment runs several networks for each seed, so there is no single one "
                "to record. Give its build function a monitor."
            )
        part = replace(job, start=job.start + self.skip, seconds=job.seconds - self.skip)
        add = partial(self.record_spec.add_monitors, part.start, part.seconds)
        builds = {id(copy.build): partial(amended, copy.build, add) for copy in job.copies}
        copies = [replace(copy, build=builds[id(copy.build)]) for copy in job.copies]
        recordings = run(replace(job, copies=copies))
        for recording in recordings:
            self.seen.append(self._with_span(self.record_spec.dataset(recording, part.start), part))
        return recordings

    def _with_span(self, data: xr.Dataset, job: Job) -> xr.Dataset:
        """Notes the recorded windows on each array, since spike times alone do not show them."""
        windows, end = self.record_spec.windows or [Window(0, job.seconds)], job.seconds
        if job.until and not self.record_spec.windows:  # the duration is then only a bound
            times = (one.values for name, one in data.variables.items() if _is_time(str(name)))
            end = max((own.max() for own in times if own.size), default=end)
        edges = [edge for w in windows for edge in (w.start, min(w.stop, end))]
        for array in data.data_vars.values():
            if RECORDED in array.attrs:
                array.attrs["windows"] = np.array(edges)
        return data


def _is_time(name: str) -> bool:
    return name.endswith(("_t", "_time"))


def spike_units(data: xr.Dataset, times: str) -> np.ndarray:
    """Which unit fired each of the spikes whose times have that name."""
    group = data[times].attrs[RECORDED].partition(".")[0]
    names = f"{group}_i_{RECORDED}", f"{group}_i"
    return next(data[name].values for name in names if name in data)


def with_recordings(results: Sequence[xr.Dataset], seen: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    """Joins results and recordings. A name that is taken already gets the suffix `_recorded`."""
    if not seen:  # the run failed before its first simulation
        return list(results)
    joined = []
    for result, own in zip(results, seen, strict=True):
        taken = {*own.variables, *own.dims} & {*result.variables, *result.dims}
        own = own.rename({name: f"{name}_{RECORDED}" for name in taken})
        joined.append(result.assign(own.data_vars))
    return joined
