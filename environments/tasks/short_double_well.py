"""The double well in long steps and short episodes, so that few steps of the task can teach it."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box

from rewardspikes.environments.task import Task
from rewardspikes.environments.tasks.double_well import FRICTION, MASS, REWARD_WIDTH, closeness
from rewardspikes.environments.twins import force_twin

ENV_ID = "rewardspikes/ShortDoubleWell-v0"
DT, EPISODE_STEPS, MAX_FORCE = 0.05, 100, 1.0
MAX_X, MAX_V = 2.0, 3.0


class ShortDoubleWellEnv(gymnasium.Env[np.ndarray, np.ndarray]):
    """The mass, the potential and the reward of `DoubleWellEnv`, in steps of 50 ms.

    Observation: (x, v), which are held within ±2 and ±3.
    Action: the force, clipped to ±1.
    Start: at rest, with x uniform within ±1.
    End: it never terminates. As registered, it is truncated after 100 steps.
    """

    nominal_rewards = 0.0, 1.0

    def __init__(self, render_mode: str | None = None) -> None:
        self._bounds = np.array([MAX_X, MAX_V])
        self.observation_space = Box(-self._bounds, self._bounds, dtype=np.float64)
        self.action_space = Box(-MAX_FORCE, MAX_FORCE, (1,), np.float64)
        self.state = np.zeros(2)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        self.state = np.array([self.np_random.uniform(-1, 1), 0])
        return self.state.copy(), {}

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        x, v = self.state.tolist()
        force = _within(float(action[0]), MAX_FORCE)
        v = _within(v + DT * (-FRICTION * v + x - x**3 + force) / MASS, MAX_V)
        x = _within(x + DT * v, MAX_X)
        self.state = np.array([x, v])
        return self.state.copy(), closeness(x, v, REWARD_WIDTH), False, False, {}


def _within(value: float, bound: float) -> float:
    return min(max(value, -bound), bound)


# The twin: the same task in Brian2 equations, so that compiled code needs no Python.
SLIDE = """
v = stepped*clip(v + h*(-gamma*v + x - x**3 + F)/m, -v_max, v_max)
x = stepped*clip(x + h*v, -x_max, x_max) + (1 - stepped)*(2*rand() - 1)
reward = stepped*exp(-x**2/(2*reward_width**2) - v**2/2)
"""


def short_double_well_twin(clock: Any, max_episode_steps: int = EPISODE_STEPS) -> Task:
    constants = {
        "h": DT,
        "F_max": MAX_FORCE,
        "x_max": MAX_X,
        "v_max": MAX_V,
        "m": MASS,
        "gamma": FRICTION,
        "reward_width": REWARD_WIDTH,
    }
    return force_twin(ENV_ID, clock, SLIDE, constants, max_episode_steps, ("x", "v"))
