"""The reference that does not spike: proximal policy optimisation, from Stable-Baselines3."""

from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError

import xarray as xr

from rewardspikes.arena.entrant import ArenaParameters, Entrant
from rewardspikes.definition.experiment import Trial
from rewardspikes.definition.parameters import parameter
from rewardspikes.definition.simulator import Simulator
from rewardspikes.foundation.errors import UserError
from rewardspikes.store.fingerprint import library_versions
from rewardspikes.training.progress import OneByOne


@dataclass(frozen=True, eq=False)
class ArenaPpoParameters(ArenaParameters):
    learning_rate: float = parameter(0.002958, "Adam's rate", "fitted", at_least=0)
    gamma: float = parameter(0.8805, "The discount", "fitted", at_least=0, at_most=1)
    entropy_bonus: float = parameter(
        0.03981, "Weight of the policy's entropy", "fitted", at_least=0
    )


def _versions(p: ArenaPpoParameters) -> dict[str, str]:
    try:
        return library_versions("torch", "stable-baselines3")
    except PackageNotFoundError:
        raise UserError(
            "PPO needs the baselines extra. In the folder of rewardspikes, run "
            '`pip install ".[baselines]"`.'
        ) from None


def _train(trial: Trial[ArenaPpoParameters], simulator: Simulator) -> xr.Dataset:
    from rewardspikes.arena.ppo_torch import train

    return train(trial, simulator)


ENTRANT = Entrant(
    summary="PPO",
    parameters=ArenaPpoParameters,
    simulate=OneByOne(_train, "steps"),
    published="A reference: Stable-Baselines3's PPO, with two layers of 64 units and no memory.",
    adapters="Twelve copies of the task share the budget. The reward is scaled as for the others.",
    is_reference=True,
    tuning={
        "learning_rate": "3e-4:2e-2:log",
        "gamma": "0.8:0.99",
        "entropy_bonus": "1e-3:0.3:log",
    },
    most_seeds={"quick": 2, "standard": 4},
    cost=lambda p: 0.1 + 1.5e-4 * p.steps,
    relative_cost={"cpp": 1.0, "cython": 1.0, "numpy": 1.0},
    inputs=_versions,
    is_network=False,
    continues=True,
    side_by_side=False,
)
