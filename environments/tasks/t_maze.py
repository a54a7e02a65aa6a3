"""A T-maze of 13 nodes with one choice. It was designed by this project."""

import math
from dataclasses import replace
from typing import Any

import gymnasium
import numpy as np
from brian2 import linked_var
from gymnasium.spaces import Discrete
from PIL import Image, ImageDraw

from rewardspikes.environments.spaces import spaces_of
from rewardspikes.environments.task import Task, discrete_time_group, values_group
from rewardspikes.foundation.errors import UserError
from rewardspikes.simulation.isolation import copy_seed
from rewardspikes.simulation.start_values import sets_start

ENV_ID = "rewardspikes/TMaze-v0"
START, JUNCTION, LEFT_END, RIGHT_END = 0, 4, 8, 12
STEM, LEFT_ARM, RIGHT_ARM = (0, 1, 2, 3, 4), (5, 6, 7, 8), (9, 10, 11, 12)
POSITIONS = (
    *((0, y) for y in range(5)),
    *((-x, 4) for x in range(1, 5)),
    *((x, 4) for x in range(1, 5)),
)
ROUTES = {LEFT_END: STEM + LEFT_ARM, RIGHT_END: STEM + RIGHT_ARM}
"""The nodes of an episode, by its last node."""


def goal_of(seed: int) -> int:
    return RIGHT_END if seed % 2 else LEFT_END


def checked_goal(goal: int) -> int:
    if goal not in ROUTES:
        raise UserError(f"The goal must be node {LEFT_END} or {RIGHT_END}, not {goal!r}.")
    return int(goal)


def other_end(end: int) -> int:
    return LEFT_END + RIGHT_END - end


class TMazeEnv(gymnasium.Env[np.int64, np.int64]):
    """Each step advances one node: up the stem (0 to 4), then left (5 to 8) or right (9 to 12).

    Observation: the node.
    Action: 0 for left and 1 for right. It counts only at node 4.
    Reward: `goal_reward` on reaching the goal, `other_reward` at the other end, and else 0.
    Info: `goal`, for analysis.
    Start: node 0. A seeded reset puts the goal at 8 for an even seed and at 12 for an odd one,
        unless `goal` is given here or in the reset's `options`. Other resets keep the goal.
    End: it terminates at node 8 or 12, always after 8 steps.
    """

    metadata = {"render_modes": ["rgb_array", "ansi"], "render_fps": 4}  # noqa: RUF012

    def __init__(
        self,
        render_mode: str | None = None,
        goal_reward: float = 1.0,
        other_reward: float = 0.0,
        goal: int | None = None,
    ) -> None:
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise ValueError(f"render_mode must be rgb_array or ansi, not {render_mode!r}.")
        if not (math.isfinite(goal_reward) and math.isfinite(other_reward)):
            raise ValueError("goal_reward and other_reward must be finite.")
        self.render_mode = render_mode
        self.goal_reward, self.other_reward = float(goal_reward), float(other_reward)
        self.observation_space, self.action_space = Discrete(len(POSITIONS)), Discrete(2)
        self._given_goal = goal
        self._node, self._goal = START, LEFT_END if goal is None else checked_goal(goal)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.int64, dict[str, Any]]:
        super().reset(seed=seed)
        goal = self._goal if seed is None else self._given_goal or goal_of(seed)
        self._node, self._goal = START, checked_goal((options or {}).get("goal", goal))
        return np.int64(self._node), {"goal": self._goal}

    def step(self, action: np.int64) -> tuple[np.int64, float, bool, bool, dict[str, Any]]:
        if not self.action_space.contains(action):
            raise ValueError(f"The action must be 0 (left) or 1 (right), not {action!r}.")
        if self._node in ROUTES:
            raise gymnasium.error.ResetNeeded("The episode has ended. Call reset().")
        self._node = RIGHT_ARM[0] if self._node == JUNCTION and action else self._node + 1
        rewards = {self._goal: self.goal_reward, other_end(self._goal): self.other_reward}
        reward, ended = rewards.get(self._node, 0.0), self._node in ROUTES
        return np.int64(self._node), reward, ended, False, {"goal": self._goal}

    def render(self) -> Any:
        """The maze, with the goal in green or as G, and the agent in blue or as @."""
        if self.render_mode is None:
            return None
        return self._text() if self.render_mode == "ansi" else self._picture()

    def _text(self) -> str:
        rows = [[" "] * 9 for _ in STEM]
        for node, (x, y) in enumerate(POSITIONS):
            rows[4 - y][4 + x] = {self._goal: "G", self._node: "@"}.get(node, ".")
        return "".join("".join(row).rstrip() + "\n" for row in rows)

    def _picture(self) -> np.ndarray:
        cell, zoom = 96, 2  # drawn large and reduced, for smooth edges
        image = Image.new("RGB", (10 * cell, 6 * cell), "white")
        draw = ImageDraw.Draw(image)
        for node, (x, y) in enumerate(POSITIONS):
            across, down = (5 + x) * cell, (5 - y) * cell
            square = across - cell / 2, down - cell / 2, across + cell / 2, down + cell / 2
            draw.rectangle(square, "#7fcfb5" if node == self._goal else "#e6e6e6", "white", zoom)
            if node == self._node:
                draw.circle((across, down), 0.3 * cell, "#0173b2")
        return np.array(image.reduce(zoom))


# The twin: the same task in Brian2 equations, so that compiled code needs no Python.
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
        "junction": JUNCTION,
        "arm_length": len(LEFT_ARM),
        "left_end": LEFT_END,
        "right_end": RIGHT_END,
        "max_episode_steps": float(max_episode_steps or math.inf),
        "goal_reward": float(goal_reward),
        "other_reward": float(other_reward),
    }
    observation, action = values_group("observation", 1, clock), values_group("action", 1, clock)
    status = discrete_time_group("task", 1, VARIABLES, clock, namespace=namespace)
    status.node, status.turn = linked_var(observation, "value"), linked_var(action, "value")
    status.goal = goal_of(copy_seed()) if goal is None else checked_goal(goal)
    sets_start(status.run_regularly(STEP, when="before_start", name="task_step"))
    spaces = replace(spaces_of(ENV_ID), step_limit=max_episode_steps)
    return Task(observation, action, status, clock, spaces=spaces)
