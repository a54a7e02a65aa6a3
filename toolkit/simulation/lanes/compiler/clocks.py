"""The network's clocks, as whole steps that all lanes share."""

from typing import Any

import numpy as np
from brian2.core.clocks import Clock, EventClock

from rewardspikes.simulation.brian_internals import end_step
from rewardspikes.simulation.lanes.compiler.abstract_code import refuse
from rewardspikes.simulation.lanes.compiler.layout import Layout, capacity
from rewardspikes.simulation.lanes.compiler.values import Value


class Clocks:
    def __init__(self, layout: Layout, objects: list[Any]) -> None:
        self.clocks = list({item.clock.id: item.clock for item in objects}.values())
        for clock in self.clocks:
            if type(clock) not in (Clock, EventClock):
                raise refuse(f"the clock type {type(clock).__name__}", clock.name)
        self._layout, self._numbers = layout, {c.id: n for n, c in enumerate(self.clocks)}
        shape = (len(self.clocks),)
        starts = [clock.variables["t"].get_value()[0] for clock in self.clocks]
        dts = [clock.dt_ if isinstance(clock, Clock) else np.inf for clock in self.clocks]
        steps = [clock.variables["timestep"].get_value()[0] for clock in self.clocks]
        self.fastest = self.clocks[int(np.argmin(dts))]
        self.steps = layout.add("step", "int64_t", shape, steps)
        self.times = layout.add("time", "double", shape, starts)
        self._dts = layout.add("dt", "double", shape, dts)
        self._ends = layout.add("end", "int64_t", shape, [end_step(clock) for clock in self.clocks])
        # A GPU never stops in the middle of a step, so it can keep these flags in registers.
        self._due = "_due" if layout.is_warp else layout.add("due", "bool", shape)
        self.locals = f"bool _due[{len(self.clocks)}];" if layout.is_warp else ""

    def step(self, clock: Any) -> str:
        return f"{self.steps}[{self._numbers[clock.id]}]"

    def time(self, clock: Any) -> str:
        return f"{self.times}[{self._numbers[clock.id]}]"

    def dt(self, clock: Any) -> str:
        return f"{self._dts}[{self._numbers[clock.id]}]"

    def due(self, clock: Any) -> str:
        return f"{self._due}[{self._numbers[clock.id]}]"

    def value(self, variable: Any) -> Value:
        """A clock's `t`, `dt` or `timestep`."""
        clock = variable.owner
        if clock.id not in self._numbers:
            raise refuse("the clock of a group outside the network", clock.name, "Add the group.")
        if variable.name == "timestep":
            return Value(self.step(clock), "integer", varies=False)
        if variable.name == "dt":
            return Value(self.dt(clock), "free", varies=False, fixed=True)
        return Value(self.time(clock), "free", varies=False)

    def select(self) -> str:
        """C++ that marks the clocks that are due, and is false when the run is over."""
        arrays = f"{self.times}, {self._dts}, {self.steps}, {self._ends}, {self._due}"
        return f"select_clocks<{len(self.clocks)}>({arrays})"

    def advance(self) -> str:
        lines = []
        for clock in self.clocks:
            step = f"INCREMENT({self.step(clock)})"
            if isinstance(clock, Clock):
                following = f"{step} * {self.dt(clock)}"
            else:
                times = clock.variables["times"].get_value()
                table = self._layout.add("events", "double", (capacity(len(times)),), times)
                following = f"{table}[{step}]"
            lines.append(f"if ({self.due(clock)}) {self.time(clock)} = {following};")
        return "\n".join(lines)
