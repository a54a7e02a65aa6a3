"""A user's task, made to repeat for a seed and checked against Gymnasium's rules."""

import inspect
import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from typing import Any, Self

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Discrete

from rewardspikes.environments.opening import cause_of, is_shipped, open_env
from rewardspikes.environments.seeding import (
    OwnRandomness,
    seed_env,
    shared_generators,
    unseeded_generators,
)
from rewardspikes.environments.watchdog import Stalled, time_limit
from rewardspikes.foundation.errors import UserError


class TaskFailure(RuntimeError):
    """One copy of a task cannot go on. That fails its own seed and no other."""


class EnvFactory:
    """Makes the copies of a task for one run. They raise TaskFailure when they go wrong."""

    def __init__(self, env_id: str, **options: Any) -> None:
        self._env_id, self._options, self._stack = env_id, options, ExitStack()
        self._unseeded: list[tuple[int, str]] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: Any) -> None:
        self._stack.close()

    def make(self, seed: int) -> gymnasium.Env:
        """Makes one copy. The caller must still give `seed` to the first `reset`."""
        if is_shipped(self._env_id):
            return self._stack.enter_context(open_env(self._env_id, **self._options))
        if self._unseeded is None:
            with self._open(OwnRandomness(0)) as first, self._open(OwnRandomness(0)) as second:
                self._unseeded = unseeded_generators(first, second)
                self._shared = shared_generators(first)
        own = OwnRandomness(seed)
        own.share(self._shared)
        guarded = _Guarded(self._open(own), self._env_id, seed, own, self._unseeded or [])
        return self.adopt(guarded)

    def adopt(self, env: gymnasium.Env) -> gymnasium.Env:
        """Takes over a copy, also one that comes from a checkpoint."""
        if isinstance(env, _Guarded):
            env.randomness.share(self._shared)
        return self._stack.enter_context(env)

    def _open(self, own: OwnRandomness) -> gymnasium.Env:
        with own.in_use():
            return open_env(self._env_id, **self._options)


class _Guarded(gymnasium.Wrapper):
    def __init__(
        self, env: Any, env_id: str, seed: int, own: OwnRandomness, unseeded: list[tuple[int, str]]
    ) -> None:
        super().__init__(env)
        self.randomness, self._env_id, self._seed, self._unseeded = own, env_id, seed, unseeded
        self._resets = self._steps = 0
        task = env.unwrapped
        accepted = inspect.signature(task.reset).parameters
        takes_all = any(one.kind is one.VAR_KEYWORD for one in accepted.values())
        if not takes_all and not {"seed", "options"} <= accepted.keys():
            task.reset = partial(_reset_with, task, tuple(accepted))

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        with self._running("reset()"):
            if not self._resets:
                seed_env(self.env, self._seed, self.randomness, self._unseeded)
            result = self.env.reset(seed=seed, options=options)
        self._resets += 1
        first = self._resets == 1
        if not (isinstance(result, tuple) and len(result) == 2 and isinstance(result[1], dict)):
            raise self._fault(first, "reset() must end with `return observation, {}`.")
        self._check_observation(result[0], "reset()", first)
        return result

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        self._steps += 1
        first = self._steps == 1
        with self._running("step()"):
            result = self._first_step(action) if first else self.env.step(action)
        self._check_count(result, first)
        observation, reward, terminated, truncated, info = result
        self._check_observation(observation, "step()", first)
        try:
            (reward,) = np.asarray(reward).ravel().astype(float)  # some tasks give an array of one
            terminated, truncated, info = bool(terminated), bool(truncated), dict(info or {})
        except (TypeError, ValueError):
            problem = "step() must give one number as its reward, then two truth values and a dict"
            raise self._fault(first, f"{problem}, not {result[1:]!r}.") from None
        if not np.isfinite(reward):
            raise TaskFailure(f"the task gave the reward {reward} in its step {self._steps}")
        return observation, reward, terminated, truncated, info

    def _first_step(self, action: Any) -> Any:
        """Looks at the task's own result, before Gymnasium's wrappers fail to unpack it."""
        task: Any = self.env.unwrapped
        step, own = task.step, vars(task).get("step")

        def checked(action: Any) -> Any:
            self._check_count(result := step(action), True)
            return result

        task.step = checked
        try:
            return self.env.step(action)
        finally:
            vars(task).pop("step") if own is None else setattr(task, "step", own)

    def _check_count(self, result: Any, first: bool) -> None:
        count = len(result) if isinstance(result, tuple | list) else 1
        if count != 5:
            given = {1: "one value", 4: "4 values, as in the old Gym"}.get(count, f"{count} values")
            raise self._fault(
                first,
                f"step() returns {given}. Gymnasium needs five: "
                "`return observation, reward, terminated, truncated, info`.",
            )

    @contextmanager
    def _running(self, where: str) -> Iterator[None]:
        try:
            with self.randomness.in_use(), time_limit(self._env_id, where):
                yield
        except Stalled as error:
            raise TaskFailure(f"the task {error}") from None
        except UserError:
            raise
        except (Exception, SystemExit) as error:
            when = f"its step {self._steps}" if where == "step()" else where
            raise TaskFailure(f"the task raised {cause_of(error)} in {when}") from error

    def _fault(self, first: bool, problem: str) -> Exception:
        """The error to raise. A fault in the first call affects every seed, so it stops the
        command."""
        if first:
            return UserError(f"The task {self._env_id} breaks Gymnasium's rules: {problem}")
        return TaskFailure(f"after {self._steps} steps of the task, {problem}")

    def _check_observation(self, observation: Any, where: str, first: bool) -> None:
        space = self.observation_space
        if not isinstance(space, Box | Discrete):
            return

        def fault(problem: str) -> Exception:
            return self._fault(
                first,
                f"{where} gave an observation {problem}, but its observation_space is {space}. "
                "Correct one of the two.",
            )

        values = _numbers(observation, fault)
        if values.size != np.prod(space.shape or 1):
            raise fault(f"of shape {values.shape}")
        if not np.isfinite(values).all():
            raise TaskFailure(f"the task's observation turned non-finite after {self._steps} steps")
        if isinstance(space, Discrete):
            if not (values.item().is_integer() and 0 <= values.item() - space.start < space.n):
                raise fault(f"of {values.item():g}")
            return
        if values.ndim > 1 and np.squeeze(values).shape != np.squeeze(space.low).shape:
            raise fault(f"of shape {values.shape}")
        values = values.reshape(space.shape).astype(np.result_type(space.dtype, np.float32))
        if (values < space.low).any() or (values > space.high).any():
            warn_once(
                f"The task {self._env_id} gave an observation outside its observation_space, "
                f"{space}. The models scale their inputs by those bounds, so widen them."
            )


def _numbers(observation: Any, fault: Callable[[str], Exception]) -> np.ndarray:
    try:
        if observation is not None:
            return np.asarray(observation, float)
    except (TypeError, ValueError):
        pass
    raise fault(f"of type {type(observation).__name__}")


def _reset_with(task: Any, accepted: tuple[str, ...], **arguments: Any) -> Any:
    """Calls an old-style `reset` with only the arguments that it accepts."""
    return type(task).reset(task, **{k: v for k, v in arguments.items() if k in accepted})


@cache
def warn_once(message: str) -> None:
    logging.getLogger(__name__).warning("%s", message)
