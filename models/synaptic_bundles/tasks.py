"""Which tasks the controller fits, and how their numbers meet its sensors and its command."""

from functools import cache

import numpy as np
from gymnasium.spaces import Box, Discrete

from ...environments.spaces import finite_bounds, spaces_of

SENSOR_RANGE = 1.5
_MOST_OBSERVED = 64
_WHAT_FITS = (
    f"The controller needs a Box observation of at most {_MOST_OBSERVED} numbers, and an action "
    "that is a Box of one number or Discrete(2), as in Pendulum-v1 or CartPole-v1."
)


@cache
def _fitting_spaces(env_id: str) -> tuple[Box, Box | Discrete]:
    spaces = spaces_of(env_id)
    seen, action = spaces.observation, spaces.action
    if isinstance(seen, Box) and seen.low.size <= _MOST_OBSERVED:
        if isinstance(action, Box) and action.low.size == 1:
            return seen, action
        if isinstance(action, Discrete) and action.n == 2:
            return seen, action
    raise spaces.misfit(env_id, _WHAT_FITS)


def n_observed(env_id: str) -> int:
    return _fitting_spaces(env_id)[0].low.size if env_id else 2


def chooses_between_two(env_id: str) -> bool:
    return bool(env_id) and isinstance(_fitting_spaces(env_id)[1], Discrete)


def sensor_scaling(env_id: str) -> tuple[np.ndarray, np.ndarray]:
    """Gains and offsets that map each bounded observation onto the sensors' range.

    An unbounded one, as in the double well, is taken as it comes.
    """
    if not env_id:
        return np.ones(n_observed(env_id)), np.zeros(n_observed(env_id))
    low, high = finite_bounds(_fitting_spaces(env_id)[0], SENSOR_RANGE)
    gains = 2 * SENSOR_RANGE / (high - low)
    return gains, -gains * (high + low) / 2
