"""Which tasks the controllers fit, and how their outputs become actions."""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Discrete

from ...environments import cart_pole_twin as cart_pole
from ...environments.spaces import finite_bounds, spaces_of
from . import extras

HUMANOID = "Humanoid-v5"
CART_POLE_STEPS = 500
_MOST_OBSERVED = 4096
_WHAT_FITS = (
    f"The controller needs a Box observation of at most {_MOST_OBSERVED} numbers, and a Box or "
    "Discrete action, as in CartPole-v1, Acrobot-v1 or Pendulum-v1."
)


@dataclass(frozen=True)
class Interface:
    observed: int
    outputs: int
    action: Literal["sign", "largest", "range"]
    """The sign of one output, the largest of several, or each one from -1 to 1 across a range."""
    centre: np.ndarray | float = 0.0
    reach: np.ndarray | float = 1.0


def task_versions(env_id: str) -> dict[str, str]:
    """The versions of the optional libraries that the task needs."""
    entry_point = getattr(gymnasium.registry.get(env_id), "entry_point", "")
    needs_mujoco = str(entry_point).startswith("gymnasium.envs.mujoco")
    return extras.require("mujoco", env_id) if needs_mujoco else {}


@cache
def interface_of(env_id: str) -> Interface:
    task_versions(env_id)
    spaces = spaces_of(env_id or cart_pole.ENV_ID)
    seen, action = spaces.observation, spaces.action
    if isinstance(seen, Box) and 0 < seen.low.size <= _MOST_OBSERVED:
        if isinstance(action, Discrete):
            if action.n == 2:
                return Interface(seen.low.size, 1, "sign")
            return Interface(seen.low.size, int(action.n), "largest")
        if isinstance(action, Box):
            low, high = finite_bounds(action)
            return Interface(seen.low.size, low.size, "range", (high + low) / 2, (high - low) / 2)
    raise spaces.misfit(env_id, _WHAT_FITS)
