"""The controller learns to hold a mass on the hump of a double well."""

from typing import Any

import numpy as np
from brian2 import Hz, StateMonitor, second

from rewardspikes.authoring import Curve, Demo, LabSlider, Preset, Raster, View, Weights
from rewardspikes.environments.tasks import double_well as well
from rewardspikes.models.synaptic_bundles.parameters import DT, EPISODES_PER_EPOCH, BundleParameters


def _monitor(p: BundleParameters, network: Any) -> None:
    clock = network["task_reset"].clock
    network.add(StateMonitor(network["tally"], "score", 0, clock=clock, name="scores"))


def _view(p: BundleParameters) -> View:
    by_sensor = np.arange(4 * p.n_sensors * p.n_bundles).reshape(2, p.n_sensors, -1)
    highest = p.theta_max if p.bounded else p.theta_high
    return View(
        task="double_well",
        variables={"x": "task.x", "force": "action.value"},
        constants={"goal": well.GOAL_RADIUS},
        rasters=[
            Raster("sensors", ["Position", "Velocity"], 2),
            Raster("motor", ["Push right", "Push left"]),
        ],
        weights=Weights(
            "Weights w, by the value that a sensor prefers",
            "plastic.w",
            np.hstack([by_sensor[0].T, by_sensor[1].T]),
            ["Push right", "Push left"],
            ["− position +", "− velocity +"],
            (0, float(np.exp(highest - p.theta_0))),
        ),
        curve=Curve(
            "Score, which is 1 at rest on the hump",
            "episodes",
            (0, 1),
            EPISODES_PER_EPOCH,
            "scores",
            "score",
            float(DT / p.episode),
            is_total=True,
        ),
        period=p.episode,
        clip=5 * second,
        pace=1,
        speeds=(0.1, 1, 30, 100, 300, 1000),
        speed=300,
    )


DEMO = Demo(
    title="Hold a mass on a hump",
    introduction="Spiking sensors report the position and the velocity of a mass in a double well, "
    "and two pools of motor neurons push it left or right. Each synapse keeps a trace of how it "
    "helped its neurons to fire, and reward turns that trace into a change of weight.",
    legend="The arrow is the force on the mass. Each row of spikes is one neuron, and the sensors "
    "are sorted by the value that they prefer. The weights have one column for each sensor.",
    question="Is more reward always better? Raise the gain until learning collapses.",
    answer="Only up to a point. With a low gain the weights move slowly, and a high gain learns "
    "faster than the usual one. With an extreme gain, the learner ends no better than its "
    "control. Try also to raise the gain after the network has learnt.",
    sliders=[
        LabSlider("reward_gain", "Gain on the reward", (0, 1, 3, 10, 30, 100, 300, 1000, 3000)),
        LabSlider("tau_e", "Memory of the eligibility trace", [0.02, 0.1, 0.5, 1.9, 10] * second),
        LabSlider("temperature", "Noise on the weights", (0, 0.1, 1, 3, 10, 30)),
        LabSlider("reward_width", "Width of the rewarded zone", (0.05, 0.1, 0.2, 0.5, 1, 2)),
        LabSlider("peak_rate", "Highest rate of a sensor", [0, 10, 20, 40, 80] * Hz),
    ],
    presets=[
        Preset("Low gain", {"reward_gain": 1}),
        Preset("High gain", {"reward_gain": 100}),
        Preset("Extreme gain", {"reward_gain": 3000}),
    ],
    view=_view,
    experiment="train",
    length={"epochs": 400},
    monitor=_monitor,
)
