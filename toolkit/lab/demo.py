"""What a model's page in the lab runs, shows and asks."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np
from brian2 import Network

from rewardspikes.definition.catalogue import find_model, installed_models
from rewardspikes.definition.experiment import Trial
from rewardspikes.definition.parameters import Parameters
from rewardspikes.foundation.errors import UserError, unknown_name
from rewardspikes.simulation.job import Job

SEEDS = range(100)
"""A page holds the starting state of each, since it is Python that draws them."""


@dataclass(frozen=True)
class LabSlider:
    """A slider for a parameter that enters the network only as a constant, or as a factor on one.

    Args:
        parameter: The parameter's name.
        label: The text beside the slider.
        values: The slider's notches, in rising order. The reading's own value is added.
    """

    parameter: str
    label: str
    values: Sequence[Any]


@dataclass(frozen=True)
class Preset:
    """A button that moves some sliders and starts a new run.

    Args:
        label: The text on the button.
        values: A notch for each slider that moves, by the name of its parameter.
    """

    label: str
    values: Mapping[str, Any]


@dataclass(frozen=True)
class Curve:
    """The learning curve. By default it is the return of each episode of a `closed_loop`.

    Args:
        label: The curve's title.
        counted: What one point stands for, in the plural, such as "episodes".
        limits: The ends of the vertical axis.
        averaged: How many points the running mean spans.
        monitor: The name of the monitor that records the points.
        variable: The monitor's variable.
        factor: Each point is multiplied by this factor.
        is_total: Whether the variable is a running sum, whose increments are the points.
    """

    label: str
    counted: str
    limits: tuple[float, float]
    averaged: int
    monitor: str = "recorded"
    variable: str = "episode_return"
    factor: float = 1.0
    is_total: bool = False


@dataclass(frozen=True)
class Raster:
    """The spikes of one group of neurons.

    Args:
        group: The name of the NeuronGroup.
        bands: The labels of equal blocks of its neurons, from the top.
        height: The raster's height, relative to the other rasters.
    """

    group: str
    bands: Sequence[str]
    height: float = 1.0


@dataclass(frozen=True)
class Weights:
    """A heat map of one variable of the synapses.

    Args:
        title: The text above the map.
        variable: The variable, as "group.variable".
        places: By row and column, the index of a synapse, or -1 for an empty cell.
        rows: The labels of equal blocks of rows.
        columns: The labels of equal blocks of columns.
        limits: The ends of the colour scale.
        swinging: A variable that swings around `variable`, and is drawn as a dot in each cell.
    """

    title: str
    variable: str
    places: np.ndarray
    rows: Sequence[str]
    columns: Sequence[str]
    limits: tuple[float, float]
    swinging: str = ""


@dataclass(frozen=True)
class View:
    """The panels of a lab page, and the speeds at which it plays.

    Args:
        task: The picture of the task: "cart_pole", "double_well", "maze" or "puck_world", or the
            `Path` of a JavaScript file that defines `drawTask`. See docs/adding-a-paper.md.
        variables: The variables that the picture is given, each as "group.variable".
        constants: The plain numbers and lists that the picture is given.
        rasters: The groups whose spikes are shown.
        weights: The heat map.
        curve: The learning curve.
        period: A replay begins at a multiple of this time.
        clip: How much of the network's time a replay lasts.
        pace: The speed at which the agent can be watched, in simulated seconds per second.
        speeds: The notches of the slider for the speed, in the same unit.
        speed: The notch at which the page opens.
    """

    task: str | Path
    variables: Mapping[str, str]
    constants: Mapping[str, Any]
    rasters: Sequence[Raster]
    weights: Weights
    curve: Curve
    period: Any
    clip: Any
    pace: float
    speeds: Sequence[float]
    speed: float

    def picture(self) -> Path:
        """The file that defines `drawTask`."""
        if isinstance(self.task, Path):
            if not self.task.is_file():
                raise UserError(f"There is no file {self.task}. Add it to your package's data.")
            return self.task.resolve()
        files = sorted(Path(__file__).with_name("web").glob("*.task.js"))
        pictures = {file.name.removesuffix(".task.js"): file for file in files}
        if self.task not in pictures:
            raise unknown_name("picture of a task", self.task, pictures)
        return pictures[self.task]


@dataclass(frozen=True)
class Demo[P: Parameters]:
    """A model's page in the lab, where a learner and its control run live in a browser.

    The experiment must have the parameter `shuffled`, which makes the control. No Python runs in
    the browser, so the task must be a twin. One build serves all seeds: a start value that
    depends on the seed belongs in the `initial` of each copy.

    Args:
        title: The page's heading.
        introduction: What the network does and how it learns.
        legend: How to read the panels.
        question: What the visitor should find out.
        answer: What the presets give under the `working` reading.
        sliders: The parameters that can be moved while the network runs.
        presets: The settings that answer the question.
        view: Gives the `View` for a set of parameters.
        experiment: The name of the experiment whose network runs.
        length: The parameters that make the run long. They replace a reading's values.
        defaults: Further parameters, which give way to those of a user's reading.
        fixed: The parameters that the page cannot follow, besides `env` and `shuffled`.
        control: How the control differs from the learner. It completes "The control ...".
        caveat: Stands beside each description of a reading, if the page follows only a part of it.
        positive: The variables, as "group.variable", that must stay above 0.
        monitor: Adds the curve's monitor to the network, if the network lacks it.
        job: Gives the `Job` for a list of trials, if the page does not run the experiment's own
            network.
    """

    title: str
    introduction: str
    legend: str
    question: str
    answer: str
    sliders: Sequence[LabSlider]
    presets: Sequence[Preset]
    view: Callable[[P], View]
    experiment: str
    length: Mapping[str, Any]
    defaults: Mapping[str, Any] = field(default_factory=dict)
    fixed: Sequence[str] = ()
    control: str = "is shown the reward of a random earlier step"
    caveat: str = ""
    positive: Sequence[str] = ()
    monitor: Callable[[P, Network], None] = lambda parameters, network: None
    job: Callable[[Sequence[Trial[P]]], Job] | None = None


def demo_names() -> list[str]:
    return [model.name for model in installed_models() if model.lab]


def find_demo(model: str) -> Demo[Any]:
    if model not in demo_names():
        raise unknown_name("model of the lab", model, demo_names())
    return resolve_name(find_model(model).lab)
