"""Where steps leave events for other steps, and recordings for Python."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from rewardspikes.simulation.lanes.compiler.indexing import ALL_LANES
from rewardspikes.simulation.lanes.compiler.layout import MAX_LANES, Field, Layout


@dataclass(frozen=True)
class Events:
    """The latest events of one kind in one group."""

    size: int
    fired: Field
    """The lanes in which each unit fired, or with `listed` those to which each row belongs."""
    units: Field
    """The units that fired in any lane, in rising order unless they are `listed`."""
    count: Field
    listed: int = 0
    """Unless zero, each lane has an order of its own, and this many rows hold those of all."""
    of_one_copy: bool = False
    """Then `fired` is not used."""

    @classmethod
    def allocate(cls, layout: Layout, name: str, space: np.ndarray, listed: int) -> Self:
        """`space` is Brian2's array of the events, which ends with their number."""
        size, alone = len(space) - 1, bool(layout.units_at_once)
        rows, latest = listed or size, space[: space[-1] if alone else 0]
        spare = 1 + MAX_LANES * alone
        return cls(
            size,
            layout.add(f"{name}_fired", "mask", (1 if alone else rows,)),
            layout.add(f"{name}_units", "int32_t", (max(rows, size) + spare,), latest),
            layout.add(f"{name}_count", "int32_t", (), len(latest)),
            listed,
            alone,
        )

    @property
    def rows(self) -> int:
        return self.listed or self.size

    def for_each(self, body: str, start: int, stop: int) -> str:
        """Runs `body` with `_unit` and `_active` set, for the events from `start` up to `stop`."""
        whole = (start, stop) == (0, self.size)
        row = "_event" if self.listed else "_unit"
        active = ALL_LANES if self.of_one_copy else f"{self.fired}[{row}]"
        return (
            f"for (int _event = 0, _end = {self.count}; _event < _end; _event++) {{\n"
            f"BARRIER const int64_t _unit = {self.units}[_event];\n"
            + ("" if whole else f"if (_unit < {start} || _unit >= {stop}) continue;\n")
            + f"const mask _active = {active};\n{body}\n}}"
        )


@dataclass(frozen=True)
class Queue:
    """The delayed spikes of one pathway, as a list of `Delivery` rows for each coming step."""

    pathway: Any
    order: np.ndarray
    """Brian2's number of the synapse in each place of the delivery loop."""
    lists: Field
    """A ring with the first and last row of each list."""
    now: Field
    """The place in the ring of the next list to be delivered."""
    most_per_step: int
    pending: list[list[int]]
    """The synapses that spikes of an earlier run will reach, by step."""


@dataclass(frozen=True)
class Buffer:
    """What a monitor has recorded since Python last emptied it."""

    monitor: Any
    filled: Field
    columns: dict[Any, Field]
    """Where each of the monitor's Brian2 variables is collected."""
    fired: Field | None = None
    """For events: the lanes to which each row belongs."""
