"""What a network sees of a task, be it a Gymnasium environment or an equation twin."""

from dataclasses import dataclass
from typing import Any

from brian2 import NeuronGroup

from rewardspikes.environments.spaces import Spaces

STATUS = ("reward", "terminated", "truncated", "restarted", "stepped")
"""`restarted` is 1 in the tick in which a later episode begins. `stepped` is 0 in a tick that only
shows an episode's start, which must count in no score."""

SHOWN = {"when": "before_start", "order": 1}
"""By this slot and order in each tick, every task shows the outcome of the last action."""


@dataclass(frozen=True)
class Task:
    """What a network sees of a task. `make_task` builds one."""

    observation: Any
    """A group with one `value` for each number observed."""
    action: Any
    """A group with one `value` for each number of the action, which the network writes."""
    status: Any
    """A group of one, with the variables in `STATUS` and in `measures`. Scores come from here."""
    episode_clock: Any
    """The clock at whose ticks an episode can begin."""
    machinery: tuple[Any, ...] = ()
    """The other Brian2 objects that run the task."""
    spaces: Spaces = None  # pyright: ignore[reportAssignmentType]
    """What the task lets an agent observe and do."""
    measures: tuple[str, ...] = ()
    """What the task reports besides the reward, such as the time spent at a goal."""
    slot: str = "before_start"
    """The slot in which the task takes the action. A twin in `end` computes the next status."""
    endless: bool = False
    """Whether the task is known to have one episode that never ends."""
    fixed_length: bool = False
    """Whether the ends of its episodes are known not to depend on the actions."""
    control: Any = None
    """The status that the agent is shown, if the control or an adapter has changed it."""

    @property
    def clock(self) -> Any:
        return self.status.clock

    @property
    def feedback(self) -> Any:
        """The group with the variables in `STATUS` from which an agent may learn."""
        return self.status if self.control is None else self.control

    @property
    def objects(self) -> tuple[Any, ...]:
        return self.observation, self.action, self.status, *self.machinery


def discrete_time_group(name: str, size: int, model: str, clock: Any, **options: Any) -> Any:
    """A group with no differential equation, which may therefore be on an EventClock."""
    options.setdefault("namespace", {})
    group: Any = NeuronGroup(size, model, clock=clock, name=name, **options)
    group.state_updater.active = False  # it would ask for a dt
    return group


def values_group(name: str, size: int, clock: Any) -> Any:
    return discrete_time_group(name, size, "value : 1", clock)


def declarations(*names: str, flag: str = "") -> str:
    return "".join(f"{name} : 1{f' ({flag})' if flag else ''}\n" for name in names)
