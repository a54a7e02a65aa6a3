"""A mass in a double-well potential, to be held on the hump (Kobayashi, Yonekura & Kuniyoshi)."""

import math
from itertools import product
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box
from PIL import Image, ImageDraw

from ..foundation.errors import unknown_name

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
