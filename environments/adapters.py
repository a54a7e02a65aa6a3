"""Shows any task to a learner on one scale, and in the kinds of space that it can use.

An adapted task is a `Task` like any other. Its `status`, from which scores come, is the true one.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from brian2 import linked_var
from gymnasium.spaces import Box, Discrete

from rewardspikes.environments.choice import TaskChoice
from rewardspikes.environments.spaces import Spaces, finite_bounds, size_of, spaces_of
from rewardspikes.environments.survey import Survey, survey_of
from rewardspikes.environments.task import (
    SHOWN,
    STATUS,
    Task,
    declarations,
    discrete_time_group,
    values_group,
)

LEVELS = 3
"""How many values each number of a Box action takes, for a learner with discrete actions."""
_MAX_LEVELLED = 3
# After the task shows a step, and before any encoder or decoder that is to come after it.
_ADAPTED = {"when": SHOWN["when"], "order": SHOWN["order"] + 0.5}

RANGE = """
outer : 1 (linked)
centre : 1 (constant)
reach : 1 (constant)
"""
SCALE = "value = clip((outer - centre)/reach, -1, 1)"
ONE_HOT = "value = int(outer == i)"
UNSCALE = "outer = centre + reach*clip(chosen, -1, 1)"
LEVEL = "outer = centre + reach*(2*(floor((chosen + 0.5)/stride) % levels)/(levels - 1) - 1)"

# The tick between two episodes has no reward, so it shows the usual reward. Otherwise a rule that
# subtracts a baseline would take every end for a punishment, under the control too. Shifting the
# reward changes whether an end is good, so the first termination removes the shift. The control's
# reward is centred, since a negative mean alone drives a learner to explore. The mean leaves out
# the first step, for which there is no earlier reward to show.
REWARD = """
ended = int(ended + terminated > 0)
span = (1 - ended)*reward_span + ended*reward_size
scaled = (task_reward - (1 - ended)*reward_zero)/span - survival*terminated
reward = stepped*scaled + (1 - stepped)*usual
count += stepped
usual += stepped*(scaled - usual)/clip(count - centred, 1, 100)
reward -= centred*usual
"""


@dataclass(frozen=True)
class AdaptedTask(TaskChoice):
    """A Box observation or action lies within ±1, and the reward is scaled as its `Survey` says.

    In a task of survival, the step that terminates loses the reward for surviving.
    """

    one_hot: bool = False
    """Whether a Discrete observation becomes a Box, with one number for each value."""
    levelled: bool = False
    """Whether a Box action becomes a Discrete one, with `LEVELS` values for each number."""

    @property
    def spaces(self) -> Spaces:
        own, limit = spaces_of(self.env_id), survey_of(self.env_id).episode_steps
        seen, action = own.observation, own.action
        if isinstance(seen, Box) or self.one_hot:
            seen = Box(-1, 1, (int(getattr(seen, "n", 0)) or size_of(seen),))
        if isinstance(action, Box) and self.levelled:
            if size_of(action) > _MAX_LEVELLED:
                raise own.refusal(
                    f"The learner chooses among actions, which can stand for at most "
                    f"{_MAX_LEVELLED} numbers."
                )
            action = Discrete(LEVELS ** size_of(action))
        elif isinstance(action, Box):
            action = Box(-1, 1, (size_of(action),))
        return Spaces(seen, action, f"{self.env_id}, as adapted,", limit)

    def make(self, clock: Any) -> Task:
        survey, spaces = survey_of(self.env_id), self.spaces
        limit = (
            {} if spaces_of(self.env_id).step_limit else {"max_episode_steps": spaces.step_limit}
        )
        options = {**limit, **self.options}
        task = TaskChoice(self.env_id, self.step, options, self.twin, self.shuffled).make(clock)
        observation = _observation(task, spaces, survey)
        action, *sender = _action(task, spaces)
        feedback = _feedback(task, survey, centred=self.shuffled and not task.fixed_length)
        machinery = *task.machinery, task.observation, task.action, feedback, *sender
        return replace(
            task,
            observation=observation,
            action=action,
            control=feedback,
            spaces=spaces,
            machinery=tuple(one for one in machinery if one not in (observation, action)),
        )


def _observation(task: Task, spaces: Spaces, survey: Survey) -> Any:
    if isinstance(spaces.observation, Discrete):
        return task.observation
    view = discrete_time_group("view", size_of(spaces.observation), f"value : 1{RANGE}", task.clock)
    view.outer = linked_var(task.observation, "value")
    _set_range(view, np.array(survey.low), np.array(survey.high))
    code = ONE_HOT if isinstance(task.spaces.observation, Discrete) else SCALE
    view.run_regularly(code, name="view_observation", **_ADAPTED)
    return view


def _action(task: Task, spaces: Spaces) -> list[Any]:
    if not isinstance(task.spaces.action, Box):
        return [task.action]
    size = len(task.action)
    chosen = values_group("chosen_action", size_of(spaces.action), task.clock)
    model = f"{RANGE}chosen : 1 (linked)\nstride : 1 (constant)"
    sender = discrete_time_group(
        "sender", size, model, task.clock, namespace={"levels": float(LEVELS)}
    )
    sender.outer, sender.chosen = linked_var(task.action, "value"), linked_var(chosen, "value")
    sender.stride = LEVELS ** np.arange(size)
    _set_range(sender, *finite_bounds(task.spaces.action))
    code = LEVEL if isinstance(spaces.action, Discrete) else UNSCALE
    sender.run_regularly(code, when=task.slot, order=-0.5, name="send_action")
    return [chosen, sender]


def _set_range(group: Any, low: np.ndarray, high: np.ndarray) -> None:
    group.centre, group.reach = (high + low) / 2, (high - low) / 2


def _feedback(task: Task, survey: Survey, centred: bool) -> Any:
    links = {name: name for name in STATUS if name != "reward"} | {"task_reward": "reward"}
    model = declarations("reward", "usual", "count", "ended")
    model += declarations(*links, flag="linked")
    constants = ("reward_zero", "reward_span", "reward_size", "survival")
    namespace = {name: float(getattr(survey, name)) for name in constants}
    namespace["centred"] = float(centred)
    feedback = discrete_time_group("scaled_feedback", 1, model, task.clock, namespace=namespace)
    for name, source in links.items():
        setattr(feedback, name, linked_var(task.feedback, source))
    feedback.run_regularly(REWARD, name="scale_reward", **_ADAPTED)
    return feedback
