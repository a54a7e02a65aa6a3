"""The experiment `ppo`: PPO with an LSTM, from sb3-contrib."""

from dataclasses import dataclass

import xarray as xr

from rewardspikes.definition.experiment import Trial
from rewardspikes.definition.parameters import parameter
from rewardspikes.definition.simulator import Simulator
from rewardspikes.models.stochastic_release import extras
from rewardspikes.models.stochastic_release.experiments.costs import (
    IGNORED_BACKENDS,
    episode_steps,
    task_step_seconds,
    within_budget,
)
from rewardspikes.models.stochastic_release.parameters import (
    ControlExperiment,
    TaskParameters,
    task_versions,
)
from rewardspikes.training.online import shuffled_switch
from rewardspikes.training.progress import one_by_one

_CODE = "authors' code"
_HUMANOID = {
    "segment": 16,
    "lstm": 256,
    "learning_rate": 3e-4,
    "gamma": 0.99,
    "clip": 0.2,
    "entropy_bonus": 1e-3,
    "normalise": True,
    "reward_scale": 1,
}


@dataclass(frozen=True, eq=False)
class RecurrentPpoParameters(TaskParameters):
    env: str = parameter("", "A Gymnasium task, in place of CartPole-v1", "ours")
    iterations: int = parameter(
        10, "Rounds of training, each with an evaluation", "ours", at_least=1, at_most=10**7
    )
    evaluations: int = parameter(
        10, "Episodes whose mean return is the score", _CODE, at_least=1, at_most=10_000
    )
    updates: int = parameter(20, "Segments in each round", "ours", at_least=1)
    segment: int = parameter(20, "Steps of each environment in an update", _CODE, at_least=2)
    environments: int = parameter(8, "Copies of the task", "ours", at_least=1, at_most=4096)
    epochs: int = parameter(2, "Passes over each segment", _CODE, at_least=1)
    dense: int = parameter(64, "Units before the LSTM", _CODE, at_least=1, at_most=4096)
    lstm: int = parameter(32, "Units of the LSTM", _CODE, at_least=1, at_most=4096)
    learning_rate: float = parameter(5e-4, "Adam's rate", _CODE, at_least=0)
    gamma: float = parameter(0.98, "The discount", _CODE, at_least=0, at_most=1)
    gae_lambda: float = parameter(0.95, "λ of the advantage", _CODE, at_least=0, at_most=1)
    clip: float = parameter(0.1, "Clip of the probability ratio", _CODE, above=0)
    entropy_bonus: float = parameter(0.0, "Weight of the policy's entropy", _CODE, at_least=0)
    reward_scale: float = parameter(0.01, "Factor on the reward in training", _CODE, above=0)
    normalise: bool = parameter(False, "Whether observations and rewards are normalised", _CODE)
    shuffled: bool = shuffled_switch()


def _train(trial: Trial[RecurrentPpoParameters], simulator: Simulator) -> xr.Dataset:
    from rewardspikes.models.stochastic_release.baselines.ppo_torch import train

    return train(trial, simulator)


def _cost(p: RecurrentPpoParameters) -> float:
    step = task_step_seconds(p.task.env_id) + 3e-9 * p.lstm**2
    update = 0.02 + p.segment * (2e-3 + p.environments * step)
    steps = episode_steps(p.env, p.max_steps, p.iterations * p.updates * p.environments)
    rounds = p.iterations * within_budget(p, p.iterations * p.updates * p.segment * p.environments)
    return 2 + rounds * (p.updates * update + steps * (2e-3 + p.evaluations * step))


PPO = ControlExperiment(
    summary="A baseline: proximal policy optimisation of an LSTM, which does not spike.",
    parameters=RecurrentPpoParameters,
    metrics=("score", "steps", "mean_return"),
    cost=_cost,
    relative_cost=IGNORED_BACKENDS,
    is_network=False,
    scales={
        "standard": {"iterations": 40, "updates": 40},
        "paper": {"iterations": 100, "updates": 100, "environments": 1},
    },
    humanoid={
        "quick": _HUMANOID,
        "standard": _HUMANOID,
        "paper": _HUMANOID | {"iterations": 2000, "updates": 550, "environments": 2048},
    },
    inputs=lambda p: {**extras.require("baselines", "PPO"), **task_versions(p.env)},
    **one_by_one(_train),
)
