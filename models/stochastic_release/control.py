"""The experiment `control`: the recurrent spiking network learns a task from its returns."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ...environments import cart_pole_twin as cart_pole
from ...experiments.definition.experiment import Goal, Simulator, Trial
from ...experiments.definition.parameters import parameter
from ...simulation.recordings import Recording
from . import equations
from .costs import NETWORK_BACKENDS, training_seconds
from .episodes import Trainer, returns_of
from .kernel import kernel_for
from .network import Form, Weights
from .one_by_one import one_by_one
from .parameters import NEURONS, SCALES, ControlExperiment, NetworkParameters
from .progress import Progress
from .rule import Rule, RuleParameters, entropy
from .tasks import interface_of, task_versions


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
        interface, self._progress = interface_of(p.env), progress
        self._frozen = progress.generator(0).random(NEURONS**2) < 0.5 if p.reservoir else None
        sizes = NEURONS * np.array(
            [2 * interface.observed, 0 if p.reservoir else NEURONS, interface.outputs]
        )
        self._ends = np.cumsum(sizes)
        self._rule = Rule(p, self._ends[-1], progress.state, kernel_for(backend))

    def weights(self, theta: np.ndarray) -> Weights:
        inputs, recurrent, output = np.split(theta, self._ends[:2])
        on, off = inputs.view(np.int8).reshape(2, NEURONS, -1)
        recurrent = recurrent if self._frozen is None else self._frozen
        return Weights(on - off, recurrent.reshape(-1, NEURONS), output.reshape(-1, NEURONS))

    def propose(self, rng: np.random.Generator) -> Iterator[Weights]:
        self._masks = self._rule.sample(rng)
        for chunk in self._masks.small_chunks():
            yield from map(self.weights, chunk.written_out())

    def learn(self, episodes: Iterable[Recording], rng: np.random.Generator) -> None:
        returns = returns_of(episodes)
        self._rule.learn(self._masks, returns, rng)
        self._progress.log(entropy=entropy(self._rule.rho))

    def best(self) -> Weights:
        return self.weights(self._rule.likeliest().written_out()[0])


def control(trial: Trial[ControlParameters], simulator: Simulator) -> xr.Dataset:
    progress = Progress(trial)
    learner = ReleaseLearner(trial.parameters, progress, simulator.backend)
    return Trainer(trial, simulator, progress, learner).train()


CONTROL = ControlExperiment(
    summary="Train the recurrent spiking network on a task, from its returns alone.",
    parameters=ControlParameters,
    cost=lambda p: training_seconds(6e-7 if p.packed else 8e-6, p),
    relative_cost=NETWORK_BACKENDS,
    equations=equations.BY_HEADING,
    readings={"printed": {"optimiser": "sgd", "transform": "strict"}},
    scales=SCALES,
    humanoid={"paper": {"iterations": 2000}},
    twins=(cart_pole.ENV_ID,),
    inputs=lambda p: task_versions(p.env),
    goal=Goal("score"),
    **one_by_one(control),
)
