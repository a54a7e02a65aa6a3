"""A mass in a double-well potential, to be held on the hump (Kobayashi, Yonekura & Kuniyoshi)."""

import math
from dataclasses import replace
from itertools import product
from typing import Any

import gymnasium
import numpy as np
from brian2 import Clock, Quantity, TimedArray, linked_var, second
from gymnasium.spaces import Box
from PIL import Image, ImageDraw

from rewardspikes.environments.spaces import spaces_of
from rewardspikes.environments.task import Task, discrete_time_group, values_group
from rewardspikes.environments.twins import observation_of
from rewardspikes.foundation.errors import unknown_name
from rewardspikes.simulation.start_values import sets_start

ENV_ID = "rewardspikes/DoubleWell-v0"
MASS, FRICTION, DT = 0.3, 0.5, 1e-3
START_POSITIONS = (-1.0, -0.5, 0.0, 0.5, 1.0)
START_VELOCITIES = (-0.35, -0.2, 0.0, 0.2, 0.35)
STARTS = tuple(product(START_POSITIONS, START_VELOCITIES))
GOAL_RADIUS = 0.1
EPISODE_STEPS = 45_000
# The paper gives no formula for the reward or the score. These widths are fitted.
REWARD_WIDTH, SCORE_WIDTH, VELOCITY_WIDTH = 0.5, 0.3, 1.0
MAX_FORCE = 100.0
"""About twice what the paper's controller gives with a whole pool firing as fast as it can."""

SHAPES = ("gaussian", "exponential", "mean")


def closeness(
    x: float, v: float, width: float, v_width: float = VELOCITY_WIDTH, shape: str = "gaussian"
) -> float:
    """1 at rest on the hump, and falling from there."""
    if shape == "gaussian":
        return math.exp(-(x**2) / (2 * width**2) - v**2 / (2 * v_width**2))
    if shape == "exponential":
        return math.exp(-abs(x) / width - abs(v) / v_width)
    return (closeness(x, 0, width) + closeness(0, v, width, v_width)) / 2


def check_shapes(*shapes: str) -> None:
    for shape in shapes:
        if shape not in SHAPES:
            raise unknown_name("shape", shape, SHAPES)


class DoubleWellEnv(gymnasium.Env[np.ndarray, np.ndarray]):
    """m x'' = -γ x' - U'(x) + A with U = x⁴/4 - x²/2, by semi-implicit Euler in steps of 1 ms.

    Observation: (x, v). There are no walls.
    Action: the force A, clipped to ±100.
    Reward: exp(-x²/(2 reward_width²) - v²/2), after the step.
    Info: `score`, the same with a width of 0.3, and `in_goal`, 1 while |x| ≤ 0.1.
    Shapes: the reward and the score each have a width in x, one in v and a shape. `exponential`
        is exp(-|x|/width - |v|/v_width), and `mean` the mean of a Gaussian in x and one in v.
    Start: the paper's 25 pairs of position and velocity in turn, from the first after a seeded
        reset; or `options={"start": (x, v)}`.
    End: it never terminates. As registered, it is truncated after 45 s.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": 1000}  # noqa: RUF012

    def __init__(
        self,
        render_mode: str | None = None,
        reward_width: float = REWARD_WIDTH,
        score_width: float = SCORE_WIDTH,
        reward_v_width: float = VELOCITY_WIDTH,
        score_v_width: float = VELOCITY_WIDTH,
        reward_shape: str = "gaussian",
        score_shape: str = "gaussian",
    ) -> None:
        if not all(w > 0 for w in (reward_width, score_width, reward_v_width, score_v_width)):
            raise ValueError("reward_width, score_width and their widths in v must be positive.")
        check_shapes(reward_shape, score_shape)
        self.render_mode = render_mode
        self.reward_width, self.score_width = reward_width, score_width
        self._reward_form = reward_v_width, reward_shape
        self._score_form = score_v_width, score_shape
        self.observation_space = Box(-np.inf, np.inf, (2,), np.float64)
        self.action_space = Box(-MAX_FORCE, MAX_FORCE, (1,), np.float64)
        self._x = self._v = self._force = 0.0
        self._episodes = 0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        self._episodes = self._episodes if seed is None else 0
        start = (options or {}).get("start", STARTS[self._episodes % len(STARTS)])
        self._x, self._v, self._force = *map(float, start), 0.0
        self._episodes += 1
        return np.array([self._x, self._v]), self._info()

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        self._force = min(max(float(action[0]), -MAX_FORCE), MAX_FORCE)
        self._v += DT * (-FRICTION * self._v + self._x - self._x**3 + self._force) / MASS
        self._x += DT * self._v
        reward = closeness(self._x, self._v, self.reward_width, *self._reward_form)
        return np.array([self._x, self._v]), reward, False, False, self._info()

    def _info(self) -> dict[str, Any]:
        score = closeness(self._x, self._v, self.score_width, *self._score_form)
        return {"score": score, "in_goal": float(abs(self._x) <= GOAL_RADIUS)}

    def render(self) -> Any:
        """The potential, the goal in green, the mass, and the force as a bar."""
        if self.render_mode is None:
            return None
        width, height, zoom = 480, 280, 2  # drawn large and reduced, for smooth edges

        def point(x: float) -> tuple[float, float]:
            potential = x**4 / 4 - x**2 / 2
            return zoom * width * (0.5 + x / 3.8), zoom * height * (0.62 - 1.1 * potential)

        image = Image.new("RGB", (zoom * width, zoom * height), "white")
        draw = ImageDraw.Draw(image)
        draw.rectangle((point(-GOAL_RADIUS)[0], 0, point(GOAL_RADIUS)[0], zoom * height), "#cdeee3")
        draw.line([point(x) for x in np.linspace(-1.9, 1.9, 200)], "#333333", 2 * zoom, "curve")
        across, down = point(self._x)
        centre = across, down - 10 * zoom
        draw.line([centre, (across + 15 * zoom * self._force, centre[1])], "#d55e00", 4 * zoom)
        draw.circle(centre, 10 * zoom, "#0173b2")
        return np.array(image.reduce(zoom))


# The twin: the same task in Brian2 equations, so that compiled code needs no Python.
VARIABLES = """
x : 1
v : 1
A : 1 (linked)
reward : 1
score : 1
in_goal : 1
steps : 1
terminated : 1
truncated : 1
restarted : 1
stepped : 1
"""

MOVE = """
v += h * (-gamma*v + x - x**3 + clip(A, -A_max, A_max)) / m
x += h * v
"""
REWARDS = {
    "gaussian": "reward = exp(-x**2/(2*reward_width**2) - v**2/(2*reward_v_width**2))",
    "exponential": "reward = exp(-abs(x)/reward_width - abs(v)/reward_v_width)",
    "mean": "reward = (exp(-x**2/(2*reward_width**2)) + exp(-v**2/(2*reward_v_width**2)))/2",
}
SCORES = {
    "gaussian": "score = exp(-x**2/(2*score_width**2) - v**2/(2*score_v_width**2))",
    "exponential": "score = exp(-abs(x)/score_width - abs(v)/score_v_width)",
    "mean": "score = (exp(-x**2/(2*score_width**2)) + exp(-v**2/(2*score_v_width**2)))/2",
}
COUNT = """
in_goal = int(abs(x) <= goal_radius)
steps += 1
truncated = int(steps >= max_episode_steps)
restarted = 0
stepped = 1
"""

NEW_EPISODE = """
turn = timestep(t, episode) % n_starts
x = starts(turn*second, 0)
v = starts(turn*second, 1)
steps = 0
restarted = int(t > 0*second)
"""


def double_well_twin(
    clock: Any,
    episode: Quantity | None = None,
    reward_width: float = REWARD_WIDTH,
    score_width: float = SCORE_WIDTH,
    max_episode_steps: int = EPISODE_STEPS,
    reward_v_width: float = VELOCITY_WIDTH,
    score_v_width: float = VELOCITY_WIDTH,
    reward_shape: str = "gaussian",
    score_shape: str = "gaussian",
) -> Task:
    """The task, which steps in the slot `end` under the action written by then.

    `status` also has `x`, `v`, `score` and `in_goal`. Episodes follow each other with no gap, so a
    tick shows one episode's last reward with the next one's start. Their length is `episode`, in
    the network's time, or else `max_episode_steps`.
    """
    check_shapes(reward_shape, score_shape)
    steps = max_episode_steps if episode is None else round(float(episode / clock.dt))
    episode = steps * clock.dt
    namespace = {
        "h": DT,
        "max_episode_steps": float(steps),
        "m": MASS,
        "gamma": FRICTION,
        "A_max": MAX_FORCE,
        "reward_width": reward_width,
        "score_width": score_width,
        "reward_v_width": reward_v_width,
        "score_v_width": score_v_width,
        "v_width": VELOCITY_WIDTH,  # for a user's reward that names it
        "goal_radius": GOAL_RADIUS,
        "episode": episode,
        "n_starts": len(STARTS),
        "starts": TimedArray(STARTS, dt=1 * second, name="starts"),
    }
    episode_clock = Clock(episode, name="episode_clock")
    action = values_group("action", 1, clock)
    status = discrete_time_group("task", 1, VARIABLES, clock, namespace=namespace)
    status.A = linked_var(action, "value")
    step = f"{MOVE}{REWARDS[reward_shape]}\n{SCORES[score_shape]}{COUNT}"
    status.run_regularly(step, when="end", name="task_step")
    sets_start(
        status.run_regularly(
            NEW_EPISODE, clock=episode_clock, when="before_start", name="task_reset"
        )
    )
    spaces = replace(spaces_of(ENV_ID), step_limit=steps)
    observation = observation_of(status, ("x", "v"))
    return Task(observation, action, status, episode_clock, spaces=spaces, slot="end")
