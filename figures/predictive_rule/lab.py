"""Grid cells learn to replay the rewarded route of a T-maze."""

import numpy as np
from brian2 import Hz

from rewardspikes.authoring import Curve, Demo, LabSlider, Preset, Raster, View, Weights
from rewardspikes.models.predictive_rule.maze import TRIALS_PER_EPOCH
from rewardspikes.models.predictive_rule.network import WEIGHTS, plastic_pairs
from rewardspikes.models.predictive_rule.parameters import MazeParameters


def _view(p: MazeParameters) -> View:
    maze, pairs, epoch = p.maze, plastic_pairs(p), TRIALS_PER_EPOCH * p.trial
    places = np.nan_to_num(maze.weight_matrix(pairs, np.arange(len(pairs))), nan=-1).astype(int)
    cells = [""] * maze.size + ["Reward"]
    for label, nodes in (("Stem", maze.stem), ("Left", maze.left_arm), ("Right", maze.right_arm)):
        cells[nodes[1]] = label
    return View(
        task="maze",
        variables={
            "node": "observation.value",
            "goal": "task.goal",
            "cue": "agent.cue",
            "fired": "layer_cells.spikes",
        },
        constants={"positions": maze.positions},
        rasters=[Raster("layer_cells", cells)],
        weights=Weights(
            "Weights w, from row to column",
            WEIGHTS,
            places,
            cells[: len(places)],
            [*cells[:-1], "R"],
            (0, 0.2),
        ),
        curve=Curve("Share of episodes that earn the reward", "episodes", (0, 1), 20),
        period=epoch,
        clip=epoch,
        pace=0.1,
        speeds=(0.02, 0.1, 1, 3, 10, 50),
        speed=3,
    )


DEMO = Demo(
    title="Replay the way through a maze",
    introduction="An agent walks through a T-maze, and each place has one grid cell. Each "
    "cell learns to predict its inputs, but only after a rewarded walk, so activity comes to run "
    "ahead along the rewarded arm and decides the turn. After each walk, three cues test whether "
    "the cells replay a route.",
    legend="The square marks the agent, or the place that is cued. The spikes show one walk, and "
    "then the cues at the start and at each end. A slanted line of spikes is a replay of a route. "
    "Among the weights, the column R leads to the reward cell.",
    question="How sharp must the place fields be, if the cells are to tell the two arms apart?",
    answer="Not very sharp. With narrow fields and with fields one node wide, the agent still "
    "comes to choose the rewarded arm every time, although wide fields take longer. With very "
    "wide fields it chooses no better than the control.",
    sliders=[
        LabSlider(
            "place_width", "Width of a place field, in nodes", (0.2, 0.4, 0.6, 0.8, 1, 1.5, 3)
        ),
        LabSlider("eta", "Learning rate η", (0, 0.01, 0.03, 0.1, 0.3, 1)),
        LabSlider("v_th", "Threshold of a cell", (0.05, 0.1, 0.15, 0.2, 0.3, 0.5)),
        LabSlider("place_rate", "Highest rate of a place cell", [10, 30, 60, 120, 240] * Hz),
    ],
    presets=[
        Preset("Narrow fields", {"place_width": 0.2}),
        Preset("Wide fields", {"place_width": 1}),
        Preset("Very wide fields", {"place_width": 3}),
    ],
    view=_view,
    experiment="t_maze",
    length={"epochs": 3000},
)
