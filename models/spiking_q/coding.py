"""How a task's observations become states, and how its endings count."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from gymnasium.spaces import Box, Discrete

from rewardspikes.environments.encoders import BinEncoder
from rewardspikes.environments.spaces import Spaces, size_of
from rewardspikes.foundation.errors import UserError

ANGLE_EDGES, VELOCITY_EDGES = (-0.1, -0.01, 0.0, 0.01, 0.1), (-0.87, 0.87)
_MAX_STATES, _MAX_ACTIONS = 4096, 32


@dataclass(frozen=True, kw_only=True)
class Coding(BinEncoder):
    """One state for each bin, and a last one to which every termination leads."""

    n_actions: int
    failures: str
    """Which terminations are failures: "worse", "unrewarded", "all" or "none"."""
    discrete: bool = False
    start_reward: float = 0.0
    """The reward that comes with an episode's first state."""
    scores_last_step: bool = True
    """Whether the reward of a step that terminates counts in the score."""

    @property
    def n_states(self) -> int:
        return self.size + 1

    @property
    def shape(self) -> tuple[int, int]:
        return self.n_states, self.n_actions

    def check(self, spaces: Spaces) -> None:
        n_actions = getattr(spaces.action, "n", None)
        if (size_of(spaces.observation), n_actions) != (len(self.edges), self.n_actions):
            raise spaces.refusal(
                f"The given coding is for {len(self.edges)} numbers and {self.n_actions} actions."
            )


def cart_pole_coding(
    degrees: bool,
    angles: tuple[float, ...] = ANGLE_EDGES,
    velocities: tuple[float, ...] = VELOCITY_EDGES,
) -> Coding:
    """Section 3.2, which gives the edges no unit. The cart itself is not observed.

    The paper rewards every upright state, where Gymnasium rewards every push.
    """
    edges = (), (), angles, velocities
    scale = 180 / math.pi if degrees else 1.0
    return Coding(
        edges, scale, n_actions=2, failures="all", start_reward=1.0, scores_last_step=False
    )


def equal_bins(
    spaces: Spaces,
    bins: Sequence[float],
    low: Sequence[float],
    high: Sequence[float],
    failures: str,
) -> Coding:
    """The coding of any task that fits. Empty `low` and `high` mean the observation's bounds."""
    seen, action = spaces.observation, spaces.action
    n_actions = int(action.n) if isinstance(action, Discrete) else 0
    if not (2 <= n_actions <= _MAX_ACTIONS and isinstance(seen, Box | Discrete)):
        raise spaces.refusal(
            f"Q-learning needs a Discrete action with 2 to {_MAX_ACTIONS} values and a Discrete "
            "or Box observation, as in FrozenLake-v1 or MountainCar-v0."
        )
    if isinstance(seen, Discrete):
        _check_states(spaces.env_id, int(seen.n), "Choose another task.")
        edges = BinEncoder.of_discrete(seen).edges
    else:
        edges = _box_bins(spaces.env_id, seen, bins, low, high).edges
    discrete = isinstance(seen, Discrete)
    return Coding(edges, n_actions=n_actions, failures=failures, discrete=discrete)


def _box_bins(
    env_id: str, space: Box, bins: Sequence[float], low: Sequence[float], high: Sequence[float]
) -> BinEncoder:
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
    for index, (count, start, stop) in enumerate(zip(counts, starts, stops, strict=True)):
        if count > 1 and not -1e30 < start < stop < 1e30:
            raise UserError(
                f"Number {index} of {env_id}'s observation cannot be binned from {start:g} to "
                f"{stop:g}. Set bins_from below bins_to, or give it 1 bin."
            )
    return BinEncoder.of_equal_bins(counts, starts, stops)


def _check_states(env_id: str, count: int, remedy: str) -> None:
    if not 2 <= count <= _MAX_STATES:
        many = count if count < 10**9 else "over a billion"
        raise UserError(f"{env_id} would have {many} states, but 2 to {_MAX_STATES} fit. {remedy}")
