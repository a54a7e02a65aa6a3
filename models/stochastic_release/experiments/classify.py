"""The experiment `classify`: a feed-forward network learns ten classes from one reward a batch."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import xarray as xr

from rewardspikes.definition.experiment import Experiment, Goal, Trial
from rewardspikes.definition.parameters import parameter
from rewardspikes.definition.simulator import Simulator
from rewardspikes.definition.team import Team
from rewardspikes.environments.datasets import Images, Split, load_images
from rewardspikes.models.stochastic_release import equations as eq
from rewardspikes.models.stochastic_release.classifier import outputs
from rewardspikes.models.stochastic_release.experiments.images import (
    SCALES,
    ImageParameters,
    data_versions,
    is_tested,
    labelled,
)
from rewardspikes.models.stochastic_release.kernel import kernel_for
from rewardspikes.models.stochastic_release.masks import Masks
from rewardspikes.models.stochastic_release.parameters import OPTIMISERS, RuleParameters
from rewardspikes.models.stochastic_release.rule import RULES, Rule, entropy
from rewardspikes.simulation.recordings import measured
from rewardspikes.training.progress import Progress, one_by_one, result

_ROOT_12 = math.sqrt(12)
"""Gives centred ranks a variance of 1."""
_OUTPUTS_AT_ONCE = 1 << 14  # masks times images
_BINS = 20
_MIN_SHARED_SECONDS = 2e-3  # seconds


@dataclass(frozen=True, eq=False)
class ClassifyParameters(RuleParameters, ImageParameters):
    learning_rate: float = parameter(
        1.5, "η, or its factor under scaled_rate", "fitted", at_least=0, at_most=1e6
    )
    scaled_rate: bool = parameter(
        True, "Whether η is learning_rate times sqrt(samples/iterations)", "fitted"
    )
    optimiser: str = parameter("sgd", "What makes a step of g", "paper", choices=OPTIMISERS)
    rank_gain: float = parameter(
        _ROOT_12, "Factor on the weights of rank and strict", "authors' code", above=0, at_most=1e6
    )
    reward: str = parameter(
        "soft", "What a mask earns on a batch", "authors' code", choices=tuple(eq.REWARDS)
    )
    shared_batch: bool = parameter(True, "Whether all masks see the same images", "paper")

    @property
    def eta(self) -> float:
        scale = math.sqrt(self.samples / self.iterations) if self.scaled_rate else 1
        return self.learning_rate * scale


type _Context = tuple[ClassifyParameters, Images]


def classify(trial: Trial[ClassifyParameters], simulator: Simulator) -> xr.Dataset:
    """Under `scaled_rate`, η depends on the whole length, so going on repeats the first part."""
    p = trial.parameters
    progress = Progress(trial, simulator, repeats=p.scaled_rate)
    whole = replace(p, iterations=progress.earlier - progress.first + p.iterations)
    data, ends = load_images(p.dataset), np.cumsum([layer.synapses for layer in p.layers])
    rule = Rule(whole, ends[-1], progress.state, kernel_for(simulator.backend))
    team = simulator.teams((p, data))

    def accuracy(split: Split) -> float:
        found = outputs(p.layers, rule.likeliest(), split.pixels, data)
        return eq.accuracy(found, split.labels)[0]

    def measure(iteration: int) -> None:
        by_layer = np.split(rule.rho, ends[:-1])
        progress.log(
            iteration=iteration,
            accuracy=accuracy(data.test),
            entropy=[entropy(rho) for rho in by_layer],
            histogram=[np.histogram(rho, _BINS, (0, 1))[0] / len(rho) for rho in by_layer],
            mean_release=rule.rho.mean(),
        )

    simulator.report(progress.share_done(p.iterations))
    if progress.done == progress.earlier:
        measure(progress.done)
    for iteration, rng in progress.remaining(p.iterations):
        masks = rule.sample(rng)
        earned = _earn(p, masks, data, rng, team)
        if not progress.frozen:
            rule.learn(replace(masks, team=team), earned, rng)
        progress.state["earned"] = earned.mean()
        if iteration >= progress.earlier and is_tested(p, iteration - progress.earlier):
            measure(iteration)
        if iteration > progress.earlier:
            simulator.report(1 / p.iterations)
    last = {"train_accuracy": accuracy(data.train), "sampled_reward": progress.state["earned"]}
    metrics = {name: measured((), value) for name, value in last.items()}
    axes = {
        "layer": 1 + np.arange(len(ends)),
        "release_probability": (np.arange(_BINS) + 0.5) / _BINS,
    }
    curves = result(progress, units={"entropy": "bit"}, axes=list(axes)).assign_coords(axes)
    return labelled(curves.assign(metrics), data)


def _earn(
    p: ClassifyParameters, masks: Masks, data: Images, rng: np.random.Generator, team: Team
) -> np.ndarray:
    if p.shared_batch:
        rows = partial(_one_batch, rng.integers(len(data.train.labels), size=p.batch))
    else:
        rows = partial(_own_batches, int(rng.integers(2**63)), p.batch, len(data.train.labels))
    work, least = partial(_rewards, masks, rows), math.ceil(_MIN_SHARED_SECONDS / _mask_seconds(p))
    return np.concatenate(team.map(work, len(masks), least))


def _one_batch(rows: np.ndarray, places: range) -> np.ndarray:
    return rows


def _own_batches(key: int, batch: int, images: int, places: range) -> np.ndarray:
    """A batch for each mask, from its own part of one random stream, whichever worker draws it."""
    stream = np.random.PCG64(key).advance(places.start * batch)
    return stream.random_raw((len(places), batch)) % np.uint64(images)


def _rewards(
    masks: Masks, rows_of: Callable[[range], np.ndarray], context: _Context, places: range
) -> np.ndarray:
    (p, data), earned = context, []
    at_once = max(1, _OUTPUTS_AT_ONCE // p.batch)
    for first in range(0, len(places), at_once):
        rows = rows_of(some := places[first : first + at_once])
        found = outputs(p.layers, masks.some(some), data.train.pixels, data, rows)
        earned.append(eq.REWARDS[p.reward](found, data.train.labels[rows]))
    return np.concatenate(earned)


def _mask_seconds(p: ClassifyParameters) -> float:
    synapses, (first, *later) = sum(layer.synapses for layer in p.layers), p.layers
    products = sum(x.synapses * (x.out_side * x.pool) ** 2 for x in later)
    products /= 3 if p.network == "cnn" and p.form == "signed" and p.dataset != "digits" else 1
    products += first.synapses * (first.out_side * first.pool) ** 2 / (1 if first.pool > 1 else 4)
    mask = 3e-6 + 2e-10 * synapses + 3e-11 * products * max(p.batch, 32)
    return mask + (0 if p.shared_batch else 1e-7 * p.batch)


def _cost(p: ClassifyParameters) -> float:
    synapses = sum(layer.synapses for layer in p.layers)
    return 0.1 + p.iterations * (4e-4 + 1e-8 * synapses + p.samples * _mask_seconds(p))


CLASSIFY = Experiment(
    summary="Train a classifier, which does not spike, from one reward for each mask and batch.",
    parameters=ClassifyParameters,
    metrics=("accuracy", "train_accuracy", "sampled_reward", "mean_release"),
    cost=_cost,
    relative_cost={"cpp": 1, "cython": 1, "numpy": 10},
    rules=(
        *RULES,
        eq.signed_weights,
        eq.mirrored_weights,
        eq.polarity,
        eq.dense_gain,
        eq.layer_drive,
        eq.hidden_activity,
        eq.label_rank,
        eq.soft_recall,
        eq.reciprocal_rank,
        eq.accuracy,
        eq.minus_cross_entropy,
    ),
    readings={
        "printed": {
            "transform": "strict",
            "rank_gain": 1,
            "reward": "reciprocal",
            "learning_rate": 1.5 * _ROOT_12,
        }
    },
    scales={
        "standard": SCALES["standard"] | {"samples": 1024},
        "paper": SCALES["paper"] | {"samples": 20_000},
    },
    inputs=data_versions,
    goal=Goal("accuracy"),
    bounds=lambda p: dict.fromkeys(("accuracy", "train_accuracy"), (0, 1)),
    is_network=False,
    continues=True,
    shared_iterations=lambda p: p.iterations,
    **one_by_one(classify),
)
