"""What population training needs to know about the spiking controller."""

from dataclasses import replace
from functools import partial
from typing import Any, Protocol

import numpy as np
import xarray as xr

from rewardspikes.definition.experiment import Trial
from rewardspikes.definition.simulator import Simulator
from rewardspikes.foundation.errors import UserError
from rewardspikes.models.stochastic_release.agent import (
    Form,
    ReleaseAgent,
    Weights,
    scaling_values,
    synapse_values,
)
from rewardspikes.models.stochastic_release.experiments.costs import NETWORK_BACKENDS
from rewardspikes.models.stochastic_release.network import on_its_task
from rewardspikes.models.stochastic_release.parameters import NEURONS, task_versions
from rewardspikes.simulation.recordings import measured
from rewardspikes.training import population
from rewardspikes.training.population import Episodes
from rewardspikes.training.progress import Progress

BY_POPULATION: dict[str, Any] = {
    "relative_cost": NETWORK_BACKENDS,
    "inputs": lambda p: task_versions(p.env),
    "continues": True,
    "shared_iterations": lambda p: p.iterations,
    "precision": "single",
}
"""The fields of each experiment that a `Trainer` runs."""
_PACKED_IN_ONE_NETWORK = 10_240
"""The paper's population, which fits if packed. An unpacked copy has 65,536 synapses."""


class ControllerLearner(population.Learner[Weights], Protocol):
    form: Form


class Trainer(population.PopulationTraining[Weights]):
    watched, measured = ("inputs.total", "inputs.squares"), ("neurons.spikes",)
    units = {"rate": "Hz", "entropy": "bit"}  # noqa: RUF012

    def __init__(
        self,
        trial: Trial[Any],
        simulator: Simulator,
        progress: Progress,
        learner: ControllerLearner,
    ) -> None:
        self._agent, self._state = ReleaseAgent(trial.parameters, learner.form), progress.state
        super().__init__(trial, simulator, progress, learner, partial(on_its_task, self._agent))
        if self.merger and self._agent.form == "packed":
            self.copies_at_once = _PACKED_IN_ONE_NETWORK
        for name in ("observed_mean", "observed_variance"):
            self._state.setdefault(name, 0.0)
        self._state.pop("budget", None)
        self._whole_run = self.p
        if self.p.budget:  # like every length, it counts for the new part
            if (beyond := progress.earlier_steps - progress.spent) >= self.p.budget:
                raise UserError(
                    f"The stored run's last iteration went {beyond:.0f} steps beyond its budget, "
                    f"which covers the next {self.p.budget}. Go on for more steps than that."
                )
            self._state["budget"] = progress.spent + self.p.budget
            self._whole_run = replace(self.p, budget=int(self._state["budget"]))

    def initial(self, candidate: Weights, rng: np.random.Generator) -> dict[str, Any]:
        return synapse_values(candidate, self._agent.form) | {"neurons.v": rng.random(NEURONS)}

    def common_initial(self) -> dict[str, Any]:
        if self.p.normalise and self._state["steps"] > 0:
            return scaling_values(self._state["observed_mean"], self._state["observed_variance"])
        return {"inputs.mean": 0.0, "inputs.spread": 1.0}

    def watch(self, episodes: Episodes) -> None:
        """Pools what the episodes observed with all that was observed before them."""
        if self.progress.frozen:
            return
        state = self._state
        # The network sums its observations' distances from the mean that it was given.
        origin = state["observed_mean"] if self.p.normalise else 0.0
        count, shift = state["steps"], state["observed_mean"] - origin
        total = count * shift + episodes["inputs_total"].sum(axis=0, dtype=float)
        squares = count * (state["observed_variance"] + shift**2)
        squares = squares + episodes["inputs_squares"].sum(axis=0, dtype=float)
        count += episodes["tally_steps"].sum(dtype=float)
        state["observed_mean"] = origin + total / count
        state["observed_variance"] = np.maximum(squares / count - (total / count) ** 2, 0)

    def measure(self, evaluations: Episodes) -> dict[str, float]:
        seconds = float(self.p.task.step) * evaluations["tally_steps"].sum(dtype=float)
        return {"rate": evaluations["neurons_spikes"].sum(dtype=float) / NEURONS / seconds}

    def is_finished(self) -> bool:
        return self._whole_run.has_enough(self.progress)

    def share_done(self) -> float:
        steps = self._state["steps"] - self.progress.spent
        return max(super().share_done(), steps / (self.p.budget or np.inf))

    def train(self) -> xr.Dataset:
        """Trains, and stores the controller that was last evaluated, for `ReleaseAgent.load`."""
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
