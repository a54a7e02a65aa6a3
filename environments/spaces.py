"""What a task lets an agent observe and do."""

from collections.abc import Hashable
from contextlib import closing
from dataclasses import dataclass
from functools import cache

import gymnasium
import numpy as np
from gymnasium.spaces import Box

from rewardspikes.environments.opening import env_spec, open_env
from rewardspikes.foundation.errors import UserError


@dataclass(frozen=True)
class Spaces:
    """What a task lets an agent observe and do."""

    observation: gymnasium.Space
    """Gymnasium's observation space."""
    action: gymnasium.Space
    """Gymnasium's action space."""
    env_id: str = "The task"
    """The task's name, for messages."""
    step_limit: int | None = None
    """The number of steps after which an episode is truncated."""

    def refusal(self, what_fits: str) -> UserError:
        """The error for an agent to raise if it cannot play this task.

        Args:
            what_fits: A sentence that says which tasks the agent can play.
        """
        return self.misfit(self.env_id, what_fits)

    def misfit(self, env_id: str, what_fits: str) -> UserError:
        return UserError(
            f"{env_id} observes {self.observation} and acts with {self.action}, which does not "
            f"fit. {what_fits}"
        )


def spaces_of(env_id: str, **options: object) -> Spaces:
    """Finds what a task lets an agent observe and do.

    Args:
        env_id: A registered Gymnasium task, or your own as "module:Name-v0".
        options: What `gymnasium.make` takes.
    """
    if options:
        return _read_spaces(env_id, options)
    return _remembered(env_id, registration_of(env_id))


def registration_of(env_id: str) -> Hashable:
    """A cache key for the task, which changes if a notebook registers the name again."""
    return _Identity(env_spec(env_id))


class _Identity:
    def __init__(self, item: object) -> None:
        self._item = item

    def __hash__(self) -> int:
        return id(self._item)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Identity) and other._item is self._item


@cache
def _remembered(env_id: str, registration: Hashable) -> Spaces:
    return _read_spaces(env_id, {})


def _read_spaces(env_id: str, options: dict[str, object]) -> Spaces:
    with closing(open_env(env_id, **options)) as env:
        limit = env.spec.max_episode_steps if env.spec else None
        return Spaces(env.observation_space, env.action_space, env_id, limit)


def size_of(space: gymnasium.Space) -> int:
    """How many numbers a value has. A Discrete value is one."""
    return int(np.prod(space.shape or 1))


def finite_bounds(space: Box, otherwise: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
    """Each number's lowest and highest value, or ±`otherwise` where it has no such range."""
    low, high = space.low.ravel().astype(float), space.high.ravel().astype(float)
    bounded = (low > -1e30) & (high < 1e30) & (high > low)
    return np.where(bounded, low, -otherwise), np.where(bounded, high, otherwise)
