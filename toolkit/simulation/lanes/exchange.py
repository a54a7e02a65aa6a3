"""Copies the state of one lane to its own Brian2 objects, and back.

State, clocks and events are copied every time, since Python may hold a view of their arrays.
Monitors are brought up to date, and the structure is checked, only when Python asks for them.
"""

from typing import Any

import numpy as np
from brian2 import EventMonitor, SpikeGeneratorGroup

from rewardspikes.simulation.lanes.batch import Batch
from rewardspikes.simulation.lanes.compiler.abstract_code import refuse


class Exchange:
    """Links Brian2's objects to a lane whose program no other lane shares."""

    def __init__(self, batch: Batch, index: int) -> None:
        self._batch, self._index = batch, index
        self._program = program = batch.lanes[index].program
        self._timed = [(field, array.values) for array, field in program.timed_arrays.items()]
        self._times = batch[program.clocks.times]
        self._pair_arrays()
        self._fixed = dict(program.layout.structural)
        """The variables that Python may read but not change, since the compiled code fixes them."""
        for clock in program.clocks.clocks:
            for name in clock.variables.keys() & {"dt", "times"}:
                self._fixed[clock.variables[name]] = clock.variables[name].get_value().copy()
        self._spaces = [(space, space.get_value()) for space in program.event_spaces]
        self._counted = {
            item: int(item.variables["count"].get_value().sum())
            for item in program.network.sorted_objects
            if isinstance(item, EventMonitor) and item.active and not item.record_variables
        }
        self._recorded = {monitor.variables["N"] for monitor in self._counted}
        for buffer in program.buffers:
            self._recorded |= {*buffer.columns, buffer.monitor.variables["N"]}
        self._sizes = {variable: variable.size for variable in program.layout.variables}
        self._touched: set[Any] = set()
        self._monitors_lag = True

    def _pair_arrays(self) -> None:
        """Pairs of Brian2's array and the lane's, by how the second is made from the first."""
        batch, program = self._batch, self._program
        self._alike, self._masks, self._rounded, self._shown = [], [], [], []
        for variable, field in program.layout.variables.items():
            theirs, ours = variable.get_value(), batch[field][: variable.size, self._index]
            if theirs.dtype == ours.dtype:
                self._alike.append((theirs, ours))
            elif field.kind == "mask":
                self._masks.append((theirs.view(np.int8), ours))
            else:
                self._rounded.append((theirs, ours))
            if variable.constant and variable not in program.written:
                theirs[...] = ours
            else:
                self._shown.append((theirs, ours))
        for k, clock in enumerate(program.clocks.clocks):
            for name, field in (("timestep", program.clocks.steps), ("t", program.clocks.times)):
                self._shown.append((clock.variables[name].get_value(), batch[field][k : k + 1]))

    def store(self) -> None:
        """Brings the Brian2 objects up to date, except for the monitors, which `touch` updates."""
        for theirs, ours in self._shown:
            theirs[...] = ours
        self._program.network.t_ = min(self._times.tolist())
        for space, shown in self._spaces:
            units = self._batch.read(self._index, space)
            shown[: len(units)], shown[-1] = units, len(units)
        self._monitors_lag = True

    def touch(self, variable: Any) -> None:
        """To be called before Python reads or changes any variable, between `store` and `load`."""
        self._touched.add(variable)
        if self._monitors_lag and variable in self._recorded:
            self.store_monitors()

    def store_monitors(self) -> None:
        """Moves the monitors' new rows to the Brian2 objects. `Batch.read` no longer has them."""
        self._monitors_lag = False
        for monitor, before in self._counted.items():
            self._counted[monitor] = int(monitor.variables["count"].get_value().sum())
            monitor.variables["N"].get_value()[0] += self._counted[monitor] - before
        self._batch.empty_buffers()
        for buffer in self._program.buffers:
            self._append_rows(buffer)

    def load(self, where: str) -> None:
        """Takes what Python has changed since `store`. `where` names that code, for a refusal."""
        if self._touched:
            self._check(where)
        for theirs, ours in self._alike:
            ours[...] = theirs
        for theirs, ours in self._masks:
            np.negative(theirs, out=ours)
        for theirs, ours in self._rounded:
            # A lane may hold more digits than Brian2's array, and an unchanged value keeps them.
            if theirs.tobytes() != ours.astype(theirs.dtype).tobytes():
                ours[...] = theirs
        for field, values in self._timed:
            self._batch.write(field, self._index, values.ravel())

    def _check(self, where: str) -> None:
        for variable in self._touched:
            if variable in self._sizes and variable.size != self._sizes[variable]:
                remedy = "Make all synapses before the run, and switch them by a weight."
                raise refuse(f"connect() of {variable.owner.name} during a run", where, remedy)
        for variable in sorted(self._touched, key=lambda variable: variable.name):
            if not self._is_unchanged(variable):
                raise refuse(f"{_change_of(variable)} during a run", where)
        self._touched.clear()

    def _is_unchanged(self, variable: Any) -> bool:
        if variable in self._program.event_spaces:
            shown = variable.get_value()
            return np.array_equal(shown[: shown[-1]], self._batch.read(self._index, variable))
        fixed = self._fixed.get(variable)
        return fixed is None or np.array_equal(variable.get_value(), fixed)

    def _append_rows(self, buffer: Any) -> None:
        batch, index, monitor = self._batch, self._index, buffer.monitor
        if not any(batch.recorded[field.name, index] for field in buffer.columns.values()):
            return
        rows = {variable: batch.read(index, variable) for variable in buffer.columns}
        old = int(monitor.variables["N"].get_value()[0])
        new = old + len(next(iter(rows.values())))
        monitor.resize(new)
        monitor.variables["N"].set_value(new)
        for variable, field in buffer.columns.items():
            variable.get_value()[old:] = rows[variable]
            batch.recorded[field.name, index].clear()


def _change_of(variable: Any) -> str:
    owner = variable.owner
    if variable.name.startswith("_synaptic_"):
        return f"connect() of {owner.name}"
    if variable.name.endswith("space"):
        return f"changing the events of {owner.name}"
    if isinstance(owner, SpikeGeneratorGroup):
        return f"set_spikes() of {owner.name}"
    return f"changing {owner.name}.{variable.name}"
