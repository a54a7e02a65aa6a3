"""What a network sees of a task, be it a Gymnasium environment or an equation twin."""

from dataclasses import dataclass
from typing import Any

from brian2 import NeuronGroup


@dataclass(frozen=True)
class Task:
    observation: Any
    """A group with one `value` for each number observed."""
    action: Any
    """A group with one `value` for each number of the action, which the network writes."""
    status: Any
    """A group of one, with `reward`, and `restarted`: 1 as a later episode begins, else 0."""
    episode_clock: Any
    """The clock at whose ticks an episode can begin. Read `restarted` on it, in `start`."""
    machinery: tuple[Any, ...] = ()

    @property
    def objects(self) -> tuple[Any, ...]:
        return self.observation, self.action, self.status, *self.machinery


def values_group(name: str, size: int, clock: Any) -> Any:
    return NeuronGroup(size, "value : 1", clock=clock, name=name)
