"""The experiment `backprop`: the classifiers' shapes, with real weights and biases."""

from dataclasses import dataclass

import xarray as xr

from rewardspikes.definition.experiment import Experiment, Goal, Trial
from rewardspikes.definition.parameters import parameter
from rewardspikes.definition.simulator import Simulator
from rewardspikes.models.stochastic_release import extras
from rewardspikes.models.stochastic_release.experiments.costs import IGNORED_BACKENDS
from rewardspikes.models.stochastic_release.experiments.images import (
    SCALES,
    ImageParameters,
    data_versions,
)
from rewardspikes.training.progress import one_by_one


@dataclass(frozen=True, eq=False)
class BackpropParameters(ImageParameters):
    learning_rate: float = parameter(5e-4, "Adam's rate", "authors' code", at_least=0)
    decay: float = parameter(1e-3, "The L2 penalty's factor", "authors' code", at_least=0)


def _train(trial: Trial[BackpropParameters], simulator: Simulator) -> xr.Dataset:
    from rewardspikes.models.stochastic_release.baselines.backprop_torch import train

    return train(trial, simulator)


def _cost(p: BackpropParameters) -> float:
    products = sum(layer.synapses * (layer.out_side * layer.pool) ** 2 for layer in p.layers)
    return 1 + p.iterations * (1e-3 + 2e-10 * products * p.batch)


BACKPROP = Experiment(
    summary="A baseline: backpropagation of the cross-entropy, in PyTorch.",
    parameters=BackpropParameters,
    metrics=("accuracy",),
    cost=_cost,
    relative_cost=IGNORED_BACKENDS,
    is_network=False,
    scales=SCALES,
    inputs=lambda p: {**extras.require("baselines", "Backpropagation"), **data_versions(p)},
    goal=Goal("accuracy"),
    bounds=lambda p: dict.fromkeys(("accuracy", "train_accuracy"), (0, 1)),
    **one_by_one(_train),
)
