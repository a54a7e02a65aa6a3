"""Place, grid and reward cells in closed loop with the T-maze, as one Brian2 network.

An epoch is an episode and then one probe for each cue. In an episode the agent dwells at each
node, meets the outcome, and rests. In a probe the task waits and nothing is learned.
"""

from typing import Any

import numpy as np
from brian2 import Network, SpikeMonitor, TimedArray, linked_var, second
from brian2.core.clocks import EventClock
from scipy.spatial.distance import cdist

from ...environments import t_maze as maze
from ...environments.coupling import coupled_task
from ...environments.t_maze_twin import t_maze_twin
from ...environments.task import Task
from ..assembly import links_to
from .layer import PredictiveLayer
from .maze_parameters import CUES, TRIALS_PER_EPOCH, VISITS, MazeParameters
from .protocol import Protocol

N_NODES = len(maze.POSITIONS)
REWARD_CELL = N_NODES
"""The cells before it are the grid cells, by node."""
_GRID_INPUTS, _REWARD_INPUT = N_NODES, 2 * N_NODES
"""The inputs are the pooled place cells of each node, the grid cells, and the reward."""

AGENT = """
episode : 1
cue : 1
coin : 1
walking : 1
outcome : 1
here_x : 1
here_y : 1
lead : 1  # grid cells that have fired in the right arm, minus those in the left
outcome_spikes : 1
"""
NEW_TRIAL = """
cue = cues((number % trials_per_epoch)*second)  # a node, or -1 in an episode
episode = int(cue < 0)
coin = rand()
outcome_spikes = 0
"""
SENSE = """
walking = episode*int(step < visits*dwell)
outcome = episode*int(step >= visits*dwell and step < (visits + 1)*dwell)
here_x = positions(node*second, 0)
here_y = positions(node*second, 1)
"""
ACT = """
turn = int(lead > 0 or (lead == 0 and coin < 0.5))
outcome_spikes += outcome*reward_cell_fired
"""
PLACE_CELL = """
field : 1 (constant)  # its node
field_x : 1 (constant)
field_y : 1 (constant)
cued : 1 (constant)
rate = place_rate*exp(-((here_x - field_x)**2 + (here_y - field_y)**2)/(2*place_width**2)) : Hz
"""
PLACE_SPIKE = "rand() < walking*rate*dt or (step == 0 and cue == field and cued > 0)"
REWARD_SPIKE = "outcome*reward > 0"
_LEARNS = "learns = int(spikes >= spikes_to_learn)"
REWARD_OF_EPISODE = f"""
{_LEARNS}
R_trial = learns*clip(outcome_spikes/full_reward, 0, 1)
"""
REWARD_OF_STEP = f"""
{_LEARNS}
R = learns*outcome*reward
"""

BY_HEADING = {
    "Place cell": PLACE_CELL,
    "A place cell fires if": PLACE_SPIKE,
    "The reward input fires if": REWARD_SPIKE,
    "Agent, before each step": SENSE,
    "Agent, after each step": ACT,
    "Reward for the summed update": REWARD_OF_EPISODE,
    "Reward for the online update": REWARD_OF_STEP,
}


def plastic_pairs(p: MazeParameters) -> np.ndarray:
    """The grid cell and the target cell of each plastic synapse, as rows. These come first."""
    distances = cdist(maze.POSITIONS, maze.POSITIONS)
    linked = distances > 0 if p.all_to_all else distances == 1
    return np.argwhere(np.column_stack([linked, np.ones(N_NODES, bool)]))


def build(parameters: MazeParameters | None = None) -> Network:
    """The twin's goal is the left end, unless "task.goal" is given another initial value."""
    p = parameters or MazeParameters()
    layer, task = _layer(p), _task(p)
    protocol = Protocol(
        layer,
        **{name: getattr(p, name) for name in ("place_rate", "place_width", "full_reward")},
        spikes_to_learn=int(not p.silent_learn),
        dwell=p.steps(p.dwell),
        visits=VISITS,
        trials_per_epoch=TRIALS_PER_EPOCH,
        cues=TimedArray([-1.0, *CUES], dt=1 * second, name="cues"),
        positions=TimedArray(np.array(maze.POSITIONS, float), dt=1 * second, name="positions"),
    )
    protocol.assembly.objects += task.objects
    agent = _agent(protocol, task)
    _place_cells(p, protocol, agent)
    _reward(p, protocol, agent, task)
    protocol.watch(layer.synapses, "w")
    protocol.watch(layer.cells, "first_spike")
    protocol.watch(task.observation, "value")
    protocol.assembly.objects.append(SpikeMonitor(layer.cells, name="spikes"))
    return protocol.network()


def _layer(p: MazeParameters) -> PredictiveLayer:
    plastic, nodes = plastic_pairs(p), np.arange(N_NODES)
    sources = np.concatenate([_GRID_INPUTS + plastic[:, 0], nodes, [_REWARD_INPUT]])
    targets = np.concatenate([plastic[:, 1], nodes, [REWARD_CELL]])
    layer = PredictiveLayer(_REWARD_INPUT + 1, N_NODES + 1, p, connections=(sources, targets))
    fixed = np.arange(len(sources)) >= len(plastic)
    layer.synapses.w = np.where(fixed, p.w_fixed, p.w_init)
    layer.synapses.eta = ~fixed * np.where(targets == REWARD_CELL, p.eta_reward_cell, p.eta)
    layer.cells.spike_limit = [1 if p.one_spike else np.inf] * N_NODES + [np.inf]
    layer.listen(layer.cells, np.append(_GRID_INPUTS + nodes, -1))
    return layer


def _task(p: MazeParameters) -> Task:
    """Its clock ticks only as the agent arrives at a node."""
    starts = np.arange(p.epochs) * TRIALS_PER_EPOCH * p.steps(p.trial)
    arrivals = np.add.outer(starts, np.arange(VISITS) * p.steps(p.dwell))
    clock = EventClock(arrivals.ravel() * p.h, name="task_clock")
    rewards: dict[str, Any] = {
        "goal_reward": float(p.rewarded),
        "other_reward": float(p.rewarded and p.both_arms),
    }
    task = coupled_task(p.env, clock, **rewards) if p.env else t_maze_twin(clock, **rewards)
    for group in (task.observation, task.action, task.status):
        group.state_updater.active = False  # it has nothing to integrate, but asks for a dt
    return task


def _agent(protocol: Protocol, task: Task) -> Any:
    cells = protocol.layer.cells
    senses = {
        "node": linked_var(task.observation, "value"),
        "turn": linked_var(task.action, "value"),
        "reward_cell_fired": linked_var(cells, "s", index=np.array([REWARD_CELL])),
    }
    agent = protocol.group("agent", 1, AGENT, senses)
    protocol.each_trial(agent, NEW_TRIAL)
    agent.run_regularly(SENSE, order=1, name="sense")
    model = "side : 1 (constant)\nlead_post = side*int(spikes_pre > 0) : 1 (summed)"
    arms = np.array(maze.LEFT_ARM + maze.RIGHT_ARM)
    votes = protocol.assembly.connect("votes", cells, agent, model, (arms, 0))
    votes.side = np.repeat([-1, 1], len(maze.LEFT_ARM))
    votes.summed_updaters["lead_post"].when = "after_resets"
    agent.run_regularly(ACT, when="after_resets", order=1, name="act")
    return agent


def _place_cells(p: MazeParameters, protocol: Protocol, agent: Any) -> None:
    fields, rank = np.divmod(np.arange(N_NODES * p.n_place), p.n_place)
    shared = links_to(agent, "walking", "cue", "here_x", "here_y")
    place = protocol.group("place", len(fields), PLACE_CELL, shared, threshold=PLACE_SPIKE)
    place.field, place.cued = fields, rank < p.cue_spikes
    place.field_x, place.field_y = np.array(maze.POSITIONS)[fields].T
    protocol.layer.listen(place, fields)


def _reward(p: MazeParameters, protocol: Protocol, agent: Any, task: Task) -> None:
    shared = links_to(agent, "outcome") | links_to(task.status, "reward")
    source = protocol.group("reward_input", 1, "", shared, threshold=REWARD_SPIKE)
    protocol.layer.listen(source, [_REWARD_INPUT])
    shared |= links_to(agent, "episode", "outcome_spikes")
    shared |= links_to(protocol.layer.cells, "R", "R_trial", "spikes")
    modulation = protocol.group("modulation", N_NODES + 1, "", shared)
    if p.update == "summed":
        modulation.run_regularly("R = episode", order=2, name="accumulate")
        modulation.run_regularly(REWARD_OF_EPISODE, when="before_end", name="modulate")
    else:
        modulation.run_regularly(REWARD_OF_STEP, order=2, name="modulate")
