"""The experiment `es`: evolution strategies train real weights of the same neurons."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ....environments import cart_pole_twin as cart_pole
from ....experiments.definition.experiment import Goal, Simulator, Trial
from ....experiments.definition.parameters import parameter
from ....experiments.training.population import Episode, returns_of
from ....experiments.training.progress import Progress, begin_with, one_by_one
from ....foundation.errors import UserError
from .. import equations as eq
from ..agent import Form, Weights
from ..parameters import (
    NEURONS,
    SCALES,
    ControlExperiment,
    NetworkParameters,
    task_versions,
)
from .costs import NETWORK_BACKENDS, training_seconds
from .episodes import Trainer

_CODE = "authors' code"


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


class EvolutionLearner:
    form: Form = "unsigned"
    final: tuple[str, ...] = ()

    def __init__(self, p: EvolutionParameters, progress: Progress) -> None:
        self._p, self._state, (observed, outputs) = p, progress.state, p.sizes
        self._ends = NEURONS * np.cumsum([observed, NEURONS, outputs])
        begin_with(self._state, "weights", progress.generator(0).standard_normal(self._ends[-1]))

    def _weights(self, flat: np.ndarray) -> Weights:
        inputs, recurrent, output = np.split(flat, self._ends[:2])
        # The network keeps the last two by source, so these views need no reordering.
        by_target = (part.reshape(NEURONS, -1).T for part in (recurrent, output))
        return Weights(inputs.reshape(NEURONS, -1), *by_target)

    def _noises(self) -> Iterator[np.ndarray]:
        """Drawn again for the update, since all of them would not fit in memory."""
        rng = np.random.default_rng(self._key)
        for _ in range(self._p.samples // 2):
            yield self._p.sigma * rng.standard_normal(self._ends[-1], np.float32)

    def propose(self, rng: np.random.Generator) -> Iterator[Weights]:
        self._key = rng.integers(2**63)
        for noise in self._noises():
            yield self._weights(self._state["weights"] + noise)
            yield self._weights(self._state["weights"] - noise)

    def learn(self, episodes: Iterable[Episode], rng: np.random.Generator) -> None:
        p, state, ranks = self._p, self._state, eq.centred_ranks(returns_of(episodes))
        gradient = eq.evolution_gradient(ranks, self._noises(), self._ends[-1])
        step = eq.optimise("adam", gradient, state)
        state["weights"] = eq.evolution_update(state["weights"], step, p.learning_rate, p.decay)

    def best(self) -> Weights:
        return self._weights(self._state["weights"])


def evolve(trial: Trial[EvolutionParameters], simulator: Simulator) -> xr.Dataset:
    progress = Progress(trial, simulator)
    return Trainer(trial, simulator, progress, EvolutionLearner(trial.parameters, progress)).train()


ES = ControlExperiment(
    summary="A baseline: evolution strategies on the spiking network, with real weights.",
    parameters=EvolutionParameters,
    cost=lambda p: training_seconds(8e-6, p),
    relative_cost=NETWORK_BACKENDS,
    rules=(eq.centred_ranks, eq.evolution_gradient, eq.optimise, eq.evolution_update),
    scales=SCALES,
    humanoid={"paper": {"iterations": 2000, "sigma": 0.02, "learning_rate": 0.01}},
    twins=(cart_pole.ENV_ID,),
    inputs=lambda p: task_versions(p.env),
    goal=Goal("score"),
    bounds=lambda p: {} if p.env else {"score": (0, min(p.max_steps, 500))},
    continues=True,
    **one_by_one(evolve),
)
