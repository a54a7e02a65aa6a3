"""The geometry of a maze, which the agent is given as data."""

from dataclasses import dataclass

import numpy as np
from gymnasium.spaces import Discrete
from scipy.spatial.distance import cdist

from rewardspikes.environments.spaces import Spaces
from rewardspikes.foundation.errors import UserError

TRIALS_PER_EPOCH = 4
"""An episode, and then a probe for each of the three cues."""


@dataclass(frozen=True)
class Maze:
    """A stem that forks into two arms of equal length. Each lists its nodes in walking order."""

    positions: tuple[tuple[float, float], ...]
    """The position of each node. Neighbours are at a distance of 1."""
    stem: tuple[int, ...]
    left_arm: tuple[int, ...]
    right_arm: tuple[int, ...]

    def __post_init__(self) -> None:
        complete = sorted([*self.stem, *self.left_arm, *self.right_arm]) == list(range(self.size))
        if not (complete and len(self.stem) and len(self.left_arm) == len(self.right_arm) > 0):
            raise UserError(
                "A maze needs a stem and two arms of equal length, which together name each node "
                f"from 0 to {self.size - 1} once."
            )

    @property
    def size(self) -> int:
        return len(self.positions)

    @property
    def routes(self) -> dict[int, tuple[int, ...]]:
        """The nodes of an episode, by its last node."""
        return {arm[-1]: (*self.stem, *arm) for arm in (self.left_arm, self.right_arm)}

    @property
    def visits(self) -> int:
        return len(self.stem) + len(self.left_arm)

    @property
    def cues(self) -> tuple[int, ...]:
        """The node that each probe cues. The agent is not told the goal, so both ends are cued."""
        return self.stem[0], *self.routes

    def plastic_pairs(self, all_to_all: bool, from_reward: bool = False) -> np.ndarray:
        """The source and the target of each plastic synapse, as rows.

        A grid cell has the number of its node. It drives its neighbours and the reward cell,
        which is the last cell. With `from_reward`, that drives the grid cells of both ends in turn.
        """
        distances = cdist(self.positions, self.positions)
        linked = distances > 0 if all_to_all else np.isclose(distances, 1)
        pairs = np.argwhere(np.column_stack([linked, np.ones(self.size, bool)]))
        back = [(self.size, end) for end in self.routes]
        return np.vstack([pairs, back]) if from_reward else pairs

    def weight_matrix(self, pairs: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The plastic weights, which come first, by source and target; NaN where there is none."""
        matrix = np.full((pairs[:, 0].max() + 1, self.size + 1), np.nan)
        matrix[*pairs.T] = weights[: len(pairs)]
        return matrix

    def check_spaces(self, spaces: Spaces) -> None:
        wanted = (spaces.observation, self.size), (spaces.action, 2)
        if not all(isinstance(space, Discrete) and space.n == n for space, n in wanted):
            raise spaces.refusal(
                f"The agent is made for a maze of {self.size} nodes. It needs the node as a "
                f"Discrete({self.size}) observation, and left or right as a Discrete(2) action."
            )
