"""The circuit of counters learns to balance a pole."""

import numpy as np
from brian2 import second

from rewardspikes.authoring import Curve, Demo, LabSlider, Preset, Raster, View, Weights
from rewardspikes.environments.tasks.cart_pole import CONSTANTS
from rewardspikes.models.spiking_q.parameters import QParameters
from rewardspikes.models.spiking_q.timing import STEP


def _view(p: QParameters) -> View:
    states, actions = p.coding.shape
    return View(
        task="cart_pole",
        variables={
            "x": "task.x",
            "angle": "task.theta",
            "steps": "task.steps",
            "push": "action.value",
        },
        constants={"reach": CONSTANTS["x_limit"]},
        rasters=[
            Raster("states", ["States"], 3),
            Raster("actions", ["Push left", "Push right"], 1.4),
            Raster("penalties", ["Penalty"], 0.7),
        ],
        weights=Weights(
            "Counters Q, each block by the tilt",
            "counters.Q",
            np.arange((states - 1) * actions).reshape(-1, actions).T,  # without the end state
            ["Push left", "Push right"],
            ["Turns left", "Slow", "Turns right"],
            (1, 2**p.bits),
        ),
        curve=Curve("Steps until the pole falls", "episodes", (0, p.max_steps), 10),
        period=STEP,
        clip=3 * second,
        pace=1,
        speeds=(0.02, 0.2, 1, 5, 20, 100),
        speed=5,
    )


DEMO = Demo(
    title="Balance a pole with counters",
    introduction="One neuron fires for the present state of a pole, and two neurons compete to "
    "push its cart left or right. The synapse between a state and an action is a counter of a few "
    "bits, which holds the value Q of that action. Spikes for reward count it up, and spikes for a "
    "fall count it down.",
    legend="The arrow is the present push. A state is one of six tilts at one of three speeds of "
    "turning, and the counters have one column for each. In each state, the action with the "
    "higher counter wins. All counters start full, so learning lowers those of the bad actions.",
    question="The paper's pole starts exactly upright. How much of a tilt can the circuit take?",
    answer="Very little. From an upright start, each of eight seeds learnt to balance. With a "
    "tilt of up to 0.06°, half of them ended by falling at once, and with 3° all did. All tilts "
    "beyond 0.1° to one side share a bin, so the circuit cannot tell them apart.",
    sliders=[
        LabSlider("start_angle", "Largest tilt at the start, in rad", (0, 0.001, 0.01, 0.05, 0.15)),
        LabSlider("epsilon_decay", "Exploration kept per episode", (0, 0.3, 0.7, 0.9, 0.97, 1)),
        LabSlider("gamma", "Discount factor γ", (0.25, 0.5, 0.75, 0.9, 0.99)),
        LabSlider("learning_rate", "Learning rate α", (0, 0.25, 0.5, 0.75, 1)),
    ],
    presets=[
        Preset("Tilt of 0.06°", {"start_angle": 0.001}),
        Preset("Tilt of 0.6°", {"start_angle": 0.01}),
        Preset("Tilt of 3°", {"start_angle": 0.05}),
    ],
    view=_view,
    experiment="train",
    length={"episodes": 100_000, "traced": ()},
    fixed=["learner"],
    control="is shown the reward of a random earlier step, and is never told of a fall",
)
