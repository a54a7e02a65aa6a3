"""The frame of an equation twin whose one episode never ends."""

from collections.abc import Mapping, Sequence
from typing import Any

from brian2 import NeuronGroup, linked_var

from .task import Task, values_group


def endless_twin(
    clock: Any,
    step: str,
    namespace: Mapping[str, Any],
    actions: Sequence[str],
    observed: Sequence[str],
    hidden: Sequence[str],
) -> Task:
    """Runs `step` in the slot `end`, and shows what is `observed` before the next tick starts.

    `step` reads the action's numbers by the names in `actions`. It writes `reward`, and the
    variables in `observed` and `hidden`, all of which belong to `status` and start at 0.
    """
    own = [f"{name} : 1" for name in (*observed, *hidden, "reward", "restarted")]
    model = "\n".join([*own, *(f"{name} : 1 (linked)" for name in actions)])
    action = values_group("action", len(actions), clock)
    status: Any = NeuronGroup(1, model, clock=clock, namespace=dict(namespace), name="task")
    for position, name in enumerate(actions):
        setattr(status, name, linked_var(action, "value", index=[position]))
    status.run_regularly(step, when="end", name="task_step")

    model = "\n".join(["value : 1", *(f"{name} : 1 (linked)" for name in observed)])
    observation = NeuronGroup(len(observed), model, clock=clock, name="observation")
    for name in observed:
        setattr(observation, name, linked_var(status, name))
    picks = " + ".join(f"int(i == {position})*{name}" for position, name in enumerate(observed))
    observation.run_regularly(f"value = {picks}", when="before_start", order=1, name="observe")
    return Task(observation, action, status, clock)
