"""Place, grid and reward cells that find their way through a maze.

An epoch is an episode and then one probe for each cue. In an episode the agent dwells at each
node, meets the outcome, and rests. In a probe the task waits and nothing is learned.
"""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from brian2 import NeuronGroup, Synapses, TimedArray, linked_var, second
from brian2.core.clocks import EventClock

from rewardspikes.environments.decoders import decode_sign
from rewardspikes.environments.spaces import Spaces
from rewardspikes.environments.task import Task
from rewardspikes.foundation.errors import UserError
from rewardspikes.models.predictive_rule import equations as eq
from rewardspikes.models.predictive_rule.layer import PredictiveLayer
from rewardspikes.models.predictive_rule.maze import TRIALS_PER_EPOCH, Maze
from rewardspikes.models.predictive_rule.parameters import MazeParameters
from rewardspikes.models.predictive_rule.schedule import SCHEDULE
from rewardspikes.models.scheduling import apply_schedule
from rewardspikes.simulation.holding import hold
from rewardspikes.training.record import load_state

LEARNT = ("layer_synapses.w",)


def learnt(p: MazeParameters) -> tuple[str, ...]:
    usual = ["layer_cells.usual"] if p.trace == "at_spike" else []
    return (*LEARNT, "layer_synapses.trace", *usual) if p.mu else LEARNT


@dataclass(frozen=True)
class MazeAgent:
    p: MazeParameters
    maze: Maze

    def accepts(self, spaces: Spaces) -> None:
        self.maze.check_spaces(spaces)

    def task_clock(self) -> Any:
        """The clock for the agent's task, which ticks only as the agent arrives at a node."""
        p = self.p
        starts = np.arange(p.epochs) * TRIALS_PER_EPOCH * p.steps(p.trial)
        arrivals = np.add.outer(starts, np.arange(self.maze.visits) * p.steps(p.dwell))
        return EventClock(arrivals.ravel() * p.h, name="task_clock")

    def attach(self, task: Task) -> list[Any]:
        p, maze = self.p, self.maze
        p.check_walk(maze)
        if not isinstance(task.clock, EventClock):
            raise UserError("The task must wait during the probes. Make it on agent.task_clock().")
        layer = _grid_and_reward_cells(p, maze)
        common = layer.group_options(
            **{name: getattr(p, name) for name in ("place_rate", "place_width", "full_reward")},
            spikes_to_learn=0 if p.silent_learn else 1,
            dwell=p.steps(p.dwell),
            start=maze.stem[0],
            visits=maze.visits,
            trials_per_epoch=TRIALS_PER_EPOCH,
            cues=TimedArray([-1.0, *maze.cues], dt=1 * second, name="cues"),
            positions=TimedArray(np.array(maze.positions, float), dt=1 * second, name="positions"),
        )
        agent, votes = _behaviour(maze, task, layer, common)
        objects = [agent, votes, _place_cells(p, maze, agent, layer, common)]
        objects += _reward(p, task, agent, layer, common)
        apply_schedule(SCHEDULE, objects)
        return [*layer.objects, *objects, *decode_sign(task, agent, "turn")]

    def load(self, network: Any, stored_run: xr.Dataset) -> None:
        synapses, pairs = network["layer_synapses"], self.p.plastic_pairs(self.maze)
        if "final_state" in stored_run:
            load_state(network, stored_run, *learnt(self.p))
        else:  # runs of version 0.1.0 hold only the matrix
            synapses.w[: len(pairs)] = stored_run["weights"].values[*pairs.T]
        # A reading's rule may have moved the fixed weights too, so only a new value resets them.
        stored = json.loads(stored_run.attrs.get("parameters", "{}"))
        if "final_state" not in stored_run or stored.get("w_fixed") != self.p.w_fixed:
            synapses.w[len(pairs) :] = self.p.w_fixed

    def freeze(self, network: Any) -> None:
        hold(network, *learnt(self.p))


def _grid_and_reward_cells(p: MazeParameters, maze: Maze) -> PredictiveLayer:
    """The inputs are the pooled place cells of each node, the layer's cells, and the reward."""
    plastic, nodes, n = p.plastic_pairs(maze), np.arange(maze.size), maze.size
    reward = 2 * n + p.reward_replay
    sources = np.concatenate([n + plastic[:, 0], nodes, [reward]])
    targets = np.concatenate([plastic[:, 1], nodes, [n]])
    layer = PredictiveLayer(reward + 1, n + 1, p, connections=(sources, targets))
    fixed = np.arange(len(sources)) >= len(plastic)
    layer.synapses.w = np.where(fixed, p.w_fixed, p.w_init)
    layer.synapses.eta = ~fixed * np.where(
        (targets == n) | (sources == 2 * n), p.eta_reward_cell, p.eta
    )
    layer.cells.spike_limit = [1 if p.one_spike else np.inf] * n + [np.inf]
    layer.listen(layer.cells, np.append(n + nodes, 2 * n if p.reward_replay else -1))
    return layer


def _behaviour(maze: Maze, task: Task, layer: PredictiveLayer, common: dict[str, Any]) -> list[Any]:
    agent: Any = NeuronGroup(1, eq.AGENT, name="agent", **common)
    agent.node = linked_var(task.observation, "value")
    agent.reward_cell_fired = linked_var(layer.cells, "s", index=np.array([maze.size]))
    agent.run_regularly(eq.NEW_TRIAL, clock=layer.trial_clock, name="agent_each_trial")
    agent.run_regularly(eq.SENSE, name="sense")
    agent.run_regularly(eq.ACT, name="choose")
    votes: Any = Synapses(layer.cells, agent, eq.VOTE, name="votes", **common)
    votes.connect(i=np.r_[maze.left_arm, maze.right_arm], j=0)
    votes.side = np.repeat([-1, 1], len(maze.left_arm))
    return [agent, votes]


def _place_cells(
    p: MazeParameters, maze: Maze, agent: Any, layer: PredictiveLayer, common: dict[str, Any]
) -> Any:
    fields, rank = np.divmod(np.arange(maze.size * p.n_place), p.n_place)
    place: Any = NeuronGroup(
        len(fields), eq.PLACE_CELL, threshold=eq.PLACE_SPIKE, reset="", name="place", **common
    )
    for name in ("walking", "cue", "here_x", "here_y"):
        setattr(place, name, linked_var(agent, name))
    reached = fields == maze.stem[0] if p.reward_replay else True
    place.field, place.cued = fields, (rank < p.cue_spikes) & reached
    place.field_x, place.field_y = np.array(maze.positions)[fields].T
    layer.listen(place, fields)
    return place


def _reward(
    p: MazeParameters, task: Task, agent: Any, layer: PredictiveLayer, common: dict[str, Any]
) -> list[Any]:
    model = eq.REWARD_INPUT + (eq.REWARD_CUE if p.reward_replay else "")
    fires = eq.REWARD_OR_CUE_SPIKE if p.reward_replay else eq.REWARD_SPIKE
    source: Any = NeuronGroup(1, model, threshold=fires, reset="", name="reward_input", **common)
    if p.reward_replay:
        source.cue = linked_var(agent, "cue")
    source.reward = linked_var(task.feedback, "reward")
    source.outcome = linked_var(agent, "outcome")
    layer.listen(source, [len(layer.inputs) - 1])

    modulation: Any = NeuronGroup(len(layer.cells), eq.MODULATION, name="modulation", **common)
    modulation.reward = linked_var(task.feedback, "reward")
    for name in ("episode", "outcome", "outcome_spikes"):
        setattr(modulation, name, linked_var(agent, name))
    for name in ("R", "R_trial", "spikes"):
        setattr(modulation, name, linked_var(layer.cells, name))
    if p.update == "summed":
        modulation.run_regularly(eq.ACCUMULATE, name="accumulate")
        modulation.run_regularly(eq.REWARD_OF_EPISODE, name="modulate")
    else:
        modulation.run_regularly(eq.REWARD_OF_STEP, name="modulate_online")
    return [source, modulation]
