"""The learning record and the control, for a learner that steps Gymnasium's tasks itself."""

from typing import Any

import gymnasium
import numpy as np

from .progress import Progress

_REWARDS_KEPT = 32


class EpisodeRecorder(gymnasium.Wrapper):
    """Enters each episode in the learning record. All copies of a task count their steps there."""

    def __init__(self, env: gymnasium.Env, progress: Progress) -> None:
        super().__init__(env)
        self._progress, self._return = progress, 0.0
        progress.state.setdefault("steps", 0)

    def reset(self, *, seed: int | None = None, options: Any = None) -> Any:
        self._return = 0.0
        return super().reset(seed=seed, options=options)

    def step(self, action: Any) -> Any:
        _, reward, terminated, truncated, _ = outcome = super().step(action)
        self._return += float(reward)
        self._progress.state["steps"] += 1
        if terminated or truncated:
            self.record_episode(terminated)
        return outcome

    def record_episode(self, terminated: bool = False) -> None:
        self._progress.episodes.add(self._return, self._progress.state["steps"], terminated)


class ShuffledReward(gymnasium.Wrapper):
    """What `with_shuffled_reward` does for a network: it shows the reward of a random earlier
    step, and every end as a truncation."""

    def __init__(self, env: gymnasium.Env, rng: np.random.Generator) -> None:
        super().__init__(env)
        self._rng, self._kept, self._steps = rng, np.zeros(_REWARDS_KEPT), 0

    def step(self, action: Any) -> Any:
        observation, reward, terminated, truncated, info = super().step(action)
        shown = self._rng.choice(self._kept)
        self._steps += 1
        self._kept[self._rng.random(_REWARDS_KEPT) * self._steps < 1] = float(reward)
        return observation, shown, False, terminated or truncated, info
