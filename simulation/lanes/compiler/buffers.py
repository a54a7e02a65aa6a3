"""Where steps leave events for other steps, and recordings for Python."""

from dataclasses import dataclass
from typing import Any, Self

from .layout import Field, Layout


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

    @classmethod
    def allocate(cls, layout: Layout, name: str, size: int, *slots: int, listed: int = 0) -> Self:
        rows = listed or size
        return cls(
            size,
            layout.add(f"{name}_fired", "mask", (*slots, rows)),
            layout.add(f"{name}_units", "int32_t", (*slots, rows + 1)),
            layout.add(f"{name}_count", "int32_t", slots),
            listed,
        )

    @property
    def rows(self) -> int:
        return self.listed or self.size

    @property
    def row(self) -> str:
        """C++ for the present event's place in `fired`."""
        return "_event" if self.listed else "_unit"

    def for_each(self, body: str, start: int, stop: int, slot: str = "") -> str:
        """Runs `body` with `_unit` and `_active` set, for the events from `start` up to `stop`."""
        whole = (start, stop) == (0, self.size)
        return (
            f"for (int _event = 0, _end = {self.count}{slot}; _event < _end; _event++) {{\n"
            f"const int64_t _unit = {self.units}{slot}[_event];\n"
            + ("" if whole else f"if (_unit < {start} || _unit >= {stop}) continue;\n")
            + f"const mask _active = {self.fired}{slot}[{self.row}];\n{body}\n}}"
        )


@dataclass(frozen=True)
class Buffer:
    """What a monitor has recorded since Python last emptied it."""

    monitor: Any
    filled: Field
    columns: dict[Any, Field]
    """Where each of the monitor's Brian2 variables is collected."""
    fired: Field | None = None
    """For events: the lanes to which each row belongs."""
