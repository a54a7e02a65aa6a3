"""The experiment `es`: evolution strategies train real weights of the same neurons."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, groupby
from typing import Any

import numpy as np
import xarray as xr

from rewardspikes.definition.experiment import Trial
from rewardspikes.definition.parameters import parameter
from rewardspikes.definition.simulator import Simulator
from rewardspikes.definition.team import Team
from rewardspikes.foundation.errors import UserError
from rewardspikes.models.stochastic_release import equations as eq
from rewardspikes.models.stochastic_release.agent import Form, Weights
from rewardspikes.models.stochastic_release.experiments.costs import training_seconds
from rewardspikes.models.stochastic_release.experiments.episodes import BY_POPULATION, Trainer
from rewardspikes.models.stochastic_release.parameters import (
    NEURONS,
    SCALES,
    ControlExperiment,
    NetworkParameters,
)
from rewardspikes.training.population import Episodes, returns_of
from rewardspikes.training.progress import Progress, begin_with, one_by_one

_CODE = "authors' code"
_BLOCK = 32  # pairs


@dataclass(frozen=True, eq=False)
class EvolutionParameters(NetworkParameters):
    input_gain: float = parameter(
        math.sqrt(2), "R_in, times the root of the number observed", _CODE
    )
    R_rec: float = parameter(math.sqrt(2) / 8, "Effect of a spike on a neuron", _CODE)
    R_out: float = parameter(5 / 16, "Effect of a spike on an output", _CODE)
    samples: int = parameter(
        256, "Episodes in each iteration, in pairs", "ours", at_least=2, at_most=1_000_000
    )
    sigma: float = parameter(0.3, "SD of the noise on a weight", _CODE, above=0)
    learning_rate: float = parameter(0.15, "η", _CODE, at_least=0)
    decay: float = parameter(0.1, "Weight decay", _CODE, at_least=0)
    shuffled: bool = parameter(False, "A control: deal out the returns at random", "ours")

    def check(self) -> None:
        super().check()
        if self.samples % 2:
            raise UserError(f"samples come in pairs, so give an even number, not {self.samples}.")


@dataclass(frozen=True)
class _Perturbed:
    """The weights plus each pair's noise, and minus it. A noise is drawn anew whenever needed."""

    weights: np.ndarray
    ends: np.ndarray
    sigma: float
    key: int
    count: int

    def __len__(self) -> int:
        return self.count

    def noise(self, pair: int) -> np.ndarray:
        rng = np.random.default_rng([self.key, pair])
        return self.sigma * rng.standard_normal(len(self.weights), np.float32)

    def members(self, places: range) -> Iterator[Weights]:
        for pair, own in groupby(places, lambda place: place // 2):
            noise = self.noise(pair)
            for place in own:
                flat = self.weights - noise if place % 2 else self.weights + noise
                yield Weights.by_source(*np.split(flat, self.ends[:2]))

    def gradients(self, ranks: np.ndarray, context: Any, blocks: range) -> list[np.ndarray]:
        """Each block's part of the gradient. Blocks are fixed, so sums round alike in any team."""
        shares = []
        for block in blocks:
            pairs = range(self.count // 2)[_BLOCK * block : _BLOCK * (block + 1)]
            own, noises = ranks[2 * pairs.start : 2 * pairs.stop], map(self.noise, pairs)
            mean = eq.evolution_gradient(own, noises, len(self.weights))
            shares.append((mean * len(own) / self.count).astype(np.float32))
        return shares


class EvolutionLearner:
    form: Form = "unsigned"
    final: tuple[str, ...] = ()

    def __init__(self, p: EvolutionParameters, progress: Progress) -> None:
        self._p, self._state, (observed, outputs) = p, progress.state, p.sizes
        self._ends = NEURONS * np.cumsum([observed, NEURONS, outputs])
        begin_with(self._state, "weights", progress.generator(0).standard_normal(self._ends[-1]))

    def propose(self, rng: np.random.Generator) -> _Perturbed:
        p, weights = self._p, self._state["weights"].astype(np.float32)
        self._tried = _Perturbed(weights, self._ends, p.sigma, int(rng.integers(2**63)), p.samples)
        return self._tried

    def learn(self, episodes: Episodes, team: Team) -> None:
        p, state, ranks = self._p, self._state, eq.centred_ranks(returns_of(episodes))
        parts = team.map(partial(self._tried.gradients, ranks), math.ceil(p.samples / 2 / _BLOCK))
        gradient = sum(chain.from_iterable(parts), np.zeros(self._ends[-1]))
        step = eq.optimise("adam", gradient, state)
        state["weights"] = eq.evolution_update(state["weights"], step, p.learning_rate, p.decay)

    def best(self) -> Weights:
        return Weights.by_source(*np.split(self._state["weights"], self._ends[:2]))


def evolve(trial: Trial[EvolutionParameters], simulator: Simulator) -> xr.Dataset:
    progress = Progress(trial, simulator)
    return Trainer(trial, simulator, progress, EvolutionLearner(trial.parameters, progress)).train()


ES = ControlExperiment(
    summary="A baseline: evolution strategies on the spiking network, with real weights.",
    parameters=EvolutionParameters,
    metrics=("score", "sampled_score", "steps", "rate", "mean_return"),
    cost=lambda p: training_seconds(2e-7, p, 5e-4),
    rules=(eq.centred_ranks, eq.evolution_gradient, eq.optimise, eq.evolution_update),
    scales=SCALES,
    humanoid={"paper": {"iterations": 2000, "sigma": 0.02, "learning_rate": 0.01}},
    **BY_POPULATION,
    **one_by_one(evolve),
)
