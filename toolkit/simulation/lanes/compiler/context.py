"""What the steps of one program share while their C++ is written."""

from typing import Any

import numpy as np

from rewardspikes.simulation.lanes.compiler.abstract_code import refuse
from rewardspikes.simulation.lanes.compiler.buffers import Buffer, Events, Queue
from rewardspikes.simulation.lanes.compiler.clocks import Clocks
from rewardspikes.simulation.lanes.compiler.layout import MAX_LANES, Field, Layout, capacity
from rewardspikes.simulation.lanes.compiler.values import Hoister, Value


class Context:
    def __init__(
        self, layout: Layout, objects: list[Any], changing: set[Any], only_copy: bool
    ) -> None:
        """`changing` are the variables that differ between copies, or may change in the run.

        `only_copy` says that no other copy will ever run in this process.
        """
        self.layout, self.only_copy = layout, only_copy
        self.hoister, self.clocks = Hoister(self.layout), Clocks(self.layout, objects)
        self.pause = self.layout.add("pause", "bool")
        self.outside = self.layout.add("outside", "int64_t")
        """The address of a table of addresses: the deliveries', and then those of `borrowed`."""
        self.borrowed: dict[Any, np.ndarray] = {}
        """The timed arrays that a single copy reads in place, from Python's memory."""
        self.delivery_rows = self.layout.add("delivery_rows", "int32_t", (3,))
        """The first free row, the highest that was used, and the highest that needs no pause."""
        self.queues: list[Queue] = []
        self.buffers: list[Buffer] = []
        self.event_spaces: dict[Any, Events] = {}
        self.random_keys: dict[str, Field] = {}
        self.noise_count = self.layout.add("noise_count", "int64_t") if only_copy else None
        """In a script: how often the objects in `counted` have run since the noise was seeded."""
        self.counted: set[str] = set()
        self.strays: dict[str, Field] = {}
        self.timed_arrays: dict[Any, Field] = {}
        self.user_code: dict[str, None] = {}
        self._changing = changing

    def parameter(self, name: str, value: Any) -> Value:
        """A constant that each lane has its own value of."""
        dtype = np.asarray(value).dtype
        kind = {"b": "mask", "i": "integer", "u": "integer"}.get(dtype.kind, "free")
        if kind == "integer" and self.layout.precision == "single" and abs(value) >= 2**31:
            raise refuse("integers beyond 32 bits in single precision", name, "Use double.")
        field = self.layout.add(name, kind.replace("free", "wide"), (), value)
        return Value(str(field), kind, fixed=True)

    def array_outside(self, number: int, c_type: str) -> str:
        return f"(({c_type}**){self.outside})[{number}]"

    def events(self, space: Any) -> Events:
        if space not in self.event_spaces:
            name = f"{space.owner.name}{space.name.removesuffix('space')}"
            listed = _rows_to_list(space.owner)
            self.event_spaces[space] = Events.allocate(self.layout, name, space.get_value(), listed)
        return self.event_spaces[space]

    def random_source(self, runner: Any) -> tuple[Field, str]:
        """The key and the counter of an object's random numbers.

        A script has one sequence for all objects, as on Brian2's runtime. Neither the time nor
        the objects' names enter it.
        """
        name, counter = runner.name, self.clocks.step(runner.clock)
        if self.noise_count:
            self.counted.add(name)
            name, counter = "script", str(self.noise_count)
        if name not in self.random_keys:
            self.random_keys[name] = self.layout.add(f"{name}_key", "words", (2,))
        return self.random_keys[name], counter

    def stray_indices(self, what: str) -> Field:
        if what not in self.strays:
            self.strays[what] = self.layout.add("strays", "mask")
        return self.strays[what]

    def is_fixed(self, variable: Any) -> bool:
        return variable not in self._changing

    def take_as_fixed(self, variable: Any) -> np.ndarray:
        """The values of a variable on which the generated code or its tables now depend."""
        self.layout.structural[variable] = variable.get_value().copy()
        return self.layout.structural[variable]


def _rows_to_list(source: Any) -> int:
    """Zero if the source's events rise by unit. A generator orders those of a step by time."""
    if "_timebins" not in source.variables:
        return 0
    steps, units = (source.variables[name].get_value() for name in ("_timebins", "neuron_index"))
    if not ((np.diff(steps) == 0) & (np.diff(units) <= 0)).any():
        return 0
    return MAX_LANES * capacity(int(np.unique(steps, return_counts=True)[1].max()))
