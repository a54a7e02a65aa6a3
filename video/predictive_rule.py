"""One more episode in the maze and its three probes, with the weights of a stored run."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from brian2 import Network

from ..environments import t_maze as maze
from ..models.predictive_rule.maze_network import N_NODES, REWARD_CELL, build, plastic_pairs
from ..models.predictive_rule.maze_parameters import CUES, TRIALS_PER_EPOCH, MazeParameters
from ..models.predictive_rule.protocol import WEIGHTS
from ..simulation.recordings import Recording
from .scenes import Matrix, Panel, Scene, Spikes, Video

_FRAMES_PER_TRIAL = 44


def _scene(p: MazeParameters, seed: int, data: xr.Dataset | None) -> Scene:
    pairs = plastic_pairs(p)

    def frozen() -> Network:
        network: Any = build(replace(p, env=maze.ENV_ID, epochs=1, eta=0, eta_reward_cell=0))
        if data is not None:
            synapses = network["layer_synapses"]
            synapses.w = np.r_[data["weights"].values[*pairs.T], synapses.w[:][len(pairs) :]]
        return network

    def panels(recording: Recording) -> list[Panel]:
        weights = np.full((N_NODES, REWARD_CELL + 1), np.nan)
        weights[*pairs.T] = recording["layer_synapses_w"][: len(pairs)]
        return [
            Spikes.of(recording, "spikes", f"Grid cell by node; {REWARD_CELL} is the reward cell"),
            Matrix("Weights", weights, "From", "To"),
        ]

    def outcome(recording: Recording) -> str:
        reached = recording["observation_value"][0] == maze.goal_of(seed)
        cues = ", ".join(map(str, CUES))
        return f"{'goal' if reached else 'wrong arm'}; then cues at nodes {cues}"

    return Scene(
        frozen, TRIALS_PER_EPOCH * p.trial, panels, [WEIGHTS, "observation.value"],
        speed=0.8, frame_step=p.trial / _FRAMES_PER_TRIAL, outcome=outcome,
    )  # fmt: skip


T_MAZE = Video(lambda p: maze.ENV_ID, _scene)
