"""Puts any Gymnasium task in a network's loop, through one network operation for all seeds."""

import math
import pickle
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Discrete
from gymnasium.utils import EzPickle

from rewardspikes.environments.guarded import EnvFactory, TaskFailure, warn_once
from rewardspikes.environments.opening import cause_of, is_mujoco, open_env
from rewardspikes.environments.spaces import Spaces, size_of, spaces_of
from rewardspikes.environments.task import (
    STATUS,
    Task,
    declarations,
    discrete_time_group,
    values_group,
)
from rewardspikes.foundation.errors import UserError
from rewardspikes.simulation.operations import BatchedOperation


def coupled_task(
    env_id: str, clock: Any, info_keys: Sequence[str] = (), **env_options: Any
) -> Task:
    """A task that takes one step at each tick of `clock`, before anything else in that tick.

    `status` also has each of `info_keys`. The first tick shows the first observation. An episode's
    last observation and reward stay for one tick; the next tick ignores the action and shows the
    new start, with `restarted` 1 and reward 0.
    Box values are flattened, and a Discrete value is one number from 0. Actions are clipped to
    their space, and rounded if it holds whole numbers.
    """
    spaces = spaces_of(env_id, **env_options)
    if not all(isinstance(space, Box | Discrete) for space in (spaces.observation, spaces.action)):
        raise spaces.refusal("Both must be Box or Discrete.")
    observation = values_group("observation", size_of(spaces.observation), clock)
    action = values_group("action", size_of(spaces.action), clock)
    names = (*STATUS, *info_keys)
    status = discrete_time_group("task", 1, declarations(*names), clock)
    shared = {name: status.variables[name] for name in names}
    shared |= {"observation": observation.variables["value"], "action": action.variables["value"]}
    coupling = _Coupling(spaces, env_options, tuple(info_keys), shared, clock)
    return Task(observation, action, status, clock, (coupling,), spaces, tuple(info_keys))


class _Coupling(BatchedOperation):
    def __init__(
        self,
        spaces: Spaces,
        options: Mapping[str, Any],
        info_keys: tuple[str, ...],
        shared: Mapping[str, Any],
        clock: Any,
    ) -> None:
        settings = spaces.env_id, repr(sorted(options.items())), info_keys
        super().__init__(shared, settings, clock=clock, when="before_start", name="coupling")
        self.spaces, self._options, self._info_keys = spaces, options, info_keys
        self._names = (*STATUS, *info_keys)
        self._first = getattr(spaces.observation, "start", 0)
        self._envs: list[Any] = []
        self._loaded: list[Any] = []
        self._stack = ExitStack()

    def start(self, seeds: Sequence[int], arrays: Mapping[str, np.ndarray]) -> None:
        self._factory = self._stack.enter_context(EnvFactory(self.spaces.env_id, **self._options))
        # A plain list, since a vector environment's bookkeeping costs more than most tasks' steps.
        self._envs = [self._env(copy, seed) for copy, seed in enumerate(seeds)]
        self._arrays, self._begun, self.failures = arrays, False, {}
        self._over: dict[int, bool] = dict.fromkeys(range(len(seeds)), False)
        """For each copy that still runs, whether its episode has ended."""
        shown = []
        for copy, seed in enumerate(seeds):
            try:
                shown.append(self._envs[copy].reset(seed=seed)[0])
            except Exception as error:
                shown.append(self._fail(copy, error).reset()[0])
        self._show(slice(None), shown)

    def _env(self, copy: int, seed: int) -> Any:
        """The copy's environment. A MuJoCo model is reused with a seeded reset, as it loads
        slowly."""
        if not is_mujoco(self.spaces.env_id) or "render_mode" in self._options:
            return self._factory.make(seed)
        if copy == len(self._loaded):
            self._loaded.append(open_env(self.spaces.env_id, **self._options))
        return self._loaded[copy]

    def step(self) -> None:
        if not self._begun:
            self._begun = True
            return
        actions, observations, statuses = self._actions(), [], []
        for copy, over in self._over.items():
            try:
                observation, status, info = _advance(self._envs[copy], actions[copy], over)
            except Exception as error:
                observation, status, info = _advance(self._fail(copy, error), None, over)
            self._over[copy] = status[1] or status[2]
            observations.append(observation)
            statuses.append([*status, *(info.get(key, 0) for key in self._info_keys)])
        running = slice(None) if len(self._over) == len(self._envs) else list(self._over)
        self._show(running, observations)
        for name, values in zip(self._names, np.array(statuses, float).T, strict=True):
            self._arrays[name][running, 0] = values

    def _fail(self, copy: int, error: Exception) -> "_Ended":
        if isinstance(error, UserError | MemoryError | OSError):  # no fault of this seed
            raise error
        known = isinstance(error, TaskFailure)
        self.failures[copy] = str(error) if known else f"the task raised {cause_of(error)}"
        self._envs[copy] = _Ended(np.full(self.spaces.observation.shape or (), self._first))
        return self._envs[copy]

    def retire(self, copy: int) -> None:
        del self._over[copy]

    def allow_pictures(self) -> None:
        """Turns rendering on. Call this before the run."""
        self._options = {**self._options, "render_mode": "rgb_array"}
        if is_mujoco(self.spaces.env_id):  # Gymnasium's usual camera lets the body run out of view
            self._options = {"camera_name": "track", **self._options}

    @property
    def render_fps(self) -> float | None:
        return self._envs[0].metadata.get("render_fps")

    def picture(self) -> np.ndarray:
        """The first copy's task, as it draws itself now."""
        if self.failures:
            raise UserError(f"The agent cannot be filmed, since {self.failures[0]}.")
        return self._envs[0].render()

    def finish(self) -> None:
        self._stack.close()

    def memory(self) -> Any:
        # Such an environment (MuJoCo, Box2D) pickles its arguments, and not its state.
        if any(isinstance(getattr(env, "unwrapped", None), EzPickle) for env in self._envs):
            return None
        try:
            memory = pickle.dumps((self._envs, self._begun, self._over, self.failures))
        except Exception as error:  # an object's own __reduce__ may raise anything
            warn_once(
                f"The task {self.spaces.env_id} cannot be pickled ({error}). The run goes on, but "
                "starts again if it is interrupted. To allow resuming, keep no open file, lock or "
                "lambda in the task."
            )
            return None
        return memory

    def recall(self, memory: Any) -> None:
        envs, self._begun, self._over, self.failures = pickle.loads(memory)
        self._envs = [e if isinstance(e, _Ended) else self._factory.adopt(e) for e in envs]

    def _show(self, copies: Any, observations: list[Any]) -> None:
        try:
            flat = np.array(observations).reshape(len(observations), -1)
        except ValueError:  # the same numbers in several shapes, such as 3 and [3]
            flat = np.array([np.ravel(observation) for observation in observations])
        self._arrays["observation"][copies] = flat - self._first

    def _actions(self) -> np.ndarray:
        # A diverged copy is marked as failed elsewhere; its NaN must not crash the others' tasks.
        values, space = self._arrays["action"], self.spaces.action
        values = values if math.isfinite(values.sum()) else np.nan_to_num(values)
        if isinstance(space, Discrete):
            return np.rint(values[:, 0]).clip(0, space.n - 1).astype(space.dtype) + space.start
        assert isinstance(space, Box)
        values = values if space.low.dtype.kind == "f" else np.rint(values)
        values = np.maximum(values.reshape(-1, *space.shape), space.low)  # `clip` is slower
        return np.minimum(values, space.high).astype(space.dtype)


def _advance(env: Any, action: Any, over: bool) -> tuple[Any, list[Any], dict[str, Any]]:
    """The observation, the values of `STATUS` and the info of one tick."""
    if over:
        observation, info = env.reset()
        return observation, [0, False, False, True, False], info
    observation, reward, terminated, truncated, info = env.step(action)
    return observation, [np.asarray(reward).item(), terminated, truncated, False, True], info


class _Ended:
    """Stands in for a failed task. Its episodes end at once, so that the run soon does."""

    def __init__(self, observation: np.ndarray) -> None:
        self._observation = observation
        self.metadata: dict[str, Any] = {}

    def reset(self) -> tuple[np.ndarray, dict[str, Any]]:
        return self._observation, {}

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        return self._observation, 0.0, False, True, {}
