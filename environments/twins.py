"""What the equation twins share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from brian2 import linked_var

from rewardspikes.environments.spaces import spaces_of
from rewardspikes.environments.task import (
    SHOWN,
    STATUS,
    Task,
    declarations,
    discrete_time_group,
    values_group,
)
from rewardspikes.simulation.start_values import sets_start

# `stepped` picks between the step and a new start.
COUNT = """
restarted = truncated
stepped = int(t > 0*second)*(1 - restarted)
steps = stepped*(steps + 1)
truncated = int(steps >= max_episode_steps)
F = clip(force, -F_max, F_max)
"""


def endless_twin(
    env_id: str,
    clock: Any,
    step: str,
    namespace: Mapping[str, Any],
    actions: Sequence[str],
    observed: Sequence[str],
    hidden: Sequence[str],
) -> Task:
    """A twin whose one episode never ends. It runs `step` in the slot `end`.

    `step` reads the action's numbers by the names in `actions`. It writes `reward`, and the
    variables in `observed` and `hidden`, all of which belong to `status` and start at 0.
    """
    model = declarations(*observed, *hidden, *STATUS) + declarations(*actions, flag="linked")
    action = values_group("action", len(actions), clock)
    status = discrete_time_group("task", 1, model, clock, namespace=dict(namespace))
    for position, name in enumerate(actions):
        setattr(status, name, linked_var(action, "value", index=[position]))
    status.run_regularly(f"{step}stepped = 1", when="end", name="task_step")

    observation, spaces = observation_of(status, observed), spaces_of(env_id)
    return Task(observation, action, status, clock, spaces=spaces, slot="end", endless=True)


def observation_of(status: Any, observed: Sequence[str], name: str = "observe") -> Any:
    """The group that shows those variables of a twin, one in each unit."""
    model = "value : 1\n" + declarations(*observed, flag="linked")
    observation = discrete_time_group("observation", len(observed), model, status.clock)
    for variable in observed:
        setattr(observation, variable, linked_var(status, variable))
    picks = " + ".join(f"int(i == {place})*{variable}" for place, variable in enumerate(observed))
    observation.run_regularly(f"value = {picks}", name=name, **SHOWN)
    return observation


def force_twin(
    env_id: str,
    clock: Any,
    move: str,
    constants: Mapping[str, float],
    max_episode_steps: int,
    observed: Sequence[str],
    hidden: Sequence[str] = (),
) -> Task:
    """A twin in which one force `F` moves one body, by the code `move`, until a time limit."""
    model = declarations(*observed, *hidden, "steps", *STATUS) + "force : 1 (linked)"
    namespace = {**constants, "max_episode_steps": float(max_episode_steps)}
    action = values_group("action", 1, clock)
    status = discrete_time_group("task", 1, model, clock, namespace=namespace)
    status.force = linked_var(action, "value")
    sets_start(status.run_regularly(COUNT + move, when="before_start", name="task_step"))
    spaces = replace(spaces_of(env_id), step_limit=max_episode_steps)
    return Task(observation_of(status, observed), action, status, clock, spaces=spaces)
