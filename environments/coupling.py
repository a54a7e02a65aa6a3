"""Puts any Gymnasium task in a network's loop, through one network operation for all seeds."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from brian2 import NeuronGroup
from gymnasium.spaces import Box, Discrete
from gymnasium.utils import EzPickle

from ..foundation.errors import UserError, unknown_name
from ..simulation.operations import BatchedOperation
from .task import Task, values_group

_STATUS = ("reward", "terminated", "truncated", "restarted")


@dataclass(frozen=True)
class Spaces:
    observation: gymnasium.Space
    action: gymnasium.Space

    def misfit(self, env_id: str, what_fits: str) -> UserError:
        return UserError(
            f"{env_id} observes {self.observation} and acts with {self.action}, which does not "
            f"fit. {what_fits}"
        )


def spaces_of(env_id: str) -> Spaces:
    """The spaces of a registered task, or of a user's own given as `module:Name-v0`."""
    if ":" in env_id and str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))  # an installed command does not look there by itself
    try:
        env = gymnasium.make(env_id)
    except gymnasium.error.UnregisteredEnv as error:
        if ":" in env_id:
            raise UserError(f"{error} The module must call gymnasium.register().") from error
        guess = str(unknown_name("task", env_id, gymnasium.registry)).partition(" Choose")[0]
        raise UserError(f"{guess} Name a task of your own as module:Name-v0.") from error
    except (gymnasium.error.Error, ImportError, ValueError) as error:
        raise UserError(f"Cannot make the task {env_id!r}: {error}") from error
    env.close()
    return Spaces(env.observation_space, env.action_space)


def finite_bounds(space: Box, otherwise: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
    """Each number's lowest and highest value, or ±`otherwise` where it has no such range."""
    low, high = space.low.ravel().astype(float), space.high.ravel().astype(float)
    bounded = (low > -1e30) & (high < 1e30) & (high > low)
    return np.where(bounded, low, -otherwise), np.where(bounded, high, otherwise)


def coupled_task(
    env_id: str, clock: Any, info_keys: Sequence[str] = (), **env_options: Any
) -> Task:
    """A task that takes one step at each tick of `clock`, before anything else in that tick.

    `status` also has `terminated`, `truncated` and each of `info_keys`. The first tick shows the
    first observation. An episode's last observation and reward stay for one tick; the next tick
    ignores the action and shows the new start, with `restarted` 1 and reward 0.
    Box values are flattened, and Box actions clipped. A Discrete value is one number from 0.
    """
    spaces = spaces_of(env_id)
    if not all(isinstance(space, Box | Discrete) for space in (spaces.observation, spaces.action)):
        raise spaces.misfit(env_id, "Both must be Box or Discrete.")
    observation = values_group("observation", int(np.prod(spaces.observation.shape or 1)), clock)
    action = values_group("action", int(np.prod(spaces.action.shape or 1)), clock)
    names = (*_STATUS, *info_keys)
    status = NeuronGroup(1, "\n".join(f"{name} : 1" for name in names), clock=clock, name="task")
    shared = {name: status.variables[name] for name in names}
    shared |= {"observation": observation.variables["value"], "action": action.variables["value"]}
    coupling = _Coupling(env_id, env_options, tuple(info_keys), shared, clock)
    return Task(observation, action, status, clock, (coupling,))


class _Coupling(BatchedOperation):
    def __init__(
        self,
        env_id: str,
        options: Mapping[str, Any],
        info_keys: tuple[str, ...],
        shared: Mapping[str, Any],
        clock: Any,
    ) -> None:
        settings = env_id, repr(sorted(options.items())), info_keys
        super().__init__(shared, settings, clock=clock, when="before_start", name="coupling")
        self._env_id, self._options, self._info_keys = env_id, options, info_keys
        self._names = (*_STATUS, *info_keys)
        self._envs: list[Any] = []

    def start(self, seeds: Sequence[int], arrays: Mapping[str, np.ndarray]) -> None:
        # A plain list, since a vector environment's bookkeeping costs more than most tasks' steps.
        self._envs = [gymnasium.make(self._env_id, **self._options) for _ in seeds]
        self._arrays, self._begun = arrays, False
        self._over: dict[int, bool] = dict.fromkeys(range(len(seeds)), False)
        """For each copy that still runs, whether its episode has ended."""
        self._space = self._envs[0].action_space
        self._first = getattr(self._envs[0].observation_space, "start", 0)
        shown = [env.reset(seed=seed)[0] for env, seed in zip(self._envs, seeds, strict=True)]
        self._show(slice(None), shown)

    def step(self) -> None:
        if not self._begun:
            self._begun = True
            return
        actions, observations, statuses = self._actions(), [], []
        for copy, over in self._over.items():
            if over:
                (observation, info), status = self._envs[copy].reset(), [0, False, False]
            else:
                observation, reward, *ends, info = self._envs[copy].step(actions[copy])
                status = [np.asarray(reward).item(), *ends]  # some tasks give an array of one
            self._over[copy] = status[1] or status[2]
            observations.append(observation)
            statuses.append([*status, over, *(info.get(key, 0) for key in self._info_keys)])
        running = slice(None) if len(self._over) == len(self._envs) else list(self._over)
        self._show(running, observations)
        for name, values in zip(self._names, zip(*statuses, strict=True), strict=True):
            self._arrays[name][running, 0] = values

    def retire(self, copy: int) -> None:
        del self._over[copy]

    def allow_pictures(self) -> None:
        """To be called before the run."""
        self._options = {**self._options, "render_mode": "rgb_array"}

    @property
    def render_fps(self) -> float | None:
        return self._envs[0].metadata.get("render_fps")

    def picture(self) -> np.ndarray:
        """The first copy's task, as it draws itself now."""
        return self._envs[0].render()

    def finish(self) -> None:
        for env in self._envs:
            env.close()

    def memory(self) -> Any:
        # Such an environment (MuJoCo, Box2D) pickles its arguments, and not its state.
        if any(isinstance(env.unwrapped, EzPickle) for env in self._envs):
            return None
        return self._envs, self._begun, self._over

    def recall(self, memory: Any) -> None:
        self.finish()
        self._envs, self._begun, self._over = memory

    def _show(self, copies: Any, observations: list[Any]) -> None:
        flat = np.array(observations).reshape(len(observations), -1)
        self._arrays["observation"][copies] = flat - self._first

    def _actions(self) -> np.ndarray:
        # A diverged copy is marked as failed elsewhere; its NaN must not crash the others' tasks.
        values, space = self._arrays["action"], self._space
        values = values if np.isfinite(values).all() else np.nan_to_num(values)
        if isinstance(space, Discrete):
            return values[:, 0].clip(0, space.n - 1).astype(space.dtype) + space.start
        return values.reshape(-1, *space.shape).clip(space.low, space.high).astype(space.dtype)
