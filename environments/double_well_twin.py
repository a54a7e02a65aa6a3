"""`rewardspikes/DoubleWell-v0` in Brian2 equations, so that compiled code needs no Python."""

from dataclasses import replace
from typing import Any

from brian2 import Clock, Quantity, TimedArray, linked_var, second

from ..simulation.start_values import sets_start
from . import double_well as well
from .spaces import spaces_of
from .task import Task, plain_group, values_group
from .twins import observation_of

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
    reward_width: float = well.REWARD_WIDTH,
    score_width: float = well.SCORE_WIDTH,
    max_episode_steps: int = well.EPISODE_STEPS,
    reward_v_width: float = well.VELOCITY_WIDTH,
    score_v_width: float = well.VELOCITY_WIDTH,
    reward_shape: str = "gaussian",
    score_shape: str = "gaussian",
) -> Task:
    """The task, which steps in the slot `end` under the action written by then.

    `status` also has `x`, `v`, `score` and `in_goal`. Episodes follow each other with no gap, so a
    tick shows one episode's last reward with the next one's start. Their length is `episode`, in
    the network's time, or else `max_episode_steps`.
    """
    well.check_shapes(reward_shape, score_shape)
    steps = max_episode_steps if episode is None else round(float(episode / clock.dt))
    episode = steps * clock.dt
    namespace = {
        "h": well.DT,
        "max_episode_steps": float(steps),
        "m": well.MASS,
        "gamma": well.FRICTION,
        "A_max": well.MAX_FORCE,
        "reward_width": reward_width,
        "score_width": score_width,
        "reward_v_width": reward_v_width,
        "score_v_width": score_v_width,
        "v_width": well.VELOCITY_WIDTH,  # for a user's reward that names it
        "goal_radius": well.GOAL_RADIUS,
        "episode": episode,
        "n_starts": len(well.STARTS),
        "starts": TimedArray(well.STARTS, dt=1 * second, name="starts"),
    }
    episode_clock = Clock(episode, name="episode_clock")
    action = values_group("action", 1, clock)
    status = plain_group("task", 1, VARIABLES, clock, namespace=namespace)
    status.A = linked_var(action, "value")
    step = f"{MOVE}{REWARDS[reward_shape]}\n{SCORES[score_shape]}{COUNT}"
    status.run_regularly(step, when="end", name="task_step")
    sets_start(
        status.run_regularly(
            NEW_EPISODE, clock=episode_clock, when="before_start", name="task_reset"
        )
    )
    spaces = replace(spaces_of(well.ENV_ID), step_limit=steps)
    observation = observation_of(status, ("x", "v"))
    return Task(observation, action, status, episode_clock, spaces=spaces, slot="end")
