"""The part of `ppo` that needs PyTorch and sb3-contrib."""

# pyright: reportMissingImports=false

import math
from functools import partial
from typing import Any

import torch
import xarray as xr
from gymnasium.wrappers import FlattenObservation, TimeLimit, TransformReward
from sb3_contrib import RecurrentPPO
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from rewardspikes.definition.experiment import Trial
from rewardspikes.definition.simulator import Simulator
from rewardspikes.environments.guarded import EnvFactory, TaskFailure
from rewardspikes.training.progress import Progress, result
from rewardspikes.training.seeded_torch import failure_reason, keep, seeded_torch
from rewardspikes.training.wrappers import training_task


class _Dense(BaseFeaturesExtractor):
    def __init__(self, observation_space: Any, units: int) -> None:
        super().__init__(observation_space, units)
        self.linear = torch.nn.Linear(observation_space.shape[0], units)

    def forward(self, observations: Any) -> Any:
        return self.linear(observations).relu()


def _tasks(p: Any, factory: EnvFactory, progress: Progress, training: bool) -> Any:
    histories: list[list[float]] | None = [] if p.shuffled else None

    def make(seed: int) -> Any:
        env: Any = TimeLimit(factory.make(seed), p.max_steps)
        if training:
            env = training_task(env, progress, seed, histories)
        else:
            env = Monitor(FlattenObservation(env))  # the score is in the task's own reward
        return TransformReward(env, lambda reward: p.reward_scale * float(reward))

    rng = progress.generator(progress.done).spawn(2)[training]
    seeds = rng.integers(2**31, size=p.environments if training else p.evaluations)
    copies = DummyVecEnv([partial(make, int(seed)) for seed in seeds])
    normalised = {"norm_obs": p.normalise, "norm_reward": p.normalise}
    return VecNormalize(copies, training, gamma=p.gamma, **normalised)


def _agent(p: Any, tasks: Any) -> Any:
    policy = {
        "features_extractor_class": _Dense,
        "features_extractor_kwargs": {"units": p.dense},
        "net_arch": [],
        "lstm_hidden_size": p.lstm,
        "shared_lstm": True,
        "enable_critic_lstm": False,
    }
    agent = RecurrentPPO(
        "MlpLstmPolicy",
        tasks,
        learning_rate=p.learning_rate,
        n_steps=p.segment,
        batch_size=p.segment * p.environments,
        n_epochs=p.epochs,
        gamma=p.gamma,
        gae_lambda=p.gae_lambda,
        clip_range=p.clip,
        ent_coef=p.entropy_bonus,
        vf_coef=1,
        policy_kwargs=policy,
        device="cpu",
    )
    agent.set_logger(Logger(None, []))  # the default makes a folder in /tmp
    return agent


def train(trial: Trial[Any], simulator: Simulator) -> xr.Dataset:
    """Trains PPO. A stopped run starts again, since a checkpoint cannot hold running episodes."""
    p, progress = trial.parameters, Progress(trial)
    with seeded_torch(trial.seed), EnvFactory(p.task.env_id) as factory:
        tasks = _tasks(p, factory, progress, training=True)
        tests = _tasks(p, factory, progress, training=False)
        agent, state = _agent(p, tasks), progress.state
        moments = {"obs": tasks.obs_rms, "return": tasks.ret_rms} if p.normalise else {}
        kept = [(f"{n}_{k}", m, k) for n, m in moments.items() for k in ("mean", "var", "count")]
        tests.obs_rms = moments.get("obs")

        def save() -> None:
            keep(state, agent.policy, agent.policy.optimizer)
            state.update({name: getattr(owner, key) for name, owner, key in kept})

        agent.set_random_seed(int(progress.generator(progress.done).integers(2**31)))
        steps = p.updates * p.segment * p.environments
        rounds = min(p.iterations, math.ceil(p.budget / steps) or p.iterations)
        for iteration, rng in progress.remaining(
            p.iterations, save, partial(p.has_enough, progress)
        ):
            try:
                agent.learn(steps, reset_num_timesteps=False, log_interval=None)
                tests.seed(int(rng.integers(2**31)))
                score, _ = evaluate_policy(agent, tests, p.evaluations)
            except (TaskFailure, ValueError) as error:
                reason = failure_reason(error, agent.policy)
                return result(progress, f"{reason} in iteration {iteration}")
            progress.log(iteration=iteration, score=score, steps=iteration * steps)
            simulator.report(1 / rounds)
        simulator.report(1 - progress.done / rounds)
        if not progress.episodes:  # the record then holds an episode that is under way
            tasks.env_method("record_episode", indices=0)
    return result(progress)
