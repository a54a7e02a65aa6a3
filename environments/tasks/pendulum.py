"""Gymnasium's `Pendulum-v1` in Brian2 equations, so that compiled code needs no Python."""

from typing import Any

from rewardspikes.environments.task import Task
from rewardspikes.environments.twins import force_twin

ENV_ID = "Pendulum-v1"

SWING = """
from_upright = (theta + pi) % (2*pi) - pi
reward = -stepped*(from_upright**2 + 0.1*theta_dot**2 + 0.001*F**2)
faster = clip(theta_dot + h*(1.5*gravity*sin(theta) + 3*F), -8, 8)
theta = stepped*(theta + h*faster) + (1 - stepped)*pi*(2*rand() - 1)
theta_dot = stepped*faster + (1 - stepped)*(2*rand() - 1)
cosine = cos(theta)
sine = sin(theta)
"""


def pendulum_twin(clock: Any, max_episode_steps: int = 200) -> Task:
    """Gymnasium's `Pendulum-v1`, whose mass and length are 1. `status` also has `theta`."""
    constants = {"h": 0.05, "gravity": 10.0, "F_max": 2.0}
    observed = "cosine", "sine", "theta_dot"
    return force_twin(ENV_ID, clock, SWING, constants, max_episode_steps, observed, ["theta"])
