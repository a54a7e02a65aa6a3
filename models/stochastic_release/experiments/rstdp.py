"""The experiment `rstdp`: reward-modulated STDP on our network.

It stands in for the paper's R-STDP baseline, which is another network with a shaped critic.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from brian2 import Quantity, ms

from rewardspikes.definition.experiment import Trial
from rewardspikes.definition.parameters import parameter
from rewardspikes.definition.simulator import Simulator
from rewardspikes.definition.team import Team
from rewardspikes.models.stochastic_release import equations as eq
from rewardspikes.models.stochastic_release.agent import Form, Weights
from rewardspikes.models.stochastic_release.experiments.costs import training_seconds
from rewardspikes.models.stochastic_release.experiments.episodes import BY_POPULATION, Trainer
from rewardspikes.models.stochastic_release.parameters import (
    NEURONS,
    ControlExperiment,
    NetworkParameters,
)
from rewardspikes.simulation.limits import check_memory
from rewardspikes.training.population import Episodes, Repeated, returns_of
from rewardspikes.training.progress import Progress, begin_with, one_by_one

_PLASTIC = ("recurrent", "readout")


@dataclass(frozen=True, eq=False)
class StdpParameters(NetworkParameters):
    samples: int = parameter(16, "Episodes in each iteration", "ours", at_least=2, at_most=10_000)
    learning_rate: float = parameter(0.1, "η", "ours", at_least=0)
    tau_stdp: Quantity = parameter(20 * ms, "Width of the STDP window", "ours", above=0)
    exploration: float = parameter(0.5, "SD of the noise on an output", "ours", at_least=0)
    shuffled: bool = parameter(False, "A control: deal out the returns at random", "ours")


class StdpLearner:
    form: Form = "stdp"
    final: tuple[str, ...] = tuple(f"{name}.elig" for name in _PLASTIC)

    def __init__(self, p: StdpParameters, progress: Progress) -> None:
        self._p, self._state = p, progress.state
        (observed, outputs), rng = p.sizes, progress.generator(0)
        check_memory(12 * p.samples * NEURONS**2, "The episodes' traces", "Take fewer samples")
        # The inputs do not spike, so their mask stays as it is drawn.
        mask = rng.integers(2, size=(2, NEURONS, observed))
        begin_with(self._state, "input", eq.mirrored_weights(*mask))
        begin_with(self._state, "recurrent", rng.random(NEURONS**2))
        begin_with(self._state, "readout", np.full(NEURONS * outputs, 0.5))

    def propose(self, rng: np.random.Generator) -> Repeated[Weights]:
        return Repeated(self.best(), self._p.samples)

    def learn(self, episodes: Episodes, team: Team) -> None:
        returns = returns_of(episodes)
        for name in _PLASTIC if np.ptp(returns) else ():
            w, eta = self._state[name], self._p.learning_rate
            covariance = np.zeros_like(w)
            for surplus, elig in zip(
                returns - returns.mean(), episodes[f"{name}_elig"], strict=True
            ):
                covariance += surplus / len(returns) * eq.scaled_eligibility(elig)
            self._state[name] = eq.stdp_update(w, covariance, returns, eta)

    def best(self) -> Weights:
        plastic = (self._state[name].reshape(NEURONS, -1).T for name in _PLASTIC)
        return Weights(self._state["input"], *plastic)


def reinforce(trial: Trial[StdpParameters], simulator: Simulator) -> xr.Dataset:
    progress = Progress(trial, simulator)
    return Trainer(trial, simulator, progress, StdpLearner(trial.parameters, progress)).train()


RSTDP = ControlExperiment(
    summary="A baseline: reward-modulated STDP on our network, a stand-in for the paper's model.",
    parameters=StdpParameters,
    metrics=("score", "sampled_score", "steps", "rate", "mean_return"),
    cost=lambda p: training_seconds(4e-6, p),
    rules=(eq.scaled_eligibility, eq.stdp_update, eq.mirrored_weights, eq.polarity),
    scales={"standard": {"iterations": 40}, "paper": {"iterations": 100, "evaluations": 128}},
    **BY_POPULATION,
    **one_by_one(reinforce),
)
