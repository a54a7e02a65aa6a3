"""The experiment `control`: the recurrent spiking network learns a task from its returns."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from rewardspikes.definition.experiment import Trial
from rewardspikes.definition.parameters import parameter
from rewardspikes.definition.simulator import Simulator
from rewardspikes.definition.team import Team
from rewardspikes.models.stochastic_release import equations as eq
from rewardspikes.models.stochastic_release.agent import Form, Weights
from rewardspikes.models.stochastic_release.experiments.costs import training_seconds
from rewardspikes.models.stochastic_release.experiments.episodes import BY_POPULATION, Trainer
from rewardspikes.models.stochastic_release.kernel import kernel_for
from rewardspikes.models.stochastic_release.masks import Masks
from rewardspikes.models.stochastic_release.parameters import (
    NEURONS,
    SCALES,
    ControlExperiment,
    NetworkParameters,
    RuleParameters,
)
from rewardspikes.models.stochastic_release.rule import RULES, Rule, entropy
from rewardspikes.simulation.backends import STANDALONE
from rewardspikes.training.population import Episodes, returns_of
from rewardspikes.training.progress import Progress, one_by_one


@dataclass(frozen=True, eq=False)
class ControlParameters(RuleParameters, NetworkParameters):
    reservoir: bool = parameter(False, "Whether the recurrent mask is drawn once and kept", "paper")
    packed: bool = parameter(
        True, "On cpp and cuda: whether masks are bits, so that a population fits", "ours"
    )


@dataclass(frozen=True)
class _Networks:
    """Each mask holds the synapses from x, those from -x, the recurrent ones and the readout's."""

    masks: Masks
    ends: np.ndarray
    reservoir: np.ndarray | None

    def __len__(self) -> int:
        return len(self.masks)

    def members(self, places: range) -> Iterator[Weights]:
        first, second = self.ends[:2].tolist()
        for chunk in self.masks.some(places).small_chunks():
            for theta in chunk.written_out():
                inputs = eq.mirrored_weights(*theta[:first].view(np.int8).reshape(2, -1))
                recurrent = theta[first:second] if self.reservoir is None else self.reservoir
                yield Weights.by_source(inputs, recurrent, theta[second:])


class ReleaseLearner:
    final: tuple[str, ...] = ()

    def __init__(self, p: ControlParameters, progress: Progress, backend: str) -> None:
        self.form: Form = "packed" if p.packed and backend in STANDALONE else "plain"
        (observed, outputs), self._progress = p.sizes, progress
        if p.reservoir:
            progress.state.setdefault("reservoir", progress.generator(0).random(NEURONS**2) < 0.5)
        self._ends = NEURONS * np.cumsum([2 * observed, 0 if p.reservoir else NEURONS, outputs])
        self._rule = Rule(p, self._ends[-1], progress.state, kernel_for(backend, classifies=False))

    def _networks(self, masks: Masks) -> _Networks:
        return _Networks(masks, self._ends, self._progress.state.get("reservoir"))

    def propose(self, rng: np.random.Generator) -> _Networks:
        self._masks = self._rule.sample(rng)
        return self._networks(self._masks)

    def learn(self, episodes: Episodes, team: Team) -> None:
        self._rule.update(self._masks, returns_of(episodes))
        self._progress.log(entropy=entropy(self._rule.rho))

    def best(self) -> Weights:
        return next(self._networks(self._rule.likeliest()).members(range(1)))


def control(trial: Trial[ControlParameters], simulator: Simulator) -> xr.Dataset:
    progress = Progress(trial, simulator)
    learner = ReleaseLearner(trial.parameters, progress, simulator.backend)
    return Trainer(trial, simulator, progress, learner).train()


CONTROL = ControlExperiment(
    summary="Train the recurrent spiking network on a task, from its returns alone.",
    parameters=ControlParameters,
    metrics=("score", "sampled_score", "steps", "rate", "entropy", "mean_return"),
    cost=lambda p: training_seconds(1e-7, p),
    rules=(*RULES, eq.mirrored_weights, eq.polarity),
    readings={"printed": {"optimiser": "sgd", "transform": "strict"}},
    scales=SCALES,
    humanoid={"paper": {"iterations": 2000}},
    **BY_POPULATION,
    **one_by_one(control),
)
