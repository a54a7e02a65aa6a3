"""The agent on its task as one ordinary Brian2 network, and what the other experiments share."""

from dataclasses import replace
from typing import Any

import numpy as np
from brian2 import Network, SpikeMonitor, StateMonitor

from rewardspikes.models.predictive_rule.agent import MazeAgent
from rewardspikes.models.predictive_rule.layer import PredictiveLayer
from rewardspikes.models.predictive_rule.parameters import MazeParameters
from rewardspikes.models.predictive_rule.schedule import SCHEDULE
from rewardspikes.models.scheduling import apply_schedule
from rewardspikes.simulation.recordings import Recording
from rewardspikes.training.online import closed_loop

WEIGHTS = "layer_synapses.w"


def build(parameters: MazeParameters | None = None, **task_options: Any) -> Network:
    """The agent in its maze. The seed chooses the goal, unless the option `goal` is given."""
    p = parameters or MazeParameters()
    agent = MazeAgent(p, p.maze)
    task = replace(p.task, options={**p.task.options, **task_options}).make(agent.task_clock())
    network: Any = closed_loop(agent, task)
    trial_clock = network["agent_each_trial"].clock
    network.add(
        between_trials(trial_clock, network["layer_synapses"], "w"),
        between_trials(trial_clock, network["layer_cells"], "first_spike"),
        between_trials(trial_clock, task.observation, "value"),
        SpikeMonitor(network["layer_cells"], name="spikes"),
    )
    return network


def plastic_pairs(p: MazeParameters) -> np.ndarray:
    """The source and the target of the plastic synapses, which come first in `build`'s layer."""
    return p.plastic_pairs(p.maze)


def network_of(layer: PredictiveLayer, *objects: Any) -> Network:
    """A layer without a task, among the objects that stimulate, reward and record it."""
    apply_schedule(SCHEDULE, objects)
    return Network(layer.objects, objects)


def between_trials(trial_clock: Any, group: Any, *variables: str) -> StateMonitor:
    """Samples the variables before each trial resets them, for `by_trial`."""
    return StateMonitor(
        group,
        variables,
        np.arange(len(group)),
        clock=trial_clock,
        when="before_start",
        order=-1,
        name=f"between_{group.name}",
    )


def by_trial(recording: Recording, path: str) -> np.ndarray:
    """A sampled "group.variable", also asked for as final, at each trial's end: (trial, unit)."""
    name = path.replace(".", "_")
    return np.vstack([recording[f"between_{name}"].T[1:], recording[name]])
