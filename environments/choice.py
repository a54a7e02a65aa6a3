"""Which task an experiment runs: its paper's own, or the one that the user names with `env`."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from rewardspikes.environments.catalogue import known_task, make_task
from rewardspikes.environments.spaces import Spaces, spaces_of
from rewardspikes.environments.task import Task


@dataclass(frozen=True)
class TaskChoice:
    """The arguments of `make_task`, and the network time that one step of the task takes."""

    env_id: str
    step: Any
    options: Mapping[str, Any] = field(default_factory=dict)
    twin: bool = True
    shuffled: bool = False

    def or_env(self, env: str, step: Any = None, **options: Any) -> "TaskChoice":
        """This task as its twin if `env` is empty, and through Gymnasium if `env` names it.

        Any other task gets the `step` and `options` given here.
        """
        if env in ("", self.env_id):
            return replace(self, twin=not env)
        return TaskChoice(env, self.step if step is None else step, options, False, self.shuffled)

    @property
    def spaces(self) -> Spaces:
        return spaces_of(self.env_id)

    @property
    def measures(self) -> tuple[str, ...]:
        return known.measures if (known := known_task(self.env_id)) else ()

    @property
    def shape(self) -> Hashable:
        """The part of an experiment's `shape` that the task decides. A batch shares its options."""
        options = None if self.twin else repr(sorted(self.options.items()))
        return self.env_id, float(self.step), options, self.shuffled

    def make(self, clock: Any) -> Task:
        return make_task(self.env_id, clock, twin=self.twin, shuffled=self.shuffled, **self.options)
