"""The learning record and the control, for a learner that steps Gymnasium's tasks itself."""

from typing import Any

import gymnasium
import numpy as np

from rewardspikes.environments.survey import Survey
from rewardspikes.training.progress import Progress


def training_task(
    env: gymnasium.Env, progress: Progress, seed: int, histories: list[list[float]] | None
) -> gymnasium.Env:
    """One copy of a task, with flat observations and recorded episodes.

    The copies of a control share `histories`, and get shuffled rewards. The record always has the
    task's own reward.
    """
    env = EpisodeRecorder(gymnasium.wrappers.FlattenObservation(env), progress)
    return env if histories is None else ShuffledReward(env, seed, histories)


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
    """The control: a random earlier reward, and a truncation at each lapse of the time limit.

    A true end passes like any other step, since its time can tell good actions from bad ones.
    The copies of a task share `histories`, and each is shown another's rewards if there is another.
    Its own past is short at first, and PPO would learn from that as from a delayed reward.
    """

    def __init__(self, env: gymnasium.Env, seed: int, histories: list[list[float]]) -> None:
        super().__init__(env)
        self._rng, self._histories = np.random.default_rng(seed), histories
        self._place = len(histories)
        histories.append([])
        self._step_limit = getattr(env.spec, "max_episode_steps", None) or np.inf
        self._steps = 0
        self._under_way: Any = None
        """The observation and the info of a true episode that has not ended."""

    def reset(self, *, seed: int | None = None, options: Any = None) -> Any:
        self._steps = 0
        if seed is None and self._under_way:
            return self._under_way
        return super().reset(seed=seed, options=options)

    def step(self, action: Any) -> Any:
        observation, reward, terminated, truncated, info = super().step(action)
        others = self._histories[self._place - 1] or [0.0]
        shown = others[self._rng.integers(len(others))]
        self._histories[self._place].append(float(reward))
        self._steps += 1
        lapsed, ended = self._steps >= self._step_limit, terminated or truncated
        if ended and not lapsed:
            observation, info = super().reset()
        self._under_way = None if ended and lapsed else (observation, info)
        return observation, shown, False, lapsed, info


class ScaledReward(gymnasium.Wrapper):
    """The reward on the scale that `AdaptedTask` gives the other learners."""

    def __init__(self, env: gymnasium.Env, survey: Survey) -> None:
        super().__init__(env)
        self._survey, self._zero, self._span = survey, survey.reward_zero, survey.reward_span

    def step(self, action: Any) -> Any:
        observation, reward, terminated, truncated, info = super().step(action)
        if terminated:  # a shift would change whether an end is good
            self._zero, self._span = 0.0, self._survey.reward_size
        return observation, (float(reward) - self._zero) / self._span, terminated, truncated, info
