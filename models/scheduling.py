"""A model's schedule: where in a time step each of its parts runs."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

type Schedule = Mapping[str, tuple[str, int]]
"""Brian2's `when` and `order` by object name, in the order in which they run."""


def apply_schedule(schedule: Schedule, objects: Iterable[Any]) -> None:
    """Moves each object that the schedule names. A variant may lack some of them."""
    for item in _with_parts(objects):
        if item.name in schedule:
            item.when, item.order = schedule[item.name]


def _with_parts(objects: Iterable[Any]) -> Iterator[Any]:
    for item in objects:
        yield item
        yield from _with_parts(item.contained_objects)
