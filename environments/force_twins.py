"""The twins of two tasks in which one force moves one body: Pendulum and the short double well."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from brian2 import linked_var

from ..simulation.start_values import sets_start
from . import double_well, short_double_well
from .spaces import spaces_of
from .task import STATUS, Task, declarations, plain_group, values_group
from .twins import observation_of

PENDULUM = "Pendulum-v1"

# `stepped` picks between the step and a new start.
COUNT = """
restarted = truncated
stepped = int(t > 0*second)*(1 - restarted)
steps = stepped*(steps + 1)
truncated = int(steps >= max_episode_steps)
F = clip(force, -F_max, F_max)
"""
SWING = """
from_upright = (theta + pi) % (2*pi) - pi
reward = -stepped*(from_upright**2 + 0.1*theta_dot**2 + 0.001*F**2)
faster = clip(theta_dot + h*(1.5*gravity*sin(theta) + 3*F), -8, 8)
theta = stepped*(theta + h*faster) + (1 - stepped)*pi*(2*rand() - 1)
theta_dot = stepped*faster + (1 - stepped)*(2*rand() - 1)
cosine = cos(theta)
sine = sin(theta)
"""
SLIDE = """
v = stepped*clip(v + h*(-gamma*v + x - x**3 + F)/m, -v_max, v_max)
x = stepped*clip(x + h*v, -x_max, x_max) + (1 - stepped)*(2*rand() - 1)
reward = stepped*exp(-x**2/(2*reward_width**2) - v**2/2)
"""


def pendulum_twin(clock: Any, max_episode_steps: int = 200) -> Task:
    """Gymnasium's `Pendulum-v1`, whose mass and length are 1. `status` also has `theta`."""
    constants = {"h": 0.05, "gravity": 10.0, "F_max": 2.0}
    observed = "cosine", "sine", "theta_dot"
    return _twin(PENDULUM, clock, SWING, constants, max_episode_steps, observed, ["theta"])


def short_double_well_twin(
    clock: Any, max_episode_steps: int = short_double_well.EPISODE_STEPS
) -> Task:
    constants = {
        "h": short_double_well.DT,
        "F_max": short_double_well.MAX_FORCE,
        "x_max": short_double_well.MAX_X,
        "v_max": short_double_well.MAX_V,
        "m": double_well.MASS,
        "gamma": double_well.FRICTION,
        "reward_width": double_well.REWARD_WIDTH,
    }
    return _twin(short_double_well.ENV_ID, clock, SLIDE, constants, max_episode_steps, ("x", "v"))


def _twin(
    env_id: str, clock: Any, move: str, constants: Mapping[str, float], max_episode_steps: int,
    observed: Sequence[str], hidden: Sequence[str] = (),
) -> Task:  # fmt: skip
    model = declarations(*observed, *hidden, "steps", *STATUS) + "force : 1 (linked)"
    namespace = {**constants, "max_episode_steps": float(max_episode_steps)}
    action = values_group("action", 1, clock)
    status = plain_group("task", 1, model, clock, namespace=namespace)
    status.force = linked_var(action, "value")
    sets_start(status.run_regularly(COUNT + move, when="before_start", name="task_step"))
    spaces = replace(spaces_of(env_id), step_limit=max_episode_steps)
    return Task(observation_of(status, observed), action, status, clock, spaces=spaces)
