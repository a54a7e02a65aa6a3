"""`rewardspikes/TMaze-v0` in Brian2 equations, so that compiled code needs no Python."""

import math
from dataclasses import replace
from typing import Any

from brian2 import linked_var

from ..simulation.isolation import copy_seed
from ..simulation.start_values import sets_start
from . import t_maze as maze
from .spaces import spaces_of
from .task import Task, plain_group, values_group

VARIABLES = """
node : 1 (linked)
turn : 1 (linked)
goal : 1
steps : 1
reward : 1
terminated : 1
truncated : 1
restarted : 1
stepped : 1
"""

STEP = """
restarted = int(terminated + truncated > 0)
turns_right = int(node == junction and turn > 0.5)
stepped = int(t > 0*second)*(1 - restarted)
node = stepped*(node + 1 + turns_right*arm_length)
terminated = int(node == left_end or node == right_end)
steps = stepped*(steps + 1)
truncated = int(steps >= max_episode_steps)
reward = terminated*(int(node == goal)*goal_reward + int(node != goal)*other_reward)
"""


def t_maze_twin(
    clock: Any,
    goal: int | None = None,
    goal_reward: float = 1.0,
    other_reward: float = 0.0,
    max_episode_steps: int | None = None,
) -> Task:
    """The task, which steps at each tick of `clock` exactly as `coupled_task` would step it.

    `status` also has `goal`. By default the goal follows from the seed, so that each seed needs a
    build of its own. To share one, give any `goal` here, and each copy's as "task.goal".
    """
    namespace = {
        "junction": maze.JUNCTION,
        "arm_length": len(maze.LEFT_ARM),
        "left_end": maze.LEFT_END,
        "right_end": maze.RIGHT_END,
        "max_episode_steps": float(max_episode_steps or math.inf),
        "goal_reward": float(goal_reward),
        "other_reward": float(other_reward),
    }
    observation, action = values_group("observation", 1, clock), values_group("action", 1, clock)
    status = plain_group("task", 1, VARIABLES, clock, namespace=namespace)
    status.node, status.turn = linked_var(observation, "value"), linked_var(action, "value")
    status.goal = maze.goal_of(copy_seed()) if goal is None else maze.checked_goal(goal)
    sets_start(status.run_regularly(STEP, when="before_start", name="task_step"))
    spaces = replace(spaces_of(maze.ENV_ID), step_limit=max_episode_steps)
    return Task(observation, action, status, clock, spaces=spaces)
