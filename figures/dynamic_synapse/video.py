"""The oscillator and the player on their tasks, with the centres and damping of a stored run."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from brian2 import Network, SpikeMonitor, StateMonitor

from rewardspikes.analyses.dynamics import poincare_section
from rewardspikes.authoring import Agent, Curves, Panel, Recording, Scene, Spikes, Video
from rewardspikes.models.dynamic_synapse.agent import TunerAgent, player_for
from rewardspikes.models.dynamic_synapse.experiments.cpg import periods
from rewardspikes.models.dynamic_synapse.network import build, build_tuner
from rewardspikes.models.dynamic_synapse.parameters import CpgParameters, PuckParameters
from rewardspikes.models.dynamic_synapse.tree import start_values

_MAX_CURVES = 24


def _task(p: CpgParameters | PuckParameters) -> str:
    return p.task.env_id


def _restore(
    network: Any, agent: Agent, start: dict[str, np.ndarray], data: xr.Dataset | None, shown: int
) -> None:
    tree = network["tree"]
    tree.set_states(start)
    agent.freeze(network)
    if data is not None:
        agent.load(network, data)
    network.add(StateMonitor(tree, "w", range(min(len(tree), shown)), name="strengths"))


def _oscillator(p: CpgParameters, seed: int, data: xr.Dataset | None) -> Scene:
    def frozen() -> Network:
        network = build_tuner(replace(p, env=_task(p)), draw=False)
        start = start_values(p, p.n_synapses, np.random.default_rng(seed))
        _restore(network, TunerAgent(p), start, data, 2)
        return network

    def panels(recording: Recording) -> list[Panel]:
        return [
            Curves.of(recording, "strengths", "w", "The two strengths w"),
            Curves.of(recording, "output", "value", "Output x"),
        ]

    def outcome(recording: Recording) -> str:
        times, x = recording["output_time"], recording["output_value"][0]
        period = periods(poincare_section(times, x, x).times, 0, times[-1]).mean()
        return f"period {period:.2f} s, target {float(p.target_period):g} s"

    return Scene(frozen, p.duration, panels, outcome=outcome)


def _player(p: PuckParameters, seed: int, data: xr.Dataset | None) -> Scene:
    def frozen() -> Network:
        network = build(replace(p, env=_task(p)), draw=False)
        generator = np.random.default_rng(seed)
        start = start_values(p, p.wiring.n_synapses, generator, p.wiring.n_dendrites)
        _restore(network, player_for(p), start, data, _MAX_CURVES)
        network.add(
            SpikeMonitor(network["motor"], name="fired"),
            StateMonitor(network["task"], "reward", 0, name="earned"),
        )
        return network

    def panels(recording: Recording) -> list[Panel]:
        actions = ("up", "down", "left", "right") if p.in_puck_world else ()
        rewards = recording["earned_time"][1:], recording["earned_reward"][:, 1:]
        return [
            Curves.of(recording, "strengths", "w", "Strengths w"),
            Spikes.of(recording, "fired", "Motor neurons", actions),
            Curves("Reward", *rewards),
        ]

    # The goal moves only every 17 s.
    return Scene(frozen, p.duration, panels, speed=3 if p.in_puck_world else 1)


CPG = Video(_task, _oscillator)
PUCKWORLD = Video(_task, _player)
