"""What population training needs to know about the spiking controller."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, Protocol

import numpy as np
import xarray as xr

from ....experiments.definition.experiment import Simulator, Trial
from ....experiments.definition.results import measured
from ....experiments.training import population
from ....experiments.training.progress import Progress
from ....simulation.recordings import Recording
from ..agent import Form, ReleaseAgent, Weights, scaling_values, synapse_values
from ..network import on_its_task
from ..parameters import NEURONS

_PACKED_IN_ONE_NETWORK = 10_240
"""The paper's population. In the other forms a copy has 65,536 synapses, and far fewer fit."""


class Learner(population.Learner[Weights], Protocol):
    form: Form


class Trainer(population.PopulationTraining[Weights]):
    final = ("neurons.spikes", "inputs.total", "inputs.squares")
    units = {"rate": "Hz", "entropy": "bit"}  # noqa: RUF012

    def __init__(
        self, trial: Trial[Any], simulator: Simulator, progress: Progress, learner: Learner
    ) -> None:
        self._agent, self._state = ReleaseAgent(trial.parameters, learner.form), progress.state
        super().__init__(trial, simulator, progress, learner, partial(on_its_task, self._agent))
        if self.merger and self._agent.form == "packed":
            self.copies_at_once = _PACKED_IN_ONE_NETWORK
        for name in ("observed_mean", "observed_variance"):
            self._state.setdefault(name, 0.0)

    def initial(self, candidate: Weights, rng: np.random.Generator) -> dict[str, Any]:
        scaling: dict[str, Any] = {"inputs.mean": 0.0, "inputs.spread": 1.0}
        if self.p.normalise and self._state["steps"] > 0:
            scaling = scaling_values(self._state["observed_mean"], self._state["observed_variance"])
        start = {"neurons.v": rng.random(NEURONS)}
        return synapse_values(candidate, self._agent.form) | scaling | start

    def watch(self, episodes: Iterator[Recording]) -> Iterator[Recording]:
        """Pools what the episodes observed with all that was observed before them."""
        state = self._state
        # The network sums its observations' distances from the mean that it was given.
        origin = state["observed_mean"] if self.p.normalise else 0.0
        count, shift = state["steps"], state["observed_mean"] - origin
        total, squares = count * shift, count * (state["observed_variance"] + shift**2)
        for episode in episodes:
            count += episode["tally_steps"][0]
            total, squares = total + episode["inputs_total"], squares + episode["inputs_squares"]
            yield episode
        state["observed_mean"] = origin + total / count
        state["observed_variance"] = np.maximum(squares / count - (total / count) ** 2, 0)

    def measure(self, evaluations: Sequence[Recording]) -> dict[str, float]:
        seconds = float(self.p.task.step) * sum(one["tally_steps"][0] for one in evaluations)
        return {"rate": sum(one["neurons_spikes"].mean() for one in evaluations) / seconds}

    def train(self) -> xr.Dataset:
        """Also stores the controller that was last evaluated, for `ReleaseAgent.load`."""
        data = super().train()
        if data.attrs["failure"]:
            return data
        dims = ("neuron", "observed"), ("neuron", "source"), ("output", "source")
        for name, axes, w in zip(Weights._fields, dims, self.learner.best(), strict=True):
            compact = w.astype(np.float32) if w.dtype.kind == "f" else w
            data[f"{name}_weights"] = measured(axes, compact)
        for name in ("observed_mean", "observed_variance"):
            data[name] = measured("observed", self._state[name])
        return data
