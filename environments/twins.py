"""What the equation twins share."""

from collections.abc import Mapping, Sequence
from typing import Any

from brian2 import linked_var

from .spaces import spaces_of
from .task import SHOWN, STATUS, Task, declarations, plain_group, values_group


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
    status = plain_group("task", 1, model, clock, namespace=dict(namespace))
    for position, name in enumerate(actions):
        setattr(status, name, linked_var(action, "value", index=[position]))
    status.run_regularly(f"{step}stepped = 1", when="end", name="task_step")

    observation, spaces = observation_of(status, observed), spaces_of(env_id)
    return Task(observation, action, status, clock, spaces=spaces, slot="end", endless=True)


def observation_of(status: Any, observed: Sequence[str], name: str = "observe") -> Any:
    """The group that shows those variables of a twin, one in each unit."""
    model = "value : 1\n" + declarations(*observed, flag="linked")
    observation = plain_group("observation", len(observed), model, status.clock)
    for variable in observed:
        setattr(observation, variable, linked_var(status, variable))
    picks = " + ".join(f"int(i == {place})*{variable}" for place, variable in enumerate(observed))
    observation.run_regularly(f"value = {picks}", name=name, **SHOWN)
    return observation
