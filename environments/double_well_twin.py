"""`rewardspikes/DoubleWell-v0` in Brian2 equations, so that compiled code needs no Python."""

from typing import Any

from brian2 import Clock, NeuronGroup, Quantity, TimedArray, linked_var, second

from . import double_well as well
from .task import Task, values_group

VARIABLES = """
x : 1
v : 1
A : 1 (linked)
reward : 1
score : 1
in_goal : 1
restarted : 1
"""

STEP = """
v += dt/second * (-gamma*v + x - x**3 + clip(A, -A_max, A_max)) / m
x += dt/second * v
reward = exp(-x**2/(2*reward_width**2) - v**2/(2*v_width**2))
score = exp(-x**2/(2*score_width**2) - v**2/(2*v_width**2))
in_goal = int(abs(x) <= goal_radius)
"""

NEW_EPISODE = """
turn = timestep(t, episode) % n_starts
x = starts(turn*second, 0)
v = starts(turn*second, 1)
restarted = int(t > 0*second)
"""


def double_well_twin(
    clock: Any,
    episode: Quantity,
    reward_width: float = well.REWARD_WIDTH,
    score_width: float = well.SCORE_WIDTH,
) -> Task:
    """The task, which steps in the slot `end` under the action written by then.

    `status` also has `x`, `v`, `score` and `in_goal`. Episodes follow each other with no gap.
    """
    namespace = {
        "m": well.MASS,
        "gamma": well.FRICTION,
        "A_max": well.MAX_FORCE,
        "reward_width": reward_width,
        "score_width": score_width,
        "v_width": well.VELOCITY_WIDTH,
        "goal_radius": well.GOAL_RADIUS,
        "episode": episode,
        "n_starts": len(well.STARTS),
        "starts": TimedArray(well.STARTS, dt=1 * second, name="starts"),
    }
    episode_clock = Clock(episode, name="episode_clock")
    action = values_group("action", 1, clock)
    status: Any = NeuronGroup(1, VARIABLES, clock=clock, namespace=namespace, name="task")
    status.A = linked_var(action, "value")
    status.run_regularly(STEP, when="end", name="task_step")
    status.run_regularly(NEW_EPISODE, clock=episode_clock, when="before_start", name="task_reset")
    observation: Any = NeuronGroup(
        2, "value : 1\nx : 1 (linked)\nv : 1 (linked)", clock=clock, name="observation"
    )
    observation.x, observation.v = linked_var(status, "x"), linked_var(status, "v")
    observation.run_regularly(
        "value = (1 - i)*x + i*v", when="before_start", order=1, name="observe"
    )
    return Task(observation, action, status, episode_clock)
