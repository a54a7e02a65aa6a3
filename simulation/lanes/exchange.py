"""Copies the state of one lane to its own Brian2 objects, and back."""

from typing import Any

import numpy as np
from brian2 import EventMonitor, SpikeGeneratorGroup

from .batch import Batch
from .compiler.abstract_code import refuse


class Exchange:
    """For a lane whose program no other lane shares."""

    def __init__(self, batch: Batch, index: int) -> None:
        self._batch, self._index = batch, index
        self._program = program = batch.lanes[index].program
        self._counters = [
            item
            for item in program.network.sorted_objects
            if isinstance(item, EventMonitor) and item.active and not item.record_variables
        ]
        self._timed = [(field, array.values) for array, field in program.timed_arrays.items()]
        self._stored: dict[Any, np.ndarray] = {}
        self._fixed = dict(program.layout.structural)
        """What Python may read, but the compiled code cannot follow a change of."""
        for clock in program.clocks.clocks:
            for name in clock.variables.keys() & {"dt", "times"}:
                self._fixed[clock.variables[name]] = clock.variables[name].get_value().copy()

    def store(self) -> None:
        """The monitors' new rows move to the Brian2 objects, so `Batch.read` has them no more."""
        batch, index, program = self._batch, self._index, self._program
        steps, times = batch[program.clocks.steps], batch[program.clocks.times]
        for position, clock in enumerate(program.clocks.clocks):
            self._show(clock.variables["timestep"], steps[position])
            self._show(clock.variables["t"], times[position])
        program.network.t_ = float(times.min())
        for space in program.event_spaces:
            units, shown = batch.read(index, space), space.get_value()
            shown[: len(units)], shown[-1] = units, len(units)
            self._fixed[space] = shown.copy()
        for monitor in self._counters:
            count = monitor.variables["count"]
            more = batch.read(index, count).sum() - count.get_value().sum()
            monitor.variables["N"].get_value()[0] += more
        for variable in program.layout.variables:
            self._stored[variable] = batch.read(index, variable)
            variable.set_value(self._stored[variable])
        batch.empty_buffers()
        for buffer in program.buffers:
            self._append_rows(buffer)

    def load(self, where: str) -> None:
        """Takes what Python has changed since `store`. `where` names that code, for a refusal."""
        batch, index, program = self._batch, self._index, self._program
        for variable, values in self._stored.items():
            if variable.size != len(values):
                remedy = "Make all synapses in the build function, and switch them by a weight."
                raise refuse(f"connect() of {variable.owner.name} during a run", where, remedy)
        for variable, values in self._fixed.items():
            if not np.array_equal(variable.get_value(), values):
                raise refuse(f"{_change_of(variable)} during a run", where)
        for variable, field in program.layout.variables.items():
            # A lane may hold more digits than Brian2's array, and an unchanged value keeps them.
            if variable.get_value().tobytes() != self._stored[variable].tobytes():
                batch.write(field, index, variable.get_value())
        for field, values in self._timed:
            batch.write(field, index, values.ravel())

    def _show(self, variable: Any, value: Any) -> None:
        variable.set_value(value)
        self._fixed[variable] = variable.get_value().copy()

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
