"""Gymnasium's `CartPole-v1` in Brian2 equations, so that compiled code needs no Python."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from brian2 import linked_var

from rewardspikes.environments.spaces import spaces_of
from rewardspikes.environments.task import Task, discrete_time_group, values_group
from rewardspikes.environments.twins import observation_of
from rewardspikes.foundation.errors import UserError
from rewardspikes.simulation.start_values import sets_start

ENV_ID = "CartPole-v1"
STATE = ("x", "x_dot", "theta", "theta_dot")
"""The state variables, in m, m/s, rad and rad/s, and in the order of the observation."""
CONSTANTS = {
    "gravity": 9.8,
    "m_pole": 0.1,
    "m_total": 1.1,
    "half_length": 0.5,
    "force": 10.0,
    "tau": 0.02,
    "x_limit": 2.4,
    "theta_limit": 12 * 2 * math.pi / 360,
}

VARIABLES = """
x : 1
x_dot : 1
theta : 1
theta_dot : 1
push : 1 (linked)
steps : 1
reward : 1
terminated : 1
truncated : 1
restarted : 1
stepped : 1
"""

# Explicit Euler. Either `stepped` or `fresh` is 1, and picks the step or a new start.
STEP = """
restarted = int(terminated + truncated > 0)
fresh = int(restarted > 0 or t == 0*second)
stepped = 1 - fresh
F = force*(2*int(push > 0.5) - 1)
sine = sin(theta)
cosine = cos(theta)
drive = (F + m_pole*half_length*theta_dot**2*sine)/m_total
theta_acc = (gravity*sine - cosine*drive)/(half_length*(4.0/3.0 - m_pole*cosine**2/m_total))
x_acc = drive - m_pole*half_length*theta_acc*cosine/m_total
x = stepped*(x + tau*x_dot) + fresh*x_spread*(2*rand() - 1)
x_dot = stepped*(x_dot + tau*x_acc) + fresh*x_dot_spread*(2*rand() - 1)
theta = stepped*(theta + tau*theta_dot) + fresh*theta_spread*(2*rand() - 1)
theta_dot = stepped*(theta_dot + tau*theta_acc) + fresh*theta_dot_spread*(2*rand() - 1)
steps = stepped*(steps + 1)
reward = stepped
terminated = stepped*int(abs(x) > x_limit or abs(theta) > theta_limit)
truncated = int(steps >= max_episode_steps)
"""


def cart_pole_twin(
    clock: Any, start_spread: float | Sequence[float] = 0.05, max_episode_steps: int = 500
) -> Task:
    """The task, tick for tick as `coupled_task("CartPole-v1", clock)` gives it.

    Each tick of `clock` is one push of 20 ms, whatever the clock's own step. An episode starts
    uniformly within ± `start_spread`, which is one number or one for each of `STATE`. Neither
    that nor `max_episode_steps` changes the network's shape.

    `status` also has each of `STATE`, and `steps`, the pushes so far
    in this episode. Unlike Gymnasium, the twin draws its starts from the network's random
    numbers, and does not round the observation to single precision.
    """
    spreads = np.asarray(start_spread, float)
    if spreads.shape not in ((), (len(STATE),)) or not np.all((spreads >= 0) & (spreads < np.inf)):
        raise UserError(
            f"start_spread must be one finite number from 0, or four, not {start_spread!r}."
        )
    if not max_episode_steps >= 1:
        raise UserError(f"max_episode_steps must be at least 1, not {max_episode_steps!r}.")
    namespace = CONSTANTS | {"max_episode_steps": float(max_episode_steps)}
    for name, spread in zip(STATE, np.broadcast_to(spreads, len(STATE)), strict=True):
        namespace[f"{name}_spread"] = float(spread)

    action = values_group("action", 1, clock)
    status = discrete_time_group("task", 1, VARIABLES, clock, namespace=namespace)
    status.push = linked_var(action, "value")
    sets_start(status.run_regularly(STEP, when="before_start", name="cart_pole_step"))
    spaces = replace(spaces_of(ENV_ID), step_limit=max_episode_steps)
    return Task(observation_of(status, STATE, "cart_pole_view"), action, status, clock, (), spaces)
