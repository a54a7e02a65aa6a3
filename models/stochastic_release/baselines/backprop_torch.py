"""The part of `backprop` that needs PyTorch."""

# pyright: reportMissingImports=false

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
import xarray as xr
from torch.nn import functional

from rewardspikes.definition.experiment import Trial
from rewardspikes.definition.simulator import Simulator
from rewardspikes.environments.datasets import load_images
from rewardspikes.models.stochastic_release.classifier import Layer, WeightCoding
from rewardspikes.models.stochastic_release.experiments.images import is_tested, labelled
from rewardspikes.training.progress import Progress, result
from rewardspikes.training.seeded_torch import keep, restore, seeded_torch

_IMAGES_AT_ONCE = 500


class Classifier(torch.nn.Module):
    def __init__(self, layers: Sequence[Layer]) -> None:
        super().__init__()
        self.layers = layers
        self.linear: Any = torch.nn.ModuleList(torch.nn.Linear(x.fan_in, x.units) for x in layers)
        for weight in self.positive_weights():
            weight.abs_()

    def positive_weights(self) -> list[Any]:
        pairs = zip(self.layers, self.linear, strict=True)
        return [own.weight.data for layer, own in pairs if layer.coding is not WeightCoding.SIGNED]

    def forward(self, x: Any) -> Any:
        for layer, own in zip(self.layers, self.linear, strict=True):
            x = x.reshape(len(x), layer.channels, layer.side, layer.side)
            if layer.coding is WeightCoding.MIRRORED:
                x = torch.cat([x, -x], dim=1)
            elif layer.coding is WeightCoding.HALF_NEGATED:
                x = torch.cat([x[:, : layer.channels // 2], -x[:, layer.channels // 2 :]], dim=1)
            if layer.window == layer.side:
                x = own(x.flatten(1))
            else:
                kernels = own.weight.reshape(layer.units, -1, layer.window, layer.window)
                x = functional.max_pool2d(functional.conv2d(x, kernels, own.bias), layer.pool)
            x = x if own is self.linear[-1] else x.relu()
        return x


def train(trial: Trial[Any], simulator: Simulator) -> xr.Dataset:
    p, progress = trial.parameters, Progress(trial, simulator)
    data = load_images(p.dataset)

    def scaled(pixels: np.ndarray) -> Any:
        return torch.from_numpy((pixels.astype(np.float32) - data.mean) / data.spread)

    def measure(iteration: int) -> None:
        with torch.no_grad():
            guesses = torch.cat([network(part).argmax(1) for part in tests]).numpy()
        progress.log(iteration=iteration, accuracy=np.mean(guesses == data.test.labels))

    with seeded_torch(trial.seed):
        network, tests = Classifier(p.layers), scaled(data.test.pixels).split(_IMAGES_AT_ONCE)
        adam = torch.optim.Adam(network.parameters(), p.learning_rate, weight_decay=p.decay)
        restore(progress.state, network, adam)
        simulator.report(progress.done / p.iterations)
        if not progress.done:
            measure(0)
        for iteration, rng in progress.remaining(
            p.iterations, lambda: keep(progress.state, network, adam)
        ):
            pixels, labels = data.train.take(rng.integers(len(data.train.labels), size=p.batch))
            loss = functional.cross_entropy(
                network(scaled(pixels)), torch.from_numpy(labels).long()
            )
            if not math.isfinite(loss.item()):
                failure = f"the loss turned non-finite in iteration {iteration}"
                return labelled(result(progress, failure), data)
            adam.zero_grad()
            loss.backward()
            adam.step()
            for weight in network.positive_weights():
                weight.clamp_(min=0)
            if is_tested(p, iteration):
                measure(iteration)
            simulator.report(1 / p.iterations)
    return labelled(result(progress), data)
