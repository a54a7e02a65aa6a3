"""One checker for every task: the status keeps its rules, and a twin follows Gymnasium."""

from typing import Any

import gymnasium
import numpy as np
from brian2 import Clock, Network, StateMonitor, TimedArray, second
from gymnasium.spaces import Box, Discrete

from rewardspikes.environments.catalogue import KNOWN_TASKS, known_task, make_task
from rewardspikes.environments.guarded import EnvFactory
from rewardspikes.environments.opening import is_shipped
from rewardspikes.environments.spaces import finite_bounds, size_of, spaces_of
from rewardspikes.environments.task import STATUS
from rewardspikes.foundation.errors import UserError
from rewardspikes.simulation import simulate

type Trace = dict[str, np.ndarray]
"""By tick: the `observation` that an agent sees, and the status and measures that come with it."""

_TOLERANCE = 1e-6  # Gymnasium rounds many observations to single precision


def check_task(
    env_id: str,
    *,
    twin: bool = True,
    actions: Any = None,
    seed: int = 0,
    backend: str | None = None,
    **options: Any,
) -> Trace:
    """Plays the task in a network and in plain Gymnasium, and raises UserError where they differ.

    For a task of your own, this also shows whether it repeats for a seed.

    Args:
        env_id: A registered Gymnasium task, or your own as "module:Name-v0".
        twin: Whether the network uses the task's twin in equations, if it has one.
        actions: One row for each tick. By default there are 300 random actions.
        seed: The seed of both plays.
        backend: The back end that runs the network.
        options: What `gymnasium.make` takes.

    Returns:
        What the network saw in each tick.
    """
    if twin and (known := known_task(env_id)):
        options = {**options, **known.without_luck}
    space = spaces_of(env_id, **options).action
    actions = _random_actions(space, 300) if actions is None else np.asarray(actions, float)
    actions = actions.reshape(len(actions), size_of(space))
    trace, is_twin = _play(env_id, twin, actions, seed, backend, options)
    with EnvFactory(env_id, **options) as factory:
        _compare(env_id, factory.make(seed), seed, trace, actions, is_twin)
    return trace


def _random_actions(space: gymnasium.Space, ticks: int) -> np.ndarray:
    generator = np.random.default_rng(0)
    if isinstance(space, Box):
        return generator.uniform(*finite_bounds(space), (ticks, size_of(space)))
    return generator.integers(getattr(space, "n", 1), size=(ticks, 1)).astype(float)


def _play(
    env_id: str,
    twin: bool,
    actions: np.ndarray,
    seed: int,
    backend: str | None,
    options: dict[str, Any],
) -> tuple[Trace, bool]:
    tasks = []

    def build() -> Network:
        task = make_task(env_id, Clock(1 * second), twin=twin, **options)
        tasks.append(task)
        task.action.namespace["script"] = TimedArray(actions, dt=1 * second, name="script")
        task.action.run_regularly("value = script(t, i)", name="follow_script")
        seen = StateMonitor(task.observation, "value", True, name="seen")
        status = StateMonitor(task.status, [*STATUS, *task.measures], 0, name="status")
        return Network(task.objects, seen, status)

    duration = len(actions) * second
    # On lanes a second copy steps in between, which shows state that a task's copies share.
    seeds = [seed] if is_shipped(env_id) else [seed, seed ^ 1]
    run = simulate(build, duration, seeds=seeds, backend=backend, progress=False).isel(seed=0)
    if run["failure"].item():
        raise UserError(f"{env_id} failed: {run['failure'].item()}")
    trace = {name: run[f"status_{name}"].values[0] for name in (*STATUS, *tasks[0].measures)}
    is_twin = not any(item.name == "coupling" for item in tasks[0].machinery)
    return trace | {"observation": run["seen_value"].values.T}, is_twin


def _compare(
    env_id: str, env: Any, seed: int, trace: Trace, actions: np.ndarray, is_twin: bool
) -> None:
    space, first = env.action_space, getattr(env.observation_space, "start", 0)
    measures = trace.keys() - {*STATUS, "observation"}
    over = False
    for tick, seen in enumerate(trace["observation"]):
        expected: dict[str, Any] = dict.fromkeys(STATUS, 0)
        # A twin may show an episode's last reward and the next one's start in the same tick.
        if tick and not over:
            observation, *status, info = env.step(_as_action(actions[tick - 1], space))
            expected |= dict(zip(STATUS, status, strict=False)) | {"stepped": 1}
            expected |= {name: info[name] for name in measures}
            over = status[1] or status[2]
            resets = over and is_twin and bool(trace["restarted"][tick])
        else:
            observation, resets = None, True
        if resets:
            observation, _ = env.reset(seed=None if tick else seed)
            expected["restarted"], over = tick > 0, False
        expected["observation"] = np.asarray(observation, float).ravel() - first
        if is_twin:
            drawn = KNOWN_TASKS[env_id].copy_draws(env.unwrapped, seen, resets)
            expected["observation"][drawn] = seen[drawn]
        for name, value in expected.items():
            if not np.allclose(trace[name][tick], value, _TOLERANCE, _TOLERANCE):
                cause = "" if is_twin else " So it does not repeat for a seed."
                raise UserError(
                    f"In tick {tick}, {env_id} shows a network the {name} {trace[name][tick]}, "
                    f"but by itself it gives {value}.{cause}"
                )


def _as_action(row: np.ndarray, space: Any) -> Any:
    if isinstance(space, Discrete):
        return int(np.clip(np.rint(row[0]), 0, space.n - 1)) + space.start
    row = row if space.low.dtype.kind == "f" else np.rint(row)
    return row.reshape(space.shape).clip(space.low, space.high).astype(space.dtype)
