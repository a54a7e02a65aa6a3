"""Which tasks the learners fit, and how an observation becomes the number of a state."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Discrete

from ...environments import cart_pole_twin, upright_cart_pole
from ...environments.spaces import spaces_of
from ...foundation.errors import UserError

_ANGLE_EDGES, _SPIN_EDGES = (-0.1, -0.01, 0.0, 0.01, 0.1), (-0.87, 0.87)
_MOST_STATES, _MOST_ACTIONS = 4096, 32
_WHAT_FITS = (
    f"Q-learning needs a Discrete action with 2 to {_MOST_ACTIONS} values and a Discrete or Box "
    "observation, as in FrozenLake-v1 or MountainCar-v0."
)


@dataclass(frozen=True)
class Coding:
    """The first observed number runs fastest through the states. The last state is the end."""

    edges: tuple[tuple[float, ...], ...]
    """For each observed number. A value on an edge belongs to the bin below."""
    n_actions: int
    scale: float = 1.0
    """From the observation's unit to that of the edges."""
    discrete: bool = False
    step_limit: int | None = None

    @property
    def n_states(self) -> int:
        return math.prod(len(edges) + 1 for edges in self.edges) + 1

    @property
    def strides(self) -> np.ndarray:
        return np.cumprod([1, *(len(edges) + 1 for edges in self.edges[:-1])])


def is_cart_pole(env_id: str) -> bool:
    return env_id in ("", cart_pole_twin.ENV_ID, upright_cart_pole.ENV_ID)


def cart_pole_coding(degrees: bool) -> Coding:
    """Section 3.2, which gives the edges no unit. The cart itself is not observed."""
    return Coding(((), (), _ANGLE_EDGES, _SPIN_EDGES), 2, 180 / math.pi if degrees else 1.0)


@cache
def coding_of(
    env_id: str, bins: tuple[float, ...], low: tuple[float, ...], high: tuple[float, ...]
) -> Coding:
    spaces = spaces_of(env_id)
    seen, action = spaces.observation, spaces.action
    if not (isinstance(action, Discrete) and 2 <= action.n <= _MOST_ACTIONS):
        raise spaces.misfit(env_id, _WHAT_FITS)
    if isinstance(seen, Discrete):
        _check_states(env_id, int(seen.n), "Choose another task.")
        edges = (tuple(np.arange(seen.n - 1) + 0.5),)
    elif isinstance(seen, Box):
        edges = _equal_bins(env_id, seen, bins, low, high)
    else:
        raise spaces.misfit(env_id, _WHAT_FITS)
    env = gymnasium.make(env_id)
    limit = env.spec.max_episode_steps if env.spec else None
    env.close()
    return Coding(edges, int(action.n), discrete=isinstance(seen, Discrete), step_limit=limit)


def _equal_bins(
    env_id: str, space: Box, bins: Sequence[float], low: Sequence[float], high: Sequence[float]
) -> tuple[tuple[float, ...], ...]:
    def for_each(name: str, values: Sequence[float] | np.ndarray) -> list[float]:
        if len(values) not in (1, space.low.size):
            raise UserError(
                f"{env_id} observes {space.low.size} numbers, so {name} needs one value or that "
                f"many, not {len(values)}."
            )
        return np.broadcast_to(values, space.low.size).tolist()

    counts = [int(count) for count in for_each("bins", bins)]
    _check_states(env_id, math.prod(counts), "Change bins; 1 ignores a number.")
    starts = for_each("bins_from", low or space.low.ravel())
    stops = for_each("bins_to", high or space.high.ravel())
    edges = []
    for index, (count, start, stop) in enumerate(zip(counts, starts, stops, strict=True)):
        if count > 1 and not -1e30 < start < stop < 1e30:
            raise UserError(
                f"Number {index} of {env_id}'s observation cannot be binned from {start:g} to "
                f"{stop:g}. Set bins_from below bins_to, or give it 1 bin."
            )
        edges.append(tuple(start + (stop - start) * k / count for k in range(1, count)))
    return tuple(edges)


def _check_states(env_id: str, count: int, remedy: str) -> None:
    if not 2 <= count <= _MOST_STATES:
        many = count if count < 10**9 else "over a billion"
        raise UserError(f"{env_id} would have {many} states, but 2 to {_MOST_STATES} fit. {remedy}")
