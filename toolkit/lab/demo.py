"""What a model's page in the lab runs, shows and asks."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import Any

import numpy as np
from brian2 import Network

from rewardspikes.definition.catalogue import find_model, installed_models
from rewardspikes.definition.experiment import Trial
from rewardspikes.definition.parameters import Parameters
from rewardspikes.foundation.errors import unknown_name
from rewardspikes.simulation.job import Job

SEEDS = range(100)
"""A page holds the starting state of each, since it is Python that draws them."""


@dataclass(frozen=True)
class Slider:
    """For a parameter that enters the network only as a constant, or as a factor on one."""

    parameter: str
    label: str
    values: Sequence[Any]
    """In rising order. The reading's own value is added."""


@dataclass(frozen=True)
class Preset:
    label: str
    values: Mapping[str, Any]


@dataclass(frozen=True)
class Curve:
    """The learning curve, which a monitor of the network records."""

    label: str
    counted: str
    """What a point stands for, in the plural."""
    limits: tuple[float, float]
    averaged: int
    """How many points the running mean spans."""
    monitor: str = "recorded"
    variable: str = "episode_return"
    factor: float = 1.0
    is_total: bool = False
    """Whether the variable is a running sum, whose increments are the points."""


@dataclass(frozen=True)
class Raster:
    group: str
    bands: Sequence[str]
    """The labels of equal blocks of its units, from the top."""
    height: float = 1.0
    """Relative to the other rasters."""


@dataclass(frozen=True)
class Weights:
    title: str
    variable: str
    places: np.ndarray
    """By row and column: the index of a synapse, or -1 for none."""
    rows: Sequence[str]
    columns: Sequence[str]
    """Both label equal blocks."""
    limits: tuple[float, float]
    swinging: str = ""
    """A variable that swings around this one, and is drawn as a dot in each cell."""


@dataclass(frozen=True)
class View:
    task: str
    """The function in `web/tasks.js` that draws it."""
    variables: Mapping[str, str]
    """What that function is given, each as "group.variable"."""
    constants: Mapping[str, Any]
    rasters: Sequence[Raster]
    weights: Weights
    curve: Curve
    period: Any
    """A replay begins at a multiple of this time."""
    clip: Any
    """How much of the network's time a replay lasts."""
    pace: float
    """The speed at which the agent can be watched, in simulated seconds per second."""
    speeds: Sequence[float]
    speed: float
    """The one with which the page opens."""


@dataclass(frozen=True)
class Demo[P: Parameters]:
    title: str
    introduction: str
    legend: str
    """How to read the panels."""
    question: str
    answer: str
    """What the presets give under the `working` reading."""
    sliders: Sequence[Slider]
    presets: Sequence[Preset]
    view: Callable[[P], View]
    experiment: str
    length: Mapping[str, Any]
    """The parameters that make the run long. They replace a reading's."""
    defaults: Mapping[str, Any] = field(default_factory=dict)
    """Further values, which give way to those of a user's reading."""
    fixed: Sequence[str] = ()
    """The parameters that the page cannot follow, besides `env` and `shuffled`."""
    control: str = "is shown the reward of a random earlier step"
    caveat: str = ""
    """Said wherever a reading is described, if the page follows only a part of one."""
    positive: Sequence[str] = ()
    """The variables, as "group.variable", that must stay above 0 for the equations to hold."""
    monitor: Callable[[P, Network], None] = lambda parameters, network: None
    """Adds the curve's monitor, if the network lacks it."""
    job: Callable[[Sequence[Trial[P]]], Job] | None = None
    """What is simulated, if it is not what the experiment simulates."""


def demo_names() -> list[str]:
    return [model.name for model in installed_models() if model.lab]


def find_demo(model: str) -> Demo[Any]:
    if model not in demo_names():
        raise unknown_name("model of the lab", model, demo_names())
    return resolve_name(find_model(model).lab)
