"""Gymnasium's CartPole with the start of Shin et al."""

from typing import Any

import numpy as np
from gymnasium.envs.classic_control import CartPoleEnv

from rewardspikes.environments.task import Task
from rewardspikes.environments.tasks.cart_pole import cart_pole_twin

ENV_ID = "rewardspikes/UprightCartPole-v0"


class UprightCartPoleEnv(CartPoleEnv):
    """`CartPole-v1`, but for its start and its time limit.

    Start: at rest in the middle, with the pole's angle uniform within ± `start_angle` radians.
    End: as registered, it is truncated after 200 pushes.
    """

    def __init__(self, render_mode: str | None = None, start_angle: float = 0.0) -> None:
        if not 0 <= start_angle < np.inf:
            raise ValueError("start_angle must be a finite number from 0.")
        super().__init__(render_mode=render_mode)
        self.start_angle = start_angle

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        _, info = super().reset(seed=seed)
        self.state = np.array([0, 0, self.np_random.uniform(-1, 1) * self.start_angle, 0])
        return self.state.astype(np.float32), info


def upright_twin(clock: Any, start_angle: float = 0.0, max_episode_steps: int = 200) -> Task:
    """The twin of `rewardspikes/UprightCartPole-v0`."""
    return cart_pole_twin(clock, (0, 0, start_angle, 0), max_episode_steps)
