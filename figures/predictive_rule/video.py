"""One more episode in the maze and its three probes, with the weights of a stored run."""

from dataclasses import replace

import xarray as xr
from brian2 import Network

from rewardspikes.authoring import Matrix, Panel, Recording, Scene, Spikes, Video
from rewardspikes.models.predictive_rule.agent import MazeAgent
from rewardspikes.models.predictive_rule.maze import TRIALS_PER_EPOCH
from rewardspikes.models.predictive_rule.network import WEIGHTS, build, plastic_pairs
from rewardspikes.models.predictive_rule.parameters import MazeParameters

_FRAMES_PER_TRIAL = 44


def _scene(p: MazeParameters, seed: int, data: xr.Dataset | None) -> Scene:
    agent = MazeAgent(replace(p, env=p.task.env_id, epochs=1), p.maze)

    def frozen() -> Network:
        network = build(agent.p)
        agent.freeze(network)
        if data is not None:
            agent.load(network, data)
        return network

    def panels(recording: Recording) -> list[Panel]:
        weights = p.maze.weight_matrix(plastic_pairs(p), recording["layer_synapses_w"])
        return [
            Spikes.of(recording, "spikes", f"Grid cell by node; {p.maze.size} is the reward cell"),
            Matrix("Weights", weights, "From", "To"),
        ]

    def outcome(recording: Recording) -> str:
        node, goal = int(recording["observation_value"][0]), p.goal(seed)
        reached = f"node {node}" if goal is None else "goal" if node == goal else "wrong arm"
        return f"{reached}; then cues at nodes {', '.join(map(str, p.maze.cues))}"

    return Scene(
        frozen,
        TRIALS_PER_EPOCH * p.trial,
        panels,
        [WEIGHTS, "observation.value"],
        speed=0.8,
        frame_step=p.trial / _FRAMES_PER_TRIAL,
        outcome=outcome,
    )


T_MAZE = Video(lambda p: p.task.env_id, _scene)
