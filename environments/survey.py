"""What random actions show of a task: its chance level, and the ranges of its numbers."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Discrete

from rewardspikes.environments.guarded import EnvFactory, TaskFailure
from rewardspikes.environments.spaces import finite_bounds, registration_of, spaces_of
from rewardspikes.foundation.errors import UserError

SURVEY_STEPS = 3000
LONGEST_EPISODE, ENDLESS_EPISODE = 1000, 100
"""The time limit of a task that has none: if random play ends by itself, and if it does not."""


@dataclass(frozen=True)
class RandomPlay:
    observations: np.ndarray
    """The observations, by step and number."""
    rewards: np.ndarray
    returns: np.ndarray
    """The returns of the episodes that ended, or else of the current one."""
    terminates: bool
    ends: bool
    nominal_rewards: tuple[float, float] | None


@dataclass(frozen=True)
class Survey:
    """The ranges that put every task on one scale. They tell no learner which action is good."""

    episode_steps: int
    low: tuple[float, ...]
    high: tuple[float, ...]
    """The range of each observed number: its bounds, or else what random play reached."""
    reward_zero: float
    reward_span: float
    """(reward - zero)/span lies within ±1, apart from noise. The zero is 0 if episodes can
    terminate, since a shift would change whether terminating is good."""
    reward_size: float
    """The span around a zero of 0, for a task that terminates although random play never did."""
    survival: bool
    """Whether every step earns the same positive reward, so that only the end is informative."""


def play_at_random(env_id: str, steps: int, **options: Any) -> RandomPlay:
    """Plays the task with random actions, always with the same seed."""
    # Not the task's own seed, or the actions could repeat its draws.
    spaces, generator = spaces_of(env_id), np.random.default_rng([0, 1])
    if not all(isinstance(space, Box | Discrete) for space in (spaces.observation, spaces.action)):
        raise spaces.refusal("Both must be Box or Discrete.")
    observations, rewards, ends, terminates = [], [], [], False
    with EnvFactory(env_id, **options) as factory:
        env = factory.make(0)
        try:
            env.reset(seed=0)
            for action in _random_actions(spaces.action, steps, generator):
                observation, reward, terminated, truncated, _ = env.step(action)
                observations.append(np.ravel(observation).astype(float))
                rewards.append(float(reward))
                terminates |= bool(terminated)
                if terminated or truncated:
                    ends.append(len(rewards))
                    env.reset()
        except TaskFailure as error:
            raise UserError(f"{env_id} cannot be played with random actions: {error}.") from error
        nominal = getattr(env.unwrapped, "nominal_rewards", None)
    returns = np.diff(np.cumsum([0, *rewards])[[0, *(ends or [steps])]])
    seen = np.array(observations)
    return RandomPlay(seen, np.array(rewards), returns, terminates, bool(ends), nominal)


def _random_actions(space: Any, steps: int, generator: np.random.Generator) -> Any:
    if isinstance(space, Discrete):
        return (space.start + generator.integers(space.n, size=steps)).tolist()
    values = generator.uniform(*finite_bounds(space), (steps, space.low.size))
    values = values if space.dtype.kind == "f" else np.rint(values)
    return values.reshape(steps, *space.shape).clip(space.low, space.high).astype(space.dtype)


def survey_of(env_id: str) -> Survey:
    return _survey(env_id, registration_of(env_id))


@cache
def _survey(env_id: str, registration: Hashable) -> Survey:
    spaces = spaces_of(env_id)
    play = play_at_random(env_id, SURVEY_STEPS)
    least, most = play.nominal_rewards or (float(play.rewards.min()), float(play.rewards.max()))
    zero = 0.0 if play.terminates or least == most else least
    low, high = _observed_range(spaces.observation, play.observations)
    return Survey(
        episode_steps=spaces.step_limit or (LONGEST_EPISODE if play.ends else ENDLESS_EPISODE),
        low=tuple(low.tolist()),
        high=tuple(high.tolist()),
        reward_zero=zero,
        reward_span=max(abs(least - zero), abs(most - zero)) or 1.0,
        reward_size=max(abs(least), abs(most)) or 1.0,
        survival=play.terminates and least == most > 0,
    )


def _observed_range(space: Any, observations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if isinstance(space, Discrete):
        return np.zeros(1), np.array([space.n - 1.0])
    # Centred on 0 if both signs occur, since the sign is then most often what matters.
    low, high = np.round(np.quantile(observations, [0.01, 0.99], axis=0), 2)
    reach = np.maximum(np.abs(low), np.abs(high))
    centred = (low >= high) | (low * high < 0)
    reach = np.where(reach > 0, reach, 1.0)
    low, high = np.where(centred, -reach, low), np.where(centred, reach, high)
    declared = finite_bounds(space, np.nan)
    unbounded = np.isnan(declared[0])
    return np.where(unbounded, low, declared[0]), np.where(unbounded, high, declared[1])
