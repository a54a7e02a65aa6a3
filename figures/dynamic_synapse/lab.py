"""Four neurons with chaotic synapses learn PuckWorld."""

import numpy as np
from brian2 import Hz, second

from rewardspikes.authoring import Curve, Demo, LabSlider, Preset, Raster, View, Weights
from rewardspikes.environments.tasks import puck_world as world
from rewardspikes.models.dynamic_synapse.parameters import FRAME, HOUR, PuckParameters
from rewardspikes.training.record import ENDLESS_STEPS


def _view(p: PuckParameters) -> View:
    positions = ("p_x", "p_y", "G_x", "G_y", "B_x", "B_y")
    worst = world.SIZE / p.goal_scale + world.REACH / p.punishment_scale
    return View(
        task="puck_world",
        variables={name: f"task.{name}" for name in positions},
        constants={"wall": world.WALL, "reach": world.REACH},
        rasters=[Raster("motor", ["Up", "Down", "Left", "Right"])],
        weights=Weights(
            "Centres; dots show the strengths' swing",
            "tree.w_c",
            np.arange(p.wiring.n_synapses).reshape(3, 4),
            ["Velocity", "Goal", "Escape"],
            ["Left", "Right", "Behind", "Ahead"],
            (0, 1),
            swinging="tree.w",
        ),
        curve=Curve(
            "Mean reward, which is 0 at the goal",
            f"stretches of {ENDLESS_STEPS:,} frames",
            (-worst, 0),
            30,
            factor=1 / ENDLESS_STEPS,
        ),
        period=FRAME,
        clip=18 * second,
        pace=3,
        speeds=(1, 3, 100, 500, 2000, 10_000),
        speed=2000,
    )


DEMO = Demo(
    title="Chase a goal with chaotic synapses",
    introduction="Four neurons push a puck towards a green goal and away from a red chaser. "
    "Receptors flow between their synapses, so that each strength swings around a centre, and that "
    "is the only exploration. Reward pulls each centre towards the present strength, and damps the "
    "swing.",
    legend="The pale disc is the range in which the chaser punishes. Sensors report the puck's "
    "velocity, the way to the goal and the way of escape. Each neuron sees them as left, right, "
    "behind or ahead of the direction in which it pushes, and all four share these twelve "
    "synapses.",
    question="Reward also ends the exploration. What happens if it does so too early, or never?",
    answer="Both do harm. Early damping makes the swings small before the centres have found a "
    "good place, so learning is slow. Without further damping the strengths go on swinging "
    "widely. A few seeds then do well, but most do worse than with the usual value. Even "
    "that value does not, in ten hours, beat pushing at random, which earns about −0.64.",
    sliders=[
        LabSlider("k_b", "Growth of the damping", [0, 2e-4, 7e-4, 3e-3, 0.02, 0.2] * Hz),
        LabSlider("k_w", "Learning rate of a centre", [0, 0.003, 0.006, 0.012, 0.024, 0.05] * Hz),
        LabSlider("k_wc", "Extra rate above the centre", (0, 0.2, 0.4, 0.6, 1)),
        LabSlider("k_mI", "Sensitivity to reward", (0, 1, 3, 10, 30, 100)),
    ],
    presets=[
        Preset("Early damping", {"k_b": 0.2 * Hz}),
        Preset("No further damping", {"k_b": 0 * Hz}),
    ],
    view=_view,
    experiment="puckworld",
    length={"duration": 200 * HOUR, "sample_dt": 10 * second},
    fixed=["control"],
    control="is shown the reward of a random earlier step, and has no extra rate above the centre",
    positive=["tree.w_c"],
)
