"""The page of the lab, on which the agent learns the T-maze in a browser."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from brian2 import second

from distal_reward.agent import STEP, PlayParameters, build
from rewardspikes import authoring as rs
from rewardspikes.environments.tasks.t_maze import POSITIONS, goal_of

EPISODE = 9 * STEP  # eight moves and the reset


def job(trials: Sequence[rs.Trial[PlayParameters]]) -> rs.Job:
    """A browser runs no Python, so the maze is its twin. Each seed starts with its own goal."""
    copies = rs.copies_of(partial(build, twin=True), trials)
    copies = [replace(copy, initial={"task.goal": goal_of(copy.seed)}) for copy in copies]
    seconds = float(trials[0].parameters.steps * STEP)
    return rs.Job(copies, seconds, "lanes", "double", final=(), report=lambda done: None)


def view(p: PlayParameters) -> rs.View:
    nodes = [str(node) for node in range(len(POSITIONS))]
    return rs.View(
        task="maze",
        variables={"node": "observation.value", "goal": "task.goal"},
        constants={"positions": POSITIONS},
        rasters=[rs.Raster("inputs", ["Nodes"], height=2), rs.Raster("cells", ["Left", "Right"])],
        weights=rs.Weights(
            "Strengths s, by node",
            "plastic.s",
            places=np.arange(2 * len(nodes)).reshape(-1, 2).T,
            rows=["Left", "Right"],
            columns=nodes,
            limits=(0, 4),
        ),
        curve=rs.Curve("Share of episodes that earn the reward", "episodes", (0, 1), averaged=50),
        period=EPISODE,
        clip=4 * EPISODE,
        pace=0.5,
        speeds=(0.5, 10, 30, 100, 300),
        speed=100,
    )


DEMO = rs.Demo(
    title="Find the arm that pays",
    introduction="At node 4 the agent turns left or right, and one arm pays four steps later. "
    "A trace in each synapse remembers the choice until the dopamine comes.",
    legend="Each row of spikes is one cell. Only the two strengths from node 4 decide the turn.",
    question="The reward comes 0.4 s after the choice. How short may the trace be?",
    answer="With a trace of 0.1 s, almost nothing of the choice is left when the reward comes, "
    "and the learner stays near chance. With the usual 1 s, it finds the arm in most episodes.",
    sliders=[
        rs.LabSlider("tau_c", "Decay of the trace", [0.1, 0.2, 0.5, 1, 2, 5] * second),
        rs.LabSlider("eta", "Learning rate", (0, 0.03, 0.1, 0.3, 1)),
    ],
    presets=[rs.Preset("Short trace", {"tau_c": 0.1 * second})],
    view=view,
    experiment="play",
    length={"steps": 1_000_000},
    defaults={"eta": 0.1},  # slow enough to watch
    job=job,
)
