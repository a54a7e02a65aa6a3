"""The experiment `control`: the recurrent spiking network learns a task from its returns."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ....environments import cart_pole_twin as cart_pole
from ....experiments.definition.experiment import Goal, Simulator, Trial
from ....experiments.definition.parameters import parameter
from ....experiments.training.population import Episode, returns_of
from ....experiments.training.progress import Progress, one_by_one
from .. import equations as eq
from ..agent import Form, Weights
from ..kernel import kernel_for
from ..parameters import (
    NEURONS,
    SCALES,
    ControlExperiment,
    NetworkParameters,
    RuleParameters,
    task_versions,
)
from ..rule import RULES, Rule, entropy
from .costs import NETWORK_BACKENDS, training_seconds
from .episodes import Trainer


@dataclass(frozen=True, eq=False)
class ControlParameters(RuleParameters, NetworkParameters):
    reservoir: bool = parameter(False, "Whether the recurrent mask is drawn once and kept", "paper")
    packed: bool = parameter(
        True, "Whether masks are bits, or Synapses: the same spikes, more slowly", "ours"
    )


class ReleaseLearner:
    final: tuple[str, ...] = ()

    def __init__(self, p: ControlParameters, progress: Progress, backend: str) -> None:
        self.form: Form = "packed" if p.packed else "plain"
        (observed, outputs), self._progress = p.sizes, progress
        if p.reservoir:
            progress.state.setdefault("reservoir", progress.generator(0).random(NEURONS**2) < 0.5)
        self._ends = NEURONS * np.cumsum([2 * observed, 0 if p.reservoir else NEURONS, outputs])
        self._rule = Rule(p, self._ends[-1], progress.state, kernel_for(backend, classifies=False))

    def weights(self, theta: np.ndarray) -> Weights:
        inputs, recurrent, output = np.split(theta, self._ends[:2])
        inputs = eq.mirrored_weights(*inputs.view(np.int8).reshape(2, NEURONS, -1))
        recurrent = self._progress.state.get("reservoir", recurrent)
        return Weights(inputs, recurrent.reshape(-1, NEURONS), output.reshape(-1, NEURONS))

    def propose(self, rng: np.random.Generator) -> Iterator[Weights]:
        self._masks = self._rule.sample(rng)
        for chunk in self._masks.small_chunks():
            yield from map(self.weights, chunk.written_out())

    def learn(self, episodes: Iterable[Episode], rng: np.random.Generator) -> None:
        returns = returns_of(episodes)  # plays them, which draws the masks
        self._rule.update(self._masks, returns)
        self._progress.log(entropy=entropy(self._rule.rho))

    def best(self) -> Weights:
        return self.weights(self._rule.likeliest().written_out()[0])


def control(trial: Trial[ControlParameters], simulator: Simulator) -> xr.Dataset:
    progress = Progress(trial, simulator)
    learner = ReleaseLearner(trial.parameters, progress, simulator.backend)
    return Trainer(trial, simulator, progress, learner).train()


CONTROL = ControlExperiment(
    summary="Train the recurrent spiking network on a task, from its returns alone.",
    parameters=ControlParameters,
    cost=lambda p: training_seconds(6e-7 if p.packed else 8e-6, p),
    relative_cost=NETWORK_BACKENDS,
    rules=(*RULES, eq.mirrored_weights, eq.polarity),
    readings={"printed": {"optimiser": "sgd", "transform": "strict"}},
    scales=SCALES,
    humanoid={"paper": {"iterations": 2000}},
    twins=(cart_pole.ENV_ID,),
    inputs=lambda p: task_versions(p.env),
    goal=Goal("score"),
    bounds=lambda p: {} if p.env else {"score": (0, min(p.max_steps, 500))},
    continues=True,
    **one_by_one(control),
)
