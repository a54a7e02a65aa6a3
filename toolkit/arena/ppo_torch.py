"""The part of the arena's PPO that needs PyTorch and Stable-Baselines3."""

# pyright: reportMissingImports=false

from functools import partial
from typing import Any

import gymnasium
import numpy as np
import xarray as xr
from gymnasium.spaces import Box, Discrete
from gymnasium.wrappers import TransformAction
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import DummyVecEnv

from rewardspikes.arena.scoring import scored
from rewardspikes.definition.experiment import Trial
from rewardspikes.definition.simulator import Simulator
from rewardspikes.environments.catalogue import seeded_options
from rewardspikes.environments.guarded import EnvFactory, TaskFailure
from rewardspikes.environments.spaces import finite_bounds
from rewardspikes.environments.survey import survey_of
from rewardspikes.environments.tasks import VARIANTS
from rewardspikes.training.progress import EpisodeLog, Progress, begin_with
from rewardspikes.training.record import pack_state
from rewardspikes.training.seeded_torch import failure_reason, keep, restore, seeded_torch
from rewardspikes.training.wrappers import ScaledReward, training_task

COPIES, SEGMENT, EPOCHS = 12, 25, 4
_QUICK_ADAM = {"optimizer_kwargs": {"eps": 1e-5, "fused": True}}


def _options(env_id: str, seed: int) -> dict[str, Any]:
    """The bandit's arms swap after as many steps of all copies together as for other learners."""
    swap_every = VARIANTS.get(env_id, {}).get("swap_every")
    swaps = {"swap_every": swap_every / COPIES} if swap_every else {}
    return (
        swaps
        | seeded_options(env_id, seed)
        | {"max_episode_steps": survey_of(env_id).episode_steps}
    )


def _task(
    p: Any, factory: EnvFactory, progress: Progress, histories: list[list[float]] | None, seed: int
) -> gymnasium.Env:
    env = training_task(factory.make(seed), progress, seed, histories)
    env = ScaledReward(env, survey_of(p.env))
    space: Any = env.action_space
    if isinstance(space, Discrete):
        return TransformAction(env, lambda action: space.start + action, Discrete(space.n))
    low, high = finite_bounds(space)

    def unscaled(action: Any) -> Any:
        values = low + (high - low) * (action + 1) / 2
        values = values if space.dtype.kind == "f" else np.rint(values)
        return values.reshape(space.shape).clip(space.low, space.high).astype(space.dtype)

    return TransformAction(env, unscaled, Box(-1, 1, low.shape))


def train(trial: Trial[Any], simulator: Simulator) -> xr.Dataset:
    """A continued run repeats the earlier one, since no stored state holds unfinished episodes."""
    p, progress, failure = trial.parameters, Progress(trial, repeats=True), ""
    state, budget = progress.state, progress.spent + p.steps

    def within_budget(*_: Any) -> bool:
        if state["steps"] <= progress.earlier_steps:
            progress.episodes = EpisodeLog(progress.earlier_steps)
        return state["steps"] < budget

    *seeds, own_seed = progress.generator(0).integers(2**31 - COPIES, size=COPIES + 1).tolist()
    with seeded_torch(trial.seed), EnvFactory(p.env, **_options(p.env, trial.seed)) as factory:
        make = partial(_task, p, factory, progress, [] if p.shuffled else None)
        tasks = DummyVecEnv([partial(make, seed) for seed in seeds])
        agent = PPO(
            "MlpPolicy",
            tasks,
            p.learning_rate,
            SEGMENT,
            COPIES * SEGMENT,
            EPOCHS,
            p.gamma,
            ent_coef=p.entropy_bonus,
            policy_kwargs=_QUICK_ADAM,
            seed=own_seed,
            device="cpu",
        )
        agent.set_logger(Logger(None, []))  # the default makes a folder in /tmp
        policy = agent.policy
        for name, weights in policy.state_dict().items():
            begin_with(state, f"network.{name}", weights.numpy())
        restore(state, policy, policy.optimizer)
        if progress.frozen:
            agent.train = lambda: None
        try:
            agent.learn(int(budget - state["steps"]), within_budget)
        except (TaskFailure, ValueError) as error:
            failure = failure_reason(error, policy)
        if not progress.episodes:  # the record then holds an episode that is under way
            tasks.env_method("record_episode", indices=0)
        keep(state, policy, policy.optimizer)
    simulator.report(1)
    record = _one_after_another(progress.episodes.record())
    record.update(pack_state(dict(sorted((state | {"budget": budget}).items()))))
    return scored(record, p.steps, 0.0, failure)


def _one_after_another(record: xr.Dataset) -> xr.Dataset:
    """The copies end their episodes together, so the steps are spread evenly over the episodes."""
    steps, episodes = record["task_steps"].values, record["episodes_so_far"].values
    last = np.r_[np.diff(steps) >= COPIES, True]
    last[COPIES - 1 :: COPIES] = True
    even = np.interp(episodes, np.r_[0, episodes[last]], np.r_[0, steps[last]])
    return record.assign(task_steps=record["task_steps"].copy(data=even))
