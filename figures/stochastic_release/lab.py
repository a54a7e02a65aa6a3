"""Synapses that release at random learn how often to, and so balance a pole."""

from collections.abc import Sequence

import numpy as np
from brian2 import ms

from rewardspikes.authoring import (
    Curve,
    Demo,
    Job,
    LabSlider,
    Preset,
    Raster,
    Trial,
    View,
    Weights,
    copies_of,
)
from rewardspikes.environments.tasks.cart_pole import CONSTANTS
from rewardspikes.models.stochastic_release.experiments.control import ControlParameters
from rewardspikes.models.stochastic_release.lab_network import NEURONS, build, trial_of


def _job(trials: Sequence[Trial[ControlParameters]]) -> Job:
    p = trials[0].parameters
    seconds = float(p.iterations * p.samples * trial_of(p))
    return Job(copies_of(build, trials), seconds, "lanes", "single", (), lambda done: None)


def _view(p: ControlParameters) -> View:
    kinds = ["Right, if +", "Right, if −", "Left, if +", "Left, if −"]
    return View(
        task="cart_pole",
        variables={
            "x": "task.x",
            "angle": "task.theta",
            "steps": "tally.score",
            "push": "action.value",
            "going": "tally.going",
        },
        constants={"reach": CONSTANTS["x_limit"]},
        rasters=[Raster("neurons", kinds)],
        weights=Weights(
            "Release probabilities ρ, by sensed value",
            "readout.rho",
            np.arange(NEURONS).reshape(len(kinds), -1),
            kinds,
            ["Place", "Speed", "Tilt", "Turn"],
            (0, 1),
        ),
        curve=Curve(
            "Steps until the pole falls",
            "episodes",
            (0, p.max_steps),
            2 * p.samples,
            "returns",
            "total",
            is_total=True,
        ),
        period=trial_of(p),
        clip=trial_of(p),
        pace=1,
        speeds=(0.1, 1, 30, 100, 300, 1000),
        speed=100,
    )


DEMO = Demo(
    title="Balance a pole with unreliable synapses",
    introduction="A synapse here has no weight, only a probability ρ that it releases. Each "
    "episode draws which synapses work, and ρ moves towards the draws that kept the pole up "
    "longest. To learn within one simulation, this network is smaller than the paper's: it has "
    f"{NEURONS} neurons, only their synapses onto the output learn, and they take plain gradient "
    "steps.",
    legend="Each neuron senses the cart's place or speed, or the pole's tilt or turning, with one "
    "of four gains. “Right, if +” are the neurons that push right and fire if their value is "
    "positive. Once the pole has fallen, the network plays on until the next draw, but nothing "
    "counts.",
    question="A synapse must fail at times if it is to learn. How unreliable may it stay?",
    answer="Only a little. The curve shows episodes with synapses drawn at random, so every "
    "failure that remains has a price. Within 0.1 and 0.9 the pole stays up for about 165 steps, "
    "and within 0.3 and 0.7 for about 70. Close to 1/2, there is hardly anything that ρ can "
    "store.",
    sliders=[
        LabSlider(
            "epsilon", "Least distance of ρ from 0 and 1", (0.001, 0.05, 0.1, 0.2, 0.3, 0.45)
        ),
        LabSlider("learning_rate", "Learning rate η", (0, 0.05, 0.15, 0.5, 1.5, 5, 15)),
        LabSlider("decay", "Pull of ρ towards 1/2", (0, 0.003, 0.01, 0.03, 0.1, 0.3)),
        LabSlider("tau_out", "Memory of the output", [2, 5, 10, 30, 100, 300] * ms),
    ],
    presets=[
        Preset("ρ from 0.1 to 0.9", {"epsilon": 0.1}),
        Preset("ρ from 0.3 to 0.7", {"epsilon": 0.3}),
        Preset("ρ from 0.45 to 0.55", {"epsilon": 0.45}),
    ],
    view=_view,
    experiment="control",
    length={"iterations": 10_000},
    defaults={"samples": 16, "max_steps": 200, "learning_rate": 1.5},
    fixed=["rule", "optimiser", "transform", "rank_gain", "reservoir", "R_rec", "normalise"],
    control="is paid the return of the episode before, which had other synapses",
    caveat="This page has no ranks, no optimiser and no recurrent synapses, under any reading.",
    job=_job,
)
