"""`make_task`, and what is known of the tasks that ship with rewardspikes."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import gymnasium
import numpy as np

from rewardspikes.environments.control import with_shuffled_reward
from rewardspikes.environments.coupling import coupled_task
from rewardspikes.environments.opening import is_shipped
from rewardspikes.environments.task import Task
from rewardspikes.environments.tasks import (
    VARIANTS,
    cart_pole,
    double_well,
    oscillator,
    pendulum,
    puck_world,
    short_double_well,
    t_maze,
    trials,
    upright_cart_pole,
)


@dataclass(frozen=True)
class KnownTask:
    twin: Callable[..., Task]
    """Takes a clock, and those options of the Gymnasium task that it supports."""
    measures: tuple[str, ...] = ()
    endless: bool = False
    fixed_length: bool = True
    """Whether the ends of the task's episodes are independent of the actions."""
    seeded_options: Callable[[int], dict[str, Any]] = lambda seed: {}
    """The options that a seed chooses for a whole run. The twin's `status` has each of them."""
    copy_draws: Callable[[Any, np.ndarray, bool], list[int]] = lambda env, seen, was_reset: []
    """For the checker: copies the twin's random draws into the environment, which has its own
    generator. Returns the indices of the observed numbers that the environment has just drawn."""
    without_luck: Mapping[str, Any] = field(default_factory=dict)
    """For the checker: the options under which the reward draws no random number."""


def _copy_pole(env: Any, seen: np.ndarray, was_reset: bool) -> list[int]:
    env.state = seen.copy()  # in every step, since an upright pole amplifies rounding
    return [0, 1, 2, 3] if was_reset else []


def _copy_goal(env: Any, seen: np.ndarray, was_reset: bool) -> list[int]:
    env.goal = seen[4:6].tolist()
    return [4, 5] if env.frames % puck_world.GOAL_FRAMES == 0 else []


def _copy_cue(env: Any, seen: np.ndarray, was_reset: bool) -> list[int]:
    env.cue = seen[0] or env.cue
    return list(range(0 if seen[0] and env.rules.cued else 1, len(seen)))


def _copy_angle(env: Any, seen: np.ndarray, was_reset: bool) -> list[int]:
    env.state = np.array([np.arctan2(seen[1], seen[0]), seen[2]])
    return [0, 1, 2] if was_reset else []


def _copy_mass(env: Any, seen: np.ndarray, was_reset: bool) -> list[int]:
    env.state = seen.copy()
    return [0] if was_reset else []


KNOWN_TASKS = {
    cart_pole.ENV_ID: KnownTask(
        cart_pole.cart_pole_twin, fixed_length=False, copy_draws=_copy_pole
    ),
    upright_cart_pole.ENV_ID: KnownTask(
        upright_cart_pole.upright_twin, fixed_length=False, copy_draws=_copy_pole
    ),
    double_well.ENV_ID: KnownTask(double_well.double_well_twin, ("score", "in_goal")),
    oscillator.ENV_ID: KnownTask(oscillator.oscillator_twin, ("error",), endless=True),
    puck_world.ENV_ID: KnownTask(
        puck_world.puck_world_twin, ("punished",), endless=True, copy_draws=_copy_goal
    ),
    t_maze.ENV_ID: KnownTask(
        t_maze.t_maze_twin, seeded_options=lambda seed: {"goal": t_maze.goal_of(seed)}
    ),
    pendulum.ENV_ID: KnownTask(pendulum.pendulum_twin, copy_draws=_copy_angle),
    short_double_well.ENV_ID: KnownTask(
        short_double_well.short_double_well_twin, copy_draws=_copy_mass
    ),
    **{
        env_id: KnownTask(
            partial(trials.trials_twin, env_id),
            copy_draws=_copy_cue,
            without_luck={"reliability": 1.0, "noise": 0.0},
        )
        for env_id in VARIANTS
    },
}


def known_task(env_id: str) -> KnownTask | None:
    """One of our tasks. None for any other, even a user's that is registered under our name."""
    return KNOWN_TASKS.get(env_id) if is_shipped(env_id) else None


def seeded_options(env_id: str, seed: int) -> dict[str, Any]:
    """The options that the run's seed chooses, for a learner that plays many copies of a task."""
    return known.seeded_options(seed) if (known := known_task(env_id)) else {}


def make_task(
    env_id: str, clock: Any, *, twin: bool = True, shuffled: bool = False, **options: Any
) -> Task:
    """The task, which takes one step at each tick of `clock`.

    Args:
        env_id: A registered Gymnasium task, or your own as "module:Name-v0".
        clock: A Brian2 clock.
        twin: Whether to use the task's twin in Brian2 equations, if it has one that supports
            the options. Otherwise Gymnasium runs it, through a network operation.
        shuffled: Whether this is the control, in which the reward carries no information.
        options: What `gymnasium.make` takes.
    """
    if known := known_task(env_id):
        task = _make_known(known, env_id, clock, twin, options)
    else:
        task = coupled_task(env_id, clock, **options)
    return with_shuffled_reward(task) if shuffled else task


def _make_known(
    known: KnownTask, env_id: str, clock: Any, twin: bool, options: dict[str, Any]
) -> Task:
    registered = gymnasium.spec(env_id)
    limit = registered.max_episode_steps
    full = registered.kwargs | ({"max_episode_steps": limit} if limit else {}) | options
    if twin and full.keys() <= inspect.signature(known.twin).parameters.keys():
        task = known.twin(clock, **full)
    else:
        task = coupled_task(env_id, clock, known.measures, **options)
    endless = known.endless and "max_episode_steps" not in full
    return replace(task, measures=known.measures, endless=endless, fixed_length=known.fixed_length)
